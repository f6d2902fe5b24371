"""The lifetime families: the contract in `base`, a file for each family, and `catalogue`, which lists them."""
