"""From training runs to a `Surrogate`: which outputs to learn, from which inputs, and over what domain."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.limit_states import as_limit_state, implied_units
from uqdura.core.model import BaseModel
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.runs.runs import Runs
from uqdura.surrogates.estimator import enumerates
from uqdura.surrogates.learnt import Learnt
from uqdura.surrogates.rows import first_of_each
from uqdura.surrogates.surrogate import Surrogate

_FEWEST_RUNS = 8

Learner = Callable[[str, Inputs, Array, Array], Learnt]
"""Fits the named output, given the laws of the inputs that it depends on, their matrix, and its values."""


def learnable_outputs(runs: Runs, wanted: Sequence[str] | None) -> dict[str, OutputSpec]:
    """The wanted outputs; by default all that are finite and no profile."""
    declared = runs.model.outputs if runs.model is not None else {}
    specs = {}
    for name, array in runs.outputs.data_vars.items():
        spec = declared.get(str(name), OutputSpec(str(name), array.attrs.get("units")))
        specs[spec.name] = replace(spec, dims=tuple(map(str, array.dims[1:])))
    usable = [
        name
        for name, spec in specs.items()
        if spec.finite and "position" not in spec.dims and not np.isinf(runs.outputs[name].values).any()
    ]
    for name in wanted or ([] if usable else specs):
        if check_choice("output", name, specs) not in usable:
            raise InputError(f"Output {name!r} is a profile or can be infinite. Fit a finite one, such as the depth.")
    return {name: specs[name] for name in wanted or usable}


def covered_range(law: Law, values: Array) -> tuple[float, float]:
    """The range of the runs, widened by half a standard normal unit, and to the law's own bounds when near them."""
    ends = np.array([values.min(), values.max()])
    reach = 0.15 * np.ptp(ends)
    widened = law.from_standard(np.clip(law.to_standard(ends) + np.array([-0.5, 0.5]), -8, 8))
    low, high = np.clip(widened[0], ends[0] - 2 * reach, ends[0]), np.clip(widened[1], ends[1], ends[1] + 2 * reach)
    return float(law.lower if 0 < low - law.lower < reach / 4 and law.upper < np.inf else low), float(
        law.upper if 0 < law.upper - high < reach / 4 else high
    )


def _declared_inputs(model: BaseModel | None, inputs: Inputs) -> dict[str, InputSpec]:
    """The model's declarations, where an input that was fixed in training defaults to that value."""
    declared = model.specs_for(inputs) if model is not None else {}
    specs = {name: declared.get(name, InputSpec(name, inputs.units.get(name))) for name in inputs}
    for name, value in inputs.constants.items():
        if value != specs[name].default:
            specs[name] = replace(specs[name], source="As in training")
    return {
        # A function that declares no units took the numbers as written, so its surrogate learnt those units.
        name: replace(spec, unit=spec.unit or inputs.units.get(name), default=inputs.constants.get(name, spec.default))
        for name, spec in specs.items()
    }


def _check_enough(inputs: Inputs, columns: Columns) -> None:
    laws = {name: law for name, law in inputs.laws.items() if name in columns}
    x = np.column_stack([columns[name] for name in laws or columns])
    distinct = len(first_of_each(x)) if len(x) else 0
    if distinct < _FEWEST_RUNS and not (distinct > 1 and enumerates(list(laws.values()), x)):
        raise InputError(
            f"A surrogate needs at least {_FEWEST_RUNS} good, distinct runs; there are {distinct}. "
            "Add runs at other values of the inputs."
        )


def assemble(
    runs: Runs,
    inputs: Inputs,
    outputs: Mapping[str, OutputSpec],
    learner: Learner,
    limit_states: Mapping[str, Any] | None,
    table: bool,
) -> Surrogate:
    """Fit every output on the runs that succeeded."""
    good, model = ~runs.failed.values, runs.model
    columns: Columns = {name: runs.inputs[name].to_numpy()[good] for name in runs.inputs}
    values = {name: runs.outputs[name].values[good] for name in outputs}
    _check_enough(inputs, columns)
    if table:  # a copied row is no further evidence
        rows = first_of_each(np.column_stack([*columns.values(), *values.values()]))
        columns, values = {k: v[rows] for k, v in columns.items()}, {k: v[rows] for k, v in values.items()}
    unseen = tuple(name for name in inputs if name not in columns)
    unseen += tuple(name for name in columns if model and model.own_code and not model.can_change(name, None))
    outputs = {name: replace(spec, independent_of=(*spec.independent_of, *unseen)) for name, spec in outputs.items()}
    learnt = {}
    for name, spec in outputs.items():
        laws = {key: law for key, law in inputs.laws.items() if key not in spec.independent_of}
        if not laws:
            raise InputError(f"{name!r} depends on no random input, so there is nothing to learn. Give one a law.")
        x = np.column_stack([columns[key] for key in laws])
        learnt[name] = learner(name, Inputs(laws), x, values[name].reshape(len(x), -1))
    used = {key for item in learnt.values() for key in item.names}
    unlearnt = set(runs.outputs) - set(outputs)
    inherited = model.limit_states if model is not None else {}
    margins = {name: item for name, item in inherited.items() if unlearnt.isdisjoint(item.names() or ())}
    own = {name: as_limit_state(item, margins) for name, item in (limit_states or {}).items()}
    implied = {k: unit for k, unit in implied_units(own, outputs).items() if k in unseen}
    inputs = inputs.declared_as({k: InputSpec(k, implied.get(k)) for k in inputs}) if implied else inputs
    origin = {}
    if isinstance(model, PublishedModel):
        origin = {"model": model.name, "version": model.version, "options": dict(model.options)}
        default = next(iter(inherited), None)
        if default is not None and default not in margins and margins and not own:
            margins = {default: inherited[default], **margins}  # another one must not silently become the default
    return Surrogate(
        name=f"surrogate of {model.name if model is not None else 'a table of runs'}",
        inputs=_declared_inputs(model, inputs),
        outputs=outputs,
        limit_states={**own, **{name: item for name, item in margins.items() if name not in own}},
        learnt=learnt,
        trained_on=inputs,
        domain={name: covered_range(law, columns[name]) for name, law in inputs.laws.items() if name in used},
        times=runs.times,
        training=(columns, values),
        origin=origin,
        full_model=model,
    )
