"""The recorder: its own process, which owns the ports and talks only through the job file."""
