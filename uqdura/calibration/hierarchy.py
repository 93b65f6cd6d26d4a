"""The posterior of a structure's centres and scatters, from its cores, surveys and damage."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from uqdura.calibration.cores import Cores
from uqdura.calibration.damage import DamageLikelihood
from uqdura.calibration.guide import Guide
from uqdura.calibration.joint_law import law_of_draws, with_dependants
from uqdura.calibration.observations import Damage, Observations
from uqdura.calibration.structure_smc import Chains
from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs, joined
from uqdura.core.law import Law
from uqdura.core.laws import Normal
from uqdura.core.structure import Structure
from uqdura.core.types import Array

_DRAWS_PER_CHAIN = 16
_MANY_CORES = 12
"""Beyond these there are fewer chains: the structure is then so well known that its draws matter less."""
_TRIALS_PER_CHAIN = 60
"""About how often a chain tries another structure."""
_EMULATOR_POINTS = 360, 60  # wanted, and the least
_EMULATOR_COST = 2e-5  # seconds a run, below which the model itself is the quicker
_SHRUNK = 0.8  # of a scatter's prior size, below which the error may have taken its place
_PAIRS = 400  # of places, whose difference is set beside the error
_MISFIT = 1e-3
"""The chance that readings which do follow the model are said not to."""


class Unknowns:
    """The centres and scatters to be learnt, as inputs of their own.

    A centre is normal with the share as its variance. A scatter is half-normal, with the rest as its mean square.
    What an earlier update learnt of them takes the place of these laws.
    """

    def __init__(self, before: Structure, names: list[str], learn_scatter: bool, worth: float) -> None:
        self.before, self.names, laws, earlier = before, names, dict[str, Law](), dict[str, Array]()
        for name, share in zip(names, before.shares[before.columns(names)], strict=True):
            if share > 0:
                laws[f"centre of {name}"] = Normal(mean=0, std=share**0.5)
            if 0 < share < 1:
                laws[f"scatter of {name}"] = Normal(mean=0, std=(1 - share) ** 0.5).truncated(0)
        if before.centres is not None and before.scatters is not None:
            for kind, draws in (("centre", before.centres), ("scatter", before.scatters)):
                earlier |= {f"{kind} of {k}": x for k, x in zip(before.learnt, draws.T, strict=True) if np.ptp(x)}
        laws = {key: law for key, law in laws.items() if learn_scatter or key in earlier or key.startswith("centre")}
        self.laws = Inputs(laws)
        if earlier:
            known = Inputs({key: laws[key] for key in earlier})
            known = law_of_draws(known, known.to_standard(earlier).clip(-30, 30), worth)
            self.laws = joined(laws | known.as_written(), known.dependence)

    def __call__(self, w: Array) -> tuple[Array, Array]:
        """The centres and scatters `(n, inputs)` at points of their standard normal space."""
        columns, before = self.laws.from_standard(w), self.before
        centres, scatters = np.zeros((len(w), len(before.shares))), np.tile(np.sqrt(1 - before.shares), (len(w), 1))
        for name, column in zip(self.names, before.columns(self.names), strict=True):
            centres[:, column] = columns.get(f"centre of {name}", 0.0)
            scatters[:, column] = columns.get(f"scatter of {name}", scatters[:, column])
        return centres, scatters


@dataclass(frozen=True)
class Learnt:
    """The structure; the points of each core's place, a row for each of its draws; and how the sampler fared."""

    structure: Structure
    tested: Array
    r_hat: dict[str, float]
    effective_size: dict[str, float]
    acceptance: float
    log_evidence: float
    checked: bool


