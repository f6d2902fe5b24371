"""The ways to make a new family out of others."""
