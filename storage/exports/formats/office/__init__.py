"""The formats of other programs: adjustment, CAD and GIS."""
