"""A model as a `pm.Model`, and the likelihood for models that people write themselves."""
