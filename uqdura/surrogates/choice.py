"""Choosing the kind of surrogate and the output's transform by cross-validation."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from sklearn.base import clone

from uqdura.core.inputs import Inputs
from uqdura.core.types import Array
from uqdura.surrogates.gp import GP
from uqdura.surrogates.pce import PCE
from uqdura.surrogates.reduction import TRANSFORMS
from uqdura.surrogates.surrogate import Learnt, predictivity

KINDS = ("auto", "pce", "gp")
_MOST_RUNS_FOR_AUTO_GP = 1500


@dataclass(frozen=True)
class Settings:
    kind: str
    transform: str | None
    degree: int | None
    trend: str


def cross_validated(estimator: PCE | GP, x: Array, y: Array) -> Learnt:
    """The estimator fitted on all runs, with each run's prediction by a fit without it."""
    return Learnt(estimator.fit(x, y), y, estimator.held_out(x, y))


def errors_of(learnt: Learnt) -> Array:
    """1 − Q² at each age; 0 where the output is constant."""
    with np.errstate(over="ignore"):
        return np.nan_to_num(1 - predictivity(learnt.observed, learnt.predicted), posinf=np.inf)


def learn(laws: Inputs, x: Array, y: Array, settings: Settings) -> Learnt:
    """The best of the candidates that the settings leave open."""
    transform = settings.transform or ("auto" if settings.kind == "auto" else "none")
    transforms = [transform] if transform != "auto" else list(TRANSFORMS if y.min() >= 0 else ["none"])
    best: Learnt | None = None

    def consider(estimator: PCE | GP) -> Learnt:
        # Simpler candidates come first, and only a clear gain displaces them: a plain PCE gives Sobol indices exactly.
        if best is not None and errors_of(best).mean() < 1e-10:
            return best
        candidate = cross_validated(estimator, x, y)
        return candidate if best is None or errors_of(candidate).mean() < 0.8 * errors_of(best).mean() else best

    if settings.kind != "gp":
        for each in transforms:
            best = consider(PCE(laws, degree=settings.degree, output_transform=each))
    if settings.kind == "gp" or (settings.kind == "auto" and len(x) <= _MOST_RUNS_FOR_AUTO_GP):
        for each in transforms if best is None else dict.fromkeys([transforms[0], best.estimator.transform_.kind]):
            best = consider(GP(laws, trend=settings.trend, output_transform=each))
    assert best is not None
    return best


def learning_curve(estimator: PCE | GP, x: Array, y: Array) -> xr.DataArray:
    """The error, averaged over the ages, of fits on growing shares of the runs."""
    sizes = [size for size in (len(x) // 8, len(x) // 4, len(x) // 2) if size >= 10] + [len(x)]
    y = y.reshape(len(x), -1)
    errors = [errors_of(cross_validated(clone(estimator), x[:size], y[:size])).mean() for size in sizes]
    return xr.DataArray(errors, coords={"runs": sizes})
