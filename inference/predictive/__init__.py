"""Prediction of values that have not been observed."""
