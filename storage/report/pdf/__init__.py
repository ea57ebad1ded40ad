"""A report as A4 pages, drawn by matplotlib. Lengths are points, from the top left corner."""
