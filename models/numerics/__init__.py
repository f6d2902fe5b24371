"""Numerical tools. Nothing here knows of lifetimes."""
