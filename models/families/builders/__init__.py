"""Builders: each makes a new family out of any other."""
