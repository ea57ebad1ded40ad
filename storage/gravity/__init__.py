"""Global gravity models, gravity surveys and height grids, read from files."""
