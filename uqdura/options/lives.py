"""The age of first damage in every cell of every structure drawn, with the same random numbers for each design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqdura.core.conditioned import Conditioned
from uqdura.core.designs import stream
from uqdura.core.errors import InputError, check_size
from uqdura.core.function_model import MARGIN, as_model
from uqdura.core.inputs import Inputs, as_inputs, correlated_as
from uqdura.core.law import Law
from uqdura.core.limit_states import LimitState, LimitStateLike, Margin
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.decisions.moving import in_unit, scatter_notes, with_mean
from uqdura.models.onset import Onset, event_age, late_start
from uqdura.options.option import Option
from uqdura.options.remarks import of_model
from uqdura.runs import notes as wording
from uqdura.runs.dispatch import Dispatcher
from uqdura.runs.failures import Failures
from uqdura.runs.quantity import chosen_quantity

_DAMAGE = ("cracking", "first_repair")  # what an owner acts on, where a model has it
_BLOCK = 2**15  # points drawn at once


class FirstDamage(BaseModel):
    """A model's age of first failure as its only output, so that it is run, checked and stored as any other."""

    def __init__(self, model: BaseModel, limit_state: LimitState) -> None:
        self.onset, self.inputs, self.outputs, self.limit_states = Onset(model, limit_state), model.inputs, {}, {}
        self.name, self.version, self.options = model.name, model.version, {**model.options, "life": str(limit_state)}
        self.approximate, self.own_code, self.vectorized = model.approximate, model.own_code, model.vectorized
        self.wrapped, self.cost, self.batch_size = model, model.cost, model.batch_size
        self.timed = next((name for name in getattr(model, "timed_margins", ()) if limit_state == Margin(name)), None)

    def batch_limit(self, times: Array | None) -> int:
        assert times is not None
        searched = not (self.timed or self.onset.is_exact)
        return self.wrapped.batch_limit(self.onset.nodes_until(times[-1]) if searched else times)

    def evaluate(self, columns: Columns, times: Array | None) -> dict[str, Array]:
        assert times is not None
        if self.timed is None:
            return {"life": self.onset(columns, times).ages[:, -1]}
        margin = self.wrapped.evaluate(columns, times)[self.timed][:, -1]  # it holds the age itself
        return {"life": np.where(margin > 0, np.inf, event_age(margin, times[-1]))}


def _with_own_defaults(model: BaseModel, inputs: Inputs, other: BaseModel) -> Inputs:
    """The inputs for `other`. Those that merely hold a default of `model` or its mean, as a case's do, take its own."""
    specs, others, values = model.specs_for(inputs), other.specs_for(inputs), inputs.as_written()
    for name in inputs:
        if name not in specs or specs[name].default is None:
            continue
        given, default = (Inputs({name: v}).declared_as(specs)[name] for v in (values[name], specs[name].default))
        if given not in (default, getattr(default, "mean", None)):
            continue
        if name not in others:
            del values[name]
        elif (own := others[name].default) not in (None, specs[name].default):
            values[name] = own if given == default else getattr(own, "mean", own)
    return correlated_as(inputs, values)


def _changed(model: BaseModel, inputs: Inputs, changes: Mapping[str, Any], notes: list[str]) -> Inputs:
    """The inputs with an option's changes."""
    own = Inputs(changes)
    written = own.as_written()
    specs = model.specs_for({**inputs, **own})
    by_default = {name for name, spec in specs.items() if name not in inputs and isinstance(spec.default, Law)}
    means = {name: written.pop(name) for name in own.constants if name in inputs.laws or name in by_default}
    merged = correlated_as(own if own.dependence else inputs, {**inputs.as_written(), **written})
    if own.dependence and inputs.dependence:
        raise InputError("Its inputs and the shared ones both state a dependence. State it in the shared ones alone.")
    for name, value in means.items():
        before = model.bind(merged)[0]
        mean = in_unit(replace(model.specs_for(before)[name], unit=before.units.get(name)), value)
        moved = with_mean(model, before, name, mean)
        notes += scatter_notes(before, moved, name, mean)
        merged = correlated_as(merged, {**merged.as_written(), name: moved[name]})
    return merged


def _for_option(model: BaseModel, own: BaseModel, inputs: Any, option: Option, notes: list[str]) -> Any:
    """The shared inputs or posterior as this option has them."""
    if not isinstance(inputs, Conditioned):
        shared = model.anchored(as_inputs(inputs))
        return _changed(own, shared if own is model else _with_own_defaults(model, shared, own), option.inputs, notes)
    if own is model and not option.inputs:
        return inputs
    before = inputs.prior.as_written()
    after = before if own is model else _with_own_defaults(model, inputs.prior, own).as_written()
    changes = {name: value for name, value in after.items() if value != before[name]}
    changed = _changed(own, inputs.inputs, option.inputs, notes).as_written()
    return inputs.replace(**changes | {name: changed[name] for name in option.inputs})  # type: ignore[attr-defined]


@dataclass(eq=False)
class Design:
    """A model with its inputs and its kind of damage. Options that differ only in their repairs share one."""

    model: BaseModel
    given: Any
    inputs: Inputs
    defaults: dict[str, Any]
    limit_state: LimitState
    notes: list[str]
    runs: int = 0

    @classmethod
    def of(cls, model: BaseModel, inputs: Any, option: Option, limit_state: LimitStateLike | None) -> "Design":
        own, notes = model if option.model is None else as_model(option.model), list[str]()
        notes += of_model(model, own)
        given = _for_option(model, own, inputs, option, notes)
        bound, defaults = own.bind(given)
        if limit_state is None:
            names = [name for name in (*_DAMAGE, *own.limit_states) if name in own.limit_states]
            limit_state = names[0] if names else MARGIN
        return cls(own, given, bound, defaults, chosen_quantity(own, bound, limit_state), notes)

    @property
    def label(self) -> str:
        return next((k for k, v in self.model.limit_states.items() if v == self.limit_state), str(self.limit_state))

    def cautions(self, horizon: Array, seed: int) -> list[str]:
        model, margin = self.model, self.limit_state
        notes = self.notes + model.cautions(self.inputs) + model.output_cautions(margin.names(), horizon)
        if model.approximate:
            notes += wording.outside_domain(model, self.inputs, stream(seed, "domain"))
        if not (search := FirstDamage(model, margin)).timed:
            notes += late_start(search.onset, next(points(self.inputs, 512, seed)))
        return notes + wording.unread_inputs(model, self.inputs, margin)

    def lives(self, blocks: Iterator[Columns], total: int, horizon: Array, **running: Any) -> Array:
        """The age of first damage at each of `total` points; infinity if it is beyond the horizon."""
        check_size(f"{total:,} lives", total)
        model, found = FirstDamage(self.model, self.limit_state), []
        dispatcher = Dispatcher(model, **running)
        dispatcher.expect(total)
        try:
            for columns in blocks:
                batch = dispatcher.run(columns, horizon)
                Failures(model, "raise").settle(columns, horizon, batch)
                found.append(batch.outputs["life"])
        finally:
            dispatcher.close()
        self.runs, self.notes = dispatcher.runs, self.notes + dispatcher.watch.notes()
        return np.concatenate(found)


def points(inputs: Inputs, count: int, seed: int) -> Iterator[Columns]:
    """Draws of one place. Each input has a stream by its name, which designs share whatever other inputs they have."""
    streams = [stream(seed, f"options input {name}") for name in inputs.laws]
    for start in range(0, count, _BLOCK):
        size = min(_BLOCK, count - start)
        yield inputs.from_standard(np.array([rng.standard_normal(size) for rng in streams]).reshape(-1, size).T)
