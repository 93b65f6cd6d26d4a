"""The law that `fit_law` gives: a smooth curve of quantiles, which belongs to no named family."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from uqdura.core.console import printable
from uqdura.core.errors import InputError
from uqdura.core.law import NODES, WEIGHTS, Law
from uqdura.core.types import Array

_HALVINGS = 52  # take the gap between two knots down to rounding
_LARGEST_LOG = 700.0  # exp overflows soon after


class FittedLaw(Law):
    """A monotone cubic through the `quantiles` at the standard normal `knots`, and straight lines beyond them.

    With `logarithmic`, the quantiles are those of the logarithm, so that the law stays positive however it is moved.
    `origin` says in words where the law came from.
    """

    def __init__(self, knots: Array, quantiles: Array, logarithmic: bool, origin: str, unit: str | None) -> None:
        self.knots, self.quantiles = np.asarray(knots, dtype=float), np.asarray(quantiles, dtype=float)
        self.logarithmic, self.origin, self.unit = logarithmic, origin, unit
        self.lower = 0.0 if logarithmic else -np.inf
        rising = (np.diff(self.knots) > 0).all() and (np.diff(self.quantiles) > 0).all()
        if not rising or not 2 <= len(self.knots) == len(self.quantiles):
            raise InputError("A fitted law needs as many rising quantiles as rising knots. Fit it again with fit_law.")
        self._slopes = (np.diff(self.quantiles) / np.diff(self.knots))[[0, -1]]

    @cached_property
    def _cubic(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.knots, self.quantiles)

    def _curve(self, u: Array) -> Array:
        inner = np.clip(u, self.knots[0], self.knots[-1])
        return self._cubic(inner) + (u - inner) * np.where(u < inner, *self._slopes)

    def from_standard(self, u: Array) -> Array:
        return np.exp(np.clip(self._curve(u), -_LARGEST_LOG, _LARGEST_LOG)) if self.logarithmic else self._curve(u)

    def to_standard(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            y = np.log(np.maximum(x, 0.0)) if self.logarithmic else np.asarray(x, dtype=float)
        inner = np.clip(y, self.quantiles[0], self.quantiles[-1])
        cell = np.clip(self.quantiles.searchsorted(inner), 1, len(self.knots) - 1)
        u, step = self.knots[cell - 1], self.knots[cell] - self.knots[cell - 1]
        for _ in range(_HALVINGS):
            step = step / 2
            u = np.where(self._cubic(u + step) <= inner, u + step, u)
        return u + (y - inner) / np.where(y < inner, *self._slopes)

    def _with(self, quantiles: Array, unit: str | None) -> "FittedLaw":
        return FittedLaw(self.knots, quantiles, self.logarithmic, self.origin, unit)

    def rescaled(self, scale: float, shift: float, unit: str | None) -> Law:
        if not self.logarithmic:
            return self._with(scale * self.quantiles + shift, unit)
        return super().rescaled(scale, shift, unit) if shift else self._with(self.quantiles + np.log(scale), unit)

    def with_moments(self, mean: float, std: float) -> Law:
        """A positive law moves as a lognormal one does: by a factor and a power."""
        from scipy.optimize import brentq

        if not std > 0 or (self.logarithmic and not mean > 0):
            raise InputError(f"{self!r} cannot have a mean of {mean:g} with a standard deviation of {std:g}.")
        if not self.logarithmic:
            return super().with_moments(mean, std)
        logs = self._curve(NODES)

        def moments(power: float) -> tuple[float, float]:
            """The log of the mean of X^power, and its coefficient of variation."""
            values = np.exp(power * (logs - logs[-1]))
            centre = WEIGHTS @ values
            return np.log(centre) + power * logs[-1], np.sqrt(WEIGHTS @ (values / centre - 1) ** 2)

        power = np.exp(brentq(lambda z: moments(np.exp(z))[1] - std / mean, -40.0, 40.0, xtol=1e-14))
        return self._with(power * self.quantiles + np.log(mean) - moments(power)[0], self.unit)

    def to_dict(self) -> dict[str, Any]:
        curve = {"knots": self.knots.tolist(), "quantiles": self.quantiles.tolist(), "logarithmic": self.logarithmic}
        return {"law": "fitted", **curve, "origin": self.origin, "unit": self.unit}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "FittedLaw":
        """The law that `to_dict` wrote."""
        if missing := [key for key in ("knots", "quantiles", "logarithmic", "origin") if key not in data]:
            raise InputError(f"A fitted law needs {' and '.join(missing)}. Make one with fit_law.")
        return FittedLaw(data["knots"], data["quantiles"], data["logarithmic"], data["origin"], data.get("unit"))

    def __repr__(self) -> str:
        unit = f", unit={self.unit!r}" if self.unit else ""
        return printable(f"{self.origin} (mean={self.mean:.4g}, std={self.std:.4g}{unit})")
