"""Readings of an input, brought to the scale on which its law is standard normal."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.model import BaseModel
from uqdura.core.types import Array

_DEFAULT_ERROR = 0.1
"""Of the law's standard deviation: so small that it explains away only 1 % of the variance between places."""
_FINEST = 1e-3  # in standard deviations; an exact reading would make a covariance singular
_FARTHEST = 7.0  # standard deviations beyond which a reading is taken for a slip


def read_values(model: BaseModel, inputs: Inputs, name: str, values: Any, unit: str | None) -> Array:
    """Readings of a random input in its unit, with NaN for an empty cell. They may come as `(values, unit)`."""
    if check_choice("input", name, inputs) not in inputs.laws or inputs.laws[name].discrete:
        raise InputError(f"Readings can only update a continuous law, and {name!r} has none. Give it one.")
    if isinstance(values, tuple) and len(values) == 2 and isinstance(values[1], str):
        values, unit = values
    elif hasattr(values, "magnitude") and hasattr(values, "units"):
        values, unit = values.magnitude, str(values.units)
    unit = unit or getattr(values, "attrs", {}).get("units", {}).get(getattr(values, "name", name))
    try:
        numbers = pd.Series(np.ravel(values)).replace("", np.nan).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if np.isnan(numbers).all() or np.isinf(numbers).any() or np.ndim(values) > 1:
        raise InputError(f"The readings of {name!r} must be a flat list of finite numbers. Mend or remove the others.")
    spec = model.specs_for(inputs)[name]
    scale, shift = replace(spec, unit=inputs.units.get(name)).conversion_from(unit)
    numbers = scale * numbers + shift
    spec.check_values(numbers[~np.isnan(numbers)])
    return numbers


@dataclass(frozen=True, eq=False)
class Survey:
    """`values` with normal `errors`; and the same as normal `scores` of the law, with their `score_errors`."""

    values: Array
    errors: Array
    scores: Array
    score_errors: Array

    @staticmethod
    def of(name: str, law: Law, values: Array, error: Any, of_one_value: bool = False) -> "Survey":
        """With no error given, repeated readings `of_one_value` take their own scatter."""
        if error is None:
            error = max(_DEFAULT_ERROR * law.std, values.std(ddof=1) if of_one_value and len(values) > 1 else 0.0)
        try:
            errors = np.broadcast_to(np.asarray(error, dtype=float), values.shape)
        except (TypeError, ValueError):
            errors = np.full(1, np.nan)
        if not (np.isfinite(errors) & (errors >= 0)).all():
            raise InputError(f"The error of {name!r} is a standard deviation: a number of 0 or more, or one a reading.")
        errors = np.maximum(errors, _FINEST * law.std)
        room = np.minimum(errors, law.std) / 2  # a reading on or just past a bound stands for a value within it
        inner = values.clip(law.lower + room, law.upper - room)
        scores = law.to_standard(inner)
        if (wrong := (np.abs(inner - values) > 4 * errors) | ~(np.abs(scores) < _FARTHEST)).any():
            raise InputError(
                f"A reading of {name!r} is {values[wrong][0]:g}, which its law {law!r} rules out. Check the reading "
                "and its unit, or widen the law."
            )
        slopes = (law.from_standard(scores + 1e-4) - law.from_standard(scores - 1e-4)) / 2e-4
        return Survey(values, errors, scores, errors / slopes)

    def log_likelihood(self, centres: Array, scatters: Array) -> Array:
        """For each centre and scatter of the score, with every reading at a place of its own."""
        rows, counts = np.unique(np.column_stack([self.scores, self.score_errors]), axis=0, return_counts=True)
        total = np.full(len(centres), np.log(self.score_errors / self.errors / np.sqrt(2 * np.pi)).sum())
        for part in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(centres) // 2**18):
            variances = scatters[:, None] ** 2 + rows[part, 1] ** 2
            total -= ((rows[part, 0] - centres[:, None]) ** 2 / variances + np.log(variances)) @ counts[part] / 2
        return total
