"""What all results share: their provenance, their labelled arrays and their display."""

import html
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.types import Array


def labelled(values: Array, times: Array | None, **axes: Sequence[Any]) -> xr.DataArray:
    """An array over time, then `axes`. Without times its first axis has length 1 and is dropped."""
    coordinates: dict[str, Any] = {name: list(labels) for name, labels in axes.items()}
    if times is None:
        return xr.DataArray(np.array(values[0]), dims=list(axes), coords=coordinates)
    coordinates["time"] = ("time", times, {"units": "years"})
    return xr.DataArray(np.array(values), dims=["time", *axes], coords=coordinates)


def labelled_fields(arrays: Mapping[str, Array], times: Array | None, **axes: Sequence[Any]) -> dict[str, Any]:
    """Several arrays with the same axes, as keywords for a result."""
    return {name: labelled(values, times, **axes) for name, values in arrays.items()}


def table(arrays: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """Arrays with the same dimensions as the columns of a table."""
    first = next(iter(arrays.values()))
    if not first.dims:
        return pd.DataFrame({name: [array.item()] for name, array in arrays.items()})
    return xr.Dataset(dict(arrays)).to_dataframe(dim_order=first.dims)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ABC):
    """A frozen record with its cost, its seed, its warnings and the default inputs that it took.

    `dropped` counts the failed runs that were left out on request.
    """

    model_runs: int
    seed: int | None = None
    warnings: tuple[str, ...] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    dropped: int = 0

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if isinstance(value, xr.DataArray):
                value.values.flags.writeable = False

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a table."""

    @abstractmethod
    def plot(self, ax: Any = None) -> Any:
        """Draw the result, and return the Matplotlib axes."""

    @abstractmethod
    def _title(self) -> str: ...

    def _notes(self) -> list[str]:
        cost = f"{self.model_runs:,} model runs" + ("." if self.seed is None else f", seed {self.seed}.")
        defaults = ", ".join(f"{name} = {value}" for name, value in self.defaults.items())
        return [cost, *([f"Defaults taken: {defaults}."] if defaults else []), *self.warnings]

    def __repr__(self) -> str:
        body = self.to_frame().to_string(float_format="{:.4g}".format, max_rows=40)
        return "\n".join([self._title(), body, *self._notes()])

    def _repr_html_(self) -> str:
        body = self.to_frame().to_html(float_format="{:.4g}".format, max_rows=40)
        notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self._notes())
        return f"<p><b>{html.escape(self._title())}</b></p>{body}{notes}"
