"""How well a point of the inputs explains what was observed."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr

from uqdura.calibration.measurements import Measurements
from uqdura.core.errors import InputError, check_number
from uqdura.core.inputs import Inputs
from uqdura.core.types import Array
from uqdura.runs.response import Response
from uqdura.surrogates.gp import GP


class Likelihood:
    """Readings with normal errors, and what inspections saw of a limit state.

    The forward values of a point are its predicted readings, then the margin of each inspection, signed so that a
    positive one agrees with it. An `emulator` of those values may stand in for the model.
    """

    def __init__(self, response: Response, data: Any, output: str | None, error: Any, seen: dict[str, float]) -> None:
        self.response, self.seen = response, seen
        self.readings = None if data is None else Measurements(response.model, data, response.inputs, output, error)
        self.layout = None if self.readings is None else self.readings.layout()
        self.emulator: GP | None = None
        self.count = 0 if self.readings is None else len(self.readings.values)
        self.emulator_error = np.zeros(self.count)
        if self.readings is not None and self.readings.errors is None:
            raise InputError("Give the standard deviation of a reading as error=, or as a column 'error'.")

    @property
    def prior(self) -> Inputs:
        return self.response.inputs

    @property
    def runs_per_point(self) -> int:
        return (self.layout.runs if self.layout else 0) + bool(self.seen)

    def physical(self, u: Array) -> Array:
        columns = self.prior.from_standard(u)
        return np.column_stack([columns[name] for name in self.prior.laws])

    def by_model(self, u: Array) -> Array:
        response, columns, parts = self.response, self.prior.from_standard(u), []
        if self.layout is not None:
            parts.append(self.layout.read(response.run(self.layout.columns(columns), times=self.layout.times)))
        if self.seen and response.times is not None:
            margins = np.minimum.accumulate(response.at(columns), axis=1)
            for kind, age in self.seen.items():
                margin = margins[:, [np.searchsorted(response.times, age)]]
                parts.append(margin if kind == "survived" else np.finfo(float).tiny - margin)
        return np.concatenate(parts, axis=1)

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The log-likelihood of the readings, and the lowest margin of the inspections."""
        values = self.by_model(u) if self.emulator is None else self.emulator.predict(self.physical(u))
        agreement = values[:, self.count :].min(axis=1, initial=np.inf)
        if self.readings is None or self.readings.errors is None:
            return np.zeros(len(u)), agreement
        spread = np.hypot(self.readings.errors, self.emulator_error)
        score = ((values[:, : self.count] - self.readings.values) / spread).clip(-1e100, 1e100)
        terms = -(score**2) / 2 - np.log(spread * np.sqrt(2 * np.pi))
        for relation, sign in (("<", -1), (">", 1)):
            bounds = self.readings.relations == relation
            terms[:, bounds] = log_ndtr(sign * score[:, bounds])
        return terms.sum(axis=1), agreement


def inspections(survived: float | None, failed: float | None) -> dict[str, float]:
    """The ages at which the limit state was seen not to have failed, and to have failed."""
    seen = {k: check_number(k, age) for k, age in {"survived": survived, "failed": failed}.items() if age is not None}
    if len(seen) == 2 and seen["failed"] <= seen["survived"]:
        raise InputError(f"It cannot have survived {survived} years and failed by {failed}. Check the two ages.")
    return seen
