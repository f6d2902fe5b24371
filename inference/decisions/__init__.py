"""Losses, and the Bayes estimates that they lead to."""
