"""Pearson's and Spearman's correlations between inputs and an output, with jackknife intervals."""

from typing import Any

import numpy as np
from scipy.special import stdtrit
from scipy.stats import rankdata

from uqdura.core.types import Array
from uqdura.numerics.probability import varies
from uqdura.sensitivity.measures import BLOCKS, with_interval


def _standardised(values: Array) -> Array:
    return (values - values.mean(axis=0)) / np.where(varies(values), values.std(axis=0), np.nan)


def correlation(x: Array, y: Array) -> tuple[Array, Array]:
    """The correlations (ages, inputs) and their 95 % half-widths, leaving out one block of samples at a time."""
    x, y, blocks = _standardised(x), _standardised(y), min(4 * BLOCKS, len(x))
    moments = [
        [np.ones((1, 1)) * len(a), a.sum(0), b.sum(0)[:, None], (a**2).sum(0), (b**2).sum(0)[:, None], b.T @ a]
        for a, b in zip(np.array_split(x, blocks), np.array_split(y, blocks), strict=True)
    ]
    stacked = [np.array(np.broadcast_arrays(*each, moments[0][-1])[:-1]) for each in zip(*moments, strict=True)]
    n, sx, sy, sxx, syy, sxy = (each.sum(axis=0) - each for each in stacked)
    with np.errstate(divide="ignore", invalid="ignore"):
        partial = (n * sxy - sx * sy) / np.sqrt((n * sxx - sx**2) * (n * syy - sy**2))
    return y.T @ x / len(x), stdtrit(blocks - 1, 0.975) * partial.std(axis=0) * np.sqrt(blocks - 1)


def correlation_fields(x: Array, y: Array, times: Array | None, names: list[str]) -> dict[str, Any]:
    """The `pearson` and `spearman` fields of a result."""
    fields: dict[str, Any] = {}
    for name, pair in {"pearson": (x, y), "spearman": (rankdata(x, axis=0), rankdata(y, axis=0))}.items():
        value, error = correlation(*pair)
        fields |= with_interval(name, value, error, error, times, input=names)
    return fields
