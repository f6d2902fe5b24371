"""Decisions about units in service: what will come back, and when to replace them."""
