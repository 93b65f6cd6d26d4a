"""Keeping watch on a user's function through an analysis: when to repeat runs, and what to do about a fault."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from uqdura.core.calling import Manner
from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.ages import RUNS_PER_SAMPLE, AgeCheck
from uqdura.runs.budget import PATIENCE
from uqdura.runs.outside import outside_part
from uqdura.runs.probes import far_out
from uqdura.runs.repeats import FEW_PROBES, QUICK, Evaluate, Examination, Finding, glance

_FIRST_REPEATS = 3  # an ordinary sample and the two extremes
_COSTLY = 1.0  # seconds a run, from which a function is spared every repeat that can be
_RUNS_PER_REPEAT = 200  # a branch on a.any() spoils only some batches, so later ones get a repeat too
_CAPPED_RUNS_PER_REPEAT = 1000  # under max_runs they come out of the sample, so they are fewer
_PROBES, _AGE_RUNS = 72, 20  # the most runs at extreme samples, and at single ages, for a quick function
_LATER_PROBES, _PROBED = 12, {2, 8, 32, 128, 512}  # runs, and batches: a search or a sweep may have moved on
_CAPPED_RUNS_PER_PROBE = 100  # under max_runs each kind gets a hundredth
_FREE_SECONDS, _SHARE_OF_TIME = 0.2, 0.1  # what later repeats may take
_NOTABLE_NOISE = 0.01  # of the standard deviation; less moves no index and no β
_POOLED_BATCHES = 64  # enough to gauge the scatter, even if each holds one sample

_SCALAR = "uq.Model(function, vectorized=False)"
_LATE = "That showed only after other results had been used, which may be wrong too."
_REWRITE = (
    "Write it element by element: np.maximum(a, b) for np.max([a, b]), axis=0 in np.mean or np.sum of a list, "
    "np.where for an if, and a fixed number for a statistic of the samples."
)


class Checks(NamedTuple):
    """The runs that check one batch: `repeats` of its samples, `probes` of extreme ones, and those at single `ages`.

    No batch may be used while a `first` check is outstanding.
    """

    repeats: int = 0
    probes: int = 0
    ages: int = 0
    first: bool = False


class Watch:
    """The repeats of one function in one analysis.

    `read` names the outputs that matter at present. Once the function is found to mix samples, it is to be run
    `one_by_one`, and `by_age` if it mixes the ages. `allowance` is what is left for repeats under a cap on all
    runs.
    """

    def __init__(self, name: str, *, active: bool = True, vectorized: bool = True, cost: float | None = None) -> None:
        self.name, self.active, self.vectorized, self.costly = name, active, vectorized, (cost or 0) >= _COSTLY
        self.read: Collection[str] | None = None
        self.allowance: int | None = None
        self.runs, self.one_by_one, self.vetted = 0, False, False
        self.by_age, self.remedy = False, f"{_REWRITE} Or wrap it as {_SCALAR}."
        self._far: Columns | None = None
        self._quick, self._timed = (cost or 0) < QUICK, True
        self._probes, self._age_runs = (_PROBES, _AGE_RUNS) if self._quick else (FEW_PROBES, RUNS_PER_SAMPLE)
        self._ages_checked, self._first = 1, Checks()
        self._inexact = False
        self._used: set[str] = set()
        self._held: set[str] | None = None
        self.scatter: dict[str, Array] = {}
        self._noise: dict[str, Array] = {}
        self._pool: list[Columns] = []
        self._batches = self._unchecked = 0
        self._start, self._seconds = time.perf_counter(), 0.0
        self._single_runs, self._single_seconds = 0, 0.0

    @classmethod
    def over(cls, model: BaseModel) -> "Watch":
        active = model.own_code and outside_part(model) is None  # a program's runs are too dear to repeat
        return cls(model.name, active=active, vectorized=model.vectorized, cost=model.cost)

    @property
    def noisy(self) -> bool:
        return bool(self._noise)

    def vouch(self) -> None:
        """A stored run has been made again and gave the same, which spares the repeats that look for noise."""
        self._batches, self.vetted = max(self._batches, 1), self.vetted or not self.vectorized

    @classmethod
    def over_limit_state(cls) -> "Watch":
        watch = cls("the limit state")
        watch.remedy = _REWRITE
        return watch

    def aim(self, inputs: Inputs, times: Array | None) -> None:
        """Learn the laws, whose tails the first batch may not reach."""
        self._timed = times is not None and len(times) > 1
        self._far = far_out(inputs) if self.active else None

    @property
    def manner(self) -> Manner:
        return Manner(by_age=self.by_age, singly=self.one_by_one)

    @property
    def slowed(self) -> bool:
        """Whether a fault has multiplied the calls by the number of samples or, for each sample, of ages."""
        return self.one_by_one or (self.by_age and not self.vectorized)

    @property
    def _first_repeats(self) -> int:
        return 1 if self.costly else _FIRST_REPEATS if self.vectorized else 2

    def reserve(self, max_runs: int) -> int:
        """Set aside the repeats' share of a cap on all runs, and return it."""
        later = max_runs // _CAPPED_RUNS_PER_REPEAT if self.vectorized and not self.costly else 0
        share = max_runs // _CAPPED_RUNS_PER_PROBE
        self._probes = min(self._probes, max(share, FEW_PROBES)) if self.vectorized and share else 0
        self._age_runs = min(self._age_runs, max(share, RUNS_PER_SAMPLE)) if self._timed else 0
        spare = (RUNS_PER_SAMPLE - (not share)) * self._timed  # to tell a history from mixed ages
        self.allowance = self._first_repeats + self._probes + self._age_runs + later + spare if self.active else 0
        return self.allowance

    def checks_for(self, count: int, times: Array | None, repeat: bool = True) -> Checks:
        """How to check the next batch. Without `repeat`, only its ages are."""
        vetted, ages = self.vetted, 0
        if self.active and not self.by_age and times is not None and len(times) > self._ages_checked:
            self._ages_checked, ages = len(times), self._afford(self._age_runs, self._first_repeats * (not vetted))
        repeats = self._repeats_for(count) if repeat else 0
        first = self.vetted and not vetted and self.vectorized
        again = (
            repeats and count > 1 and self.vectorized and self._quick and self.allowance is None and not self._inexact
        )
        probes = self._afford(self._probes, 0) if first else _LATER_PROBES * bool(again and self._batches in _PROBED)
        checks = Checks(repeats, probes, ages, first or ages > 0)
        self._first = checks if ages else self._first
        return checks

    def _afford(self, runs: int, kept: int) -> int:
        """That many runs, or none if the allowance lacks them beside those to be `kept`."""
        if self.allowance is None:
            return runs
        runs *= runs + kept <= self.allowance
        self.allowance -= runs
        return runs

    def check_ages(self, again: Evaluate, columns: Columns, times: Array | None, checks: Checks) -> Finding:
        if not checks.ages or times is None:
            return Finding()
        finding = AgeCheck(again, len(times), self.read).conclude(columns, self._far, checks.ages)
        finding.overdrawn = max(0, finding.runs - checks.ages)
        return finding

    def check_samples(
        self, again: Evaluate, columns: Columns, outputs: Columns, checks: Checks, so_far: Finding
    ) -> Finding:
        if not checks.repeats or not outputs:
            return so_far
        frugal, far = self.costly or self.allowance is not None, self._far if checks.first else None
        examination = Examination(again, columns, outputs, self.read, self._inexact)
        finding = examination.conclude(checks.repeats, self.vectorized, frugal, self.scatter, checks.probes, far)
        finding.runs, finding.seconds = finding.runs + so_far.runs, finding.seconds + so_far.seconds
        finding.batch_seconds, finding.overdrawn = so_far.batch_seconds, so_far.overdrawn
        return finding

    def _repeats_for(self, count: int) -> int:
        """How many samples of the next batch to run again."""
        if not self.active or self.one_by_one or self._noise:
            return 0
        self._batches, self._unchecked = self._batches + 1, self._unchecked + count
        can_mix = self.vectorized and count > 1
        if not self.vetted and (can_mix or not self.vectorized):
            repeats, self.vetted = self._first_repeats, True
        else:
            repeats = int(self._batches == 1 or (can_mix and self._is_due()))
        if self.allowance is not None and repeats:
            if self.allowance < self._first_repeats:  # one repeat may call for others
                return 0
            self.allowance -= repeats
        self._unchecked *= not repeats
        return repeats

    def _is_due(self) -> bool:
        """The small batches of a search are checked ever more rarely: the 2nd, the 4th, the 8th..."""
        cheap = self._seconds < _FREE_SECONDS + _SHARE_OF_TIME * (time.perf_counter() - self._start)
        return cheap and not self.costly and (self._unchecked >= _RUNS_PER_REPEAT or self._batches.bit_count() == 1)

    def accepts(self, outputs: Columns, finding: Finding | None) -> bool:
        """Whether a batch stands. If not, it and all others are to be run in another manner."""
        if finding is not None:
            self.runs, self._seconds = self.runs + finding.runs, self._seconds + finding.seconds
            self._noise |= finding.noise
            self._inexact |= finding.inexact and not finding.mixed
            if self.allowance is not None:
                self.allowance -= finding.overdrawn
            self.scatter = finding.scatter | self.scatter  # the first is of ordinary samples, later ones may be far out
            if finding.by_age or finding.mixed:
                (self._go_by_age if finding.by_age else self._go_one_by_one)(finding)
                return False
        if self._noise and outputs and len(self._pool) < _POOLED_BATCHES:
            self._pool.append({name: glance(outputs[name]).copy() for name in self._noise.keys() & outputs.keys()})
        return True

    def _go_by_age(self, finding: Finding) -> None:
        if "ages" in self._used:
            raise InputError(f"{self._mixing_ages()} {_LATE} {_REWRITE}")
        self.by_age, self.vetted = True, False
        self.one_by_one |= finding.singly and self.vectorized
        if self.allowance is not None:  # the batch was not run, and neither were its other checks
            self.allowance += self._first.repeats + self._first.probes

    def _go_one_by_one(self, finding: Finding) -> None:
        if finding.obstacle:
            raise InputError(f"{self._mixing()} {finding.obstacle}. {_REWRITE}")
        if "samples" in self._used:
            raise InputError(f"{self._mixing()} {_LATE} {self.remedy}")
        if self.allowance is not None:
            raise InputError(f"{self._mixing()} Running them again one by one would exceed max_runs. {self.remedy}")
        self.one_by_one = True

    def release(self, count: int, times: Array | None) -> None:
        """Note that a batch is handed to the analysis, from where a later finding cannot call it back."""
        used = self._used if self._held is None else self._held
        if self.active and count > 1:
            used.add("samples")
        if self.active and times is not None and len(times) > 1:
            used.add("ages")

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Batches count as used only at the end, as the caller runs them again if a later one shows mixing."""
        self._held = held = set[str]()
        try:
            yield
        finally:
            self._used, self._held = self._used | held, None

    def count_single_runs(self, runs: int, seconds: float, left: int) -> None:
        """Give up on running one by one if, with the runs that are `left`, it takes more than a budget may."""
        self._single_runs, self._single_seconds = self._single_runs + runs, self._single_seconds + seconds
        if left and self._single_seconds * (1 + left / self._single_runs) > PATIENCE:
            fault = self._mixing() if self.one_by_one else self._mixing_ages()
            raise InputError(f"{fault} Running them one by one would take minutes. {_REWRITE}")

    def _mixing_ages(self) -> str:
        return f"In {self.name}, the result at one age depends on the other ages that are asked for."

    def _mixing(self) -> str:
        return f"In {self.name}, a sample's result depends on the others that are run with it."

    def noise(self) -> float:
        """The largest noise of any output, as a share of its standard deviation."""
        shares = [0.0]
        for name, deviation in self._noise.items():
            pooled = [batch[name] for batch in self._pool if name in batch and batch[name].shape[1:] == deviation.shape]
            rows = np.ma.masked_invalid(np.concatenate([[deviation * np.nan], *pooled]))
            scatter = np.maximum(np.ma.filled(rows.std(axis=0), 0.0), deviation)
            shares.append(float(np.max(deviation / np.where(scatter > 0, scatter, 1.0))))
        return max(shares)

    def require_smooth(self, method: str, step: float, alternative: str) -> None:
        """Refuse to differentiate noise, unless the user has chosen a step for it."""
        if step == BaseModel.gradient_step and (noise := self.noise()) > step:
            wider = f"uq.Model(function, gradient_step={min(max(noise**0.5, 1e-3), 0.1):.1g})"
            raise InputError(
                f"{self.name} is noisy: the same inputs give results that differ by about {noise:.1g} standard "
                f"deviations. {method} needs its gradients. {alternative}"
                + (f", or wrap it as {wider}." if noise < _NOTABLE_NOISE else ".")
            )

    def notes(self) -> list[str]:
        notes = []
        if self.one_by_one:
            notes.append(f"{self._mixing()} So each was run alone, which is right but slow. {_REWRITE}")
        if self.by_age:
            notes.append(
                f"{self._mixing_ages()} So each age was run alone. {_REWRITE} If it is meant to read all the ages, "
                "start it with t = t[:], which no single age passes."
            )
        if (noise := self.noise()) > _NOTABLE_NOISE:
            notes.append(
                f"{self.name} is noisy: the same inputs give results that differ by about {noise:.0%} of their "
                "standard deviation. Sampling counts that as scatter, but it spoils gradients, and sensitivity "
                f"measures blame the inputs: it adds about {noise**2:.1g} to every total index, even an unused "
                "input's. Make the random term an input of its own, or study uq.fit_surrogate(model, inputs, "
                'kind="pce"), which averages it out. If runs share a file or other state, give each its own.'
            )
        return notes
