"""One output's fitted estimator, with the evidence of how well it predicts."""

from dataclasses import dataclass

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.numerics.probability import varies
from uqdura.surrogates.gp import GP
from uqdura.surrogates.pce import PCE


def predictivity(observed: Array, predicted: Array) -> Array:
    """Q² of each column: 1 − mean squared error ÷ variance; NaN for a constant one."""
    moving = varies(observed)
    return np.where(
        moving, 1 - ((observed - predicted) ** 2).mean(axis=0) / np.where(moving, observed.var(axis=0), 1), np.nan
    )


@dataclass(frozen=True)
class Learnt:
    """One output's estimator, and runs that it had not seen (or its folds had not) beside its predictions of them."""

    estimator: PCE | GP
    observed: Array
    predicted: Array

    @property
    def names(self) -> list[str]:
        return list(self.estimator.names_ or ())

    def matrix(self, columns: Columns) -> Array:
        return np.column_stack([columns[name] for name in self.names])


def errors_of(learnt: Learnt) -> Array:
    """1 − Q² at each age; 0 where the output is constant."""
    with np.errstate(over="ignore"):
        return np.nan_to_num(1 - predictivity(learnt.observed, learnt.predicted), posinf=np.inf)
