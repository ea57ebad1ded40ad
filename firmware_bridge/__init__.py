"""Ports, framing, instrument dialects, the recorder and simulated instruments."""
