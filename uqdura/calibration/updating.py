"""Bayesian updating of the inputs from measurements and inspections."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NoReturn

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from uqdura.calibration import smc
from uqdura.calibration.likelihood import Likelihood, inspections
from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, TableLike, Times
from uqdura.core.conditioned import Conditioned, Weighted
from uqdura.core.designs import resolve_seed, standard_points, stream
from uqdura.core.errors import InputError, check_count
from uqdura.core.function_model import Model, as_model
from uqdura.core.inputs import Inputs, as_inputs
from uqdura.core.model import BaseModel
from uqdura.core.results import Result
from uqdura.core.types import Array
from uqdura.runs.response import Response
from uqdura.surrogates.gp import GP

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from uqdura.reliability.service_life import Target

_POPULATIONS = 4
_POINTS_PER_PARTICLE = 40


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(Result, Weighted, Conditioned):
    """The `prior` with its likelihood. Pass it to `reliability_curve` in place of the inputs.

    Attributes:
        prior: The inputs before the update, in the model's units.
        particles: Draws from the posterior in the prior's standard normal space, from four independent populations.
        likelihood: The observations, with the model that predicts them.
        r_hat: How well the populations agree, by input; 1 is perfect.
        effective_size: The number of independent draws that their scatter implies, by input.
        acceptance: The share of the sampler's moves that were accepted.
        log_evidence: The logarithm of the evidence of all the observations.
        converged: Whether R̂ ≤ 1.02 for every input.
        checked: False if a surrogate stood in for the model.
    """

    prior: Inputs
    particles: Array
    likelihood: Likelihood
    r_hat: xr.DataArray
    effective_size: xr.DataArray
    acceptance: float
    log_evidence: float
    converged: bool
    checked: bool

    def log_likelihood(self, u: Array) -> Array:
        """The log-likelihood at points `(n, inputs)` of the prior's standard normal space."""
        with self.likelihood.response:
            fit, margin = self.likelihood(u)
        return np.where(margin > 0, fit, -np.inf)

    @property
    def likelihood_cost(self) -> float:
        """The seconds that one point's likelihood takes."""
        likelihood = self.likelihood
        return 1e-5 if likelihood.emulator else likelihood.runs_per_point * (likelihood.response.dispatcher.cost or 0.0)

    def survived_until(self, model: BaseModel, limit_state: LimitStateLike | None) -> float:
        """The age in years until which that limit state of that model was seen to hold; −∞ if it was not."""
        own = self.likelihood.response
        same = (own.model.name, own.model.options, own.quantity) == (model.name, model.options, limit_state)
        if isinstance(model, Model):  # a name does not tell two functions apart
            same = same and isinstance(own.model, Model) and own.model.function is model.function
        return self.likelihood.seen.get("survived", -np.inf) if same else -np.inf

    @property
    def weighted(self) -> Weighted:
        """The posterior as a likelihood on its prior."""
        return self

    @property
    def inputs(self) -> Inputs:
        """The posterior as laws, which a prior with its likelihood cannot give."""
        return as_inputs(self)

    @property
    def shares_left(self) -> dict[str, float]:
        """None, as it describes one place."""
        return {}

    def structure_for(self, *_: object) -> NoReturn:
        """Refuse, as it describes one place."""
        raise InputError("This posterior describes one place.")

    def _frame(self, u: Array) -> pd.DataFrame:
        frame = pd.DataFrame(self.prior.from_standard(u))
        frame.attrs["units"] = dict(self.prior.units)
        return frame

    def sample(self, n: int, *, seed: int | None = None) -> pd.DataFrame:
        """`n` draws. Beyond the number of particles, further ones are made by moving those."""
        n, rng = check_count("n", n, maximum=10**7), stream(resolve_seed(seed), "posterior")
        if n <= len(self.particles):
            return self._frame(rng.permutation(self.particles)[:n])
        u = self.particles[rng.integers(len(self.particles), size=n)]
        with self.likelihood.response:
            state = smc.Population(u, *self.likelihood(u), threshold=0.0, power=1.0)
            state.move(self.likelihood, rng, memory=0.05)
        return self._frame(state.u)

    def means(self) -> pd.Series:
        """The posterior mean of every input."""
        means = self._frame(self.particles).mean()
        means.attrs["units"] = dict(self.prior.units)
        return means

    def to_frame(self) -> pd.DataFrame:
        """One row per random input: its moments before and after, its 95 % interval and the diagnostics."""
        draws, before = self._frame(self.particles)[list(self.prior.laws)], self.prior.to_frame()
        columns = {
            "prior_mean": before["mean"],
            "prior_std": before["std"],
            "mean": draws.mean(),
            "std": draws.std(),
            "lower": draws.quantile(0.025),
            "upper": draws.quantile(0.975),
            "r_hat": self.r_hat.to_series(),
            "effective_size": self.effective_size.to_series().round(),
            "unit": before["unit"],
        }
        return pd.DataFrame(columns).loc[list(self.prior.laws)].rename_axis("input")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each input before and after."""
        from uqdura.plots.calibration import plot_shift

        names = list(self.prior.laws)
        return plot_shift(
            self.prior.sample(4096, design="sobol", seed=0)[names], self._frame(self.particles)[names], ax
        )

    def plot_beta(
        self,
        ax: "Axes | None" = None,
        *,
        times: Times,
        target: "Target | None" = None,
        limit_state: LimitStateLike | None = None,
    ) -> "Axes":
        """β(t) before and after the update."""
        from uqdura.reliability.analysis import reliability_curve

        response = self.likelihood.response
        studied = limit_state or response.quantity
        curve = partial(reliability_curve, response.model, times=times, limit_state=studied, seed=self.seed)
        return curve(self).plot(curve(self.prior).plot(ax, label="before"), label="after", target=target)

    def _title(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"Posterior from {len(self.particles):,} particles, {state}; log evidence {self.log_evidence:.2f}"


def _emulate(likelihood: Likelihood, points: int) -> None:
    """Put a Gaussian process in the model's place: half its runs from the prior, the rest from successive posteriors.

    Its error on the last of those, before it learns from them, is added to the error of the readings.
    """
    response, rng = likelihood.response, likelihood.response.rng("emulator")
    u = standard_points(points // 2, response.dimension, "sobol", rng)
    values, emulator = likelihood.by_model(u), GP(response.inputs, warm_start=True)
    likelihood.emulator = emulator.fit(likelihood.physical(u), values)
    errors = emulator.held_out(likelihood.physical(u), values) - values
    for remaining in (3, 2, 1, 0):
        likelihood.emulator_error = np.sqrt((errors**2).mean(axis=0))[: likelihood.count]
        if remaining:
            new = rng.permutation(smc.sample(likelihood, response.dimension, 500, rng).u)[: points // 6]
            found = likelihood.by_model(new)
            errors = emulator.predict(likelihood.physical(new)) - found
            u, values = np.concatenate([u, new]), np.concatenate([values, found])
            emulator.fit(likelihood.physical(u), values)


def update(
    model: ModelLike,
    inputs: InputsLike,
    data: TableLike | None = None,
    *,
    output: str | None = None,
    error: ArrayLike | None = None,
    survived: float | None = None,
    failed: float | None = None,
    limit_state: LimitStateLike | None = None,
    samples: int = 8000,
    surrogate: bool | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Posterior:
    """The posterior of the inputs, given measurements, inspections or both.

    Args:
        model: A built-in model, a surrogate or a function.
        inputs: The prior laws and the constants.
        data: A table of readings as for `calibrate`. A column `relation` of "<" or ">" makes a reading a bound.
        output: The measured column, if the table has several that could be.
        error: The standard deviation of a reading, or of each, in the readings' unit; by default the column `error`.
        survived: An age in years by which the limit state had not failed.
        failed: An age in years by which it had.
        limit_state: The one that was inspected; by default the model's first.
        samples: The number of particles.
        surrogate: Whether a Gaussian process stands in for the model; by default only if sampling would take minutes.
        seed: Fixes the result; by default one is drawn and recorded.
        n_jobs: The number of workers, or -1 for all cores. By default only a costly built-in model uses any.
        progress: Whether to show a progress bar; by default only in terminals and notebooks.

    Returns:
        The posterior, which `reliability_curve` takes in place of the inputs.

    Examples:
        >>> import uqdura as uq
        >>> prior, readings = {"rate": uq.Normal(mean=3, std=1)}, {"time": [25], "depth": [20.0]}
        >>> posterior = uq.update(lambda rate, t: rate * t**0.5, prior, readings, error=2.5, seed=0)
        >>> round(float(posterior.means()["rate"]), 1)
        3.8
    """
    seen, count = inspections(survived, failed), check_count("samples", samples, 400, 10**6) // _POPULATIONS
    if data is None and not seen:
        raise InputError("There is nothing to update with. Give measurements, or survived= or failed= an age.")
    model = as_model(model)
    ages = list(seen.values()) or (
        getattr(model, "times", None) if model.approximate else [1.0] if model.needs_times else None
    )
    response = Response(model, inputs, ages, seed=seed, n_jobs=n_jobs, progress=progress)
    with response.study_margin(limit_state) if seen or model.limit_states else response:
        likelihood = Likelihood(response, data, output, error, seen)
        needed = _POPULATIONS * count * _POINTS_PER_PARTICLE * likelihood.runs_per_point
        if response.affordable(needed) < needed if surrogate is None else surrogate:
            _emulate(
                likelihood,
                response.affordable(360 * likelihood.runs_per_point, 60 * likelihood.runs_per_point)
                // likelihood.runs_per_point,
            )
        rng = response.rng("update")
        states = [smc.sample(likelihood, response.dimension, count, rng) for _ in range(_POPULATIONS)]
        u = np.array([state.u for state in states])
        r_hat, size = smc.agreement(u)
        particles = u.reshape(-1, response.dimension)
        response.notes += _doubts(likelihood, particles, r_hat)
        return Posterior(
            prior=response.inputs,
            particles=particles,
            likelihood=likelihood,
            r_hat=xr.DataArray(r_hat, {"input": response.names}),
            effective_size=xr.DataArray(size, {"input": response.names}),
            acceptance=float(np.mean([state.acceptance for state in states])),
            log_evidence=float(np.logaddexp.reduce([state.log_evidence for state in states]) - np.log(_POPULATIONS)),
            converged=bool(r_hat.max() <= 1.02),
            checked=likelihood.emulator is None and not model.approximate,
            **response.record(),
        )


def _doubts(likelihood: Likelihood, particles: Array, r_hat: Array) -> list[str]:
    notes, names, readings = [], np.array(likelihood.response.names), likelihood.readings
    if r_hat.max() > 1.02:
        notes.append(
            f"The sampler has not converged: R̂ is {r_hat.max():.3f} for {names[r_hat.argmax()]}. Raise samples."
        )
    if (far := np.abs(particles.mean(axis=0)) > 4).any():
        notes.append(
            f"The observations push {', '.join(names[far])} far into the prior's tail. Check the units and the laws."
        )
    if readings is not None and readings.errors is not None and (exact := readings.relations == "=").any():
        spread = np.hypot(readings.errors, likelihood.emulator_error)[exact]
        squares = -2 * (likelihood(particles[::40])[0].max() + np.log(spread * np.sqrt(2 * np.pi)).sum())
        if squares > exact.sum() + 5 * np.sqrt(2 * exact.sum()):
            notes.append(
                f"Even the best inputs miss the readings by {np.sqrt(squares / exact.sum()):.1f} times their error, so "
                "the posterior is too narrow. Raise error to include the model's own."
            )
    outside = likelihood.response.model.outside_domain(likelihood.prior.from_standard(particles))
    if outside is not None and outside.mean() > 0.05:
        notes.append(f"{outside.mean():.0%} of the posterior lies outside the surrogate's training domain.")
    return notes
