"""Runs that already exist, made ready for a fit: their ages, their laws and their units."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs, as_inputs, typical_draws
from uqdura.core.types import Columns
from uqdura.runs.runs import Runs
from uqdura.runs.table import as_runs, dropped_runs, few_ages
from uqdura.surrogates.estimator import observed_law
from uqdura.surrogates.rows import level_counts


def existing_runs(
    table: Any, inputs: Any, outputs: Sequence[str] | None, times: Any, on_failure: str
) -> tuple[Runs, Inputs, list[str], Columns]:
    """The runs, their laws in the runs' own units, what to say of them, and samples of their intended use."""
    given = None if inputs is None else as_inputs(inputs)
    runs = as_runs(table, None if given is None else list(given), outputs)
    if times is not None:
        ages = np.unique(np.asarray(times, dtype=float))
        if runs.times is None or not np.isin(ages, runs.times).all():
            held = "no ages" if runs.times is None else f"the ages {few_ages(runs.times)}"
            raise InputError(f"The runs hold {held}, not {few_ages(ages)}. Leave out times= to fit them all.")
        outputs_then = runs.outputs.sel(time=ages)
        gaps = [array.isnull().values.reshape(len(runs.inputs), -1).any(axis=1) for array in outputs_then.values()]
        runs = replace(runs, outputs=outputs_then, failed=runs.failed.copy(data=np.any(gaps, axis=0)))
    notes = dropped_runs(runs, on_failure)
    units = runs.inputs.attrs.get("units", {})
    laws: dict[str, Any] = {}
    if given is not None:
        declared = runs.model.specs_for(given) if runs.model is not None else {}
        given = given.declared_as({name: declared.get(name, InputSpec(name, units.get(name))) for name in given})
        laws = given.as_written()
    for name in runs.inputs:
        values = runs.inputs[name].to_numpy()[~runs.failed.values]
        unit = units.get(name) or (given.units.get(name) if given else None)
        if level_counts(values[:, None])[0] == 1:
            laws[name] = (float(values[0]), unit) if unit else float(values[0])
        elif given is None or name not in given.laws:
            laws[name] = observed_law(values).rescaled(1.0, 0.0, unit)
        elif not values.min() <= given.laws[name].median <= values.max():
            raise InputError(
                f"The runs have {name!r} from {values.min():g} to {values.max():g}, but its law is centred on "
                f"{given.laws[name].median:g}. Check the units."
            )
    return runs, Inputs(laws), notes, _intended_use(runs, Inputs(laws), given)


def _intended_use(runs: Runs, laws: Inputs, given: Inputs | None) -> Columns:
    """Samples such as the surrogate will be asked for: of the given laws, or else over the runs' ranges.

    A column of 0 and 1 without a law is a switch, which is never asked for between the two.
    """
    draws = dict(typical_draws(laws))
    for name in runs.inputs:
        if name in laws.laws and set(runs.inputs[name]) == {0, 1}:
            draws[name] = draws[name].round()
    if given is not None and given.dimension:
        drawn = typical_draws(given)
        draws |= {name: drawn[name] for name in given.laws}
    return draws
