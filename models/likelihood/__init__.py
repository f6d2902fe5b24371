"""The likelihood of a sample: folded into few terms for the engines, and row by row for people."""
