"""Laws that take separate values, such as a count or a yes and no."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from uqdura.core.errors import InputError
from uqdura.core.law import Law, standard_from_tails
from uqdura.core.types import Array


class Discrete(Law):
    """A law given by its values and their probabilities. `steps` are the standard normal values between them."""

    discrete = True

    def __init__(self, values: Array, probabilities: Array, unit: str | None = None) -> None:
        values, probabilities = np.asarray(values, dtype=float), np.asarray(probabilities, dtype=float)
        self.values, which = np.unique(values[probabilities > 0], return_inverse=True)
        if len(self.values) < 2:
            raise InputError("This discrete law leaves fewer than two values. For a fixed value give a plain number.")
        self.probabilities, self.unit = np.bincount(which, probabilities[probabilities > 0]), unit
        self.lower, self.upper = float(self.values[0]), float(self.values[-1])
        weights = self.probabilities / self.probabilities.sum()
        self.mean = float(weights @ self.values)
        self.std = float(np.sqrt(weights @ (self.values - self.mean) ** 2))
        below, above = np.cumsum(weights), np.cumsum(weights[::-1])[::-1]
        self.steps = standard_from_tails(below[:-1], above[1:])
        self._middles = standard_from_tails(below - weights / 2, above - weights / 2)

    def from_standard(self, u: Array) -> Array:
        return self.values[np.searchsorted(self.steps, np.asarray(u) - 1e-12)]  # on a step, the lower value

    def to_standard(self, x: Array) -> Array:
        """The middle of each value's share of the probability."""
        return np.interp(x, self.values, self._middles, left=-np.inf, right=np.inf)

    def _cdf(self, x: Array) -> Array:
        return np.concatenate([[0.0], ndtr(self.steps), [1.0]])[np.searchsorted(self.values, x, side="right")]

    def truncated(self, lower: float | None = None, upper: float | None = None) -> Law:
        kept = self.values == np.clip(self.values, -np.inf if lower is None else lower, upper)
        return Discrete(self.values[kept], self.probabilities[kept], self.unit)

    def rescaled(self, scale: float, shift: float, unit: str | None) -> Law:
        return Discrete(scale * self.values + shift, self.probabilities, unit)

    def to_dict(self) -> dict[str, Any]:
        table = {"values": self.values.tolist(), "probabilities": self.probabilities.tolist()}
        return {"law": "discrete", **table, "unit": self.unit}

    def __repr__(self) -> str:
        return f"Discrete({self.lower:g} to {self.upper:g}, mean {self.mean:g}, std {self.std:g})"
