"""A table of runs made ready to check a surrogate: in its names and units, at its ages, and unseen by it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns, Times
from uqdura.core.units import conversion
from uqdura.files.runs import read_runs
from uqdura.runs.batches import count_of
from uqdura.runs.response import Response
from uqdura.runs.runs import Runs, domain_note, read_samples
from uqdura.runs.table import as_runs, few_ages

_SAME_RUN = 1e-4  # of each input's size: a training run is still one after a spreadsheet has rounded it
_FALSE_ALARM = 1e-3  # the chance that true draws of the laws are taken for a design
_REFERENCE_DRAWS = 20_000


def is_table(value: object) -> bool:
    return isinstance(value, Runs | pd.DataFrame | Mapping | str | os.PathLike)


def table_of(table: Any, surrogate: BaseModel, laws: Inputs) -> Runs:
    """The runs, with only the outputs that the surrogate has."""
    runs = as_runs(read_runs(table) if isinstance(table, str | os.PathLike) else table, list(laws), None)
    names = {str(name).lower(): name for name in runs.outputs}
    if len(surrogate.outputs) == 1 and list(names) == ["value"]:  # its headings are bare ages
        names = {next(iter(surrogate.outputs)).lower(): "value"}
    shared = {names[name.lower()]: name for name in surrogate.outputs if name.lower() in names}
    if not shared:
        raise InputError(
            f"The table has the outputs {', '.join(map(str, runs.outputs))}, and the surrogate "
            f"{', '.join(surrogate.outputs)}. Give them the same names, as with uq.read_runs(..., columns=)."
        )
    return replace(runs, outputs=runs.outputs[list(shared)].rename(shared))


def at_ages(runs: Runs, surrogate: BaseModel, times: Times | None) -> tuple[Runs, list[str]]:
    """The runs at these ages, by default all of theirs that the surrogate spans; and a note of those left out."""
    trained, notes = getattr(surrogate, "times", None), list[str]()
    if runs.times is None:
        if trained is not None and any(surrogate.outputs[str(name)].dims for name in runs.outputs):
            raise InputError("The table has no ages. Add a time column, or write headings such as depth_50.")
        return runs, notes
    if trained is None:
        raise InputError("The table has ages, and the surrogate has none. Fit it with times=.")
    spanned = (runs.times >= trained[0] * (1 - 1e-9)) & (runs.times <= trained[-1] * (1 + 1e-9))
    ages = surrogate.check_times((runs.times[spanned] if spanned.any() else runs.times) if times is None else times)
    assert ages is not None
    if not np.isclose(ages[:, None], runs.times, rtol=1e-9).any(axis=1).all():
        raise InputError(f"The runs hold the ages {few_ages(runs.times)}, not {few_ages(ages)}. Leave out times=.")
    if times is None and not spanned.all():
        notes.append(f"The ages {few_ages(runs.times[~spanned])} lie outside the surrogate's, and are not checked.")
    outputs = runs.outputs.sel(time=ages, method="nearest")
    gaps = [array.isnull().values.reshape(len(runs.inputs), -1).any(axis=1) for array in outputs.values()]
    return replace(runs, outputs=outputs, failed=runs.failed.copy(data=np.any(gaps, axis=0))), notes


def completed(runs: Runs, view: Response, output: str) -> tuple[dict[str, Array], dict[str, Array]]:
    """Inputs and outputs in the surrogate's units. An input that the table lacks, such as the cover, is drawn."""
    surrogate, laws = view.model, view.inputs
    if lacking := [name for name in laws.laws if name not in runs.inputs and surrogate.can_change(name, {output})]:
        raise InputError(f"The table has no column for {', '.join(lacking)}, on which {output} depends. Add it.")
    drawn = laws.from_standard(view.rng("validation").standard_normal((len(runs.inputs), laws.dimension)))
    units = runs.inputs.attrs.get("units", {})
    for name in [name for name in laws if name in runs.inputs]:
        spec = replace(surrogate.specs_for(laws)[name], unit=laws.units.get(name))
        scale, shift = spec.conversion_from(units.get(name))
        drawn[name] = scale * runs.inputs[name].to_numpy() + shift
        if name in laws.constants and np.allclose(drawn[name], laws.constants[name], rtol=_SAME_RUN, atol=0):
            drawn[name] = np.full(len(runs.inputs), laws.constants[name])
    outputs = {}
    for name in map(str, runs.outputs):
        scale, shift = conversion(runs.outputs[name].attrs.get("units"), surrogate.outputs[name].unit, name)
        outputs[name] = scale * runs.outputs[name].values + shift
    return read_samples(surrogate, drawn)[0], outputs


def unseen(surrogate: BaseModel, columns: Columns, output: str) -> tuple[Array, list[str]]:
    """Which runs the surrogate was not trained on, and a note of the others."""
    from scipy.spatial import KDTree

    trained: Columns = getattr(surrogate.innermost, "training", ({},))[0]
    names = [name for name, x in trained.items() if name in columns and np.ptp(x) > 0]
    names = [name for name in names if surrogate.can_change(name, {output})]
    if not names:
        return np.ones(count_of(columns), bool), []
    old, new = (np.column_stack([each[name] for name in names]) for each in (trained, columns))
    # In one or two dimensions a fresh run may well lie that near to some training run.
    reach = np.minimum(_SAME_RUN * np.abs(old).max(axis=0), old.std(axis=0) * (1e-5 / len(old)) ** (1 / len(names)))
    fresh = KDTree(old / reach).query(new / reach, p=np.inf, distance_upper_bound=1.0)[1] == len(old)
    if fresh.sum() < 2 and not fresh.all():
        raise InputError(
            "The surrogate was trained on these very runs, so they cannot check it. Give runs that it has not seen, "
            "or read its cross-validated .q2."
        )
    note = f"{(~fresh).sum():,} of the table's {len(fresh):,} runs trained the surrogate, and are left out."
    return fresh, [] if fresh.all() else [note]


def design_notes(view: Response, columns: Columns, has_beta: bool) -> list[str]:
    """β by counting is the structure's only if the rows are draws of the laws."""
    from scipy.special import ndtri
    from scipy.stats import ks_2samp

    notes, laws, count = domain_note(view.model.outside_domain(columns)), view.inputs, count_of(columns)
    if not has_beta:
        return notes
    drawn = laws.from_standard(view.rng("reference").standard_normal((_REFERENCE_DRAWS, laws.dimension)))
    level = _FALSE_ALARM / laws.dimension
    odd = [name for name in laws if ks_2samp(columns[name], drawn[name], method="asymp").pvalue < level]
    ours, theirs = (pd.DataFrame({k: each[k] for k in laws.laws}).corr("spearman") for each in (columns, drawn))
    limit = -ndtri(level / laws.dimension) * np.sqrt(1 / max(count - 1, 1) + 1 / _REFERENCE_DRAWS)
    odd += [str(name) for name in ours.index[((ours - theirs).abs() > limit).any()] if name not in odd]
    if odd:
        notes.append(
            f"The table's rows are no draws of the laws of {', '.join(odd)}. Both β count its rows: they compare the "
            "two models, and are not the structure's. For that, use uq.reliability_curve."
        )
    return notes
