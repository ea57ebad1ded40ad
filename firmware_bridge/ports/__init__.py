"""Serial ports: keeping one open, and finding out what is on each."""
