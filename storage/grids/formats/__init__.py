"""The grid formats that are read but not written. Each offers `recognises` and `rasters`."""
