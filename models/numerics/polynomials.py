"""Polynomials in several variables, for least squares."""

import itertools
import math
from functools import lru_cache

import numpy as np

from lifezoo.models.numerics.arrays import Array

Monomial = tuple[int, ...]
"""The numbers of its variables in order, each as often as its power."""


def monomial_count(size: int, degree: int) -> int:
    return math.comb(size + degree, degree)


@lru_cache(maxsize=32)
def monomials(size: int, degree: int, mixed: bool = True) -> tuple[Monomial, ...]:
    """All up to this degree, the lowest first. Unless `mixed`, only the powers of single variables."""
    if not mixed:
        return (), *((variable,) * power for power in range(1, degree + 1) for variable in range(size))
    by_degree = (itertools.combinations_with_replacement(range(size), power) for power in range(degree + 1))
    return tuple(itertools.chain.from_iterable(by_degree))


def evaluated(terms: tuple[Monomial, ...], x: Array) -> Array:
    """The terms at the columns of x: an array (terms, points). Each must come after the one that it extends."""
    found, row = np.empty((len(terms), x.shape[1])), {term: i for i, term in enumerate(terms)}
    for i, term in enumerate(terms):
        if term:
            np.multiply(found[row[term[:-1]]], x[term[-1]], out=found[i])
        else:
            found[i] = 1
    return found
