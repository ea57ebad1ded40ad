"""Cells as values: names, numbers and angles as people write them."""
