"""A spline that stands in for a slow quantile function."""

from collections.abc import Callable

import numpy as np

from uqdura.core.types import Array

REACH = 9.0
INTERVALS = 576
TOLERANCE = 1e-8


class QuantileTable:
    """Cubic spline of a smooth function of the standard normal variable, on a uniform grid.

    The function is a log or a logit of the quantile, so its absolute error is the quantile's relative
    error, in the tails too. The spline is checked halfway between its nodes; where it misses
    `TOLERANCE`, and beyond `REACH`, the function itself is used.
    """

    def __init__(self, function: Callable[[Array], Array]) -> None:
        from scipy.interpolate import CubicSpline

        self._function = function
        self._coefficients: Array | None = None
        values = function(np.linspace(-REACH, REACH, 2 * INTERVALS + 1))
        if np.isfinite(values).all():
            spline = CubicSpline(np.arange(INTERVALS + 1), values[::2])
            if np.abs(spline(np.arange(INTERVALS) + 0.5) - values[1::2]).max() < TOLERANCE:
                self._coefficients = np.ascontiguousarray(spline.c)

    def __call__(self, u: Array) -> Array:
        if self._coefficients is None or np.ndim(u) == 0:
            return self._function(u)
        position = (u + REACH) * (INTERVALS / (2 * REACH))
        far = ~(np.abs(u) < REACH)
        position[far] = 0.0
        cell = position.astype(np.intp)
        position -= cell
        values = self._coefficients[0].take(cell, mode="clip")
        for row in self._coefficients[1:]:
            values *= position
            values += row.take(cell, mode="clip")
        if far.any():
            values[far] = self._function(u[far])
        return values
