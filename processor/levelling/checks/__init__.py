"""Levelling held against its tolerances."""
