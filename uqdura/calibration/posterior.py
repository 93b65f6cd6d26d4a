"""The result of an update."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.calibration import smc
from uqdura.calibration.joint_law import informed, law_of_draws, law_of_places
from uqdura.calibration.law_check import check_law
from uqdura.calibration.likelihood import Exact, Likelihood
from uqdura.core.arguments import LimitStateLike, PathLike, Times
from uqdura.core.conditioned import Conditioned
from uqdura.core.designs import resolve_seed, stream
from uqdura.core.errors import InputError, check_choice, check_count
from uqdura.core.inputs import Inputs, as_inputs, correlated_as, joined
from uqdura.core.model import BaseModel
from uqdura.core.results import Result
from uqdura.core.structure import Structure, check_shares, shares_of
from uqdura.core.types import Array
from uqdura.runs.response import Response

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from uqdura.reliability.service_life import Target

_LAW_DRAWS = 32_000  # to which laws are fitted: 25 of them lie beyond β = 3.2
_CHEAP = 3e-5  # seconds for a point, at which drawing those takes about ten


@dataclass(frozen=True, eq=False)
class Draws:
    """The sampler's `points` of the place described, in the standard normal space of `basis`.

    They are worth `worth` independent ones. `untested` says that they are the structure's places and no more.
    `law` is the law fitted to them, where a file has brought it.
    """

    basis: Inputs
    points: Array
    worth: float
    untested: bool = False
    law: Inputs | None = None

    def in_space_of(self, prior: Inputs) -> Array:
        same = self.basis is prior
        return self.points if same else prior.to_standard(self.basis.from_standard(self.points)).clip(-38, 38)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(Result, Conditioned):
    """The inputs after an update. Every analysis takes it in their place, and so does a later update.

    After several cores, a survey or a share of damage it describes an untested place of the structure, and otherwise
    the one place that was observed.

    Attributes:
        prior: The inputs before any update, in the model's units.
        particles: Draws from the posterior in the prior's standard normal space, from four independent populations.
        likelihood: The readings and inspections as one place's, with the model that predicts them; None if there are
            none. After several cores the posterior is not the prior times this, as each core has inputs of its own.
        r_hat: How well the populations agree, by input; 1 is perfect.
        effective_size: The number of independent draws that their scatter implies, by input.
        acceptance: The share of the sampler's moves that were accepted.
        log_evidence: The logarithm of the evidence of this update's observations.
        converged: Whether R̂ ≤ 1.02 for every input.
        checked: False if a surrogate stood in for the model.
        reducible: The share of each input's prior variance that the places were taken to have in common.
        cores: The labels of the cores, for `place`.
    """

    prior: Inputs
    particles: Array
    likelihood: Likelihood | None
    r_hat: xr.DataArray
    effective_size: xr.DataArray
    acceptance: float
    log_evidence: float
    converged: bool
    checked: bool
    reducible: Mapping[str, float]
    cores: tuple[Any, ...]
    _draws: Draws
    _own: Likelihood | None = None  # of what was observed at the place described, over `_draws.basis`
    _structure: Structure | None = None
    _tested: Array | None = None
    _learnt_on: Response | None = None
    _last_age: float | None = None
    _limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    _changes: Mapping[str, Any] = field(default_factory=dict)

    def _changed(self, inputs: Inputs) -> Inputs:
        """With what `replace` was given. The laws that were there stay first, as the likelihood reads them."""
        values = {**inputs.as_written(), **self._changes}
        return correlated_as(inputs, {**inputs.laws, **values}) if self._changes else inputs

    def _more_draws(self, rng: np.random.Generator) -> tuple[Draws, Array | None]:
        """More points for the tails of the laws, if the likelihood is cheap; and their margins in any inspection."""
        draws, likelihood = self._draws, self._own
        if likelihood is None or Exact(draws.basis, draws.points, likelihood).likelihood_cost > _CHEAP:
            return draws, None
        u = np.resize(draws.points, (max(_LAW_DRAWS, len(draws.points)), draws.points.shape[1]))
        with likelihood.response:
            state = smc.Population(u, *likelihood(u), threshold=0.0, power=1.0)
            state.move(likelihood, rng)
        return replace(draws, points=state.u, worth=max(draws.worth, len(u) / 2)), state.margin

    @cached_property
    def _law(self) -> Inputs:
        draws, rng = self._draws, stream(self.seed or 0, "law")
        if draws.law is not None:
            return draws.law
        if draws.untested and self._structure is not None:
            law = law_of_places(self._structure, draws.worth, rng)
        else:
            draws, margins = self._more_draws(rng)
            law = law_of_draws(draws.basis, draws.points, draws.worth, margins)
        drawn = draws.basis.from_standard(draws.points)
        notes = check_law(law, drawn, draws.worth, self._learnt_on, self._last_age, rng) or draws.basis.dependence.notes
        written = law.as_written()
        return joined({name: written[name] for name in self.prior}, replace(law.dependence, notes=notes))

    @cached_property
    def inputs(self) -> Inputs:
        """The posterior as laws and a copula, fitted to the draws and checked against them."""
        return self._changed(self._law)

    @property
    def weighted(self) -> Exact | None:
        """The posterior as a likelihood on other laws, if something was observed at the place described."""
        if self._own is None or self._changes.keys() & self.prior.laws.keys():
            return None
        return Exact(self._changed(self._draws.basis), self._draws.points, self._own)

    @property
    def shares_left(self) -> dict[str, float]:
        """The share of each input's variance that further tests could remove; empty if it describes one place."""
        return {} if self._structure is None else self._structure.without(self._changes).shares_left()

    def structure_for(self, model: BaseModel, shares: object, rng: np.random.Generator) -> Structure:
        """What it says of the whole structure, over all that model's inputs. `shares` serve those not yet learnt."""
        bound, known = model.bind(self._changed(self.prior))[0], self._structure
        own = {name: share for name, share in self.reducible.items() if name in bound.laws}
        whole = shares_of(model, bound, own | check_shares(shares, list(bound.laws)))
        if known is None:
            known = Structure.before(self.prior, dict.fromkeys(self.prior.laws, 1.0) | whole)
            u = known.points_of(self.prior, self.particles)
            known = known.seen_at(u, np.array(known.names)[informed(u, self._draws.worth)].tolist(), rng)
        known = known.without(self._changes).extended(bound, whole)
        return replace(known, inputs=model.bind(known.inputs)[0])

    def replace(self, **changes: object) -> "Posterior":
        """A copy with other laws or values, by name, or with inputs that only another model takes.

        What was learnt of an input that is given anew is forgotten.
        """
        return replace(self, _changes={**self._changes, **Inputs(changes).as_written()}, _draws=self._with_law())

    def _with_law(self) -> Draws:
        return replace(self._draws, law=vars(self).get("_law", self._draws.law))

    def place(self, core: object) -> "Posterior":
        """The posterior of a tested place.

        Args:
            core: Its label, one of `cores`.
        """
        number = self._number_of(core)
        if self._tested is None or self._structure is None:
            return self
        draws = Draws(self._structure.inputs, self._tested[number].astype(float), self._draws.worth)
        return replace(self, _draws=draws, particles=draws.in_space_of(self.prior), likelihood=None, _own=None)

    def _number_of(self, core: object) -> int:
        """A table with an empty cell turns the label 3 into 3.0."""
        wanted, *labels = (str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in (core, *self.cores))
        return labels.index(check_choice("core", wanted, labels))

    def _scores_at(self, cores: list[Any]) -> dict[str, Array]:
        if self._tested is None or self._structure is None:
            raise InputError("This posterior has no cores that are places of their own. Leave out the column 'core'.")
        rows, known = [*map(self._number_of, cores)], self._structure
        return {name: self._tested[rows, :, known.names.index(name)].T for name in known.without(self._changes).learnt}

    def log_likelihood(self, u: Array) -> Array:
        """The logarithm of `likelihood` at points `(n, inputs)` of the prior's standard normal space."""
        if self.likelihood is None or self.likelihood.prior != self.prior:
            raise InputError("This posterior has no likelihood over its prior's inputs. Use .inputs or .sample(n).")
        return Exact(self.prior, self.particles, self.likelihood).log_likelihood(u)

    @property
    def likelihood_cost(self) -> float:
        """The seconds that one point's likelihood takes."""
        return Exact(self.prior, self.particles, self.likelihood).likelihood_cost if self.likelihood else 0.0

    def survived_until(self, model: BaseModel, limit_state: LimitStateLike | None) -> float:
        """The age in years until which that limit state of that model was seen to hold; −∞ if it was not."""
        return self.weighted.survived_until(model, limit_state) if self.weighted else -np.inf

    def _frame(self, u: Array, seed: int = 0) -> pd.DataFrame:
        frame = pd.DataFrame(self._draws.basis.from_standard(u))[list(self.prior)]
        for name, ends in self._limits.items() if self._structure else ():
            frame[name] = frame[name].clip(*ends)  # an uncertain scatter has rare draws that no model would take
        if self._changes:
            frame[list(self._changes)] = Inputs(self._changes).sample(len(u), design="lhs", seed=seed)
        frame.attrs["units"] = dict(self._changed(self.prior).units)
        return frame

    def sample(self, n: int, *, seed: int | None = None) -> pd.DataFrame:
        """`n` draws. Beyond the number of particles, further ones are made by moving those."""
        n, seed, points = check_count("n", n, maximum=10**7), resolve_seed(seed), self._draws.points
        rng = stream(seed, "posterior")
        if self._draws.untested and self._structure is not None:
            return self._frame(self._structure.places(n, rng), seed)
        if n <= len(points):
            return self._frame(rng.permutation(points)[:n], seed)
        if self._own is None:
            return as_inputs(self).sample(n, seed=seed)
        u = points[rng.integers(len(points), size=n)]
        with self._own.response:
            state = smc.Population(u, *self._own(u), threshold=0.0, power=1.0)
            state.move(self._own, rng, memory=0.05)
        return self._frame(state.u, seed)

    def means(self) -> pd.Series:
        """The posterior mean of every input."""
        frame = self._frame(self._draws.points)
        means = frame.mean()
        means.attrs["units"] = frame.attrs["units"]
        return means

    def to_frame(self) -> pd.DataFrame:
        """One row per random input: its moments before and after, its 95 % interval and the diagnostics."""
        draws, before = self._frame(self._draws.points)[list(self.prior.laws)], self.prior.to_frame()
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

    def structure_frame(self) -> pd.DataFrame:
        """One row per input learnt: its `mean` over the structure and its `scatter` from place to place.

        Each has a standard deviation and a 95 % interval. `reducible` is the share that further tests could remove.
        """
        from uqdura.calibration.summary import structure_table

        if self._structure is None:
            raise InputError("This posterior describes one place. Update on several cores, or on a survey.")
        return structure_table(self._structure.without(self._changes))

    def save(self, path: PathLike) -> None:
        """Write the posterior as plain data, for `load_posterior`.

        Args:
            path: The file, by custom ending in `.uqp`.
        """
        from uqdura.calibration.posterior_file import write_posterior

        write_posterior(self, path)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each input before and after."""
        from uqdura.plots.calibration import plot_shift

        names = list(self.prior.laws)
        before = self.prior.sample(4096, design="sobol", seed=0)
        return plot_shift(before[names], self._frame(self._draws.points)[names], ax)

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

        if (response := self._learnt_on) is None:
            raise InputError("This posterior was loaded without its model. Give that to load_posterior as model=.")
        studied = limit_state or response.quantity
        curve = partial(reliability_curve, response.model, times=times, limit_state=studied, seed=self.seed)
        return curve(self).plot(curve(self._changed(self.prior)).plot(ax, label="before"), label="after", target=target)

    def _title(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        place = " of an untested place" if self._draws.untested else ""
        return f"Posterior{place} from {len(self.particles):,} particles, {state}; log evidence {self.log_evidence:.2f}"
