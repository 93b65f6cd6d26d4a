"""Figures of model runs."""

from typing import Any

import numpy as np
import xarray as xr

from uqdura.core.errors import InputError, check_choice
from uqdura.core.words import age_text
from uqdura.plots.ages import age_axis
from uqdura.plots.style import COLOURS, axes, few, finite, line_style, with_unit


def _median_and_band(ax: Any, x: Any, values: Any, label: str | None, style: dict[str, str]) -> None:
    low, median, high = finite(np.quantile(values, [0.05, 0.5, 0.95], axis=0, method="nearest"))
    ax.plot(x, median, marker="o" if len(x) == 1 else None, label=label, **style)
    if len(values) > 1:
        ax.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)


def plot_runs(outputs: xr.Dataset, output: str | None, ax: Any) -> Any:
    """Profiles at up to five ages, an output over time, or a histogram; the median and a 90 % band of the samples."""
    names = [str(name) for name in outputs]
    profiles = [name for name in names if "position" in outputs[name].dims]
    array = outputs[check_choice("output", output or next(iter(profiles or names), None), names)].dropna("sample")
    if not array.sizes["sample"]:
        raise InputError("Every run failed, so there is nothing to draw.")
    ax, label = axes(ax), with_unit(array.name, array.attrs.get("units"))
    band = "median and 90 % of runs" if array.sizes["sample"] > 1 else None
    if "position" in array.dims:
        for number, column in enumerate(few(array.sizes["time"])):
            text = age_text(array["time"].values[column])
            _median_and_band(ax, array["position"].values, array.values[:, column], text, line_style(number))
        ax.set(xlabel="Depth (mm)", ylabel=label)
        ax.legend(frameon=False, fontsize=9, title=band)
    elif "time" in array.dims:
        _median_and_band(ax, array["time"].values, array.values, band, line_style(0))
        age_axis(ax, array["time"].values)
        ax.set(ylabel=label, title=band or "")
    else:
        infinite = int(np.isinf(array.values).sum())
        ax.hist(array.values[np.isfinite(array.values)], bins=40, color=COLOURS[0])
        ax.set(xlabel=label, ylabel="Runs", title=f"{infinite} infinite values are not shown" if infinite else "")
    return ax
