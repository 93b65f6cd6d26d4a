"""How well the inputs of a single place explain what was observed there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from uqdura.calibration import smc
from uqdura.calibration.observations import Observations
from uqdura.core.conditioned import Weighted
from uqdura.core.designs import standard_points
from uqdura.core.function_model import Model
from uqdura.core.inputs import Inputs
from uqdura.core.types import Array, Columns
from uqdura.runs.response import Response
from uqdura.surrogates.gp import GP


class Likelihood:
    """Readings with normal errors, and what inspections saw of a limit state, after any `earlier` update.

    The forward values of a point are its predicted readings, then the margin of each inspection, signed so that a
    positive one agrees with it. An `emulator` of those values may stand in for the model.
    """

    def __init__(
        self, response: Response, told: Observations | None, seen: dict[str, float], earlier: "Exact | None" = None
    ) -> None:
        self.response, self.told, self.seen, self.earlier = response, told, seen, earlier
        self.readings = None if told is None else told.measured
        self.layout = None if self.readings is None else self.readings.layout()
        self.surveys = {} if told is None else {k: told.survey(k, x, True) for k, (_, x) in told.columns.items()}
        self.emulator: GP | None = None
        self.count = 0 if self.readings is None else len(self.readings.values)
        self.emulator_error = np.zeros(self.count)

    @property
    def prior(self) -> Inputs:
        return self.response.inputs

    @property
    def runs_per_point(self) -> int:
        return (self.layout.runs if self.layout else 0) + bool(self.seen)

    def _matrix(self, columns: Columns) -> Array:
        return np.column_stack([columns[name] for name in self.prior.laws])

    def _by_model(self, columns: Columns) -> Array:
        response, parts = self.response, []
        if self.layout is not None:
            parts.append(self.layout.read(response.run(self.layout.columns(columns), times=self.layout.times)))
        if self.seen and response.times is not None:
            margins = np.minimum.accumulate(response.at(columns), axis=1)
            for kind, age in self.seen.items():
                margin = margins[:, [np.searchsorted(response.times, age)]]
                parts.append(margin if kind == "survived" else np.finfo(float).tiny - margin)
        return np.concatenate(parts, axis=1)

    def forward(self, columns: Columns) -> Array:
        return self._by_model(columns) if self.emulator is None else self.emulator.predict(self._matrix(columns))

    def misses(self, values: Array) -> tuple[Array, Array]:
        """Forward values less the readings, in errors; and those errors."""
        assert self.readings is not None
        assert self.readings.errors is not None
        spread = np.hypot(self.readings.errors, self.emulator_error)
        return ((values[:, : self.count] - self.readings.values) / spread).clip(-1e100, 1e100), spread

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The log-likelihood of the readings, and the lowest margin of the inspections."""
        columns = self.prior.from_standard(u)
        values, fit = self.forward(columns), np.zeros(len(u))
        agreement = values[:, self.count :].min(axis=1, initial=np.inf)
        if self.readings is not None:
            score, spread = self.misses(values)
            terms = -(score**2) / 2 - np.log(spread * np.sqrt(2 * np.pi))
            for relation, sign in (("<", -1), (">", 1)):
                bounds = self.readings.relations == relation
                terms[:, bounds] = log_ndtr(sign * score[:, bounds])
            fit = terms.sum(axis=1)
        for name, survey in self.surveys.items():
            score = (columns[name][:, None] - survey.values) / survey.errors
            fit -= (score**2 / 2 + np.log(survey.errors * np.sqrt(2 * np.pi))).sum(axis=1)
        if self.earlier is not None:
            before, margin = self.earlier.likelihood(u[:, : self.earlier.particles.shape[1]])
            fit, agreement = fit + before, np.minimum(agreement, margin)
        return fit, agreement

    def emulate(self, points: int) -> None:
        """Put a Gaussian process in the model's place: half its runs from the prior, the rest from posteriors.

        Its error on the last of those, before it learns from them, is added to the error of the readings.
        """
        response, rng = self.response, self.response.rng("emulator")
        columns = self.prior.from_standard(standard_points(points // 2, response.dimension, "sobol", rng))
        x, values = self._matrix(columns), self._by_model(columns)
        self.emulator = emulator = GP(response.inputs, warm_start=True).fit(x, values)
        errors = emulator.held_out(x, values) - values
        for remaining in (3, 2, 1, 0):
            self.emulator_error = np.sqrt((errors**2).mean(axis=0))[: self.count]
            if remaining:
                new = rng.permutation(smc.sample(self, response.dimension, 500, rng).u)[: points // 6]
                columns = self.prior.from_standard(new)
                found = self._by_model(columns)
                errors = emulator.predict(self._matrix(columns)) - found
                x, values = np.concatenate([x, self._matrix(columns)]), np.concatenate([values, found])
                emulator.fit(x, values)


def _bare(model: Any) -> Any:
    """The model within any wrappers, which keep its limit states."""
    return _bare(model.wrapped) if hasattr(model, "wrapped") else model


@dataclass(frozen=True, eq=False)
class Exact(Weighted):
    """A place's posterior as its likelihood. `prior` is the likelihood's, with other constants or further inputs."""

    prior: Inputs
    particles: Array
    likelihood: Likelihood

    def log_likelihood(self, u: Array) -> Array:
        with self.likelihood.response:
            fit, margin = self.likelihood(u)
        return np.where(margin > 0, fit, -np.inf)

    @property
    def likelihood_cost(self) -> float:
        own = self.likelihood
        cost = 1e-5 if own.emulator else own.runs_per_point * (own.response.dispatcher.cost or 0.0)
        return cost + (own.earlier.likelihood_cost if own.earlier else 0.0)

    def survived_until(self, model: Any, limit_state: Any) -> float:
        own, earlier = self.likelihood, self.likelihood.earlier
        inspected, asked = _bare(own.response.model), _bare(model)
        same = (inspected.name, inspected.options, own.response.quantity) == (asked.name, asked.options, limit_state)
        if isinstance(asked, Model):  # a name does not tell two functions apart
            same = same and isinstance(inspected, Model) and inspected.function is asked.function
        if any(self.prior[name] != value for name, value in own.prior.constants.items()):
            return -np.inf
        before = earlier.survived_until(model, limit_state) if earlier else -np.inf
        return max(before, own.seen.get("survived", -np.inf) if same else -np.inf)
