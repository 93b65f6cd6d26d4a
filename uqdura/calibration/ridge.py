"""Steps along a curved ridge: many cores fix a few combinations of the inputs, and leave the rest free."""

import numpy as np

from uqdura.calibration.smc import Student
from uqdura.core.types import Array

_NARROW = 0.35  # of the prior's variance, below which a direction lies across the ridge
_DAMPING = 0.02  # of the bend's coefficients, which few distinct points would otherwise make wild


class BentStudent(Student):
    """A Student law whose narrow directions are shifted by a quadratic of the wide ones. A shear keeps volumes."""

    def __init__(self, u: Array) -> None:
        self._mean = u.mean(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(u.T)))
        narrow = variances < _NARROW
        self._across, self._along = axes[:, narrow], axes[:, ~narrow]
        terms = self._terms(u)
        terms -= terms.mean(axis=0)
        gram = terms.T @ terms / len(u) + _DAMPING * np.eye(terms.shape[1])
        self._bends = np.linalg.solve(gram, terms.T @ (u @ self._across) / len(u)) @ self._across.T
        super().__init__(u - self._bend(u))

    def _terms(self, u: Array) -> Array:
        wide = (u - self._mean) @ self._along
        first, second = np.triu_indices(wide.shape[1])
        return np.hstack([wide, wide[:, first] * wide[:, second]])

    def _bend(self, u: Array) -> Array:
        return self._terms(u) @ self._bends

    def white(self, u: Array) -> Array:
        return super().white(u - self._bend(u))

    def point(self, white: Array) -> Array:
        straight = super().point(white)
        return straight + self._bend(straight)
