"""A Gaussian process for few runs: a sum over the inputs, plus a smooth kernel with one free direction.

The logarithm of a durability model is nearly a sum of one curve per input, and a margin nearly a function of one
direction. Each part has its own weights, set by the marginal likelihood (Rasmussen and Williams 2006, eq. 5.8 and 5.9),
so that those which the runs do not support fade away. `uq.GP` is the plainer estimator that users fit and save.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from uqdura.core.types import Array

_FAMILIES = 3
"""Each input has three weights in the sum: for a line in its germ, a line in its own unit, and a curve."""
_LEVEL = 100.0
"""The variance of the constant, over that of the smooth kernel."""
_LENGTHS, _WEIGHTS, _NUGGETS = (0.1, 1e3), (1e-8, 1e3), (1e-9, 1.0)
"""Bounds. Weights and the nugget are relative to the smooth kernel, and keep the matrix within double precision."""
_ALIKE_LENGTHS, _ALIKE_WEIGHTS, _USUAL_SLOPE = 1.2, 2.5, 0.15
"""Standard deviations of the priors: of log lengths and log weights about their means, and of the free direction."""
_MOST_FOR_TUNING, _MOST_COLUMNS, _MOST_STEPS = 250, 4, 60
"""More runs, ages or steps than these take longer, and hardly move the tuning."""
_AT_ONCE = 2**16
"""Kernel values computed at a time, which then stay in the cache."""


class Points(NamedTuple):
    """Samples (n, inputs) with zero mean and unit variance: as germs, which may be logarithms, and as they are."""

    germ: Array
    plain: Array

    def at(self, rows: Array | slice) -> "Points":
        return Points(self.germ[rows], self.plain[rows])

    def terms(self) -> Array:
        """The terms of the sum (n, 5 × inputs). A curve's higher powers are damped, as those of a smooth one are."""
        x, square = self.germ, self.germ**2
        return np.hstack([x, self.plain, (square - 1) / 2, x * (square - 3) / 12, (square * (square - 6) + 3) / 96])


class Kernel(NamedTuple):
    """The tuned numbers, as one vector: log lengths, the free direction, log weights and the log nugget."""

    vector: Array
    rough: bool = False

    @staticmethod
    def guess(points: Points, targets: Array) -> "Kernel":
        """Long lengths, and the direction of a ridge regression."""
        x, size = points.germ, points.germ.shape[1]
        slope = np.linalg.solve(x.T @ x + np.eye(size), x.T @ _standardised(targets).mean(axis=1))
        weights = np.repeat(np.log([1.0, 0.1, 0.1]) - np.log(size), size)
        direction = 0.2 * slope / max(float(np.linalg.norm(slope)), 1e-12)
        return Kernel(np.concatenate([np.full(size, np.log(4 * size**0.5)), direction, weights, [np.log(1e-3)]]))

    @property
    def parts(self) -> tuple[Array, Array, Array]:
        rows = self.vector[:-1].reshape(2 + _FAMILIES, -1)
        return rows[0], rows[1], rows[2:]

    @property
    def nugget(self) -> float:
        return float(np.exp(self.vector[-1]))

    def scaled(self, points: Points) -> Array:
        lengths, direction, _ = self.parts
        return np.column_stack([points.germ * np.exp(-lengths), points.germ @ direction])

    def weighted(self, points: Points) -> Array:
        return points.terms() * np.exp(self.parts[2][[0, 1, 2, 2, 2]].ravel() / 2)


def _standardised(targets: Array) -> Array:
    centred = targets - targets.mean(axis=0)
    return centred / np.maximum(centred.std(axis=0), 1e-300)


def _smooth(a: Array, b: Array, rough: bool) -> Array:
    """Cauchy's kernel 1 / (1 + r²), as smooth as the Gaussian; or for kinks and jumps, Matérn's of order 3/2."""
    left = np.column_stack([a, (not rough) + (a**2).sum(axis=1), np.ones(len(a))])
    values = left @ np.column_stack([-2 * b, np.ones(len(b)), (b**2).sum(axis=1)]).T
    if not rough:
        return np.reciprocal(values, out=values)
    distance = np.sqrt(np.abs(values, out=values), out=values)
    return (1 + distance) * np.exp(-distance)


def _slope(z: Array, smooth: Array, rough: bool) -> Array:
    """The kernel's derivative by r²."""
    return -np.exp(-cdist(z, z)) / 2 if rough else -(smooth**2)


def _whitening(smooth: Array, terms: Array, nugget: float) -> Array:
    """The inverse of the kernel matrix's Cholesky factor."""
    matrix = smooth + terms @ terms.T + _LEVEL
    matrix.flat[:: len(matrix) + 1] += nugget + 1e-12 * matrix.diagonal()
    factor, failed = lapack.dpotrf(matrix, lower=1, clean=1)
    if failed:
        return _whitening(smooth, terms, 100 * nugget)
    return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]


