"""Moments, quantiles and probabilities of a sample, with 95 % intervals. Each column is one age, sorted."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, stdtrit

from uqdura.core.types import Array
from uqdura.numerics.probability import binomial_interval, effective_count, varies

TAIL = 0.025
"""The probability left on each side of an interval."""
TRUSTED_RUNS = 15
"""With fewer runs behind the variance, the intervals of the moments of a heavy tail cover too seldom."""
# A tail that gave one run a share s of the variance may hide more, so the variance may be exp(8 s) times the sample's.
# The 8 is fitted: it brings the coverage on lognormal outputs, with a CoV of up to 3, from 80 % to about 95 %.
_HIDDEN_TAIL = 8.0


class Bounded(NamedTuple):
    value: Array
    lower: Array
    upper: Array


def _reach_of_mean(values: Array) -> tuple[Array, Array]:
    """How far below and above its estimate the mean of skewed values may lie.

    Each side is the wider of Student's and of Hall's (1992), whose cubic takes the skewness out of the t statistic.
    """
    count, centred = len(values), values - values.mean(axis=0)
    std = np.sqrt((centred**2).sum(axis=0) / (count - 1))
    skew = ((centred / np.where(std > 0, std, 1.0)) ** 3).mean(axis=0) / np.sqrt(count)
    student = stdtrit(count - 1, 1 - TAIL)

    def untransformed(level: float) -> Array:
        root = np.cbrt(1 + skew * (level - skew / 6))
        return 3 * (level - skew / 6) / (root**2 + root + 1)

    error = std / np.sqrt(count)
    return error * np.maximum(student, untransformed(student)), error * np.maximum(student, -untransformed(-student))


def _scores(column: Array) -> tuple[Array, float, float]:
    """Deviations in units of the largest, whose powers neither overflow nor vanish; the mean; and that unit."""
    centre = float(column.mean())
    unit = float(np.abs(column - centre).max())
    return (column - centre) / unit, centre, unit


def _column_moments(column: Array) -> list[float]:
    """The mean with its two ends, then the standard deviation with its own."""
    if np.isinf(column[[0, -1]]).any():
        mean = float(column[0]) + float(column[-1])
        return [mean] * 3 + [np.inf if column[0] < column[-1] else np.nan] * 3
    if not varies(column):
        return [column[len(column) // 2]] * 3 + [0.0] * 3
    scores, centre, unit = _scores(column)
    below, above = _reach_of_mean(scores)
    squares = scores**2 * len(scores) / (len(scores) - 1)
    variance = squares.mean()
    less, more = _reach_of_mean(squares)
    more = max(more, variance * np.expm1(_HIDDEN_TAIL * squares.max() / squares.sum()))
    floor = variance / len(scores)  # what estimating the mean costs, which is all the error of a two-valued output
    spread = np.sqrt([variance, max(variance - less - 4 * floor, 0.0), variance + more + floor])
    return [centre, float(centre - unit * below), float(centre + unit * above), *(unit * spread)]


def moments(ordered: Array) -> tuple[Bounded, Bounded]:
    """The mean and the standard deviation. One infinite value makes both infinite."""
    rows = np.array([_column_moments(column) for column in ordered.T]).T
    return Bounded(*rows[:3]), Bounded(*rows[3:])


def runs_behind_variance(ordered: Array) -> Array:
    """How many runs the variance rests on, as a heavy tail leaves it to a few; infinite where it is not in doubt."""
    return np.array(
        [
            effective_count(_scores(column)[0] ** 2) if np.isfinite(column).all() and varies(column) else np.inf
            for column in ordered.T
        ]
    )


def _ranked(ordered: Array, rank: int) -> Array:
    """The value of that rank, counted from 1; infinite beyond the sample."""
    if 1 <= rank <= len(ordered):
        return ordered[rank - 1]
    return np.full(ordered.shape[1], -np.inf if rank < 1 else np.inf)


def rank_below(count: int, probability: float, risk: float) -> int:
    """The highest rank whose value exceeds the quantile with a probability of `risk` at most (Wilks 1941); or 0."""
    low, high = 0, count
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if bdtr(middle - 1, count, probability) <= risk else (low, middle - 1)
    return low


def quantile_bounds(ordered: Array, probability: float, risk: float, unknown: int) -> tuple[Array, Array]:
    """Order statistics that each miss the quantile with a probability of `risk` at most, whatever the law.

    The `unknown` runs, which were dropped, may lie on either side.
    """
    count = len(ordered) + unknown
    lowest, highest = rank_below(count, probability, risk), count + 1 - rank_below(count, 1 - probability, risk)
    return _ranked(ordered, lowest - unknown), _ranked(ordered, highest)


def quantile(ordered: Array, probability: float, unknown: int = 0) -> Bounded:
    """The smallest value that this share of the sample does not exceed, so that ties and infinities need no rule."""
    rank = max(1, int(np.ceil(len(ordered) * probability - 1e-9)))
    return Bounded(_ranked(ordered, rank), *quantile_bounds(ordered, probability, TAIL, unknown))


def share(events: Array, count: int, unknown: int = 0) -> Bounded:
    """A probability from its count of events. The `unknown` runs may all be events, or none."""
    total = count + unknown
    return Bounded(events / count, binomial_interval(events, total)[0], binomial_interval(events + unknown, total)[1])


def cdf(ordered: Array, value: float, unknown: int = 0) -> Bounded:
    """The probability of not exceeding `value`."""
    return share(np.array([column.searchsorted(value, "right") for column in ordered.T]), len(ordered), unknown)
