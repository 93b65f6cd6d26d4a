"""`run_model` and the `Runs` that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.arguments import ModelLike, PathLike, TableLike, Times
from uqdura.core.errors import InputError, warn
from uqdura.core.function_model import as_model
from uqdura.core.inputs import Inputs
from uqdura.core.model import BaseModel
from uqdura.core.results import Result
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import Batch, count_of
from uqdura.runs.dispatch import Dispatcher
from uqdura.runs.outside import outside_part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REMEMBERED = (
    " The store remembers failed runs: to make them again, give retry_failed=True to run_store or run_model, "
    "or --retry-failed to uqdura run."
)
_FEW_INPUTS = 8  # with more, a message describes one failed run instead of three


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Runs(Result):
    """The runs of a model.

    Attributes:
        inputs: One row per sample, in the model's units.
        outputs: Each output by sample, time in years and, for a profile, position in mm.
        failed: Whether each run raised or gave NaN.
        errors: The exception of each run that raised, by its position.
        model: The model that was run, if known.
    """

    inputs: pd.DataFrame
    outputs: xr.Dataset
    failed: xr.DataArray
    errors: Mapping[int, str]
    model: BaseModel | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A user's function often cannot be pickled, and the runs are whole without it."""
        return {**self.__dict__, "model": None if self.model is None or self.model.own_code else self.model}

    @property
    def times(self) -> Array | None:
        """The ages in years; None if there are none."""
        return self.outputs["time"].values if "time" in self.outputs.coords else None

    def to_frame(self) -> pd.DataFrame:
        """One row per sample and age, with the inputs and every output but the profiles."""
        outputs = self.outputs.drop_dims("position", errors="ignore").assign(failed=self.failed)
        frame = outputs.to_dataframe(dim_order=[dim for dim in ("sample", "time") if dim in outputs.dims])
        inputs = self.inputs.iloc[frame.index.get_level_values("sample")].set_axis(frame.index)
        return pd.concat([inputs, frame.rename(columns={name: f"{name}_output" for name in inputs})], axis=1)

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None) -> "Axes":
        """An output (by default the first): its spread over time, its histogram, or its profiles."""
        from uqdura.plots.runs import plot_runs

        return plot_runs(self.outputs, output, ax)

    def _title(self) -> str:
        return f"{len(self.inputs):,} runs, {int(self.failed.sum()):,} failed"


def run_model(
    model: ModelLike,
    samples: "TableLike | pd.Series",
    *,
    times: Times | None = None,
    n_jobs: int | None = None,
    store: PathLike | None = None,
    progress: bool | None = None,
    retry_failed: bool = False,
) -> Runs:
    """Run a model on samples.

    A run that raises or returns NaN is marked in `.failed`, with a warning; the others are kept.
    An input left out takes its published default (a law's mean; a model error's median), listed in `.defaults`.

    Args:
        model: A built-in model, a surrogate or a function.
        samples: A DataFrame, a Series (one sample) or a mapping of numbers and arrays. They are in the model's units,
            unless given as `(values, unit)` or drawn from `Inputs`.
        times: The ages in years.
        store: A folder that keeps the runs, so that none is made twice.
        retry_failed: Whether to make again the runs that the store knows to have failed.
        n_jobs: The number of workers, or -1 for all cores. By default only a costly built-in model uses any.
        progress: Whether to show a progress bar; by default only in terminals and notebooks.

    Returns:
        The inputs, and the outputs by sample and age.

    Examples:
        >>> import uqdura as uq
        >>> runs = uq.run_model(lambda rate, t: {"depth": rate * t**0.5}, {"rate": [2, 3]}, times=[25, 100])
        >>> runs.outputs["depth"].sel(time=100).values.round(1).tolist()
        [20.0, 30.0]
    """
    model = as_model(model)
    ages = model.check_times(times)
    columns, defaults = read_samples(model, samples)
    typical = Inputs({name: float(np.median(values)) for name, values in columns.items()})
    notes = model.sample_cautions(columns) + model.output_cautions(None, ages)
    notes += domain_note(model.outside_domain(columns))
    dispatcher = Dispatcher(model, n_jobs, progress, store, retry_failed=retry_failed, replicates=True)
    dispatcher.cost = model.cost_for(typical, ages)
    try:
        batch = dispatcher.run(columns, ages)
    finally:
        dispatcher.close()
    notes += dispatcher.watch.notes()
    if batch.failed().any():
        notes.append(describe_failures(model, columns, batch) + " They are marked in .failed.")
    for note in notes:
        warn(note)
    unverified = model.unverified(typical)
    return collect(model, columns, ages, batch, defaults=defaults, warnings=tuple(notes), unverified=unverified)


