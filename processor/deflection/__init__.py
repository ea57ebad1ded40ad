"""From baselines to the deflection of the vertical."""
