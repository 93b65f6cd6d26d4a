"""Functions of time with exact means: a repeated cycle of steps, and a trend of straight lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uqdura.core.types import Array


@dataclass(frozen=True, eq=False)
class Cycle:
    """`values` that each hold for an equal share of `years`, repeated without end."""

    values: Array
    years: int = 1

    @cached_property
    def _anomalies(self) -> tuple[float, Array, Array]:
        # Sums of anomalies stay small and return to 0 after a cycle, so a short step late in life keeps its digits.
        mean = float(self.values.mean())
        return mean, self.values - mean, np.concatenate([[0.0], np.cumsum(self.values - mean)])

    def mean(self, start: Array, end: Array) -> Array:
        """The mean from `start` to `end`, in years; the value at `start` where they coincide."""
        mean, anomalies, sums = self._anomalies
        count = len(self.values)
        first, last = start * (count / self.years), end * (count / self.years)
        i, j = np.floor(first), np.floor(last)
        head, tail = i.astype(int) % count, j.astype(int) % count
        total = sums[tail] - sums[head] + (last - j) * anomalies[tail] - (first - i) * anomalies[head]
        return np.where(i == j, self.values[head], mean + total / np.where(i == j, 1.0, last - first))


@dataclass(frozen=True, eq=False)
class Trend:
    """Straight lines between `values` at the calendar `years`, level before the first and after the last."""

    years: Array
    values: Array

    def at(self, year: Array) -> Array:
        return np.interp(year, self.years, self.values)

    @cached_property
    def _areas(self) -> Array:
        areas = np.diff(self.years) * (self.values[1:] + self.values[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(areas)])

    def mean(self, start: Array, end: Array) -> Array:
        """The mean between two calendar years; the value at `start` where they coincide."""
        i, j = np.searchsorted(self.years, start, "right"), np.searchsorted(self.years, end, "right")
        first, last = np.minimum(i, len(self.years) - 1), np.maximum(j - 1, 0)  # the knots within the step
        total = (
            (self.years[first] - start) * (self.at(start) + self.values[first]) / 2
            + (self._areas[last] - self._areas[first])
            + (end - self.years[last]) * (self.values[last] + self.at(end)) / 2
        )
        return np.where(i == j, self.at((start + end) / 2), total / np.where(i == j, 1.0, end - start))
