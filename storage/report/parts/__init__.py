"""The sections of the report. Each is a function from a solution to blocks."""
