"""What the PCE and the GP share as scikit-learn estimators."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.model_selection import GroupKFold
from sklearn.utils.validation import check_is_fitted

from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import as_inputs
from uqdura.core.law import Law
from uqdura.core.laws import Uniform
from uqdura.core.types import Array
from uqdura.surrogates.germ import Germ
from uqdura.surrogates.reduction import Transform

CHUNK = 512


def replicate_groups(points: Array) -> Array:
    """A number for each row, which repeated runs of one point share."""
    return np.unique(points, axis=0, return_inverse=True)[1].ravel()


def folds(points: Array) -> Iterator[tuple[Array, Array]]:
    """Training and held-out rows, the same for every candidate. Replicates stay together, or they would leak."""
    groups = replicate_groups(points)
    return GroupKFold(min(5, groups.max() + 1), shuffle=True, random_state=0).split(points, groups=groups)


def observed_law(values: Array) -> Law:
    """The uniform law over the values' range, for runs that come without laws."""
    return Uniform(lower=values.min(), upper=values.max() if np.ptp(values) else values.max() + 1)


class Estimator(MultiOutputMixin, RegressorMixin, BaseEstimator, ABC):
    """`X` is a DataFrame with the inputs' names, or an array with a column for each input or each random input."""

    inputs: Any
    output_transform: str | None
    names_: list[str] | None

    def _matrix(self, X: Any) -> Array:
        if self.names_ is not None and isinstance(X, pd.DataFrame):
            X = X[[check_choice("column", name, X.columns) for name in self.names_]]
        matrix = np.asarray(X, dtype=float)
        if matrix.ndim == 2 and self.inputs is not None and matrix.shape[1] == len(self.inputs):
            matrix = matrix[:, [list(self.inputs).index(name) for name in self.names_ or ()]]
        expected = len(self.names_) if self.names_ else getattr(self, "n_features_in_", matrix.shape[-1])
        if matrix.ndim != 2 or matrix.shape[1] != expected:
            raise InputError(f"X must have one row per sample and {expected} columns; its shape is {matrix.shape}.")
        if not np.isfinite(matrix).all():
            raise InputError("X holds NaN or infinite values. Remove those rows.")
        return matrix

    def _prepare(self, X: Any, y: Any) -> tuple[Array, Array]:
        """Check the data once, and return them as points of the germ and transformed columns."""
        laws = None if self.inputs is None else as_inputs(self.inputs).laws
        self.names_ = None if laws is None else list(laws)
        self.__dict__.pop("n_features_in_", None)
        x, targets = self._matrix(X), np.asarray(y, dtype=float)
        if targets.ndim not in (1, 2) or len(targets) != len(x) or len(x) < 4:
            raise InputError(f"y must be (n,) or (n, outputs) for n ≥ 4 samples; X has {len(x)}, y is {targets.shape}.")
        if not np.isfinite(targets).all():
            raise InputError("y holds NaN or infinite values. Remove failed runs, and fit a finite output.")
        self.n_features_in_, self.flat_ = x.shape[1], targets.ndim == 1
        chosen = [observed_law(column) for column in x.T] if laws is None else list(laws.values())
        # Data that a pipeline has rescaled are no longer draws of the laws.
        fitting = [
            law.lower <= np.median(c) <= law.upper and abs(np.median(c) - law.mean) < 10 * law.std
            for law, c in zip(chosen, x.T, strict=True)
        ]
        self.orthonormal_ = laws is not None and all(fitting)
        self.germ_ = Germ.of([law if ok else observed_law(c) for law, ok, c in zip(chosen, fitting, x.T, strict=True)])
        targets = targets.reshape(len(x), -1)
        self.transform_ = Transform.fit(self.output_transform, targets)
        return self.germ_(x), self.transform_(targets)

    def _chunks(self, X: Any) -> Iterator[Array]:
        """Points of the germ, few enough at a time that the work on them stays in the cache."""
        check_is_fitted(self)
        x = self._matrix(X)
        return (self.germ_(x[start : start + CHUNK]) for start in range(0, len(x), CHUNK))

    def _shaped(self, parts: list[Array]) -> Array:
        values = np.concatenate(parts) if parts else np.zeros((0, len(self.transform_.shift)))
        return values[:, 0] if self.flat_ else values

    def held_out(self, X: Any, y: Any) -> Array:
        """Predictions of the training data by five fits that have not seen them, with this fit's settings."""
        points = self.germ_(self._matrix(X))
        targets = self.transform_(np.asarray(y, dtype=float).reshape(len(points), -1))
        predicted = np.empty(targets.shape)
        for train, test in folds(points):
            predicted[test] = self._refit_and_predict(points[train], targets[train], points[test])
        return self._shaped([self.transform_.inverse(predicted)])

    @abstractmethod
    def _refit_and_predict(self, points: Array, targets: Array, new: Array) -> Array: ...

    def _common_state(self) -> dict[str, Any]:
        settings = {name: value for name, value in self.get_params(deep=False).items() if name != "inputs"}
        return {"settings": settings, "germ": asdict(self.germ_), "transform": asdict(self.transform_)}

    def _restore_common(self, state: dict[str, Any]) -> None:
        self.germ_, self.transform_ = Germ(**state["germ"]), Transform(**state["transform"])
        self.names_, self.flat_, self.orthonormal_ = list(self.inputs.laws), False, True
        self.n_features_in_ = len(self.names_)
