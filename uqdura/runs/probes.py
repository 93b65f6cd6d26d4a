"""The samples most likely to show mixing that hides behind a cap or a threshold."""

from functools import cache

import numpy as np

from uqdura.core.inputs import Inputs
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import take

_REACHES = (4.0, 2.5, 4.5, 3.5, 1.5, 4.5, 3.0, 2.0, 4.5, 3.5, 2.5, 4.5)  # standard deviations, each way
_CLEAR_OF_ZERO = 3.0  # standard deviations: such an input is seldom meant to change its sign, and a solver may hang
_NEAR_ZERO = 0.02  # of the median, where its probes stop
_MOST_ROWS = 24  # extremes of single inputs, so that some runs are left for the corners


@cache
def _corners(dimension: int) -> Array:
    """Opposite corners of boxes in standard normal space: all inputs high, all low, then mixed."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(_REACHES), dimension))
    signs[:2] = 1.0
    half = signs * np.array(_REACHES)[:, None]
    return np.stack([half, -half], axis=1).reshape(-1, dimension)


def far_out(inputs: Inputs) -> Columns:
    """Fixed points in the tails of the laws, the most telling first."""
    gauges = np.outer([0.0, -_CLEAR_OF_ZERO, _CLEAR_OF_ZERO], np.ones(inputs.dimension))
    with np.errstate(all="ignore"):
        points = inputs.from_standard(np.concatenate([gauges, _corners(inputs.dimension)]))
    probes = {}
    for name, values in points.items():
        (median, low, high), far = values[:3], values[3:]
        probes[name] = np.where(far * median <= 0, _NEAR_ZERO * median, far) if low * high > 0 else far
    return take(probes, np.flatnonzero(np.isfinite(list(probes.values())).all(axis=0)))


def extreme_rows(columns: Columns) -> Array:
    """The rows where all inputs are lowest and highest together, where each one is, and those nearest other corners."""
    values = np.array([each if each.ndim == 1 else each[:, -1] for each in columns.values()])
    with np.errstate(all="ignore"):
        spans = np.ptp(values, axis=1)
        if not (varied := (spans > 0) & np.isfinite(spans)).any():
            return np.zeros(1, dtype=int)
        values = values[varied]
        corners = ((_corners(len(values)) / spans[varied]) @ values).argmax(axis=1)
    each = np.column_stack([values.argmin(axis=1), values.argmax(axis=1)]).ravel()
    return np.array(list(dict.fromkeys([*corners[:2], *each[:_MOST_ROWS], *corners[2:]])))
