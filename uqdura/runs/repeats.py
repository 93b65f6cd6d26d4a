"""Running a few samples again, alone, to find a function that mixes its samples or is noisy."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.runs.batches import count_of, take

Evaluate: TypeAlias = Callable[[Columns, int | None], Columns]
"""The outputs for some samples, at one age by its position or at all (None). Empty if the function raised."""

_ROUNDING = 1e-11  # of the value: well above what the order of a sum changes
_SOLVER_ERROR = 5e-3  # of the value: an adaptive solver at SciPy's default tolerance shares its steps across a batch
_HARMLESS, _HARMFUL = 0.01, 0.05  # of the scatter between samples; β moves by about as much
_STRAY = 0.2  # of that scatter: a solver's error may reach it in one odd sample, while it is far less in the others
_BEYOND_NOISE = 50  # a gap this many times that between two repeats is seldom their noise
_CONFIRMATIONS = 4  # repeats before a gap is put down to mixing, as a discrete noise may well repeat once
_GLANCE = 64  # samples that are enough to rank them and to gauge their scatter
_TRIAL = 8  # samples on which running one by one is tried
_QUICK = 0.02  # seconds a call: under it a few dozen more calls go unnoticed


@dataclass
class Finding:
    """What the repeats showed, and what they cost.

    `noise` is the standard deviation between repeats, by output, and `scatter` that between samples. If samples are
    `mixed`, an `obstacle` says why running them one by one is no cure.
    """

    runs: int = 0
    seconds: float = 0.0
    noise: dict[str, Array] = field(default_factory=dict)
    scatter: dict[str, Array] = field(default_factory=dict)
    mixed: bool = False
    obstacle: str = ""


def glance(values: Array) -> Array:
    """A few rows from all over."""
    return values[:: max(1, len(values) // _GLANCE)]


def _scatter(values: Array) -> Array:
    """The standard deviation by age, from the quartiles where they differ, so that no outlier inflates it."""
    rows = np.ma.masked_invalid(glance(values))
    lower, upper = np.quantile(rows.filled(0.0), [0.25, 0.75], axis=0)
    plain = np.ma.filled(rows.std(axis=0), 0.0)
    return np.where(upper > lower, np.minimum((upper - lower) / 1.35, plain), plain)


def _gap(first: Array, second: Array) -> Array:
    """The distance beyond rounding; infinite between a number and NaN."""
    if np.array_equal(first, second):
        return np.zeros(first.shape)
    gap = np.nan_to_num(np.abs(first - second), nan=np.inf, posinf=np.inf)
    rounding = _ROUNDING * np.abs(first[np.isfinite(first)]).max(initial=0)
    return np.where((gap <= rounding) | (first == second) | (np.isnan(first) & np.isnan(second)), 0.0, gap)


def _differ(first: Columns, second: Columns) -> bool:
    return first.keys() != second.keys() or any(_gap(first[name], second[name]).any() for name in first)


class Examination:
    """One batch, with the means to run any of its samples again."""

    def __init__(self, evaluate: Evaluate, columns: Columns, outputs: Columns, read: Collection[str] | None) -> None:
        """`read` names the outputs that matter: all if it is None, and the first if it names none."""
        names = [name for name in outputs if read is None or name in read] or list(outputs)[:1]
        self._evaluate, self.columns, self.count = evaluate, columns, count_of(columns)
        self.outputs = {name: outputs[name] for name in names}
        self.finding, self._calls = Finding(), 0
        self._slight = self._excused = False
        self._earlier: Columns = {}

    def conclude(self, repeats: int, vectorized: bool, frugal: bool, scatter: Columns) -> Finding:
        """Make about that many runs; more if they show a fault, and fewer of those if `frugal`.

        `scatter` is that of earlier batches, as the last points of a search lie too close together to give a scale.
        """
        self._earlier = scatter
        with np.errstate(all="ignore"):
            for row in self._telling_rows(repeats):
                if self.finding.runs >= repeats or self.finding.noise or self.finding.mixed:
                    break
                self._compare(row, repeats, vectorized)
            if self._slight and repeats > 1 and not frugal and self._quick():  # the gaps may be small by chance
                for row in self._spread_rows():
                    if not self.finding.noise and not self.finding.mixed:
                        self._compare(int(row), 0, vectorized)
            if self.finding.mixed:
                self._diagnose()
            if self.finding.noise and not frugal and self._quick():
                self._measure_noise()
        return self.finding

    def _run(self, columns: Columns, age: int | None = None) -> dict[str, Array]:
        start = time.perf_counter()
        outputs = self._evaluate(columns, age)
        self.finding.seconds += time.perf_counter() - start
        self.finding.runs, self._calls = self.finding.runs + count_of(columns), self._calls + 1
        return {name: outputs[name] for name in self.outputs} if self.outputs.keys() <= outputs.keys() else {}

    def _rows(self, *rows: int) -> dict[str, Array]:
        return take(self.columns, np.array(rows))

    def _spread_rows(self) -> Array:
        return np.unique(np.linspace(0, self.count - 1, _TRIAL).astype(int))

    def _quick(self) -> bool:
        return self.finding.seconds < _QUICK * self._calls

    def _telling_rows(self, repeats: int) -> list[int]:
        """A sample that is ordinary but clear of a floor at zero, then the two extremes. Failed ones come last."""
        values = next(iter(self.outputs.values())).reshape(self.count, -1)[:, -1]
        step = max(1, self.count // _GLANCE)
        ranked = step * np.argsort(np.nan_to_num(values[::step], nan=-np.inf), kind="stable")
        ordinary = ranked[np.isfinite(values[ranked])] if np.isfinite(values[ranked]).any() else ranked
        rows = [ordinary[3 * (len(ordinary) - 1) // 4]]
        if repeats > 1 and not np.isnan(values).all():
            rows += [np.nanargmax(values), np.nanargmin(values)]
        return [int(row) for row in rows]

    def _scale(self, name: str) -> Array:
        scatter, earlier = _scatter(self.outputs[name]), self._earlier.get(name)
        if earlier is not None and earlier.shape == scatter.shape:
            scatter = np.maximum(scatter, earlier)
        self.finding.scatter[name] = scatter
        return scatter

    def _tolerance(self, name: str, value: Array) -> Array:
        scatter = self._scale(name)
        return np.clip(_SOLVER_ERROR * np.abs(np.nan_to_num(value)), _HARMLESS * scatter, _HARMFUL * scatter)

    def _matters(self, first: Columns, second: Columns) -> bool:
        return any((_gap(first[k], second[k]) > self._tolerance(k, first[k])).any() for k in first)

    def _alone(self, row: int) -> dict[str, Array]:
        return self._run(self._rows(row))

    def _compare(self, row: int, repeats: int, vectorized: bool) -> None:
        together, alone = take(self.outputs, slice(row, row + 1)), self._alone(row)
        if not alone and vectorized and self.count > 1:  # sound code may trip over arrays of one, but not of two
            alone = take(self._run(self._rows(row, row)), slice(1))
        if not alone or not _differ(together, alone):
            return
        if not vectorized or self.count == 1:
            self._note_noise([together, alone])
            return
        matters, seen = self._matters(together, alone), [together, alone]
        if matters and self._slight and not self._excused:
            self._excused = all((_gap(together[k], alone[k]) <= _STRAY * self._scale(k)).all() for k in alone)
            matters = not self._excused
        for _ in range(_CONFIRMATIONS if matters else int(self.finding.runs < repeats)):
            seen.append(again := self._alone(row) or alone)
            if any(_BEYOND_NOISE * _gap(alone[k], again[k]).max() > _gap(together[k], alone[k]).max() for k in alone):
                self._note_noise(seen)
                return
        self.finding.mixed, self._slight = matters, not matters

    def _note_noise(self, repeats: list[dict[str, Array]]) -> None:
        for name in self.outputs:
            values = np.concatenate([each[name] for each in repeats])
            deviation = np.nan_to_num(values.std(axis=0, ddof=1), posinf=0.0)
            if deviation.any() and _gap(values, values[::-1]).any() | _gap(values[:1], values[1:2]).any():
                self.finding.noise[name] = deviation

    def _measure_noise(self) -> None:
        """Two or three repeats give the noise only to within a factor of three."""
        rows = np.arange(_GLANCE // 2) * self.count // (_GLANCE // 2)
        for name, again in self._run(take(self.columns, rows)).items():
            halved = np.nan_to_num((again - self.outputs[name][rows]) ** 2 / 2, posinf=0.0)
            if name in self.finding.noise and halved.any():
                self.finding.noise[name] = np.sqrt(halved.mean(axis=0))

    def _diagnose(self) -> None:
        """Tell whether a sample that is run alone gets what the function's author meant."""
        if not self._quick():
            self.finding.obstacle = "It is too slow to be run one sample at a time"
            return
        rows = self._spread_rows()
        first, last = int(rows[0]), int(rows[-1])
        copies = self._run(self._rows(*[first] * _TRIAL))
        if copies and _differ(copies, take(copies, slice(None, None, -1))):
            ends = [take(self._run(self._rows(mate, first)), slice(1, 2)) for mate in (first, last)]
            if _differ(*ends):
                self.finding.obstacle = "It also depends on their order"
            else:  # its place in the batch matters, and its mates do not: a generator that is seeded in each call
                self.finding.mixed = False
                self._note_noise([take(copies, slice(i, i + 1)) for i in range(_TRIAL)])
            return
        trial = take(self.columns, rows)
        alone = self._one_by_one(trial)
        if not alone or all(np.isnan(values).all() for values in alone.values()):
            self.finding.obstacle = "It fails on one sample alone"
        elif lost := self._lost_input(trial, alone):
            self.finding.obstacle = f"For one sample alone, {lost} cancels out"
        elif self._mixes_ages(trial, alone):
            self.finding.obstacle = "It mixes the ages too"

    def _one_by_one(self, columns: Columns, age: int | None = None) -> dict[str, Array]:
        each = [self._run(take(columns, slice(row, row + 1)), age) for row in range(count_of(columns))]
        if not (shown := next((outputs for outputs in each if outputs), {})):
            return {}
        return {name: np.concatenate([run.get(name, np.nan * like) for run in each]) for name, like in shown.items()}

    def _lost_input(self, trial: Columns, alone: Columns) -> str:
        """An input that acts in a batch but not alone, as a does in a / a.mean()."""
        together = self._run(trial)
        for name, values in trial.items():
            moved = {**trial, name: np.roll(values, 1, axis=0)}
            if _differ(together, self._run(moved)) and not _differ(alone, self._one_by_one(moved)):
                return name
        return ""

    def _mixes_ages(self, trial: Columns, alone: Columns) -> bool:
        timed = {name: values for name, values in alone.items() if values.ndim == 2 and values.shape[1] > 1}
        for age in (0, -1) if timed else ():
            apart = self._one_by_one(trial, age)
            for name, values in timed.items():
                allowed = self._tolerance(name, values)[:, age]
                if not apart or (_gap(values[:, age], apart[name][:, 0]) > allowed).any():
                    return True
        return False
