"""The limit state as the reliability methods see it, and what they return."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from uqdura.core.types import Array
from uqdura.numerics.probability import beta_of
from uqdura.reliability.frame import Frame
from uqdura.runs.response import Response

Margins: TypeAlias = Callable[[Array], Array]
"""Maps points (n, inputs) of standard normal space to margins (n, ages)."""

HALF_WIDTH = 0.02


class Problem:
    """Margins over time, with a budget of runs. With `first_failure`, a margin is its lowest value so far."""

    def __init__(self, response: Response, first_failure: bool, budget: int) -> None:
        self.response, self.first_failure, self.budget = response, first_failure, budget
        self.dimension, self.columns = response.dimension, response.columns
        self._failure_mass = np.zeros((2, self.columns))
        self.recovered = np.zeros(self.columns, dtype=bool)
        """The ages at which a search met a sample that had failed before, and was safe again."""
        self.frame: Frame | None = None
        """That of a posterior, in whose coordinates a surrogate's guide then works. The response has its prior."""

    @property
    def left(self) -> int:
        return max(0, self.budget - self.response.runs)

    @contextmanager
    def limited(self, runs: float) -> Iterator[None]:
        """Allow only that many of the remaining runs within the block."""
        whole, self.budget = self.budget, self.response.runs + int(min(runs, self.left))
        try:
            yield
        finally:
            self.budget = whole

    @contextmanager
    def point_in_time(self) -> Iterator[None]:
        """Give each age's own margin within the block."""
        before, self.first_failure = self.first_failure, False
        try:
            yield
        finally:
            self.first_failure = before

    def so_far(self, margins: Array) -> Array:
        return np.minimum.accumulate(margins, axis=1) if self.first_failure else margins

    def __call__(self, u: Array) -> Array:
        """Margins of samples that count towards the answer: a failed run stops the analysis."""
        return self.so_far(self.response(u))

    def probe(self, u: Array) -> Array:
        """Margins of search points, which may be absurdly far out: a failed run gives NaN."""
        block = self.response.block
        parts = [self.response(u[start : start + block], tolerant=True) for start in range(0, len(u), block)]
        margins = parts[0] if len(parts) == 1 else np.concatenate(parts)
        lowest = self.so_far(margins)
        self.recovered |= ((lowest <= 0) & (margins > 0)).any(axis=0)
        return lowest

    def track_domain(self, u: Array, mass: Array) -> None:
        """Tally the failure probability `(n, ages)` that these points carry, in and out of a surrogate's domain."""
        if self.response.model.approximate and (rows := mass.any(axis=1)).any():
            outside = self.response.model.outside_domain(self.response.inputs.from_standard(u[rows]))
            assert outside is not None
            self._failure_mass += [mass[rows].sum(axis=0), mass[rows][outside].sum(axis=0)]

    def extrapolated(self) -> Array:
        """The ages at which over a tenth of the failure probability lies outside a surrogate's domain."""
        return self._failure_mass[1] > 0.1 * self._failure_mass[0]


@dataclass
class Estimate:
    """β at each age with its 95 % interval (NaN for a method that has none), and how it came about."""

    beta: Array
    lower: Array
    upper: Array
    converged: Array
    status: Array

    @classmethod
    def without_interval(cls, beta: Array, status: Array) -> Self:
        blank = np.full(beta.shape, np.nan)
        return cls(beta, blank, blank.copy(), np.isfinite(beta), np.array(status, dtype=object))

    @classmethod
    def from_probability(
        cls, value: Array, low: Array, high: Array, method: str, survival: Array | bool = False
    ) -> Self:
        """From the probability of failure, or of survival where that is the rare event."""
        beta, lower, upper = beta_of(value), beta_of(high), beta_of(low)
        beta, lower, upper = np.where(survival, [-beta, -upper, -lower], [beta, lower, upper])
        status = np.full(beta.shape, method, dtype=object)
        status[beta == np.inf] = "no failure found: β is only bounded below"
        status[beta == -np.inf] = "no survival found: β is only bounded above"
        return cls(beta, lower, upper, np.isfinite(beta), status)

    @property
    def half_width(self) -> Array:
        with np.errstate(invalid="ignore"):
            return (self.upper - self.lower) / 2

    def take(self, other: "Estimate", ages: Array) -> None:
        """Adopt the other's values at these ages."""
        for name, values in vars(self).items():
            values[ages] = getattr(other, name)[ages]

    def reject(self, ages: Array | int, reason: str) -> None:
        """Withdraw values that are known to be unsound."""
        self.beta[ages] = self.lower[ages] = self.upper[ages] = np.nan
        self.converged[ages], self.status[ages] = False, reason

    def observe(self, ages: Array) -> None:
        """An inspection found no failure at these ages."""
        self.beta[ages] = self.lower[ages] = self.upper[ages] = np.inf
        self.converged[ages], self.status[ages] = True, "no failure, as observed"

    def share_bounds(self) -> None:
        """First failure is cumulative, so an age without events borrows its neighbours' bounds."""
        unseen = np.isinf(self.beta)
        self.lower = np.where(unseen, np.fmax.accumulate(self.lower[::-1])[::-1], self.lower)
        self.upper = np.where(unseen, np.fmin.accumulate(self.upper), self.upper)
