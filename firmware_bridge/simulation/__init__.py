"""Simulated instruments that speak the real protocols over real ports."""
