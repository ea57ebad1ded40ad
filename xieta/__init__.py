"""xieta: the deflection of the vertical from GNSS and levelling."""
