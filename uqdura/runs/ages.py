"""Finding a function that is written for one age but reduces over them all, as np.mean([a * t, b * t]) does.

A history may well depend on earlier ages. It is told apart because it takes no single number for `t`, or returns an
array for it, or starts as a single age does and then depends on the order of the ages.
"""

from collections.abc import Collection

import numpy as np

from uqdura.core.calling import NUMBERS, USUAL, Manner
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import count_of, take
from uqdura.runs.probes import extreme_rows
from uqdura.runs.repeats import Evaluate, Finding, Repeats, differ, gap, tolerance

RUNS_PER_SAMPLE = 4  # all the ages, the first, the last; and the middle one or all backwards
_SAMPLES = 5  # an ordinary one, and extremes that get past a cap


class AgeCheck(Repeats):
    """Compares a few samples at all ages with the same at single ages."""

    def __init__(self, evaluate: Evaluate, ages: int, read: Collection[str] | None) -> None:
        super().__init__(evaluate)
        self._count, self._read = ages, read

    def conclude(self, columns: Columns, far: Columns | None, runs: int) -> Finding:
        """Make up to about that many runs, and only those of one sample if they are slow or fail."""
        rows = [count_of(columns) // 2, *extreme_rows(columns)]
        samples = [take(columns, slice(row, row + 1)) for row in dict.fromkeys(rows)]
        if far is not None and far.keys() == columns.keys():
            samples[1:1] = [take(far, slice(row, row + 1)) for row in range(min(4, count_of(far)))]
        ages = sorted({0, self._count - 1, self._count // 2 * (runs > RUNS_PER_SAMPLE)})
        pairs: list[tuple[Columns, Columns, dict[str, Array]]] = []
        with np.errstate(all="ignore"):
            for sample in samples[: min(_SAMPLES, runs // RUNS_PER_SAMPLE)]:
                if (apart := self._apart(sample, ages)) and (together := self._run(sample)):
                    pairs.append((sample, together, apart))
                if not pairs or not self._quick():
                    break
            self._judge(pairs, ages)
        return self.finding

    def _apart(self, sample: Columns, ages: list[int]) -> dict[str, Array]:
        """The outputs that matter at each age alone; nothing unless the function works on numbers."""
        each = []
        for age in ages:
            if not (outputs := self._run(sample, age, NUMBERS)):
                self.finding.runs -= 1  # a function of arrays turns numbers down, which is no run
                return {}
            each.append(outputs)
        timed = [name for name, values in each[0].items() if values.ndim == 2 and all(name in run for run in each)]
        names = [name for name in timed if self._read is None or name in self._read] or timed[:1]
        return {name: np.hstack([run[name] for run in each]) for name in names}

    def _judge(self, pairs: list[tuple[Columns, Columns, dict[str, Array]]], ages: list[int]) -> None:
        for sample, together, apart in pairs:
            for name in (name for name in apart if name in together):
                if not (gaps := gap(apart[name], together[name][:, ages])).any():
                    continue
                seen = np.ma.masked_invalid([other[name] for *_, other in pairs[:1] if name in other] + [apart[name]])
                allowed = tolerance(apart[name], np.ma.filled(seen.std(), 0.0))
                wrong = (gaps > allowed) & np.isfinite(apart[name])
                if wrong.any():
                    if wrong[0, 0] or not self._is_history(sample, name, together[name], allowed.max()):
                        self._confirm(sample, name, together[name], allowed.min())
                    return

    def _is_history(self, sample: Columns, name: str, together: Array, allowed: float) -> bool:
        backwards = self._run(sample, None, Manner(backwards=True))
        return name not in backwards or bool((gap(together, backwards[name]) > allowed).any())

    def _confirm(self, sample: Columns, name: str, together: Array, allowed: float) -> None:
        """Noise is no mixing; and where `t` cancels out age by age, as in t / np.max(t), all ages were meant."""
        if name not in (again := self._run(sample, None, USUAL)) or gap(together, again[name]).any():
            return
        if name not in (apart := self._run(sample, None, NUMBERS)) or not (gap(together, apart[name]) > allowed).any():
            return
        if np.ptp(apart[name]) > 0 or np.ptp(together) == 0:
            arrays = self._run(sample, None, Manner(by_age=True))
            self.finding.by_age = True
            self.finding.singly = name not in arrays or differ({name: apart[name]}, {name: arrays[name]})
