"""Simulation studies: many samples, each fitted and scored against its truth."""
