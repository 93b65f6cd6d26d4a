"""When each sample of any model first fails a limit state."""

from dataclasses import dataclass

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.limit_states import LimitState, Margin
from uqdura.core.model import BaseModel
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.common import DEPASSIVATION
from uqdura.numerics.crossing import at_age_zero, even_ages, first_crossing, rough_from, widening_ages

# Years between the ages at which a rough margin is searched again. Golden fractions of a year meet every season.
_FINE_STEP, _COSTLY_STEP = 0.1236, 0.618
_COSTLY = 1e-4  # seconds a run, from which a model is a solver
_LATE_START = 0.5  # years: an age that is unknown within less matters to no crack and no cost
_LOOKED_AT, _NOTABLE = 512, 0.01  # samples, and the share of them that is worth a warning
_FINE_VALUES = 2**18  # held at once by the fine search


def age_margin(age: Array, times: Array) -> Array:
    """(√T − √t)/(√T + √t) for an event at the age T: it has the sign of T − t, and is 1 if the event never comes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 / (1 + np.sqrt(times / np.maximum(age, 1e-300))) - 1


def event_age(margin: Array, times: Array) -> Array:
    """The inverse of `age_margin`."""
    with np.errstate(divide="ignore"):
        return times * ((1 + margin) / (1 - margin)) ** 2


def span_of(model: BaseModel) -> tuple[float, float]:
    """The first and the last age that a model can be asked for."""
    if model.approximate and (times := getattr(model, "times", None)) is not None:
        return float(times[0]), float(times[-1])
    return getattr(model, "first_age", 0.0), np.inf


@dataclass(frozen=True)
class Found:
    """The model's `outputs` at the ages asked for, and by sample and age what is known of the first failure.

    `ages` is its age, or infinity while it has not come. `expected` goes on from there: for a sample that is still
    safe, it is the age at which the margin would be used up if it fell as √t.
    """

    outputs: dict[str, Array]
    ages: Array
    expected: Array


@dataclass(frozen=True, eq=False)
class Onset:
    """The search for the first failure of `limit_state`, at the user's fixed `nodes` or else at ages of its own."""

    model: BaseModel
    limit_state: LimitState
    nodes: Array | None = None

    @property
    def is_exact(self) -> bool:
        """Whether the model itself gives the age."""
        given = isinstance(self.model, PublishedModel) and "initiation_time" in self.model.outputs
        return given and self.limit_state == DEPASSIVATION["depassivation"]

    @property
    def _is_smooth(self) -> bool:
        """A built-in closed form has neither seasons nor kinks in its front."""
        closed = isinstance(self.model, PublishedModel) and (self.model.cost or 0) < _COSTLY
        return closed and self.limit_state == DEPASSIVATION["depassivation"]

    def nodes_until(self, age: float) -> Array:
        """The fixed ages up to this one, and always the first two."""
        if self.nodes is not None:
            return self.nodes[: max(2, int(np.searchsorted(self.nodes, age, "right")))]
        first, last = span_of(self.model)
        nodes = widening_ages(first, max(age, first + 1), self._is_smooth)
        return np.minimum(nodes[: max(2, int(np.searchsorted(nodes, age, "right")))], last)

    def __call__(self, columns: Columns, times: Array) -> Found:
        if self.is_exact:
            outputs = self.model.evaluate(columns, times)
            age = np.broadcast_to(outputs["initiation_time"][:, None], (len(outputs["depth"]), len(times)))
            return Found(outputs, np.where(age > times, np.inf, age), age)
        nodes = self.nodes_until(times[-1])
        outputs, at_nodes, at_times = self._run(columns, nodes, times)
        ages = first_crossing(nodes, at_nodes, times, at_times)
        if self.nodes is None and not (self._is_smooth or self.model.in_rounds):
            self._search_again(columns, times, rough_from(nodes, at_nodes), ages)
        with np.errstate(all="ignore"):
            used = np.fmax(1 - at_times / at_age_zero(nodes, at_nodes)[:, None], 1e-150)
            expected = np.where(ages == np.inf, times / used**2, ages)
        expected[(ages == np.inf) & (times == 0)] = np.inf
        if (unsolved := np.isnan(at_nodes).any(axis=1) | np.isnan(at_times).any(axis=1)).any():
            ages[unsolved] = expected[unsolved] = np.nan
        return Found(outputs, ages, expected)

    def _run(self, columns: Columns, nodes: Array, times: Array) -> tuple[dict[str, Array], Array, Array]:
        """One run at all ages: the outputs at `times`, and the margins at the nodes and at `times`."""
        ages = np.union1d(nodes, times)
        outputs, asked = self.model.evaluate(columns, ages), np.searchsorted(ages, times)
        margins = self.margins(columns, outputs, ages)
        kept = {name: values if values.ndim == 1 else values.take(asked, axis=1) for name, values in outputs.items()}
        return kept, margins.take(np.searchsorted(ages, nodes), axis=1), margins.take(asked, axis=1)

    def margins(self, columns: Columns, outputs: Columns, ages: Array) -> Array:
        """The limit state by sample and age."""
        x, y = ({k: v[:, None] if v.ndim == 1 else v for k, v in each.items()} for each in (columns, outputs))
        margins, shape = self.limit_state(x, y, ages), (len(next(iter(columns.values()))), len(ages))
        if margins.dtype.kind not in "fiu" or margins.shape != shape:
            raise InputError(
                f"The limit state {self.limit_state} of {self.model.name} must be a margin (failure is ≤ 0) for each "
                "sample and age. Give the function or its limit state a parameter t."
            )
        if not isinstance(self.limit_state, Margin):  # np.where or np.fmax would hide a failed run
            failed = [np.isnan(v).reshape(len(v), -1).any(axis=1) for k, v in y.items() if self.limit_state.may_read(k)]
            margins = np.where(np.any(failed, axis=0)[..., None], np.nan, margins)
        return margins

    def _search_again(self, columns: Columns, times: Array, rough: Array, ages: Array) -> None:
        """Replace `ages` by those of a fine search, from the age at which a sample proved to be rough."""
        rows = np.flatnonzero(rough <= times[-1])
        if not rows.size:
            return
        costly = (self.model.cost or 0) >= _COSTLY or not self.model.vectorized
        nodes = even_ages(span_of(self.model)[0], times[-1], _COSTLY_STEP if costly else _FINE_STEP)
        for part in np.array_split(rows, min(len(rows), 1 + len(rows) * len(nodes) // _FINE_VALUES)):
            _, at_nodes, at_times = self._run({name: x[part] for name, x in columns.items()}, nodes, times)
            fine = first_crossing(nodes, at_nodes, times, at_times)
            fine[np.isnan(at_nodes).any(axis=1)] = np.nan
            ages[part] = np.where(rough[part, None] <= times, np.where(fine == np.inf, ages[part], fine), ages[part])


def late_start(onset: Onset, columns: Columns) -> list[str]:
    """The warning for samples that fail before the first age of a surrogate, or of a measured start."""
    first, model = onset.nodes_until(0.0)[:1], onset.model
    if first[0] <= _LATE_START or model.own_code:
        return []
    some = {name: values[:_LOOKED_AT] for name, values in columns.items()}
    if (share := np.mean(onset.margins(some, model.evaluate(some, first), first) <= 0)) <= _NOTABLE:
        return []
    remedy = " Fit the surrogate from an earlier age." if model.approximate and onset.nodes is None else ""
    return [
        f"In {share:.0%} of the samples {onset.limit_state} is negative by {first[0]:g} years, before which "
        f"{model.name} is not run. Since when is taken back along √t, so early damage is uncertain.{remedy}"
    ]
