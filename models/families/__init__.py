"""The lifetime families: the contract in `base`, a file for each family, and `catalogue`, which lists them."""

from lifezoo.models.families import typed as typed  # it supplies `Family.from_formula`
