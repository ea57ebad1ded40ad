"""From level lines to corrected sections between stations."""
