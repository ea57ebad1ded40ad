"""Least squares: the one place where normal equations are solved and residuals are tested."""
