"""The commands that work the instruments, real or simulated."""