def _misfit(vector: Array, points: Points, targets: Array, rough: bool) -> tuple[float, Array]:
    """Minus the log posterior with each column's amplitude profiled out, and its gradient."""
    kernel, count = Kernel(vector), len(targets)
    z, terms = kernel.scaled(points), kernel.weighted(points)
    smooth = _smooth(z, z, rough)
    whiten = _whitening(smooth, terms, kernel.nugget)
    precision = whiten.T @ whiten
    weights = precision @ targets
    squares = np.maximum(((whiten @ targets) ** 2).sum(axis=0), 1e-30)
    value = count / 2 * np.log(squares).mean() - np.log(whiten.diagonal()).sum()
    by_matrix = (precision - (weights * (count / squares / len(squares))) @ weights.T) / 2
    by_term = np.einsum("ij,ij->j", terms, by_matrix @ terms).reshape(_FAMILIES + 2, -1)
    by_distance = by_matrix * _slope(z, smooth, rough)
    by_z = 4 * (by_distance.sum(axis=1)[:, None] * z - by_distance @ z)
    lengths, direction, logs = kernel.parts
    lengths, direction = (lengths - lengths.mean()) / _ALIKE_LENGTHS, direction / _USUAL_SLOPE
    logs = (logs - logs.mean(axis=1, keepdims=True)) / _ALIKE_WEIGHTS
    gradient = [
        lengths / _ALIKE_LENGTHS - (by_z * z).sum(axis=0)[:-1],
        direction / _USUAL_SLOPE + points.germ.T @ by_z[:, -1],
        (logs / _ALIKE_WEIGHTS + np.vstack([by_term[:2], by_term[2:].sum(axis=0)])).ravel(),
        [np.trace(by_matrix) * kernel.nugget],
    ]
    return value + sum((each**2).sum() for each in (lengths, direction, logs)) / 2, np.concatenate(gradient)


def _some(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def tune(points: Points, targets: Array, rough: bool, start: Kernel | None = None) -> Kernel:
    """The most probable kernel for these columns, all of which vary."""
    rows, size = _some(len(targets), _MOST_FOR_TUNING), points.germ.shape[1]
    data = points.at(rows), _standardised(targets[rows][:, _some(targets.shape[1], _MOST_COLUMNS)])
    starts = [Kernel.guess(*data), *([start] if start else [])]
    first = min((each.vector for each in starts), key=lambda vector: _misfit(vector, *data, rough)[0])
    bounds = np.vstack(
        [np.log([_LENGTHS] * size), [(-3, 3)] * size, np.log([_WEIGHTS] * _FAMILIES * size + [_NUGGETS])]
    )
    # The direction is far stiffer than the logarithms, so it is searched in smaller units.
    unit = np.where(np.arange(len(first)) // size == 1, 0.02, 1.0)

    def misfit(scaled: Array) -> tuple[float, Array]:
        value, gradient = _misfit(scaled * unit, *data, rough)
        return value, gradient * unit

    options = {"maxfun": _MOST_STEPS, "ftol": 1e-5, "maxls": 8}
    found = minimize(misfit, first / unit, (), "L-BFGS-B", True, bounds=bounds / unit[:, None], options=options)
    return Kernel(unit * found.x, rough)


class Process:
    """The linear algebra of one design and kernel. Variances are for a unit amplitude."""

    def __init__(self, points: Points, kernel: Kernel) -> None:
        self.kernel, self._z, self._terms = kernel, kernel.scaled(points), kernel.weighted(points)
        self._whiten = _whitening(_smooth(self._z, self._z, kernel.rough), self._terms, kernel.nugget)
        self.held_out_variance = 1 / (self._whiten**2).sum(axis=0)[:, None]

    def weights(self, targets: Array) -> Array:
        """Of the runs, for targets about their mean."""
        return self._whiten.T @ (self._whiten @ targets)

    def held_out_errors(self, targets: Array) -> Array:
        """Each target less its prediction by the others (Dubrule 1983)."""
        return self.held_out_variance * self.weights(targets - targets.mean(axis=0))

    def _parts(self, points: Points) -> list[Points]:
        size = max(_AT_ONCE // len(self._z), 256)
        return [points.at(slice(start, start + size)) for start in range(0, max(len(points.germ), 1), size)]

    def mean(self, points: Points, weights: Array) -> Array:
        kernel, coefficients = self.kernel, self._terms.T @ weights
        parts = [
            _smooth(kernel.scaled(part), self._z, self.kernel.rough) @ weights + kernel.weighted(part) @ coefficients
            for part in self._parts(points)
        ]
        return np.concatenate(parts) + _LEVEL * weights.sum(axis=0)

    def variance(self, points: Points) -> Array:
        """That of a new run, as a column."""
        parts = []
        for part in self._parts(points):
            terms = self.kernel.weighted(part)
            white = (
                _smooth(self.kernel.scaled(part), self._z, self.kernel.rough) + terms @ self._terms.T + _LEVEL
            ) @ self._whiten.T
            parts.append(1 + _LEVEL + np.einsum("ij,ij->i", terms, terms) - np.einsum("ij,ij->i", white, white))
        return np.maximum(np.concatenate(parts), 0)[:, None] + self.kernel.nugget
