"""Plots and tables that more than one page shows."""
