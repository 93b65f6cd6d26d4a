"""Pearson's and Spearman's correlations between inputs and an output, with jackknife intervals."""

from typing import Any

import numpy as np
from scipy.special import stdtrit
from scipy.stats import rankdata

from uqdura.core.types import Array
from uqdura.numerics.probability import varies
from uqdura.sensitivity.measures import BLOCKS, with_interval
from uqdura.surrogates.rows import levels


def _standardised(values: Array) -> Array:
    return (values - values.mean(axis=0)) / np.where(varies(values), values.std(axis=0), np.nan)


def correlation(x: Array, y: Array, point: Array | None = None) -> tuple[Array, Array]:
    """The correlations (ages, inputs) and their 95 % half-widths, leaving out one block of samples at a time.

    `point` numbers the rows in rising order. Those that share a number are replicates, and together count as one.
    """
    point = np.arange(len(x)) if point is None else point
    x, y, blocks = _standardised(x), _standardised(y), min(4 * BLOCKS, point[-1] + 1)
    weights = 1 / np.bincount(point)[point]
    cuts = np.searchsorted(point, [part[0] for part in np.array_split(np.arange(point[-1] + 1), blocks)[1:]])
    moments = [
        [np.full((1, 1), w.sum()), w @ a, (w @ b)[:, None], w @ a**2, (w @ b**2)[:, None], (b.T * w) @ a]
        for w, a, b in zip(*(np.split(each, cuts) for each in (weights, x, y)), strict=True)
    ]
    stacked = [np.array(np.broadcast_arrays(*each, moments[0][-1])[:-1]) for each in zip(*moments, strict=True)]
    value, partial = _from_sums(*(s.sum(axis=0) for s in stacked)), _from_sums(*(s.sum(axis=0) - s for s in stacked))
    return value, stdtrit(blocks - 1, 0.975) * partial.std(axis=0) * np.sqrt(blocks - 1)


def _from_sums(n: Array, sx: Array, sy: Array, sxx: Array, syy: Array, sxy: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return (n * sxy - sx * sy) / np.sqrt((n * sxx - sx**2) * (n * syy - sy**2))


def _ranks(values: Array, point: Array) -> Array:
    """Mid-ranks, with replicates together counting as one, and values that differ only by rounding as tied."""
    weights, ranks = 1 / np.bincount(point)[point], []
    for codes in levels(values).T:
        masses = np.bincount(codes, weights)
        ranks.append((np.cumsum(masses) - masses / 2)[codes])
    return np.column_stack(ranks)


def correlation_fields(
    x: Array, y: Array, times: Array | None, names: list[str], point: Array | None = None
) -> dict[str, Any]:
    """The `pearson` and `spearman` fields of a result."""
    fields: dict[str, Any] = {}
    ranks = [rankdata(each, axis=0) if point is None else _ranks(each, point) for each in (x, y)]
    for name, (a, b) in {"pearson": (x, y), "spearman": ranks}.items():
        value, error = correlation(a, b, point)
        fields |= with_interval(name, value, error, error, times, input=names)
    return fields
