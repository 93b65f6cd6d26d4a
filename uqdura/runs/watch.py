"""Keeping watch on a user's function through an analysis: when to repeat runs, and what to do about a fault."""

import time
from collections.abc import Collection

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.budget import PATIENCE
from uqdura.runs.outside import outside_part
from uqdura.runs.repeats import Finding, glance

_FIRST_REPEATS = 3  # an ordinary sample and the two extremes
_COSTLY = 1.0  # seconds a run, from which a function is spared every repeat that can be
_RUNS_PER_REPEAT = 200  # a branch on a.any() spoils only some batches, so later ones get a repeat too
_CAPPED_RUNS_PER_REPEAT = 1000  # under max_runs they come out of the sample, so they are fewer
_FREE_SECONDS, _SHARE_OF_TIME = 0.2, 0.1  # what later repeats may take
_NOTABLE_NOISE = 0.01  # of the standard deviation; less moves no index and no β
_POOLED_BATCHES = 64  # enough to gauge the scatter, even if each holds one sample

_SCALAR = "uq.Model(function, vectorized=False)"
_REWRITE = (
    "Write it sample by sample: np.maximum(a, b) for np.max([a, b]), axis=0 in np.mean or np.sum of a list, "
    "np.where for an if, and a fixed number for a statistic of the samples."
)


class Watch:
    """The repeats of one function in one analysis.

    `read` names the outputs that matter at present. Once the function is found to mix samples, it is to be run
    `one_by_one`. `allowance` is what is left for repeats under a cap on all runs.
    """

    def __init__(self, name: str, *, active: bool = True, vectorized: bool = True, cost: float | None = None) -> None:
        self.name, self.active, self.vectorized, self.costly = name, active, vectorized, (cost or 0) >= _COSTLY
        self.read: Collection[str] | None = None
        self.allowance: int | None = None
        self.runs, self.one_by_one, self.vetted = 0, False, False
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

    @property
    def _first_repeats(self) -> int:
        return _FIRST_REPEATS if self.vectorized else 1 if self.costly else 2

    def reserve(self, max_runs: int) -> int:
        """Set aside the repeats' share of a cap on all runs, and return it."""
        later = max_runs // _CAPPED_RUNS_PER_REPEAT if self.vectorized and not self.costly else 0
        self.allowance = self._first_repeats + later if self.active else 0
        return self.allowance

    def repeats_for(self, count: int) -> int:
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
        """Whether a batch stands. If not, it and all others are to be run one by one."""
        if finding is not None:
            self.runs, self._seconds = self.runs + finding.runs, self._seconds + finding.seconds
            self._noise |= finding.noise
            self.scatter = finding.scatter | self.scatter  # the first is of ordinary samples, later ones may be far out
            if finding.mixed:
                capped = "" if self.allowance is None else "Running them again one by one would exceed max_runs"
                if finding.obstacle:
                    raise InputError(f"{self._mixing()} {finding.obstacle}. {_REWRITE}")
                if capped:
                    raise InputError(f"{self._mixing()} {capped}. {_REWRITE} Or wrap it as {_SCALAR}.")
                self.one_by_one = True
                return False
        if self._noise and outputs and len(self._pool) < _POOLED_BATCHES:
            self._pool.append({name: glance(outputs[name]).copy() for name in self._noise.keys() & outputs.keys()})
        return True

    def count_single_runs(self, runs: int, seconds: float, left: int) -> None:
        """Give up on running one by one if, with the runs that are `left`, it takes more than a budget may."""
        self._single_runs, self._single_seconds = self._single_runs + runs, self._single_seconds + seconds
        if left and self._single_seconds * (1 + left / self._single_runs) > PATIENCE:
            raise InputError(f"{self._mixing()} Running them one by one would take minutes. {_REWRITE}")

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
        if (noise := self.noise()) > _NOTABLE_NOISE:
            notes.append(
                f"{self.name} is noisy: the same inputs give results that differ by about {noise:.0%} of their "
                "standard deviation. Sampling counts that as scatter, but it spoils gradients, and sensitivity "
                f"measures blame the inputs: it adds about {noise**2:.1g} to every total index, even an unused "
                "input's. Make the random term an input of its own, or study uq.fit_surrogate(model, inputs, "
                'kind="pce"), which averages it out. If runs share a file or other state, give each its own.'
            )
        return notes
