"""Corrosion onset: since its depassivation the bar has been moist for long enough (Ngo 2015, eq. IV.18 to IV.22).

A margin in years of moist time is flat wherever there are none, and FORM stalls on it. So time is read
backwards: onset has come if the front had passed the bar at the last date that still leaves the required
moist time. That margin in mm is flat too for a bar that stays dry, so the question becomes by how much
the front and the band of corroding saturations must be widened together. Neither step changes the sign.
"""

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.numerics.fronts import front_depth

_SATURATION_PER_MM = 0.001  # the band widens by so much for each mm added to the front
_WIDENINGS = np.array([-1000.0, -21, -9, -3, 0, 3, 9, 21, 45, 93, 1000])  # mm
_EDGE = 0.003  # half the range of saturation over which corrosion switches on, at either end of the band


def moist_shares(outside: Array, widening: float) -> Array:
    """The share of each year in the band, from how far `(samples, years, steps)` saturations lie outside it.

    The edge softens with the widening, so that every saturation is on the edge of one of the bands.
    """
    shift = _SATURATION_PER_MM * widening
    inside = (0.5 + (shift - outside) / (2 * _EDGE + abs(shift))).clip(0.0, 1.0)
    return (inside * inside * (3 - 2 * inside)).mean(axis=-1)


def depth_at_deadline(yearly_depth: Array, shares: Array, required: Array, times: Array) -> Array:
    """The depth at the last date that leaves the `required` moist years before each age.

    Where there is no such date, the result is minus the years that lack, so that it still has a slope.
    """
    rows, last = np.arange(len(shares))[:, None], shares.shape[1] - 1
    clock = np.cumsum(shares, axis=1) - shares
    now = np.minimum(times.astype(int), last)
    deadline = clock[:, now] + (times - now) * shares[:, now] - required[:, None]
    year = np.array([np.searchsorted(ticks[1:], dates, "right") for ticks, dates in zip(clock, deadline, strict=True)])
    elapsed = np.maximum(deadline - clock[rows, year], 0.0) / np.maximum(shares[rows, year], 1e-300)
    start, end = yearly_depth[rows, year] ** 2, yearly_depth[rows, year + 1] ** 2
    return np.sqrt(start + np.minimum(elapsed, 1.0) * (end - start)) + np.minimum(deadline, 0.0)


def onset_margin(x: Columns, yearly_depth: Array, saturation: Array, times: Array) -> Array:
    """In mm, from the depth at each whole age from 0 and the `(samples, years, steps)` saturation at the bar."""
    lowest, highest = (x[f"{end}_corrosion_saturation"][:, None, None] for end in ("lowest", "highest"))
    outside = np.maximum(lowest - saturation, saturation - highest)
    reaches = [
        depth_at_deadline(yearly_depth, moist_shares(outside, widening), x["onset_moist_time"], times) + widening
        for widening in _WIDENINGS
    ]
    return front_depth(_WIDENINGS, x["cover"][:, None, None] - np.stack(reaches, axis=-1), 0.0)
