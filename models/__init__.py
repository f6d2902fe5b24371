"""What is assumed: families, schemes, priors and the PyMC model."""
