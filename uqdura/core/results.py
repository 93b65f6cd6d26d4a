"""What all results share: their provenance, their labelled arrays and their display."""

import html
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.console import printable
from uqdura.core.paper_tables import for_console, latex_table, paper_table
from uqdura.core.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


class Tabular(ABC):
    """Whatever has a frame also has a rounded table for a paper."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a table of numbers."""

    def to_table(self, *, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The result as text for a paper, each number rounded to what its interval supports.

        Args:
            columns: The quantities to keep, such as `["beta", "pf"]`, each with its interval; by default all.

        Returns:
            The rows of `to_frame()`, with each interval in one column and rounded outwards. A number without an
            interval keeps three digits, and an unknown one is a dash.

        Examples:
            >>> import uqdura as uq
            >>> inputs = {"cover": uq.Normal(mean=30, std=5)}
            >>> curve = uq.reliability_curve(lambda cover: cover - 20, inputs, method="form")
            >>> curve.to_table()["beta"].tolist()
            ['2.00']
        """
        return paper_table(self.to_frame(), columns)

    def to_latex(
        self, *, columns: Sequence[str] | None = None, caption: str | None = None, label: str | None = None
    ) -> str:
        """The rounded table as LaTeX, in ASCII and needing no package.

        Args:
            columns: The quantities to keep, such as `["beta", "pf"]`, each with its interval; by default all.
            caption: Plain text, which is escaped. With it or a label, the `tabular` stands in a `table`.
            label: The key by which the paper refers to the table.

        Returns:
            The source of the table.

        Examples:
            >>> import uqdura as uq
            >>> inputs = {"cover": uq.Normal(mean=30, std=5)}
            >>> curve = uq.reliability_curve(lambda cover: cover - 20, inputs, method="form")
            >>> "$2.00$ & $0.0228$" in curve.to_latex()
            True
        """
        return latex_table(self.to_frame(), caption, label, columns)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Tabular):
    """A frozen record with its cost, its seed, its warnings and the default inputs that it took.

    Attributes:
        model_runs: How many times the model ran.
        seed: The seed that repeats the result.
        warnings: All that the analysis warned of.
        defaults: The inputs that were left out, and what they took.
        dropped: How many failed runs were left out on request.
        unverified: The values in use that were not checked against their source. Each can be overridden.
    """

    model_runs: int
    seed: int | None = None
    warnings: tuple[str, ...] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    dropped: int = 0
    unverified: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if isinstance(value, xr.DataArray):
                value.values.flags.writeable = False

    @abstractmethod
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the result.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones.

        Returns:
            The axes.
        """

    @abstractmethod
    def _title(self) -> str: ...

    def _shown(self) -> pd.DataFrame:
        return self.to_frame()

    def _notes(self) -> list[str]:
        cost = f"{self.model_runs:,} model runs" + ("." if self.seed is None else f", seed {self.seed}.")
        defaults = ", ".join(f"{name} = {value}" for name, value in self.defaults.items())
        unverified = ", ".join(f"{name} = {value}" for name, value in self.unverified.items())
        listed = {"Defaults taken": defaults, "Unverified, so check or override": unverified}
        return [cost, *(f"{heading}: {text}." for heading, text in listed.items() if text), *self.warnings]

    def __repr__(self) -> str:
        body = for_console(self._shown()).to_string(float_format="{:.4g}".format, max_rows=40)
        return printable("\n".join([self._title(), body, *self._notes()]))

    def _repr_html_(self) -> str:
        body = self._shown().to_html(float_format="{:.4g}".format, max_rows=40)
        notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self._notes())
        return f"<p><b>{html.escape(self._title())}</b></p>{body}{notes}"
