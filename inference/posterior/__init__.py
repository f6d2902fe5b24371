"""A posterior as weighted parameter values, with their errors and diagnostics."""
