"""The migration coefficient, its ageing and the marine surface content of a mix."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import betaincinv, expit, ndtr

from uqdura.core.types import Array, Columns
from uqdura.models.binders import AGEING_EXPONENT

if TYPE_CHECKING:
    from scipy.interpolate import RectBivariateSpline

# Standard deviations of the logarithm. The estimates' are fitted; after a test, fib's scatter of a migration
# coefficient is left, and the scatter of surface contents within one site.
MIGRATION_ERROR, MEASURED_MIGRATION_ERROR = 0.35, 0.20
SURFACE_ERROR, MEASURED_SURFACE_ERROR = 0.55, 0.25
DIFFUSION_ERROR = 0.65  # fitted: from a migration test to the apparent diffusivity

SURFACE_FACTOR = {"submerged": 10.348, "tidal": 7.758, "splash": 7.758, "atmospheric": 2.565}
"""The surface content over w/b, in % of binder: DuraCrete's for Portland cement, taken for every binder."""

SLAG_EFFECT = 1.4  # fitted to migration tests: the fall of ln D_rcm for a binder of slag alone
_SILICA_FUME_EFFECT, _FULL_SILICA_FUME = 0.4, 5.0  # fitted to diffusion tests: the fall, and the % that gives all of it
_CALCINED_CLAY_EFFECT, _FULL_CALCINED_CLAY = 0.9, 10.0  # the same
_FULL_FLY_ASH, _FULL_SLAG = 20.0, 66.0  # % of binder from which fib's ageing law of that addition holds
_LEAST_REACTIVE = 0.05  # keeps the ratio finite for tail draws of the limestone
_FURTHEST = 8.0  # standard deviations of the ageing exponent that are tabulated


def migration_coefficient(x: Columns) -> Array:
    """The median at 28 days in m²/s: Life-365's law of w/b, with limestone inert and terms for three additions."""
    ratio = x["water_binder_ratio"] / np.maximum(1 - x["limestone"] / 100, _LEAST_REACTIVE)
    fall = (
        SLAG_EFFECT / 100 * x["slag"]
        + _SILICA_FUME_EFFECT * np.minimum(x["silica_fume"] / _FULL_SILICA_FUME, 1.0)
        + _CALCINED_CLAY_EFFECT * np.minimum(x["calcined_clay"] / _FULL_CALCINED_CLAY, 1.0)
    )
    return np.exp(np.log(10) * (2.40 * ratio - 12.06) - fall)


def surface_chloride(x: Columns, zone: str) -> Array:
    """The median in % of binder."""
    return SURFACE_FACTOR[zone] * x["water_binder_ratio"]


def ageing_moments(binder: str, weight: Array) -> tuple[Array, Array]:
    """Mean and standard deviation of the exponent, that share of the way from fib's CEM I to its `binder`."""
    (mean, std), (full_mean, full_std) = AGEING_EXPONENT["cem-i"], AGEING_EXPONENT[binder]
    return mean + (full_mean - mean) * weight, std + (full_std - std) * weight


@cache
def _logit_quantiles(binder: str) -> "RectBivariateSpline":
    """Those of the beta law on [0, 1], by weight and normal score: the exact inverse is ten times as slow."""
    from scipy.interpolate import RectBivariateSpline

    weight, score = np.linspace(0.0, 1.0, 13), np.linspace(-_FURTHEST, _FURTHEST, 49)
    mean, std = ageing_moments(binder, weight[:, None])
    size = mean * (1 - mean) / std**2 - 1
    below = betaincinv(mean * size, (1 - mean) * size, ndtr(score))
    above = betaincinv((1 - mean) * size, mean * size, ndtr(-score))
    nearer_end = np.where(score < 0, below, above)  # each from the tail that keeps its digits
    logit = np.log(nearer_end) - np.log1p(-nearer_end)
    return RectBivariateSpline(weight, score, np.where(score < 0, logit, -logit))


def ageing_exponent(x: Columns) -> Array:
    """The exponent at the normal score `ageing_deviation`, in the law of the addition that gives the larger mean."""
    weights = {"fly-ash": x["fly_ash"] / _FULL_FLY_ASH, "cem-iii-b": x["slag"] / _FULL_SLAG}
    weights = {binder: np.minimum(weight, 1.0) for binder, weight in weights.items()}
    with_ash, with_slag = (ageing_moments(*each)[0] for each in weights.items())
    by_slag = with_slag > with_ash + 1e-12
    score, logit = np.clip(x["ageing_deviation"], -_FURTHEST, _FURTHEST), np.empty(by_slag.shape)
    for (binder, weight), rows in zip(weights.items(), (~by_slag, by_slag), strict=True):
        if rows.any():
            logit[rows] = _logit_quantiles(binder).ev(weight[rows], score[rows])
    return expit(logit)