class Hierarchy:
    """The likelihood of a structure, in which each core and each reading of a survey is a place of its own."""

    def __init__(self, seen: Observations, damage: list[Damage], before: Structure) -> None:
        self.seen, self.before, self.response = seen, before, seen.response
        self.rng, shares = self.response.rng("structure"), dict(zip(before.names, before.shares, strict=True))
        self.surveys = {name: seen.survey(name, values, shares[name] == 1) for name, values in seen.surveyed.items()}
        self.cores = None if seen.measured is None else Cores(seen, before.inputs)
        self.damage = DamageLikelihood(self.response, before.inputs, damage, self.rng) if damage else None
        self.read = self.cores.inputs_read(self.rng) if self.cores else np.zeros(len(shares), dtype=bool)
        read = self.read | (self.damage.read if self.damage else False)
        names = with_dependants(before.inputs.dependence, set(self.surveys)) | set(before.learnt)
        self.names = [name for name, yes in zip(before.names, read, strict=True) if yes or name in names]

    def _shared(self, centres: Array, scatters: Array) -> Array:
        """The log-likelihood of all that needs no place's own inputs."""
        total = self.damage(centres, scatters) if self.damage else np.zeros(len(centres))
        means, spreads = self.before.scores(centres, scatters) if self.surveys else (centres, scatters)
        for column, survey in zip(self.before.columns(self.surveys), self.surveys.values(), strict=True):
            total += survey.log_likelihood(means[:, column], spreads[:, column])
        return total

    def _emulate_if_costly(self, chains: int, surrogate: bool | None) -> bool:
        response, cores, free = self.response, self.cores, int((self.read & (self.before.shares < 1)).sum())
        runs = (cores.runs * (2 * free + 4) if cores else 0) + (len(self.damage.places) if self.damage else 0)
        needed = chains * _TRIALS_PER_CHAIN * runs
        if surrogate is None and runs:
            surrogate = response.affordable(needed) < needed and (response.dispatcher.cost or 0.0) > _EMULATOR_COST
        if not runs or not surrogate:
            return False
        wanted, least = _EMULATOR_POINTS
        if cores:
            each = cores.layout.runs
            cores.emulate(response.affordable(wanted * each, least * each) // each, self.read, self.rng)
        if self.damage:
            self.damage.emulate(response.affordable(wanted, least), self.rng)
        return True

    def learn(self, samples: int, learn_scatter: bool, surrogate: bool | None, worth: float) -> Learnt:
        """`samples` draws. `worth` is the number of independent draws that those of an earlier update amount to."""
        before, count = self.before, self.cores.count if self.cores else 0
        unknowns = Unknowns(before, self.names, learn_scatter, worth)
        if not unknowns.laws.dimension:
            raise InputError(
                "The observations bear on no input that they could reduce. Give one that they depend on a law, and a "
                "reducible share above 0."
            )
        size = int(samples / _DRAWS_PER_CHAIN * np.sqrt(_MANY_CORES / max(count, _MANY_CORES)))
        size = max(size, 12 * unknowns.laws.dimension, 100)  # they must tell the shape of their own cloud
        emulated = self._emulate_if_costly(size, surrogate)
        guide = Guide(self.cores, self.read, before.shares < 1) if self.cores else None
        chains = Chains(unknowns, unknowns.laws.dimension, self._shared, guide, size, self.rng)
        w, offsets, r_hat, effective = chains.run(samples)
        centres, scatters = unknowns(w)
        columns = before.columns(self.names)
        structure = replace(
            before, learnt=tuple(self.names), centres=centres[:, columns], scatters=scatters[:, columns]
        )
        centres, scatters = structure.draw(len(w), self.rng, np.arange(len(w)))
        own = self.rng.standard_normal((count, *centres.shape), dtype=np.float32)
        if guide:
            own[:, :, guide.free] = offsets.swapaxes(0, 1)
        tested = centres.astype(np.float32) + scatters.astype(np.float32) * own
        self.response.notes += self._misfits(tested, centres, scatters)
        owners = np.array([key.split(" of ", 1)[1] for key in unknowns.laws.laws])
        return Learnt(
            structure,
            tested,
            {str(name): float(r_hat[owners == name].max()) for name in owners},
            {str(name): float(effective[owners == name].min()) for name in owners},
            chains.acceptance,
            chains.log_evidence,
            not emulated,
        )

    def _misfits(self, tested: Array, centres: Array, scatters: Array) -> list[str]:
        """The warnings for observations that no likely structure explains."""
        rows = np.linspace(0, len(centres) - 1, 40).astype(int)
        notes = self.damage.misfits(centres[rows], scatters[rows]) if self.damage else []
        if cores := self.cores:
            core, exact = np.repeat(np.arange(cores.count), len(rows)), cores.filled & (cores.signs == 0)
            misses = cores.misses(tested[:, rows].reshape(len(core), -1).astype(float), core) * exact[core]
            squares = np.nansum(misses**2, axis=1).reshape(cores.count, -1).min(axis=1)
            notes += misfit_note(squares.sum(), exact.sum(), self._remedy(self.seen.labels[squares.argmax()]))
            notes += self._swamped(cores, centres, scatters)
        means, spreads = self.before.scores(centres[rows], scatters[rows])
        for column, (name, survey) in zip(self.before.columns(self.surveys), self.surveys.items(), strict=True):
            variances = spreads[:, [column]] ** 2 + survey.score_errors**2
            squares = ((survey.scores - means[:, [column]]) ** 2 / variances).sum(axis=1)
            remedy = f"If {name} differs from place to place, lower its reducible share, and let its scatter be learnt."
            notes += misfit_note(squares.min(), len(survey.scores), remedy)
        return notes

    def _swamped(self, cores: Cores, centres: Array, scatters: Array) -> list[str]:
        """The warning for an error so large that it, and not the places, is what makes the cores differ."""
        free = self.read & (self.before.shares > 0) & (self.before.shares < 1)
        left = np.sqrt((scatters[:, free] ** 2).mean(axis=0) / (1 - self.before.shares[free]))
        if cores.count < 2 or not (left < _SHRUNK).any():
            return []
        rows, core = self.rng.integers(len(centres), size=_PAIRS), np.resize(np.arange(cores.count), _PAIRS)
        one, other = (
            cores.misses(centres[rows] + scatters[rows] * self.rng.standard_normal(centres[rows].shape), core)
            for _ in range(2)
        )
        if (np.nanmean((one - other)[:, : cores.rows.shape[1]] ** 2, axis=0) / 2 > 1).any():
            return []
        return [
            "The cores differ by little more than their error, so the posterior has hardly any scatter between "
            "places. That is unsafe if error includes the differences between cores: give that of one reading alone."
        ]

    def _remedy(self, worst: object) -> str:
        if self.seen.labels == [None]:
            return NAME_THE_CORES
        return (
            f"Look at core {worst}, the worst. If the cores differ in a way that no input may, lower that input's "
            "reducible share; if the model cannot follow the shape of a core, raise error to include its own."
        )


NAME_THE_CORES = (
    "If they are from several places, name each in a column 'core'. Only if they are from one, raise error to include "
    "the model's own."
)


def misfit_note(squares: float, count: int, remedy: str) -> list[str]:
    """The warning for a least sum of squared misses, in errors, that is too large for so many readings."""
    if not count or squares <= min(chdtri(count, _MISFIT), count + 5 * np.sqrt(2 * count)):
        return []
    miss = f"{np.sqrt(squares / count):.1f} times their error"
    return [f"Even the best inputs miss the readings by {miss}, so the posterior is too narrow. {remedy}"]
