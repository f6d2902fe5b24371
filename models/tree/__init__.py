"""What every family is: a node of a tree, with its parameters, its formulas and its support."""
