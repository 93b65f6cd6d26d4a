"""Cores as places of their own, and what the model predicts for each."""

import numpy as np
from scipy.special import log_ndtr

from uqdura.calibration.guide import Guide
from uqdura.calibration.observations import Observations, inputs_read
from uqdura.core.designs import standard_points
from uqdura.core.inputs import Inputs
from uqdura.core.types import Array
from uqdura.runs.batches import take
from uqdura.surrogates.gp import GP

_FARTHEST = 8.0  # standard deviations to which a trial place is clipped
_PLAUSIBLE = 5.0  # within these a failed run is the model's fault, not the trial's
_AGES_TOGETHER = 8  # every run gives all the ages of its call, so cores of many ages are run in groups


def _padded(groups: list[Array]) -> tuple[Array, Array]:
    """Lists of unequal length as a matrix, and which of its cells are filled."""
    filled = np.arange(max(map(len, groups))) < np.array([len(each) for each in groups])[:, None]
    matrix = np.zeros(filled.shape, dtype=np.result_type(*groups))
    matrix[filled] = np.concatenate(groups)
    return matrix, filled


class Cores:
    """The readings of each core as a row of `values`, those of the output first and then those of inputs."""

    def __init__(self, seen: Observations, inputs: Inputs) -> None:
        measured = seen.measured
        assert measured is not None
        assert measured.errors is not None
        self.response, self.inputs, self.layout = seen.response, inputs, measured.layout()
        self.count = len(seen.labels)
        self.emulator: GP | None = None
        self.rows, filled = _padded([np.flatnonzero(seen.core_of == core) for core in range(self.count)])
        self.rows = np.where(filled, self.rows, self.rows[:, :1])
        signs = np.select([measured.relations == "<", measured.relations == ">"], [-1, 1], 0)
        parts = [(measured.values[self.rows], measured.errors[self.rows], signs[self.rows], filled)]
        self._read = []
        for name, (cores, values) in seen.columns.items():
            rows, filled = _padded([np.flatnonzero(cores == core) for core in range(self.count)])
            parts.append((values[rows], seen.survey(name, values).errors[rows], np.zeros_like(rows), filled))
            self._read += [name] * rows.shape[1]
        self.values, self.errors, self.signs, self.filled = (np.hstack(each) for each in zip(*parts, strict=True))
        _, self._distinct, kinds = np.unique(self.layout.keys(), axis=0, return_index=True, return_inverse=True)
        self._kind = kinds.ravel()[self.rows]
        self._plan()

    def _plan(self) -> None:
        """The distinct runs of each core, the run of each reading among them, and groups of cores by their ages."""
        found = [np.unique(each, return_inverse=True) for each in self.layout.run_of[self.rows]]
        self._runs, self._needed = _padded([runs for runs, _ in found])
        self._run_of = np.array([which for _, which in found])
        self._ages = np.zeros(self.rows.shape, int) if self.layout.age_of is None else self.layout.age_of[self.rows]
        self._group, self._group_ages = np.zeros(self.count, dtype=int), [np.zeros(0, dtype=int)]
        for core in np.argsort(self._ages.min(axis=1), kind="stable"):
            together = np.union1d(self._group_ages[-1], self._ages[core])
            if len(together) > max(_AGES_TOGETHER, len(self._group_ages[-1])) and len(self._group_ages[-1]):
                self._group_ages.append(np.unique(self._ages[core]))
            else:
                self._group_ages[-1] = together
            self._group[core] = len(self._group_ages) - 1

    @property
    def runs(self) -> int:
        """The runs that predict every core once."""
        return int(self._needed.sum())

    def _by_model(self, columns: dict[str, Array], core: Array, group: int, tolerant: bool) -> Array:
        layout, needed, ages = self.layout, self._needed[core], self._group_ages[group]
        counts, runs = needed.sum(axis=1), self._runs[core][needed]
        if len(runs) > len(core):
            columns = {name: np.repeat(values, counts) for name, values in columns.items()}
        columns = columns | {name: values[runs] for name, values in layout.conditions.items()}
        batch = self.response.run(columns, tolerant, None if layout.times is None else layout.times[ages])
        run_of = (np.cumsum(counts) - counts)[:, None] + self._run_of[core]
        return layout.pick(batch, run_of, np.searchsorted(ages, self._ages)[core], self.rows[core])

    def predict(self, u: Array, core: Array, tolerant: bool = True) -> Array:
        """The readings `(n, readings)` of the cores numbered `core`, were their places at `u`."""
        columns, width = self.inputs.from_standard(u.clip(-_FARTHEST, _FARTHEST)), self.rows.shape[1]
        found = np.empty((len(u), self.values.shape[1]))
        if self.emulator is not None:
            every = self.emulator.predict(np.column_stack([columns[name] for name in self.inputs.laws]))
            found[:, :width] = np.take_along_axis(every.reshape(len(u), -1), self._kind[core], axis=1)
        elif len(self._group_ages) == 1:
            found[:, :width] = self._by_model(columns, core, 0, tolerant)
        else:
            for group in np.unique(self._group[core]):
                chosen = np.flatnonzero(self._group[core] == group)
                found[chosen, :width] = self._by_model(take(columns, chosen), core[chosen], group, tolerant)
        for column, name in enumerate(self._read, width):
            found[:, column] = columns[name]
        return found

    def every_reading(self, u: Array) -> Array:
        """What the model predicts for each distinct kind of reading, were all of one place."""
        columns = self.layout.columns(self.inputs.from_standard(u))
        return self.layout.read(self.response.run(columns, True, self.layout.times))[:, self._distinct]

    def inputs_read(self, rng: np.random.Generator) -> Array:
        """Which coordinates of a place its readings bear on."""

        def predict(u: Array) -> Array:
            columns = self.inputs.from_standard(u)
            return np.column_stack([self.every_reading(u), *(columns[name] for name in self._read)])

        return inputs_read(predict, self.inputs.dimension, rng)

    def misses(self, u: Array, core: Array) -> Array:
        """Predicted less measured, in errors."""
        return ((self.predict(u, core) - self.values[core]) / self.errors[core]).clip(-1e50, 1e50) * self.filled[core]

    def log_likelihood(self, u: Array, core: Array) -> Array:
        misses, signs = self.misses(u, core), self.signs[core]
        if (failed := np.isnan(misses).any(axis=1) & (np.abs(u).max(axis=1) < _PLAUSIBLE)).any():
            self.predict(u[failed], core[failed], tolerant=False)  # which stops, and names the inputs
        terms = -(misses**2) / 2 - (np.log(self.errors * np.sqrt(2 * np.pi)) * self.filled)[core]
        if self.signs.any():
            terms = np.where(signs != 0, log_ndtr(signs * misses) * self.filled[core], terms)
        return np.nan_to_num(terms.sum(axis=1), nan=-1e100)

    def emulate(self, points: int, read: Array, rng: np.random.Generator) -> None:
        """Put a Gaussian process in the model's place: half its runs from the prior, the rest near the cores.

        Its error on the last of those, before it learns from them, is added to the error of the readings.
        """
        emulator, stated = GP(self.inputs, warm_start=True), self.errors.copy()
        u = 1.3 * standard_points(points // 2, self.inputs.dimension, "sobol", rng)
        values, width = self.every_reading(u), self.rows.shape[1]
        for remaining in (2, 1, 0):
            ran = ~np.isnan(values).any(axis=1)
            self.emulator = emulator.fit(self._physical(u[ran]), values[ran])
            if remaining:
                core = np.resize(rng.permutation(self.count), points // 4)
                new = rng.standard_normal((len(core), len(read)))
                new[:, read] = Guide(self, read, read).alone.offsets(core, new[:, read])
                found = self.every_reading(new)
                errors = emulator.predict(self._physical(new)).reshape(found.shape) - found
                errors = np.take_along_axis(errors, self._kind[core], axis=1) / stated[core, :width]
                self.errors[:, :width] = stated[:, :width] * np.sqrt(1 + np.nanmean(errors**2, axis=0))
                u, values = np.concatenate([u, new]), np.concatenate([values, found])

    def _physical(self, u: Array) -> Array:
        columns = self.inputs.from_standard(u)
        return np.column_stack([columns[name] for name in self.inputs.laws])
