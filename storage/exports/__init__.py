"""Everything for the office, written from one snapshot of a job or from a table."""
