"""Corrosion onset: the bar has been both depassivated and moist for long enough (Ngo 2015, eq. IV.18 to IV.22).

Counting the moist days gives a margin that is flat wherever there are none, on which FORM stalls. Here
each instant gets a distance from corroding instead, and the margin is the level that this distance has
stayed under for the required time. It has the same sign as the count, is continuous, and is never flat.
"""

import numpy as np

from uqdura.core.types import Array, Columns

_MM_PER_SATURATION = 1000.0  # weighs the two distances against each other; it cannot change the margin's sign
_MM_PER_YEAR = 1.0  # how fast the distance is taken to grow going back before age 0; likewise


def distance_from_corroding(x: Columns, depth: Array, saturation: Array) -> Array:
    """In mm, and 0 or less while the front is past the bar and the saturation there allows corrosion."""
    too_dry = x["lowest_corrosion_saturation"][:, None] - saturation
    too_wet = saturation - x["highest_corrosion_saturation"][:, None]
    return np.maximum(x["cover"][:, None] - depth, _MM_PER_SATURATION * np.maximum(too_dry, too_wet))


def onset_margin(distances: Array, per_year: int, duration: Array, times: Array) -> Array:
    """At each age, the level that the `(samples, steps)` distances have been under for `duration` years in all."""
    rank = np.maximum(duration * per_year - 0.5, 0.0)[:, None]
    rank = np.nan_to_num(rank)
    below = rank.astype(int)
    kept = int(below.max()) + 2
    smallest = np.abs(distances[:, :1]) + _MM_PER_YEAR / per_year * np.arange(1, kept + 1)

    steps = times * per_year
    counts = np.unique(np.concatenate([np.floor(steps), np.ceil(steps)])).astype(int)
    levels = np.empty((len(distances), len(counts)))
    for column, (start, end) in enumerate(zip([0, *counts], counts, strict=False)):
        smallest = np.sort(np.concatenate([smallest, distances[:, start:end]], axis=1), axis=1)[:, :kept]
        low, high = np.take_along_axis(smallest, below + np.arange(2), axis=1).T
        levels[:, column] = low + (rank - below)[:, 0] * (high - low)
    before, after = (levels[:, np.searchsorted(counts, side(steps))] for side in (np.floor, np.ceil))
    return before + steps % 1 * (after - before)
