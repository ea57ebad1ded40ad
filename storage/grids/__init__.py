"""Geoid grids in and out. Only the window round the points of interest is kept."""