def domain_note(outside: Array | None) -> list[str]:
    """The warning for a notable share of samples outside a surrogate's training domain."""
    if outside is None or outside.mean() <= 0.05:
        return []
    return [
        f"{outside.mean():.0%} of the samples lie outside the surrogate's training domain, where it "
        "extrapolates. Fit it on these laws, or on wider ones."
    ]


def read_samples(model: BaseModel, samples: Any) -> tuple[dict[str, Array], dict[str, float]]:
    """Checked columns in the model's units, and the defaults that completed them."""
    if isinstance(samples, Inputs) and samples.laws:
        raise InputError("run_model takes samples, not laws. Pass inputs.sample(n) or inputs.means().")
    if not isinstance(samples, pd.DataFrame | pd.Series | Mapping):
        raise InputError("Give samples as a DataFrame, a Series or a mapping, so that each input has its name.")
    units = samples.units if isinstance(samples, Inputs) else getattr(samples, "attrs", {}).get("units", {})
    given = dict(samples.items())
    if len(given) < len(samples.keys()):
        raise InputError("The samples have two columns of one name. Remove or rename one.")
    specs = model.specs_for(given)
    defaults = {name: specs[name].held(value) for name, value in model.defaults_for(given).items()}
    columns = {}
    for name, values in {**given, **defaults}.items():
        unit = units.get(name) if name in given else None
        if isinstance(values, tuple) and len(values) == 2 and isinstance(values[1], str):
            values, unit = values
        elif hasattr(values, "magnitude") and hasattr(values, "units"):
            values, unit = values.magnitude, str(values.units)
        try:
            column = np.atleast_1d(np.asarray(values, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"Input {name!r} must hold numbers only.") from None
        if column.ndim != 1 or not column.size:
            raise InputError(f"Input {name!r} must be a number or a flat, non-empty array of them.")
        if not np.isfinite(column).all():
            row = np.flatnonzero(~np.isfinite(column))[0]
            raise InputError(f"Input {name!r} is {column[row]} in row {row}. Fill in or remove that row.")
        if unit and (program := outside_part(model)):
            program.given_units[name] = specs[name].unit or unit
        scale, shift = specs[name].conversion_from(unit)
        columns[name] = scale * column + shift
        specs[name].check_values(columns[name])
    lengths = {len(column) for column in columns.values()} - {1}
    if len(lengths) > 1 or not columns:
        examples = {len(column): name for name, column in columns.items() if len(column) > 1}
        found = ", ".join(f"{name} has {length}" for length, name in examples.items()) or "there are none"
        raise InputError(f"The inputs must have one length, or be single numbers; {found}.")
    count = max(lengths, default=1)
    return {name: np.resize(column, count) for name, column in columns.items()}, defaults


def describe_failures(model: BaseModel, columns: Columns, batch: Batch) -> str:
    """How many runs failed, why, and with which inputs."""
    rows = np.flatnonzero(batch.failed())
    varying = [name for name, values in columns.items() if np.ptp(values) > 0] or list(columns)
    blank = "is marked as failed in the campaign's files" if model.in_rounds else "returned NaN"
    examples = "; ".join(
        ("one" if model.in_rounds else f"run {row}")  # a campaign's files have numbers of their own
        + f" ({', '.join(f'{name}={columns[name][row]:.6g}' for name in varying)}) "
        + (f"raised {batch.errors[row]}" if row in batch.errors else blank)
        for row in rows[: 3 if len(varying) <= _FEW_INPUTS else 1]
    )
    return f"{len(rows)} of {batch.count} runs of {model.name} failed: {examples}.{REMEMBERED * batch.remembered}"


def collect(model: BaseModel, columns: Columns, times: Array | None, batch: Batch, **record: Any) -> Runs:
    """Label raw outputs as `Runs`."""
    count = count_of(columns)
    coordinates: dict[str, Any] = {"sample": np.arange(count)}
    if times is not None:
        coordinates["time"] = ("time", times, {"units": "years"})
    variables = {}
    for name, values in batch.outputs.items():
        spec = model.outputs.get(name)
        dims = ("time", "position")[: values.ndim - 1] if spec is None or values.ndim != 2 else spec.dims
        if "position" in dims:
            coordinates["position"] = ("position", model.positions, {"units": "mm"})
        variables[name] = (("sample", *dims), values, {"units": spec.unit} if spec and spec.unit else {})
    inputs = pd.DataFrame(dict(columns))
    inputs.attrs["units"] = {name: s.unit for name, s in model.specs_for(columns).items() if s.unit}
    return Runs(
        inputs=inputs,
        outputs=xr.Dataset(variables, coords=coordinates),
        failed=xr.DataArray(batch.failed(), coords={"sample": coordinates["sample"]}),
        errors=batch.errors,
        model=model,
        model_runs=count,
        **record,
    )
