"""From a model's own parameters to the law of each row: formulas, their predictors, and the map that they make."""
