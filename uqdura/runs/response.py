"""A model seen from standard normal space: what every analysis evaluates."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from uqdura.core.conditioned import Conditioned
from uqdura.core.designs import resolve_seed, stream
from uqdura.core.errors import InputError, warn
from uqdura.core.function_model import MARGIN, as_model
from uqdura.core.inputs import Inputs
from uqdura.core.limit_states import LimitState, Margin
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs import notes as wording
from uqdura.runs.batches import Batch, count_of, take
from uqdura.runs.budget import PATIENCE, TIMED_RUNS, within_patience
from uqdura.runs.dispatch import Dispatcher
from uqdura.runs.failures import Failures
from uqdura.runs.outside import outside_part
from uqdura.runs.quantity import (
    check_names,
    chosen_quantity,
    default_quantity,
    hidden_failures,
    values_of,
    watched_values,
)
from uqdura.runs.rounds import NotYet
from uqdura.runs.stand_ins import StandInFilter
from uqdura.runs.watch import Watch

__all__ = ["PATIENCE", "Response"]


class Response:
    """One analysis's view of a model: bound inputs, ages, the quantity studied, and a tally of the runs.

    Calling it maps points `(n, inputs)` of standard normal space to the quantity `(n, times)`; without ages
    there is one column. Use it in a `with` block, and end with `record()`.
    """

    def __init__(
        self,
        model: Any,
        inputs: Any,
        times: Any,
        *,
        seed: int | None,
        n_jobs: int | None,
        progress: bool | None,
        on_failure: str = "raise",
    ) -> None:
        self.model = as_model(model)
        self.inputs, self.defaults = self.model.bind(inputs)
        if not self.inputs.dimension:
            raise InputError("Every input is a constant. Give at least one a law, such as uq.Normal(mean=, std=).")
        self._fitted_laws = isinstance(inputs, Conditioned)
        self.times = self.model.check_times(times)
        self.seed = resolve_seed(self.model.draw_seed() if seed is None else seed)
        self.failures = Failures(self.model, on_failure)
        self.dispatcher = Dispatcher(self.model, n_jobs, progress)
        self.dispatcher.cost = self.model.cost_for(self.inputs, self.times)
        self.quantity: LimitState | None = None
        self.notes = [*self.model.cautions(self.inputs), *self.domain_notes(self.inputs), *self.inputs.dependence.notes]
        self._margin, self._limit_watch = False, Watch.over_limit_state()
        self.dispatcher.watch.aim(self.inputs, self.times)
        self.keeps_stand_ins = False  # a failure event needs them; a mean or a variance must not see them
        self._stand_ins = StandInFilter(self.model)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dispatcher.close()

    @property
    def dimension(self) -> int:
        return self.inputs.dimension

    @property
    def names(self) -> list[str]:
        """The random inputs."""
        return list(self.inputs.laws)

    @property
    def columns(self) -> int:
        """The number of ages; 1 without any."""
        return 1 if self.times is None else len(self.times)

    @property
    def runs(self) -> int:
        return self.dispatcher.runs

    @property
    def drop(self) -> bool:
        return self.failures.drop

    @property
    def dropped(self) -> int:
        return self.failures.dropped

    @property
    def block(self) -> int:
        """How many samples to hold at once when streaming."""
        return max(2048, 2**20 // max(self.columns, self.dimension, 16))

    @property
    def label(self) -> str:
        """The name of what is studied."""
        return next((k for k, v in self.model.limit_states.items() if v == self.quantity), str(self.quantity))

    def through(self, model: BaseModel) -> "Response":
        """The same inputs, ages, quantity and seed, through another model: a surrogate's original, or the reverse."""
        other = Response(
            model,
            self.inputs,
            self.times,
            seed=self.seed,
            n_jobs=self.dispatcher.n_jobs,
            progress=self.dispatcher.progress,
            on_failure="drop" if self.drop else "raise",
        )
        if other.names != self.names:
            extra = ", ".join(name for name in other.names if name not in self.names)
            raise InputError(f"{model.name} also has the random inputs {extra}. Give them in the inputs.")
        other.quantity, other._margin = self.quantity, self._margin
        other.dispatcher.watch.allowance = self.dispatcher.watch.allowance
        other.defaults, other.keeps_stand_ins = self.defaults, self.keeps_stand_ins
        return other

    def domain_notes(self, inputs: Inputs) -> list[str]:
        """The warning for inputs that reach outside a surrogate's training domain."""
        return wording.outside_domain(self.model, inputs, self.rng("domain")) if self.model.approximate else []

    def rng(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, purpose)

    def study_output(self, output: Any) -> Self:
        """Study an output or a limit state; by default the model's first output."""
        if output is not None:
            self.quantity = chosen_quantity(self.model, self.inputs, output)
        return self

    def study_margin(self, limit_state: Any) -> Self:
        """Study a limit state; by default the model's first, or the margin that a function returns."""
        self._margin = self.keeps_stand_ins = True
        return self.study_output(next(iter(self.model.limit_states), None) if limit_state is None else limit_state)

    def only_events(self) -> Self:
        """Only the margin's sign will be read, so the model may leave out all else that it computes."""
        if self.quantity is not None and (quick := self.model.for_events(self.quantity)) is not self.model:
            self.dispatcher.model, self.dispatcher.store = quick, None
            self.dispatcher.cost = quick.cost_for(self.inputs, self.times)
        return self

    def affordable(self, wanted: int, least: int = 1) -> int:
        """`wanted`, or as many runs as fit in `PATIENCE`."""
        if self.dispatcher.cost is None:
            u = self.rng("timing").standard_normal((sum(TIMED_RUNS), self.dimension))
            self.dispatcher.time_runs(self.inputs.from_standard(u), self.times)
        assert self.dispatcher.cost is not None
        return within_patience(self.dispatcher.cost, wanted, least)

    def within(self, max_runs: int | None) -> int | None:
        """What a cap on all runs leaves to the analysis, less the repeats that check a user's function."""
        return None if max_runs is None else max_runs - self.dispatcher.watch.reserve(max_runs)

    def require_smooth(self, method: str, alternative: str = 'Use method="auto", which samples') -> None:
        """Refuse the result of a method that took gradients, if its runs showed the function to be noisy."""
        for watch in (self.dispatcher.watch, self._limit_watch):
            watch.require_smooth(method, self.model.gradient_step, alternative)

    def _reading(self, every_output: bool) -> Dispatcher:
        """The dispatcher, told which outputs matter: noise in another, such as a run's duration, is no fault."""
        studied = self.quantity.names() if self.quantity else {MARGIN} if self._margin else set()
        self.dispatcher.watch.read = None if every_output else studied
        return self.dispatcher

    def run(self, columns: Columns, tolerant: bool = False, times: Array | None = None) -> Batch:
        """Run the model. Failed runs stop the analysis, unless dropped on request or met by a `tolerant` search."""
        times = self.times if times is None else times
        batch = self.failures.witness(columns, self._reading(True).run(columns, times))
        if not tolerant:
            self.failures.settle(columns, times, batch)
        return batch

    def __call__(self, u: Array, tolerant: bool = False) -> Array:
        return self.at(self.inputs.from_standard(u), tolerant)

    def at(self, columns: Columns, tolerant: bool = False) -> Array:
        """The quantity for physical columns, with a row of NaN for each failed run that may pass."""
        if self.model.in_rounds and self.quantity is None:  # a refusal should not wait for the runs
            self.quantity = default_quantity(self.model, [*self.model.outputs], self._margin)
        try:
            batch = self.failures.witness(columns, self._reading(False).run(columns, self.times))
        except NotYet:  # the analysis goes on only to tell the rest of its design, and will give no result
            return self.rng("waiting").standard_normal((count_of(columns), self.columns))
        return self.measure(columns, batch, tolerant)

    def stream(self, u: Array) -> Iterator[tuple[slice, Array]]:
        """The quantity a batch at a time, in any order, for sums that need no joined array."""
        columns = self.inputs.from_standard(u)
        if self.model.in_rounds:
            yield slice(0, len(u)), self.at(columns)
            return
        for rows, batch in self._reading(False).batches(columns, self.times):
            part = take(columns, rows)
            yield rows, self.measure(part, self.failures.witness(part, batch), whole=batch.count == len(u))

    def measure(self, columns: Columns, batch: Batch, tolerant: bool = False, whole: bool = True) -> Array:
        """The quantity for runs already made: a `whole` set of them, or one batch of it."""
        outputs: Columns = batch.outputs
        if outputs and self.model.stand_ins.items and not self.keeps_stand_ins:
            read = (self.quantity or default_quantity(self.model, [*outputs], self._margin)).names()
            outputs = self._stand_ins(columns, outputs, self.times, read)
        values = self.quantity_of(columns, outputs)
        if batch.errors or np.isnan(values.min()):
            values = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values)
            marked = {**batch.outputs, "studied": values[:, 0] if self.times is None else values}
            if not tolerant:
                self.failures.settle(columns, self.times, replace(batch, outputs=marked), whole)
        return values

    def quantity_of(self, columns: Columns, outputs: Columns, quantity: LimitState | None = None) -> Array:
        """The studied quantity, or another, from inputs and outputs."""
        if not outputs:
            return np.full((count_of(columns), self.columns), np.nan)
        if quantity is None:
            quantity = self.quantity = self.quantity or default_quantity(self.model, [*outputs], self._margin)
            check_names(self.model, quantity, [*columns], [*outputs])
        if quantity.names() is not None:
            return values_of(quantity, columns, outputs, self.times)
        values = watched_values(quantity, columns, outputs, self.times, self._limit_watch)
        hidden = hidden_failures(quantity, outputs)
        return np.where(hidden[:, None], np.nan, values) if hidden.any() else values

    def failed(self, u: Array) -> Array:
        """1 where the limit state has failed by each age, otherwise 0; NaN for a dropped run."""
        margins = np.minimum.accumulate(self(u), axis=1)
        return np.where(np.isnan(margins), np.nan, margins <= 0)

    def finite(self, values: Array) -> Array:
        """Values for an analysis of their variance, which an infinite one would void."""
        if np.isinf(values).any():
            raise InputError(
                f"{self.quantity} is infinite in {np.isinf(values).any(axis=1).sum()} of {len(values)} runs, so it "
                "has no variance. Study a finite output such as the depth."
            )
        return values

    def ages(self, chosen: Array) -> str:
        """The chosen ages, worded to end a message."""
        return wording.at_ages(self.times, chosen)

    def function_notes(self) -> list[str]:
        """What repeated runs have shown of the user's function and limit state."""
        return self.dispatcher.watch.notes() + self._limit_watch.notes()

    def all_notes(self) -> tuple[str, ...]:
        """Everything that the user should be warned of."""
        self.dispatcher.round.close()
        model, quantity = self.model, self.quantity
        notes = self.notes + model.output_cautions(quantity.names() if quantity else None, self.times)
        if model.approximate and isinstance(quantity, Margin):
            notes += wording.coarse_surrogate(model, self.inputs, self.times, quantity, self.label, self.rng("domain"))
        if self._fitted_laws and self._margin and outside_part(model):
            notes.append(wording.FITTED_POSTERIOR)
        notes += self.function_notes()
        notes += self.failures.notes() + self._stand_ins.notes() + wording.unread_inputs(model, self.inputs, quantity)
        return tuple(dict.fromkeys(notes))

    def record(self) -> dict[str, Any]:
        """Give the warnings, and return the fields that every result carries."""
        notes, watch = self.all_notes(), self.dispatcher.watch
        for note in notes:
            warn(note)
        return {
            "model_runs": self.runs + (0 if watch.allowance is None else watch.runs),
            "seed": self.seed,
            "warnings": notes,
            "defaults": {name: v if isinstance(v, int | float) else repr(v) for name, v in self.defaults.items()},
            "dropped": self.dropped,
            "unverified": self.model.unverified(self.inputs),
        }
