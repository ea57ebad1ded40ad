"""The job file, and tables, grids and office formats in and out."""
