"""Checks of a fit against its data, and against other fits."""
