"""Solution rows, as RTKLIB and Emlid write them."""
