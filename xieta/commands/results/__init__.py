"""The commands that compute from a job or a table."""
