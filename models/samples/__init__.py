"""Observed data, in the forms that every scheme reduces to."""
