"""Parameters that depend on covariates: formulas, and the family that they make."""
