"""Multivariate polynomial bases with hyperbolic truncation (Blatman and Sudret 2011)."""

import numpy as np

from uqdura.core.types import Array
from uqdura.surrogates.germ import Germ


def hyperbolic_terms(dimension: int, degree: int, q: float, most: int) -> Array | None:
    """The exponents whose q-norm is at most `degree`, the constant first; None if they number over `most`."""
    terms, used = np.zeros((1, 0), dtype=np.int8), np.zeros(1)
    price = np.arange(degree + 1) ** q
    for _ in range(dimension):
        rows, exponents = np.nonzero(used[:, None] + price <= degree**q + 1e-9)
        if len(rows) > most:
            return None
        terms, used = np.column_stack([terms[rows], exponents.astype(np.int8)]), used[rows] + price[exponents]
    return terms[np.argsort(terms.sum(axis=1), kind="stable")]


class Basis:
    """Products of orthonormal polynomials, one for each row of exponents."""

    def __init__(self, germ: Germ, terms: Array) -> None:
        self.germ, self.terms = germ, terms
        # Most exponents are 0, so each term gathers only the factors that it has.
        inputs = np.argsort(terms == 0, axis=1, kind="stable")[:, : max(1, (terms > 0).sum(axis=1).max())]
        exponents = np.take_along_axis(terms, inputs, axis=1).astype(np.intp)
        self._factors = (exponents * terms.shape[1] + inputs).T

    def __call__(self, points: Array) -> Array:
        """The design matrix (samples, terms) at points of the germ."""
        table = self.germ.polynomials(points, int(self.terms.max())).reshape(-1, len(points))
        values = table[self._factors[0]]
        for factors in self._factors[1:]:
            values *= table[factors]
        return values.T
