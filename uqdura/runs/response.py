"""A model seen from standard normal space: what every analysis evaluates."""

import math
import time
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from uqdura.core.designs import resolve_seed, stream
from uqdura.core.errors import InputError, RunError, check_choice, unknown, warn
from uqdura.core.function_model import MARGIN, Model, as_model
from uqdura.core.inputs import Inputs
from uqdura.core.limit_states import LimitState, Margin, as_limit_state, differences
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.core.units import conversion
from uqdura.runs.batches import Batch, count_of, take
from uqdura.runs.dispatch import Dispatcher
from uqdura.runs.runs import collect, describe_failures, domain_note

PATIENCE = 100.0
"""Seconds of model time that a default budget may take."""


class _OutputNames(dict[str, LimitState]):
    """A model's limit states, and any other name as an output; a user's function names those only when run."""

    def __contains__(self, name: object) -> bool:
        return True

    def __missing__(self, name: str) -> LimitState:
        return Margin(name)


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
        self.times = self.model.check_times(times)
        self.seed = resolve_seed(seed)
        self.drop = check_choice("on_failure", on_failure, ("raise", "drop")) == "drop"
        self.dispatcher = Dispatcher(self.model, n_jobs, progress)
        self.dispatcher.cost = self.model.cost_for(self.inputs, self.times)
        self.quantity: LimitState | None = None
        self.dropped = 0
        self.notes = [*self.model.cautions(self.inputs), *self.domain_notes(self.inputs)]
        self._margin = False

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
        other.defaults = self.defaults
        return other

    def domain_notes(self, inputs: Inputs) -> list[str]:
        """The warning for inputs that reach outside a surrogate's training domain."""
        if not self.model.approximate:
            return []
        draws = self.rng("domain").standard_normal((2000, inputs.dimension))
        return domain_note(self.model.outside_domain(inputs.from_standard(draws)))

    def rng(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, purpose)

    def study_output(self, output: Any) -> Self:
        """Study an output or a limit state; by default the model's first output."""
        if output is not None:
            self.quantity = as_limit_state(output, _OutputNames(self.model.limit_states))
            self._check_units(self.quantity)
            if not isinstance(self.model, Model):  # a function names its outputs only when it runs
                self._check_names(self.quantity, [*self.inputs], [*self.model.outputs])
        return self

    def study_margin(self, limit_state: Any) -> Self:
        """Study a limit state; by default the model's first, or the margin that a function returns."""
        self._margin = True
        return self.study_output(next(iter(self.model.limit_states), None) if limit_state is None else limit_state)

    def affordable(self, wanted: int, least: int = 1) -> int:
        """`wanted`, or as many runs as fit in `PATIENCE`."""
        if self.dispatcher.cost is None:
            self.dispatcher.cost = self._time_one_run()
        return max(least, min(wanted, round(PATIENCE / self.dispatcher.cost)))

    def _time_one_run(self) -> float:
        rng = self.rng("timing")
        for count in (4, 252):  # a few first, in case the function is slow; then enough to hide the overhead
            start = time.perf_counter()
            self.run(self.inputs.from_standard(rng.standard_normal((count, self.dimension))), tolerant=True)
            elapsed = max(time.perf_counter() - start, 1e-9)
            if elapsed > 0.4:
                break
        return 10.0 ** math.ceil(math.log10(elapsed / count) - 0.3)  # coarse, so that budgets repeat

    def run(self, columns: Columns, tolerant: bool = False, times: Array | None = None) -> Batch:
        """Run the model. Failed runs stop the analysis, unless dropped on request or met by a `tolerant` search."""
        times = self.times if times is None else times
        batch = self.dispatcher.run(columns, times)
        self._settle(columns, batch, tolerant, times)
        return batch

    def _settle(self, columns: Columns, batch: Batch, tolerant: bool, times: Array | None) -> None:
        failures = int(batch.failed().sum())
        if not failures or tolerant:
            return
        if not self.drop or failures == batch.count:
            raise RunError(
                describe_failures(self.model, columns, batch) + " Mend the model or truncate the laws, or pass "
                'on_failure="drop" to leave such runs out. This error\'s .runs holds all runs of that set.',
                collect(self.model, columns, times, batch),
            )
        self.dropped += failures

    def __call__(self, u: Array, tolerant: bool = False) -> Array:
        return self.at(self.inputs.from_standard(u), tolerant)

    def at(self, columns: Columns, tolerant: bool = False) -> Array:
        """The quantity for physical columns, with a row of NaN for each failed run that may pass."""
        return self.measure(columns, self.dispatcher.run(columns, self.times), tolerant)

    def stream(self, u: Array) -> Iterator[tuple[slice, Array]]:
        """The quantity a batch at a time, in any order, for sums that need no joined array."""
        columns = self.inputs.from_standard(u)
        for rows, batch in self.dispatcher.batches(columns, self.times):
            yield rows, self.measure(take(columns, rows), batch)

    def measure(self, columns: Columns, batch: Batch, tolerant: bool = False) -> Array:
        """The quantity for runs already made."""
        values = self.quantity_of(columns, batch.outputs)
        if batch.errors or np.isnan(values.min()):
            values = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values)
            marked = {**batch.outputs, "studied": values[:, 0] if self.times is None else values}
            self._settle(columns, Batch(batch.count, marked, batch.errors), tolerant, self.times)
        return values

    def quantity_of(self, columns: Columns, outputs: Columns, quantity: LimitState | None = None) -> Array:
        """The studied quantity, or another, from inputs and outputs."""
        shape = (count_of(columns), self.columns)
        if not outputs:
            return np.full(shape, np.nan)
        quantity = quantity or self._resolve(columns, outputs)
        if self.times is not None:
            columns = {name: values[:, None] for name, values in columns.items()}
            outputs = {name: values[:, None] if values.ndim == 1 else values for name, values in outputs.items()}
        with np.errstate(all="ignore"):
            values = quantity(columns, outputs, self.times)
        if values.dtype.kind not in "fiu":
            raise InputError("A limit state returns a margin (failure is ≤ 0), not true or false.")
        values = values[:, None] if self.times is None and values.ndim == 1 else values
        if values.ndim != 2 or values.shape[0] != shape[0] or values.shape[1] not in (1, shape[1]):
            raise InputError(f"{quantity} has shape {values.shape}; it must have one value per sample and age.")
        values = values.astype(float, copy=False)
        return values if values.shape == shape else np.broadcast_to(values, shape)

    def _resolve(self, columns: Columns, outputs: Columns) -> LimitState:
        if self.quantity is None:
            if self._margin and MARGIN not in outputs:
                raise InputError(
                    f"{self.model.name} has the outputs {', '.join(outputs)} but no limit state. Pass limit_state= "
                    "the name of the output that is the margin, or a function of inputs and outputs."
                )
            self.quantity = Margin(MARGIN if self._margin else next(iter(outputs)))
        self._check_names(self.quantity, [*columns], [*outputs])
        return self.quantity

    def _check_units(self, quantity: LimitState) -> None:
        units = {**self.inputs.units, **{name: spec.unit for name, spec in self.model.outputs.items()}}
        for first, second in differences(quantity):
            if conversion(units.get(first), units.get(second), first) != (1.0, 0.0):
                raise InputError(
                    f"The limit state sets {first} in {units[first]} against {second} in {units[second]}. "
                    "Give both in one unit."
                )

    def _check_names(self, quantity: LimitState, inputs: list[str], outputs: list[str]) -> None:
        for name in (quantity.names() or set()) - {*inputs, *outputs}:
            raise unknown(f"output or limit state of {self.model.name}", name, [*outputs, *self.model.limit_states])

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
        if self.times is None:
            return ""
        ages = [f"{age:g}" for age in self.times[chosen]]
        return f" at {', '.join(ages if len(ages) < 7 else [*ages[:3], '…', ages[-1]])} years"

    def _error_notes(self) -> list[str]:
        """A surrogate that is good over wide ranges may be too coarse for narrow laws within them."""
        if not self.model.approximate or not isinstance(self.quantity, Margin):
            return []
        columns = self.inputs.from_standard(self.rng("domain").standard_normal((200, self.dimension)))
        error = self.model.expected_error(self.inputs, columns, self.quantity.names(), self.times)
        if error is None:
            return []
        scatter = self.quantity_of(columns, self.model.evaluate(columns, self.times)).std(axis=0)
        share = error / np.where(scatter > 0, scatter, np.inf)
        if not (coarse := share > 0.15).any():
            return []
        return [
            f"For these laws the surrogate's error is up to {share.max():.0%} of the standard deviation of "
            f'{self.label}{self.ages(coarse)}. Fit it on them, or check it with method="surrogate".'
        ]

    def all_notes(self) -> tuple[str, ...]:
        """Everything that the user should be warned of."""
        notes = self.notes + self.model.output_cautions(self.quantity.names() if self.quantity else None, self.times)
        notes += self._error_notes()
        if self.dropped:
            notes.append(f"{self.dropped:,} failed runs were dropped; the result holds for the others only.")
        margins = [*self.model.limit_states.values(), *([self.quantity] if self.quantity else [])]
        for name in self.model.ignored(self.inputs):
            if not any(margin.may_read(name) for margin in margins):
                known = ", ".join(self.model.inputs)
                notes.append(f"{self.model.name} has no parameter for {name}, so it ignores it. It takes: {known}.")
        return tuple(dict.fromkeys(notes))

    def record(self) -> dict[str, Any]:
        """Give the warnings, and return the fields that every result carries."""
        notes = self.all_notes()
        for note in notes:
            warn(note)
        return {
            "model_runs": self.runs,
            "seed": self.seed,
            "warnings": notes,
            "defaults": {name: v if isinstance(v, int | float) else repr(v) for name, v in self.defaults.items()},
            "dropped": self.dropped,
        }
