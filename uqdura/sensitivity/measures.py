"""What the sensitivity results share: measures by age and input, each with its interval."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from uqdura.core.errors import InputError, check_choice
from uqdura.core.results import Result, labelled_fields, table
from uqdura.core.types import Array
from uqdura.runs.response import Response

BLOCKS = 16
"""Samples are summed in this many blocks, whose scatter gives the intervals."""


class Measure(NamedTuple):
    value: xr.DataArray
    lower: xr.DataArray
    upper: xr.DataArray


def at_age(array: xr.DataArray, time: float | None) -> xr.DataArray:
    """The values at one of the computed ages; by default the last."""
    if "time" not in array.dims:
        return array
    if time is not None and time not in array["time"]:
        raise InputError(f"There is no result at {time} years. Choose from: {array['time'].values.tolist()}.")
    return array.isel(time=-1) if time is None else array.sel(time=time)


def ratio_with_error(numerators: Array, denominators: Array) -> tuple[Array, Array]:
    """A ratio of means over blocks (the first axis), and its 95 % half-width by the delta method.

    The blocks of one Sobol sequence complement each other, so their scatter overstates the error of the whole.
    """
    blocks = len(numerators)
    with np.errstate(divide="ignore", invalid="ignore"):
        total = np.where(denominators.mean(axis=0) > 0, denominators.mean(axis=0), np.nan)
        ratio = numerators.mean(axis=0) / total
        scatter = (numerators - ratio * denominators).std(axis=0, ddof=1) / total
    return ratio, stdtrit(blocks - 1, 0.975) * scatter / blocks**0.5


def with_interval(
    name: str, value: Array, below: Array, above: Array, times: Array | None, **axes: Any
) -> dict[str, Any]:
    """The fields `name`, `name_lower` and `name_upper`."""
    arrays = {name: value, f"{name}_lower": value - below, f"{name}_upper": value + above}
    return labelled_fields(arrays, times, **axes)


def note_constant_ages(response: Response, constant: Array) -> None:
    """Say where the indices are undefined, unless that is only at age 0."""
    news = constant if response.times is None or constant.all() else constant & (response.times > 0)
    if news.any():
        response.notes.append(f"{response.quantity} is constant{response.ages(news)}, so its indices there are NaN.")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivity(Result):
    """Measures of `output` by age and input. Where the output is constant they are NaN, and `defined` is false."""

    output: str
    checked: bool = True
    """False when the intervals leave out a surrogate's error."""

    TITLE: ClassVar[str]
    LABELS: ClassVar[dict[str, str]]
    """The measures that rank inputs, the main one first."""

    def measure(self, name: str | None = None) -> Measure:
        name = next(iter(self.LABELS)) if name is None else check_choice("measure", name, self.LABELS)
        value = getattr(self, name)
        return Measure(value, getattr(self, f"{name}_lower", value), getattr(self, f"{name}_upper", value))

    @property
    def defined(self) -> xr.DataArray:
        return self.measure().value.notnull().any(self.measure().value.dims[-1:])

    def ranking(self, *, time: float | None = None, measure: str | None = None) -> list[str]:
        """The inputs from most to least influential at one age; by default the last."""
        values = abs(at_age(self.measure(measure).value, time)).to_series()
        return list(values.dropna().sort_values(ascending=False, kind="stable").index)

    def to_frame(self) -> pd.DataFrame:
        dims = self.measure().value.dims
        return table({k: v for k, v in vars(self).items() if isinstance(v, xr.DataArray) and v.dims == dims})

    def plot(self, ax: Any = None, *, measure: str | None = None, time: float | None = None) -> Any:
        """A measure over time with its band; or as bars, at one age."""
        from uqdura.plots.sensitivity import plot_indices

        arrays = self.measure(measure)
        if time is not None:
            arrays = Measure(*(at_age(array, time) for array in arrays))
        return plot_indices(*arrays, f"{self.LABELS[measure or next(iter(self.LABELS))]} of {self.output}", ax)

    def _title(self) -> str:
        return f"{self.TITLE} of {self.output}"
