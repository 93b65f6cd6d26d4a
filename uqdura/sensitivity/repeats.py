"""Whether the repeated rows of a table are copies, or draws of discrete inputs whose frequency matters."""

import numpy as np
from scipy.stats import chisquare

from uqdura.core.types import Array
from uqdura.surrogates.rows import first_of_each, levels, replicate_groups

_SHUFFLES, _DEVIATIONS = 20, 4.0  # how far beyond the scatter of shuffled tables a table is no longer random
_UNEVEN = 2e-3  # the chance below which the levels of an input are not equally frequent
_COPY_COUNTS = 5  # copying by hand gives at most so many different counts; drawing gives more
_HEAVY = 3  # with so many rows to a point, the repeats may well be meant as weights
_SHIFT = 0.1  # of the probability of a level: a smaller change moves no index by much


def _entropy(codes: Array) -> float:
    shares = np.unique(codes, axis=0, return_counts=True)[1] / len(codes)
    return float(-shares @ np.log(shares))


def _uneven(codes: Array) -> bool:
    return any(chisquare(np.bincount(column)).pvalue < _UNEVEN for column in codes.T)


def looks_drawn(x: Array, small_grid: bool) -> bool:
    """Whether points recur as in independent draws of inputs with uneven probabilities.

    With equal probabilities it hardly matters, except on a small grid, where too few rows would show that they differ.
    """
    codes, counts = levels(x), np.bincount(replicate_groups(x))
    if counts.min() == counts.max() or not (small_grid or _uneven(codes)):
        return False
    rng = np.random.default_rng(0)
    shuffled = [_entropy(rng.permuted(codes, axis=0)) for _ in range(_SHUFFLES)]
    excess, reach = _entropy(codes) - np.mean(shuffled), _DEVIATIONS * np.std(shuffled) + 1e-12
    if len(np.unique(counts)) > _COPY_COUNTS:
        return bool(excess > -reach) or (len(x) >= _HEAVY * len(counts) and (codes.max(axis=0) < len(counts) / 2).all())
    return bool(abs(excess) < reach)


def without_common_copies(x: Array, y: Array) -> tuple[Array, Array]:
    """The table once, if it was stacked several times. Equal rows stand together."""
    stacked = np.gcd.reduce(np.bincount(replicate_groups(np.column_stack([x, y]))))
    return x[::stacked], y[::stacked]


def may_be_weights(x: Array) -> bool:
    """Whether counting each point once changes much how often the levels of a few-level table occur."""
    codes, once = levels(x), first_of_each(x)
    shifts = [np.abs(np.bincount(each) / len(x) - np.bincount(each[once]) / len(once)).max() for each in codes.T]
    return bool((codes.max(axis=0) < len(once) / 2).all() and len(x) >= _HEAVY * len(once) and max(shifts) > _SHIFT)
