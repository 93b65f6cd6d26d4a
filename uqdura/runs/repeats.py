"""Running a few samples again, alone, to find a function that mixes its samples or is noisy."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from uqdura.core.calling import Manner
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import count_of, take
from uqdura.runs.probes import extreme_rows

Evaluate: TypeAlias = Callable[[Columns, int | None, Manner | None], Columns]
"""The outputs for some samples, at one age by its position or at all (None), and in the analysis's manner (None) or
another. Empty if the function raised."""

_ROUNDING = 1e-11  # of the value: well above what the order of a sum changes
_SOLVER_ERROR = 5e-3  # of the value: an adaptive solver at SciPy's default tolerance shares its steps across a batch
_HARMLESS, _HARMFUL = 0.01, 0.05  # of the scatter between samples; β moves by about as much
_STRAY = 0.2  # of that scatter: a solver's error may reach it in one odd sample, while it is far less in the others
_WILD = 0.7  # and this much in the worst of many samples, or far out
_BEYOND_NOISE = 50  # a gap this many times that between two repeats is seldom their noise
_CONFIRMATIONS = 4  # repeats before a gap is put down to mixing, as a discrete noise may well repeat once
_GLANCE = 64  # samples that are enough to rank them and to gauge their scatter
_FARTHER = 4  # extreme samples scatter about this many times as widely as ordinary ones
_TRIAL = 8  # samples on which running one by one is tried
QUICK = 0.02  # seconds a call: under it a few dozen more calls go unnoticed
FEW_PROBES = 4  # runs: two far-out points, alone and together


@dataclass
class Finding:
    """What the repeats showed, and what they cost.

    `noise` is the standard deviation between repeats, by output, and `scatter` that between samples. If samples are
    `mixed`, an `obstacle` says why running them one by one is no cure. A function that mixes the ages is to be run
    `by_age`, and perhaps `singly` too. `batch_seconds` is the time of the batch itself, and `overdrawn` the runs
    beyond those granted. An `inexact` function showed the small gaps of a solver.
    """

    runs: int = 0
    seconds: float = 0.0
    noise: dict[str, Array] = field(default_factory=dict)
    scatter: dict[str, Array] = field(default_factory=dict)
    mixed: bool = False
    obstacle: str = ""
    by_age: bool = False
    singly: bool = False
    batch_seconds: float = 0.0
    overdrawn: int = 0
    inexact: bool = False


def glance(values: Array) -> Array:
    """A few rows from all over."""
    return values[:: max(1, len(values) // _GLANCE)]


def _scatter(values: Array) -> Array:
    """The standard deviation by age, from the quartiles where they differ, so that no outlier inflates it."""
    rows = np.ma.masked_invalid(glance(values))
    lower, upper = np.quantile(rows.filled(0.0), [0.25, 0.75], axis=0)
    plain = np.ma.filled(rows.std(axis=0), 0.0)
    return np.where(upper > lower, np.minimum((upper - lower) / 1.35, plain), plain)


def gap(first: Array, second: Array) -> Array:
    """The distance beyond rounding; infinite between a number and NaN."""
    if np.array_equal(first, second):
        return np.zeros(first.shape)
    gap = np.nan_to_num(np.abs(first - second), nan=np.inf, posinf=np.inf)
    rounding = _ROUNDING * np.abs(first[np.isfinite(first)]).max(initial=0)
    return np.where((gap <= rounding) | (first == second) | (np.isnan(first) & np.isnan(second)), 0.0, gap)


def differ(first: Columns, second: Columns) -> bool:
    return first.keys() != second.keys() or any(
        values.tobytes() != second[name].tobytes() and gap(values, second[name]).any() for name, values in first.items()
    )


def tolerance(value: Array, scatter: Array) -> Array:
    """The gap that a solver's error explains, or that is too small to matter."""
    return np.clip(_SOLVER_ERROR * np.abs(np.nan_to_num(value)), _HARMLESS * scatter, _HARMFUL * scatter)


