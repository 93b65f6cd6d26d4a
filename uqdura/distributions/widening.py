"""The law of the next reading, which is wider than a fit to the readings so far."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from uqdura.core.fitted_law import FittedLaw
from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.distributions.families import FAMILIES
from uqdura.distributions.goodness import resolution

_KNOTS = np.linspace(-6.0, 6.0, 97)
_GRID = np.sinh(np.linspace(-6.0, 6.0, 401)) / 2  # in standard deviations: fine near the centre, and out to 100
_FRACTILE = 0.95
_NEGLIGIBLE = 1e-6  # a family of less weight is not worth its cost
# The exact law has tails like Student's, so that of a lognormal quantity has no mean. Quantiles therefore lie at most
# this many times further out than the plain fit's, which 8 normal readings reach at a probability of about 1e-4.
_MOST_STRETCH = 2.0
_MOST_FACTOR = 4.0  # and a positive law's at most this many times the plain fit's, or its far tail would set its mean
_HEADROOM = 1.3  # with very few readings both limits rise, to stay clear of the 5 % and 95 % fractiles
_SHARPNESS = 16  # of the blend into those limits, which must be smooth for FORM
_KERNEL_KNOTS = 400
_PLUG_IN_READINGS = 20  # fewer show no shape, and their chance gaps would pass for one
_MOST_PLUGGED_IN = 500  # its cost grows with the square of the count


def _rising(u: Array, y: Array) -> tuple[Array, Array]:
    """The points at which a distribution function is known well and has risen."""
    known = np.abs(u) < _KNOTS[-1] + 1
    u, y = u[known], y[known]
    risen = u > np.maximum.accumulate(np.concatenate([[-np.inf], u[:-1]])) + 1e-7
    return u[risen], y[risen]


def _limited(reach: Array, plain: Array, most_added: float) -> Array:
    """Distances from the median, held smoothly to what the plain fit's may grow to. NaN is too far to know."""
    reach = np.where(np.isnan(reach), np.inf, reach)
    wide, narrow = (np.interp(ndtri(_FRACTILE), _KNOTS[_KNOTS > 0], each) for each in (reach, plain))
    stretch, added = max(_MOST_STRETCH, _HEADROOM * wide / narrow), max(most_added, _HEADROOM * (wide - narrow))
    limit = np.minimum(plain * stretch, plain + added)
    return limit * (1 + (limit / reach) ** _SHARPNESS) ** (-1 / _SHARPNESS)


def widened_law(readings: Array, best: str, fit: Law, weights: Mapping[str, float]) -> FittedLaw:
    """The predictive laws of the families, averaged by their weights, on the support of the best, whose fit is `fit`.

    Few readings seldom tell the families apart, and the best alone would be exceeded too often.
    """
    from scipy.interpolate import PchipInterpolator

    positive = FAMILIES[best].positive
    plain = np.log(np.maximum(fit.from_standard(_KNOTS), 1e-300)) if positive else fit.from_standard(_KNOTS)
    middle = len(_KNOTS) // 2
    y = plain[middle] + (np.log(readings) if positive else readings).std() * _GRID
    x = np.concatenate([[0.0], np.exp(y.clip(-600, 600)) if positive else y])
    counted = {name: weight for name, weight in weights.items() if weight > _NEGLIGIBLE}
    below = np.average([FAMILIES[name].predictive(readings, x) for name in counted], 0, list(counted.values()))
    below = (below[1:] - below[0]) / (1 - below[0]) if positive else below[1:]
    exact = PchipInterpolator(*_rising(ndtri(below.clip(0, 1)), y), extrapolate=False)(_KNOTS)
    reach, plain = np.abs(exact - exact[middle]), np.abs(plain - plain[middle]).clip(1e-300)
    up = _limited(reach[middle + 1 :], plain[middle + 1 :], np.log(_MOST_FACTOR) if positive else np.inf)
    down = _limited(reach[middle - 1 :: -1], plain[middle - 1 :: -1], np.inf)
    quantiles = exact[middle] + np.concatenate([-down[::-1], [0.0], up])
    kept = np.concatenate([[True], quantiles[1:] > np.maximum.accumulate(quantiles[:-1])])
    return FittedLaw(_KNOTS[kept], quantiles[kept], positive, f"{best} law of {len(readings):,} readings", fit.unit)


def kernel_law(readings: Array, positive: bool, widen: bool, unit: str | None) -> FittedLaw:
    """OpenTURNS' normal kernel smoothing of the readings, or of their logarithms if the law must be `positive`."""
    import openturns as ot

    y = np.log(readings) if positive else readings
    centre, scale, count = y.mean(), y.std(ddof=1), len(y)
    z = (y - centre) / scale
    sample, smoothing = ot.Sample(z[:, None]), ot.KernelSmoothing(ot.Normal(), False)
    step = resolution(readings) / (np.median(readings) if positive else 1) / scale
    width = max(_bandwidth(smoothing, z), min(step, 1.0) / 2)  # wide enough to hide the rounding
    reach = (_KNOTS[-1] + 1) * width
    evenly = np.linspace(z.min() - reach, z.max() + reach, _KERNEL_KNOTS)
    grid = np.union1d(evenly, np.quantile(z, ndtr(_KNOTS)))
    u, grid = _rising(ndtri(np.ravel(smoothing.build(sample, [width]).computeCDF(grid[:, None])).clip(0, 1)), grid)
    if widen:  # to the scatter at which a normal law has Student's fractile
        student = stdtrit(count - 1, _FRACTILE) / ndtri(_FRACTILE) * np.sqrt(1 + 1 / count)
        grid = grid * max(1.0, student / np.sqrt(1 - 1 / count + width**2))
    return FittedLaw(u, centre + scale * grid, positive, f"kernel law of {count:,} readings", unit)


def _bandwidth(smoothing: Any, z: Array) -> float:
    """The plug-in bandwidth, which keeps two peaks apart; the normal rule for readings too few or too alike for it."""
    import openturns as ot

    normal = 1.06 * len(z) ** -0.2
    if len(z) < _PLUG_IN_READINGS or np.ptp(np.quantile(z, [0.3, 0.7])) == 0:
        return normal
    picked = z[np.linspace(0, len(z) - 1, min(len(z), _MOST_PLUGGED_IN)).round().astype(int)]
    try:
        width = smoothing.computePluginBandwidth(ot.Sample(picked[:, None]))[0] * (len(picked) / len(z)) ** 0.2
    except (RuntimeError, TypeError, ValueError):  # its equation has no root in the range that OpenTURNS searches
        return normal
    return float(np.clip(width, normal / 10, normal))
