"""Existing runs, from a table: a finite-element or laboratory campaign."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.errors import InputError, check_choice
from uqdura.core.types import Array
from uqdura.core.units import conversion
from uqdura.runs.runs import Runs

_TIME_NAMES = ("time", "t", "age", "year", "years")
_LABEL_NAMES = ("sample", "run", "id", "case", "failed")
_DATED = re.compile(
    r"(?P<name>.*?[^\W\d_])(?:[ _@]+(?:at[ _])?(?:t[ =]*)?)(?P<age>\d+(?:\.\d+)?)[ _]*(?P<y>y|yrs?|years?|a)?", re.I
)


def plain_name(name: str) -> str:
    """A heading as a name: "Surface Chloride" is `surface_chloride`. A lone letter keeps its case, as T is not t."""
    return name if len(name) == 1 else re.sub(r"\s+", "_", name.strip().lower())


def _dated_columns(names: Sequence[str]) -> dict[str, dict[float, str]]:
    """Outputs in wide layout: `depth_10`, `depth_50` are `depth` at 10 and 50 years."""
    found: dict[str, dict[float, str]] = {}
    for name in names:
        if match := _DATED.fullmatch(name):
            found.setdefault(match["name"], {})[float(match["age"])] = name
    return {name: ages for name, ages in found.items() if len(ages) > 1 or "@" in next(iter(ages.values()))}


def _from_wide(frame: pd.DataFrame, dated: dict[str, dict[float, str]]) -> tuple[Array, dict[str, Array]]:
    times = sorted({age for ages in dated.values() for age in ages})
    for name, ages in dated.items():
        if len(ages) < len(times):
            raise InputError(
                f"The columns of {name!r} read as the ages {sorted(ages)}, and others as {times}. Give every output "
                "at the same ages; if these columns are inputs, name the inputs with inputs=."
            )
    return np.array(times), {name: frame[[ages[t] for t in times]].to_numpy(float) for name, ages in dated.items()}


def _from_long(
    frame: pd.DataFrame, time: str, keys: list[str], outputs: list[str]
) -> tuple[pd.DataFrame, Array, dict[str, Array]]:
    if frame[time].isna().any():
        raise InputError(f"Column {time!r} is empty in row {frame.index[frame[time].isna()][0]}. Fill in the age.")
    group = frame.groupby(keys, sort=False, dropna=False).ngroup()
    repeat = frame.groupby([group, frame[time]]).cumcount()  # a repeated run is another sample
    sample = frame.groupby([group, repeat], sort=False).ngroup().to_numpy()
    times, column = np.unique(frame[time].to_numpy(float), return_inverse=True)
    values = {name: np.full((sample.max() + 1, len(times)), np.nan) for name in outputs}
    for name, array in values.items():
        array[sample, column] = frame[name].to_numpy(float)
    return frame.iloc[np.unique(sample, return_index=True)[1]], times, values


def _varies_with_age(frame: pd.DataFrame, time: str, name: str, labels: list[str]) -> bool:
    """Whether a column changes within a run, told by the run's label or by how many values it takes."""
    if labels:
        return bool((frame.groupby(labels)[name].nunique() > 1).any())
    return frame[name].nunique() > frame[time].value_counts().max()