class Repeats:
    """Runs made as a check, counted and timed."""

    def __init__(self, evaluate: Evaluate) -> None:
        self._evaluate, self.finding, self._calls = evaluate, Finding(), 0

    def _run(self, columns: Columns, age: int | None = None, manner: Manner | None = None) -> dict[str, Array]:
        start = time.perf_counter()
        outputs = self._evaluate(columns, age, manner)
        self.finding.seconds += time.perf_counter() - start
        self.finding.runs, self._calls = self.finding.runs + count_of(columns), self._calls + 1
        return dict(outputs)

    def _quick(self) -> bool:
        return self.finding.seconds < QUICK * self._calls


class Examination(Repeats):
    """One batch, with the means to run any of its samples again."""

    def __init__(
        self, evaluate: Evaluate, columns: Columns, outputs: Columns, read: Collection[str] | None, inexact: bool
    ) -> None:
        """`read` names the outputs that matter: all if it is None, and the first if it names none."""
        names = [name for name in outputs if read is None or name in read] or list(outputs)[:1]
        super().__init__(evaluate)
        self.columns, self.count = columns, count_of(columns)
        self.outputs = {name: outputs[name] for name in names}
        self._slight, self._excused, self._inexact = False, False, inexact
        self._earlier: Columns = {}

    def conclude(
        self, repeats: int, vectorized: bool, frugal: bool, scatter: Columns, probes: int, far: Columns | None
    ) -> Finding:
        """Make about that many runs; more if they show a fault, and fewer of those if `frugal`.

        `scatter` is that of earlier batches, as the last points of a search lie too close together to give a scale.
        Up to `probes` more runs go to the extremes of the inputs, and to the `far` points of their laws.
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
            if probes and not self.finding.noise and not self.finding.mixed:
                self._probe(probes if self._quick() else min(probes, FEW_PROBES), far)
            if self.finding.mixed:
                self._diagnose()
            if self.finding.noise and not frugal and self._quick():
                self._measure_noise()
        self.finding.inexact |= self._slight
        return self.finding

    def _run(self, columns: Columns, age: int | None = None, manner: Manner | None = None) -> dict[str, Array]:
        outputs = super()._run(columns, age, manner)
        return {name: outputs[name] for name in self.outputs} if self.outputs.keys() <= outputs.keys() else {}

    def _probe(self, runs: int, far: Columns | None) -> None:
        """Behind a cap or a threshold, ordinary samples agree alone and together."""
        if far is not None and far.keys() == self.columns.keys() and count_of(far) > 1:
            far = take(far, slice(max(2, runs // 3)))
            runs -= 2 * count_of(far)
            if alone := self._one_by_one(far):  # one that fails could spoil a solver's work on the others
                sound = np.all([np.isfinite(v).reshape(len(v), -1).all(axis=1) for v in alone.values()], axis=0)
                if sound.sum() > 1 and (together := self._run(take(far, sound))):
                    self._screen(take(far, sound), together, take(alone, sound))
        if runs > 0 and not self.finding.mixed:
            rows = extreme_rows(self.columns)[:runs]
            if alone := self._one_by_one(take(self.columns, rows)):
                self._screen(take(self.columns, rows), take(self.outputs, rows), alone)

    def _screen(self, columns: Columns, together: Columns, alone: Columns) -> None:
        """Judge extreme samples. A solver's error shows in nearly all of them, and grows with the distance."""
        for name, values in alone.items():
            gaps = np.where(np.isnan(values), 0.0, gap(together[name], values))
            if not gaps.any():
                continue
            far = np.nan_to_num(np.abs(values - np.median(np.nan_to_num(glance(self.outputs[name])), axis=0)))
            spread = np.maximum(self._scale(name), _scatter(values) / _FARTHER)  # a search's points lie too close
            solver = self._slight or gaps.reshape(len(gaps), -1).any(axis=1).sum() > max(2, 0.75 * len(gaps))
            self.finding.inexact |= bool(solver)
            allowed = _WILD * (spread + far / _FARTHER) if solver else tolerance(values, spread) + _HARMLESS * far
            if (wrong := np.flatnonzero((gaps > allowed).reshape(len(gaps), -1).any(axis=1))).size:
                first = take(alone, wrong[:1])
                seen = [self._run(take(columns, wrong[:1])) or first for _ in range(_CONFIRMATIONS)]
                if any(_BEYOND_NOISE * gap(first[name], each[name]).max() > gaps[wrong[0]].max() for each in seen):
                    return  # noise, which far out says nothing of that in the analysis
                self.finding.mixed = True
                return

    def _rows(self, *rows: int) -> dict[str, Array]:
        return take(self.columns, np.array(rows))

    def _spread_rows(self) -> Array:
        return np.unique(np.linspace(0, self.count - 1, _TRIAL).astype(int))

    def _telling_rows(self, repeats: int) -> list[int]:
        """A sample that is ordinary but clear of a floor at zero, then the two extremes. Failed ones come last."""
        values = next(iter(self.outputs.values())).reshape(self.count, -1)[:, -1]
        step = max(1, self.count // _GLANCE)
        ranked = step * values[::step].argsort(kind="stable")
        finite = np.isfinite(values[ranked])
        ordinary = ranked[finite] if finite.any() else ranked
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
        return _WILD * self._scale(name) if self._inexact else tolerance(value, self._scale(name))

    def _matters(self, first: Columns, second: Columns) -> bool:
        return any((gap(first[k], second[k]) > self._tolerance(k, first[k])).any() for k in first)

    def _alone(self, row: int) -> dict[str, Array]:
        return self._run(self._rows(row))

    def _compare(self, row: int, repeats: int, vectorized: bool) -> None:
        together, alone = take(self.outputs, slice(row, row + 1)), self._alone(row)
        if not alone and vectorized and self.count > 1:  # sound code may trip over arrays of one, but not of two
            alone = take(self._run(self._rows(row, row)), slice(1))
        if not alone or not differ(together, alone):
            return
        if not vectorized or self.count == 1:
            self._note_noise([together, alone])
            return
        matters, seen = self._matters(together, alone), [together, alone]
        if matters and self._slight and not self._excused:
            self._excused = all((gap(together[k], alone[k]) <= _STRAY * self._scale(k)).all() for k in alone)
            matters = not self._excused
        for _ in range(_CONFIRMATIONS if matters else int(self.finding.runs < repeats)):
            seen.append(again := self._alone(row) or alone)
            if any(_BEYOND_NOISE * gap(alone[k], again[k]).max() > gap(together[k], alone[k]).max() for k in alone):
                self._note_noise(seen)
                return
        self.finding.mixed, self._slight = matters, not matters

    def _note_noise(self, repeats: list[dict[str, Array]]) -> None:
        for name in self.outputs:
            values = np.concatenate([each[name] for each in repeats])
            deviation = np.nan_to_num(values.std(axis=0, ddof=1), posinf=0.0)
            if deviation.any() and gap(values, values[::-1]).any() | gap(values[:1], values[1:2]).any():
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
        if copies and differ(copies, take(copies, slice(None, None, -1))):
            ends = [take(self._run(self._rows(mate, first)), slice(1, 2)) for mate in (first, last)]
            if differ(*ends):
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
            if differ(together, self._run(moved)) and not differ(alone, self._one_by_one(moved)):
                return name
        return ""

    def _mixes_ages(self, trial: Columns, alone: Columns) -> bool:
        timed = {name: values for name, values in alone.items() if values.ndim == 2 and values.shape[1] > 1}
        for age in (0, -1) if timed else ():
            apart = self._one_by_one(trial, age)
            for name, values in timed.items():
                allowed = self._tolerance(name, values)[:, age]
                if not apart or (gap(values[:, age], apart[name][:, 0]) > allowed).any():
                    return True
        return False
