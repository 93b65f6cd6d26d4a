"""The rise of the surface content, as a few steps whose responses add up to its own."""

import copy
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import Polynomial

from uqdura.core.types import Array, Columns
from uqdura.models.life365.spread import Spread

_RECENT = 2.0  # years. A shallow front answers to the latest rise and its seasons, which get points of their own.
_OLD_NODES, _RECENT_NODES = 9, 12  # Gauss points in each phase of the build-up; they give the depth to 0.05 mm
_SEASONS_FADE = 2.5  # years: over a longer phase the seasons average out, and a few points must not sample them
_TINY = 1e-200


def _rule(count: int, crowding: Polynomial) -> tuple[Array, Array]:
    """Gauss points and weights from 0 to 1, moved by `crowding`, along the first of three axes."""
    points, weights = (each[:, None, None] for each in np.polynomial.legendre.leggauss(count))
    return crowding((points + 1) / 2), crowding.deriv()((points + 1) / 2) * weights / 2


_OLD_RULE = _rule(_OLD_NODES, Polynomial([0, 0, 1]))  # crowded where the concrete is young
_RECENT_RULE = _rule(_RECENT_NODES, Polynomial([0, 0, 3, -2]))  # and at the present, where U varies as 1/√(t − s)


class BuildUp:
    """The surface content over its peak. It rises at the rate (1 − e)/t_max, where e is a barrier's efficiency."""

    def __init__(self, x: Columns) -> None:
        self.years = np.maximum(x["build_up_time"], 1e-9)[:, None]
        self.phases: list[tuple[Array, Array, Array, Array]] = []
        """The start and the length of each, with 1 − e at its start and the slope of that."""
        start, left, zero = np.zeros(self.years.shape), self.years, np.zeros(self.years.shape)
        if "barrier_life" in x:
            life, fresh = x["barrier_life"][:, None], x["barrier_efficiency"][:, None]
            count, rate, slope = np.round(x["barrier_applications"])[:, None], 1 - fresh, fresh / life
            while (applied := (count > len(self.phases)) & (left > 1e-12)).any():
                length = applied * np.minimum(life, 2 * left / (rate + np.sqrt(rate**2 + 2 * slope * left) + _TINY))
                self.phases.append((start, length, rate, slope))
                start, left = start + length, np.maximum(left - length * (rate + slope * length / 2), 0)
        self.phases.append((start, left, zero + 1, zero))
        self.end = start + left
        self.settled = self.end + _RECENT
        """The age from which its steps stay the same."""

    def of(self, rows: Array) -> "BuildUp":
        """The same for some of the samples."""
        part = copy.copy(self)
        part.years, part.end, part.settled = self.years[rows], self.end[rows], self.settled[rows]
        part.phases = [
            (start[rows], length[rows], rate[rows], slope[rows]) for start, length, rate, slope in self.phases
        ]
        return part

    def steps(self, ages: Array, spread: Spread) -> tuple[Array, Array]:
        """The rise up to `ages` (samples, any) as steps (steps, samples, any): their heights, and the τ at each."""
        heights, spreads = [], []
        for start, length, rate, slope in self.phases:
            old, whole = (np.clip(until - start, 0, length) for until in (ages - _RECENT, ages))
            parts = (0.0, old, _OLD_RULE, 1 / (1 + (old / _SEASONS_FADE) ** 4)), (old, whole - old, _RECENT_RULE, 1.0)
            for since, span, (points, weights), seasons in parts:
                if span.any():
                    within = since + points * span
                    heights.append(weights * (span / self.years) * (rate + slope * within))
                    spreads.append(spread(start + within, seasons))
        none = [np.zeros((1, *ages.shape))]
        return np.concatenate(heights or none), np.concatenate(spreads or none)


class Dose:
    """The steps that each sample has met by an age, and the spread that each of them has had since."""

    def __init__(self, surface: BuildUp, spread: Spread) -> None:
        self.surface, self.spread = surface, spread
        self._whole = surface.steps(surface.settled + 1, spread)

    def by_group(self, rows: Array, ages: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For these samples at `ages` (rows, any): a mask of some of the ages, with their heights and spreads.

        The ages after the build-up are one group, whose steps are known; the others need more, and new ones.
        """
        spread = self.spread if len(rows) == len(self.surface.end) else self.spread.of(rows)
        now, settled = spread(ages), ages >= self.surface.settled[rows]
        if settled.any():
            heights, before = (each[:, :, 0].take(rows[settled.nonzero()[0]], axis=1) for each in self._whole)
            yield settled, heights, np.maximum(now[settled] - before, _TINY)
        if not settled.all():
            some, columns = (np.flatnonzero(~settled.all(axis=axis)) for axis in (1, 0))
            block = np.ix_(some, columns)
            heights, before = self.surface.of(rows[some]).steps(
                ages[block], spread if len(some) == len(rows) else spread.of(some)
            )
            rising = ~settled[block]
            yield ~settled, heights[:, rising], np.maximum(now[~settled] - before[:, rising], _TINY)