def runs_from_table(
    frame: pd.DataFrame,
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    time: str | None = None,
    units: Mapping[str, str] | None = None,
) -> Runs:
    """`Runs` from a table in wide layout (`depth_10`, `depth_50`) or long layout (a `time` column).

    Columns that are not inputs are outputs, and the other way round; where neither is named, the outputs are
    the columns that change with age. An empty output marks a failed run.
    """
    units = dict(units or frame.attrs.get("units", {}))
    frame = frame.reset_index() if any(frame.index.names) else frame
    frame = frame.rename(columns=str)
    spare = [name for name in frame if name not in (inputs or ()) and name not in (outputs or ())]
    time = next((name for name in spare if name != "T" and name.lower() in _TIME_NAMES), None) if time is None else time
    labels = [name for name in spare if name.lower() in _LABEL_NAMES]
    numeric = [name for name in frame.select_dtypes("number") if name != time and name not in labels]
    dated = {} if time else _dated_columns([name for name in numeric if name not in (inputs or ())])
    dated = {name: ages for name, ages in dated.items() if outputs is None or name in outputs}
    plain = [name for name in numeric if not any(name in ages.values() for ages in dated.values())]
    for name in [*(inputs or ()), *(outputs or ())]:
        check_choice("column of numbers", name, [*plain, *dated])
    if outputs is None and inputs is None:
        outputs = [
            name
            for name in plain
            if time and _varies_with_age(frame, check_choice("column", time, frame), name, labels)
        ]
    given = list(inputs) if inputs is not None else [name for name in plain if name not in (outputs or ())]
    results = [name for name in plain if name not in given and (outputs is None or name in outputs)]
    if not given or not len(frame):
        raise InputError("The table has no rows, or no column of inputs. Give one row per run, one column per input.")
    if frame[given].isna().any().any():
        row, column = np.argwhere(frame[given].isna().to_numpy())[0]
        raise InputError(f"Input {given[column]!r} is empty in row {frame.index[row]}. Fill in or remove that row.")
    times, values = None, {name: frame[name].to_numpy(float) for name in results}
    if time:
        frame = frame.assign(**{time: (frame[time] * conversion(units.get(time), "years", time)[0]).round(14)})
        frame, times, values = _from_long(frame, time, [*labels, *given], results)
    elif dated:
        times, over_time = _from_wide(frame, dated)
        values = {**over_time, **values}
        units.update({name: units[c] for name, ages in dated.items() for c in ages.values() if c in units})
    return _as_runs(frame[given].astype(float).reset_index(drop=True), times, values, units)


def _as_runs(inputs: pd.DataFrame, times: Array | None, values: Mapping[str, Array], units: Mapping[str, str]) -> Runs:
    inputs.attrs = {"units": {name: units[name] for name in inputs if name in units}}
    coordinates: dict[str, Any] = {"sample": np.arange(len(inputs))}
    if times is not None:
        coordinates["time"] = ("time", times, {"units": "years"})
    variables = {
        name: (("sample", "time")[: array.ndim], array, {"units": units[name]} if name in units else {})
        for name, array in values.items()
    }
    failed = np.zeros(len(inputs), dtype=bool)
    for array in values.values():
        failed |= np.isnan(array).reshape(len(inputs), -1).any(axis=1)
    return Runs(
        inputs=inputs,
        outputs=xr.Dataset(variables, coords=coordinates),
        failed=xr.DataArray(failed, coords={"sample": coordinates["sample"]}),
        errors={},
        model_runs=0,
    )


def as_runs(runs: Any, inputs: Sequence[str] | None, outputs: Sequence[str] | None) -> Runs:
    """Runs from a table, or from runs whose outputs still stand among their inputs."""
    spelt = {plain_name(name): name for name in [*(inputs or ()), *(outputs or ())]}

    def respelt(names: Any) -> dict[Any, str]:
        return {
            name: spelt[key] for name in names if (key := plain_name(str(name))) in spelt and spelt[key] not in names
        }

    frame = runs.inputs if isinstance(runs, Runs) else runs
    if isinstance(frame, pd.DataFrame):
        names, units = respelt(frame), frame.attrs.get("units", {})
        frame = frame.rename(columns=names)
        frame.attrs["units"] = {names.get(name, name): unit for name, unit in units.items()}
    if isinstance(runs, Runs) and runs.outputs.data_vars:
        return replace(runs, inputs=frame, outputs=runs.outputs.rename(respelt(runs.outputs)))
    if not isinstance(frame, pd.DataFrame):
        raise InputError("Give existing runs as the result of run_model or read_runs, or as a DataFrame.")
    present = None if inputs is None else [name for name in inputs if name in frame]
    runs = runs_from_table(frame, inputs=present, outputs=outputs)
    if not runs.outputs.data_vars:
        raise InputError(f"Which of the columns {', '.join(runs.inputs)} are outputs? Name them with outputs=.")
    return runs
