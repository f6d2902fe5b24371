"""The laws: a file for each, and `catalogue`, which lists them."""

from lifezoo.models.families import typed as typed  # it supplies `Family.from_formula`
