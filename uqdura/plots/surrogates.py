"""Diagnostic figures of a surrogate."""

from typing import Any

import numpy as np
import xarray as xr

from uqdura.core.types import Array
from uqdura.core.words import age_text
from uqdura.plots.ages import age_axis
from uqdura.plots.style import COLOURS, axes, few, with_unit


def plot_parity(observed: Array, predicted: Array, times: Array | None, name: str, unit: str | None, ax: Any) -> Any:
    """Out-of-sample predictions (samples, ages) against the full model, at up to four ages."""
    ax = axes(ax, height=4.4, width=4.8)
    for number, column in enumerate(few(observed.shape[1], 4)[::-1]):
        label = None if times is None else age_text(times[column])
        ax.plot(
            observed[:, column],
            predicted[:, column],
            "os^v"[number],
            color=COLOURS[number],
            ms=2.5,
            alpha=0.6,
            label=label,
        )
    ends = [observed.min(), observed.max()]
    ax.plot(ends, ends, color="black", linewidth=0.8)
    ax.set(xlabel=f"Full model: {with_unit(name, unit)}", ylabel=f"Surrogate: {with_unit(name, unit)}")
    if times is not None:
        ax.legend(frameon=False, fontsize=9, markerscale=2)
    return ax


def _error_axes(x: Array, errors: Array, label: str, ax: Any) -> Any:
    ax = axes(ax, height=3.4)
    ax.plot(x, np.maximum(errors, 1e-16), "o-", color=COLOURS[0], markersize=4)
    ax.axhline(0.01, color="black", linestyle=":", label="Q² = 0.99")
    ax.set(xlabel=label, ylabel="Out-of-sample error 1 − Q²", yscale="log")
    ax.legend(frameon=False, fontsize=9)
    return ax


def plot_error(q2: xr.DataArray, ax: Any) -> Any:
    """The unexplained share of the variance over time."""
    ages = q2["time"].values if q2.dims else np.zeros(1)
    ax = _error_axes(ages, 1 - np.atleast_1d(q2.values), "", ax)
    if q2.dims:
        age_axis(ax, ages)
    return ax


def plot_learning_curve(errors: xr.DataArray, ax: Any) -> Any:
    """The error against the number of training runs."""
    ax = _error_axes(errors["runs"].values, errors.values, "Training runs", ax)
    ax.set_xscale("log")
    ax.set_xticks(errors["runs"].values, map(str, errors["runs"].values))
    ax.set_xticks([], minor=True)
    return ax
