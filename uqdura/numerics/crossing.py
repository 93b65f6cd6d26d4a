"""The age at which a margin first reaches 0, from its values at ages that are fixed beforehand.

What is found by an age rests only on the fixed ages before it and on that age itself. It is thus the same whichever
other ages are asked for, and no model is run beyond the last. Interpolation is quadratic in √t, which is exact for a
margin that falls as √t or as t.
"""

import numpy as np

from uqdura.numerics.types import Array

_EARLIEST = 1e-3  # years; not 0, where many a formula divides by the age
_OFFSET, _GROWTH = 2.0, 1.12  # steps of 12 % of (age + 2 years) find a power law's crossing to 1e-4
_SMOOTH_GROWTH = 1.25  # and these to 1e-3, which will do where no kink has to be noticed
_SETTLED = 2.0  # years; before, the steps are too long beside the age to tell a rough margin from a steep one
_ROUGH = 0.005  # of the margin at the start: a season or a kink this small hardly moves the crossing


def widening_ages(first: float, until: float, smooth: bool) -> Array:
    """Ages from `first` in widening steps, up to `until`."""
    first, growth = max(first, _EARLIEST), _SMOOTH_GROWTH if smooth else _GROWTH
    count = int(np.log1p(max(until - first, 0) / _OFFSET) / np.log(growth)) + 1
    return first + _OFFSET * (growth ** np.arange(count) - 1)


def even_ages(first: float, until: float, step: float) -> Array:
    """Ages from `first` in equal steps, up to `until`."""
    first = max(first, _EARLIEST)
    return first + step * np.arange(int(max(until - first, 0) / step) + 1)


@np.errstate(all="ignore")
def at_age_zero(nodes: Array, margins: Array) -> Array:
    """The margin `(n,)` at age 0, along √t from the first two nodes. It is no less than at the first."""
    (first, second), start = np.sqrt(nodes[:2]), margins[:, 0]
    return np.fmax(start, start + (start - margins[:, 1]) * (first / (second - first)))


@np.errstate(all="ignore")
def _root(ages: tuple[Array, Array, Array], margins: tuple[Array, Array, Array]) -> Array:
    """Where the parabola through three points is 0, between the last two. Without a first one it is a line."""
    (earlier, low, high), (before, above, below) = np.sqrt(ages), margins
    width = high - low
    bend = ((below - above) / width - (above - before) / (low - earlier)) / (high - earlier) * width**2
    bend = np.where(np.isfinite(bend), bend, 0.0)
    fall = above - below + bend
    share = 2 * above / (fall + np.sqrt(np.maximum(fall**2 - 4 * bend * above, 0)))
    return np.where(above > 0, (low + width * np.clip(np.nan_to_num(share, nan=0.5), 0, 1)) ** 2, 0.0)


def first_crossing(nodes: Array, at_nodes: Array, times: Array, at_times: Array) -> Array:
    """For each sample and each of `times`, the age of its first failure if that has come; otherwise infinity."""
    ages, rows = np.append(0.0, nodes), np.arange(len(at_nodes))
    margins = np.column_stack([at_age_zero(nodes, at_nodes), at_nodes])

    def between(rows: Array, safe: Array, age: Array, margin: Array) -> Array:
        earlier = np.maximum(safe - 1, 0)
        return _root((ages[earlier], ages[safe], age), (margins[rows, earlier], margins[rows, safe], margin))

    first = (margins <= 0).argmax(axis=1)
    failed = margins[rows, first] <= 0
    crossing = between(rows, np.maximum(first - 1, 0), ages[first], margins[rows, first])
    passed = np.searchsorted(ages, times, "right") - 1
    seen = np.where(failed, first, len(ages))[:, None] <= passed
    found = np.where(seen, crossing[:, None], np.inf)
    rows, columns = np.nonzero((at_times <= 0) & ~seen)  # those that have failed since the last node
    found[rows, columns] = between(rows, passed[columns], times[columns], at_times[rows, columns])
    return found


@np.errstate(invalid="ignore")
def rough_from(nodes: Array, margins: Array) -> Array:
    """The age `(n,)` at which a margin that had not yet failed first strays from the parabola of the nodes before."""
    skipped = max(int(np.searchsorted(nodes, _SETTLED)) - 3, 0)
    roots, values = np.sqrt(nodes[skipped:]), margins[:, skipped:]
    if len(roots) < 4:
        return np.full(len(margins), np.inf)
    a, b, c, d = roots[:-3], roots[1:-2], roots[2:-1], roots[3:]
    stray = values[:, 3:] - values[:, 2:-1] * ((d - a) * (d - b) / ((c - a) * (c - b)))
    stray -= values[:, 1:-2] * ((d - a) * (d - c) / ((b - a) * (b - c)))
    stray -= values[:, :-3] * ((d - b) * (d - c) / ((a - b) * (a - c)))
    rough = np.abs(stray, out=stray) > _ROUGH * np.abs(margins[:, :1])
    rows, index = np.arange(len(margins)), rough.argmax(axis=1)
    failure = (margins <= 0).argmax(axis=1)
    in_time = (margins[rows, failure] > 0) | (index + skipped + 3 <= failure)
    return np.where(rough[rows, index] & in_time, nodes[index + skipped + 3], np.inf)
