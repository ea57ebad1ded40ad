"""Choosing the kernel and the cap on GNSS/levelling control, and saying honestly how well they fit."""
