"""Choosing the kind of surrogate and the output's transform by cross-validation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from sklearn.base import clone

from uqdura.core.inputs import Inputs
from uqdura.core.types import Array
from uqdura.surrogates.gp import GP
from uqdura.surrogates.learnt import Learnt, errors_of
from uqdura.surrogates.pce import PCE
from uqdura.surrogates.reduction import TRANSFORMS, OutputTransform
from uqdura.surrogates.rows import first_of_each, replicate_groups, settled

KINDS = ("auto", "pce", "gp")
_MOST_RUNS_FOR_AUTO_GP = 1500


@dataclass(frozen=True)
class Settings:
    kind: str
    transform: OutputTransform | Literal["auto"] | None
    degree: int | None
    trend: Literal["constant", "linear", "pce"]
    table: bool = False
    """The runs come from a table, the order of whose rows and columns must decide nothing."""


def cross_validated(estimator: PCE | GP, x: Array, y: Array, table: bool) -> Learnt:
    """The estimator fitted on all runs, with each run's prediction by a fit without it."""
    return Learnt(estimator.fit(x, y), y, estimator.held_out(x, y, by_names=table))


def learn(laws: Inputs, x: Array, y: Array, settings: Settings) -> Learnt:
    """The best of the candidates that the settings leave open."""
    x, y = settled(x, y, list(laws)) if settings.table else (x, y)
    transform = settings.transform or ("auto" if settings.kind == "auto" else "none")
    transforms: list[OutputTransform] = (
        [transform] if transform != "auto" else list(TRANSFORMS if y.min() >= 0 else TRANSFORMS[:1])
    )
    best: Learnt | None = None

    def consider(estimator: PCE | GP) -> Learnt:
        # Simpler candidates come first, and only a clear gain displaces them: a plain PCE gives Sobol indices exactly.
        if best is not None and errors_of(best).mean() < 1e-10:
            return best
        candidate = cross_validated(estimator, x, y, settings.table)
        return candidate if best is None or errors_of(candidate).mean() < 0.8 * errors_of(best).mean() else best

    if settings.kind != "gp":
        for each in transforms:
            best = consider(PCE(laws, degree=settings.degree, output_transform=each))
    if settings.kind == "gp" or (settings.kind == "auto" and len(x) <= _MOST_RUNS_FOR_AUTO_GP):
        for each in transforms if best is None else dict.fromkeys([transforms[0], best.estimator.transform_.kind]):
            best = consider(GP(laws, trend=settings.trend, output_transform=each))
    assert best is not None
    return best


def learning_curve(estimator: PCE | GP, x: Array, y: Array, table: bool) -> xr.DataArray:
    """The error, averaged over the ages, of fits on growing shares of the distinct points."""
    y = y.reshape(len(x), -1)
    x, y = settled(x, y, estimator.names_) if table else (x, y)
    groups = replicate_groups(x)
    in_turn = groups[first_of_each(x)]
    sizes = [size for size in (len(in_turn) // share for share in (8, 4, 2)) if size >= 10] + [len(in_turn)]
    shares = [np.isin(groups, in_turn[:size]) for size in sizes]
    errors = [errors_of(cross_validated(clone(estimator), x[rows], y[rows], table)).mean() for rows in shares]
    return xr.DataArray(errors, coords={"runs": sizes})
