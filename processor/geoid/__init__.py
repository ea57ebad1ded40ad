"""Geoid models: interpolation, remove and restore, comparison with control, fitting and curvature."""
