"""A model followed by propagation. It leaves all that concerns the first phase to the model that it wraps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.console import printable
from uqdura.core.declarations import InputSpec
from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs, as_inputs, correlated_as, part_of, typical_draws
from uqdura.core.limit_states import LimitState, Margin
from uqdura.core.model import BaseModel
from uqdura.core.published_model import PublishedModel
from uqdura.core.stand_ins import StandIns
from uqdura.core.types import Array, Columns, InputsLike, Times
from uqdura.core.units import conversion
from uqdura.models.common import COVER
from uqdura.models.cracking import cautions, laws
from uqdura.models.onset import Onset, late_start, span_of

_ADDED_OUTPUTS = {spec.name: spec for spec in laws.OUTPUTS}
_SEARCH_COST = 2.0  # a run with the search's ages, over a plain one


class Propagating(BaseModel):
    """What `with_propagation` returns. `wrapped` is the model of the first phase."""

    timed_margins = tuple(f"{name}_margin" for name in laws.LIMITS)

    def __init__(self, model: BaseModel, depassivation: LimitState, exposure: str | None, ages: Array | None) -> None:
        self.wrapped, self.exposure, self.onset = model, exposure, Onset(model, depassivation, ages)
        self.name, self.version, self.positions = model.name, model.version, model.positions
        self.approximate, self.own_code, self.vectorized = model.approximate, model.own_code, model.vectorized
        self.gradient_step, self.tolerance, self.batch_size = model.gradient_step, model.tolerance, model.batch_size
        self.cost = model.cost and model.cost * _SEARCH_COST
        self.times, self.first_age = getattr(model, "times", None), span_of(model)[0]
        self._read = {spec.name: spec for spec in (replace(COVER, reducible=0.3), *laws.added_inputs(exposure))}
        self.inputs = self._joined(model.inputs)
        self._own = tuple(name for name in self._read if not model.can_change(name, None))
        idle = {name: (*spec.independent_of, *self._own) for name, spec in model.outputs.items()}
        self.outputs = {k: replace(v, independent_of=tuple(dict.fromkeys(idle[k]))) for k, v in model.outputs.items()}
        self.outputs |= _ADDED_OUTPUTS
        margins = {name: Margin(f"{name}_margin") for name in laws.LIMITS}
        self.limit_states = {**model.limit_states, "depassivation": depassivation, **margins}
        searched = {} if ages is None else {"ages": ages.tolist()}
        other = {} if depassivation == model.limit_states.get("depassivation") else {"limit_state": str(depassivation)}
        self.options = {**model.options, "propagation": {"exposure": exposure, **searched, **other}}

    def _joined(self, specs: Mapping[str, InputSpec]) -> dict[str, InputSpec]:
        """The wrapped model's declarations and ours. An input of both keeps the unit that the former declares."""
        return {**specs, **{k: spec for k, spec in self._read.items() if k not in specs or specs[k].unit is None}}

    def _for_wrapped(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {k: v for k, v in given.items() if k not in self._read or k == "cover" or k in self.wrapped.inputs}

    def _inner(self, inputs: Inputs) -> Inputs:
        return part_of(inputs, self._for_wrapped(inputs.as_written()))

    def specs_for(self, given: Mapping[str, Any]) -> Mapping[str, InputSpec]:
        specs = self.wrapped.specs_for(self._for_wrapped(given))
        for name, unit in getattr(given, "units", {}).items():
            undeclared = name in self._read and name in specs and specs[name].unit is None
            if undeclared and conversion(unit, self._read[name].unit, name) != (1.0, 0.0):
                raise InputError(
                    f"{self.name} declares no unit for {name}, which is given in {unit}, and propagation reads it too. "
                    f'Give it in {self._read[name].unit}, or declare uq.Model(function, units={{"{name}": "{unit}"}}).'
                )
        return self._joined(specs)

    def defaults_for(self, given: Mapping[str, Any]) -> dict[str, Any]:
        specs = self.specs_for(given)
        for name in given:
            check_choice(f"input of {self.name}", name, specs)
        if "corrosion_rate" not in given and specs["corrosion_rate"].default is None:
            raise InputError(
                f"There is no default corrosion_rate {f'in {self.exposure}' if self.exposure else 'without a class'}. "
                f"Add it to the inputs, in µm/year, or give exposure= one of {', '.join(laws.RATES)}."
            )
        defaults = {k: specs[k].default for k in self._read if k not in given and specs[k].default is not None}
        defaults = {**self.wrapped.defaults_for(self._for_wrapped({**defaults, **given})), **defaults}
        if "cover" not in {**defaults, **given}:
            raise InputError("Propagation needs the cover (mm). Add it to the inputs.")
        return defaults

    def anchored(self, given: Inputs) -> Inputs:
        inner = self._inner(given)
        kept = self.wrapped.anchored(inner)
        return given if kept is inner else correlated_as(given, {**given.as_written(), **kept.as_written()})

    def bind(self, inputs: InputsLike) -> tuple[Inputs, dict[str, Any]]:
        written = as_inputs(inputs)
        given = self.anchored(written)
        anchors = {name: value for name, value in given.items() if name not in written}
        if self.approximate:  # a surrogate may put an outdated default right
            inner, defaults = self.wrapped.bind(self._inner(given))
            changed = {name: value for name, value in inner.as_written().items() if name not in defaults}
            given = correlated_as(given, {**given.as_written(), **changed})
        bound, defaults = super().bind(given)
        if self.own_code:  # a program checks the units of its results against those that it was bound to
            self.wrapped.bind(self._inner(bound))
        return bound, {**defaults, **anchors}

    def _in_our_units(self, columns: Columns) -> dict[str, Array]:
        specs, x = self.specs_for(columns), {}
        for name, spec in self._read.items():
            values = columns[name] * conversion(specs[name].unit, spec.unit, name)[0]
            x[name] = np.clip(values, *(spec.guard or (0, np.inf)))
        if "side_cover" in columns and not self.own_code:  # a corner cracks through its thinner cover
            x["cover"] = np.clip(columns["side_cover"], 0, x["cover"])
        return x

    def evaluate(self, columns: Columns, times: Array | None) -> dict[str, Array]:
        assert times is not None
        found = self.onset(columns, times)
        for name in found.outputs.keys() & _ADDED_OUTPUTS.keys():
            raise InputError(f"{self.name} has an output {name!r} already, which propagation would hide. Rename it.")
        return {**found.outputs, **laws.propagate(self._in_our_units(columns), times, found.ages, found.expected)}

    def for_events(self, limit_state: LimitState) -> BaseModel:
        """All of its own limit states read no more of the first phase than when it ends."""
        ours = [self.limit_states[name] for name in ("depassivation", *laws.LIMITS)]
        if limit_state not in ours or not self.onset.is_exact:
            return self
        start = self.onset.limit_state
        quick = getattr(self.wrapped, "for_events", lambda _: self.wrapped)(start)
        return self if quick is self.wrapped else wrap(quick, start, self.exposure, self.onset.nodes)

    @property
    def stand_ins(self) -> StandIns:
        return self.wrapped.stand_ins

    def without_stand_ins(self, columns: Columns, outputs: Columns, times: Array | None) -> dict[str, Array]:
        theirs = {name: values for name, values in outputs.items() if name not in _ADDED_OUTPUTS}
        return {**outputs, **self.wrapped.without_stand_ins(columns, theirs, times)}

    def cost_for(self, inputs: Inputs, times: Array | None) -> float | None:
        cost = self.wrapped.cost_for(self._inner(inputs), times)
        return cost and cost * _SEARCH_COST

    def batch_limit(self, times: Array | None) -> int:
        if times is None or self.onset.is_exact:
            return self.wrapped.batch_limit(times)
        return self.wrapped.batch_limit(np.append(self.onset.nodes_until(times[-1]), times))

    def check_times(self, times: Times | None) -> Array | None:
        return self.wrapped.check_times(super().check_times(times))

    def _our_cautions(self, columns: Columns) -> list[str]:
        notes = cautions.of_the_laws(self._in_our_units(columns), self.wrapped, self.exposure)
        return notes + late_start(self.onset, columns)

    def cautions(self, inputs: Inputs) -> list[str]:
        return self.wrapped.cautions(self._inner(inputs)) + self._our_cautions(typical_draws(inputs, 512))

    def sample_cautions(self, columns: Columns) -> list[str]:
        return self.wrapped.sample_cautions(self._for_wrapped(columns)) + self._our_cautions(columns)

    def _behind(self, names: set[str] | None) -> set[str] | None:
        """These names, and whatever depassivation reads if one of them is ours."""
        if names is None or names.isdisjoint(_ADDED_OUTPUTS):
            return names
        read = self.onset.limit_state.names()
        return None if read is None else (names - set(_ADDED_OUTPUTS)) | read

    def output_cautions(self, names: set[str] | None, times: Array | None) -> list[str]:
        if times is not None and (behind := self._behind(names)) != names:  # the search reads other ages too
            return self.wrapped.output_cautions(behind, np.union1d(self.onset.nodes_until(times[-1]), times))
        return self.wrapped.output_cautions(names, times)

    def can_change(self, name: str, outputs: set[str] | None) -> bool:
        ours = [spec for spec in laws.OUTPUTS if outputs is None or spec.name in outputs]
        if any(name not in spec.independent_of for spec in ours) and name in self._read:
            return True
        in_margin = bool(ours) and self.onset.limit_state.may_read(name)
        return in_margin or self.wrapped.can_change(name, self._behind(outputs))

    def reads(self, name: str) -> bool:
        return name in self._read or self.onset.limit_state.may_read(name) or self.wrapped.reads(name)

    def ignored(self, inputs: Inputs) -> list[str]:
        return [name for name in self.wrapped.ignored(inputs) if name not in self._read]

    def expected_error(self, inputs: Inputs, columns: Columns, names: set[str], times: Array | None) -> Array | None:
        error = self.wrapped.expected_error(self._inner(inputs), columns, self._behind(names) or names, times)
        if error is None or names.isdisjoint(_ADDED_OUTPUTS) or times is None:
            return error
        # Ours are taken to be off by the same share of their scatter as the margin of depassivation is.
        outputs = self.without_stand_ins(columns, self.evaluate(columns, times), times)
        scatter = self.onset.margins(columns, outputs, times).std(axis=0)
        ours = np.max([outputs[name].std(axis=0) for name in names & set(_ADDED_OUTPUTS)], axis=0)
        return error * ours / np.where(scatter > 0, scatter, np.inf)

    def outside_domain(self, columns: Columns) -> Array | None:
        return self.wrapped.outside_domain(columns)

    def original(self) -> BaseModel:
        """The full model behind a wrapped surrogate, wrapped likewise."""
        return wrap(self.wrapped.original(), self.onset.limit_state, self.exposure, self.onset.nodes)

    def __repr__(self) -> str:
        return printable(f"<{self.name}, with propagation{f' in {self.exposure}' if self.exposure else ''}>")


class PublishedPropagating(Propagating, PublishedModel):
    """A built-in model stays one: `uq.models.get` builds it again from its name and options."""

    wrapped: PublishedModel

    @property
    def summary(self) -> str:  # type: ignore[override]
        return f"{self.wrapped.summary} Then corrosion, cracking and spalling."

    @property
    def source(self) -> str:  # type: ignore[override]
        return self.wrapped.source

    @property
    def cases(self) -> list[str]:
        return self.wrapped.cases

    def case(self, name: str) -> Inputs:
        """A published input set of the wrapped model. The added inputs take their defaults, where they have any."""
        inputs = self.wrapped.case(name)
        return inputs if self.inputs["corrosion_rate"].default is None else self.bind(inputs)[0]

    def reconciled(self, given: Inputs) -> Inputs:
        return correlated_as(given, {**given.as_written(), **self.wrapped.reconciled(self._inner(given)).as_written()})

    def to_frame(self) -> Any:
        frame, first_phase = super().to_frame(), self.wrapped.to_frame()
        frame.loc[first_phase.index] = first_phase
        return frame


def wrap(model: BaseModel, depassivation: LimitState, exposure: str | None, ages: Array | None) -> Propagating:
    """The wrapper of the right kind. A limit state that is code cannot be rebuilt from options."""
    published = isinstance(model, PublishedModel) and isinstance(depassivation, Margin)
    return (PublishedPropagating if published else Propagating)(model, depassivation, exposure, ages)
