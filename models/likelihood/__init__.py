"""The likelihood of a sample: its terms, and their total."""
