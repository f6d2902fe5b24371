"""Errors, checks of input, and ways of showing things. Nothing here knows of lifetimes."""
