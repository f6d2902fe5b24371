"""The priors of all parameters of a family together: defaults, recipes from the literature, and draws."""
