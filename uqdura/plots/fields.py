"""Figures of the extent of damage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from uqdura.plots.ages import age_axis
from uqdura.plots.style import COLOURS, axes, plain


def plot_extent(
    mean: xr.DataArray, quantiles: Mapping[float, xr.DataArray], shares: xr.DataArray, limit_state: str, ax: Any
) -> Any:
    """Bands against age; for a single age, the probability that each share is exceeded."""
    ax, label = axes(ax), f"Damaged share (%): {plain(limit_state)}"
    if mean.size == 1:
        values = np.sort(100 * shares.values.ravel())
        ax.step(values, 1 - np.arange(1, len(values) + 1) / len(values), where="post", color=COLOURS[0])
        ax.set(xlabel=label, ylabel="Probability of a larger share", ylim=(0, 1))
        return ax
    times = mean["time"].values
    for low, high, alpha in ((0.05, 0.95, 0.15), (0.25, 0.75, 0.3)):
        ends = (100 * quantiles[p].values for p in (low, high))
        ax.fill_between(
            times, *ends, color=COLOURS[0], alpha=alpha, linewidth=0, label=f"{100 * (high - low):.0f} % band"
        )
    ax.plot(times, 100 * quantiles[0.5].values, color=COLOURS[0], label="median")
    ax.plot(times, 100 * mean.values, color=COLOURS[1], linestyle="--", label="mean")
    age_axis(ax, times)
    ax.set_ylabel(label)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, fontsize=9, loc="upper left")
    return ax


def plot_map(probability: xr.DataArray, readings: Mapping[str, Any], limit_state: str, ax: Any) -> Any:
    """The cells' probabilities, from zero so that sampling noise does not look like a pattern."""
    length, width = (probability[axis].values[[0, -1]].sum() for axis in "xy")
    ax = axes(ax, height=float(np.clip(1.6 + 6 * width / length, 2.6, 6)))
    ax.grid(False)
    aspect, top = "equal" if 1 / 8 < width / length < 8 else "auto", max(100 * float(probability.max()), 1.0)
    values = 100 * probability.transpose("y", "x").values
    image = ax.imshow(values, "YlOrRd", origin="lower", extent=(0, length, 0, width), aspect=aspect, vmin=0, vmax=top)
    age = f" by {probability['time'].item():g} years" if "time" in probability.coords else ""
    label = f"Probability of damage{age} (%): {plain(limit_state)}"
    ax.figure.colorbar(image, ax=ax, location="bottom", shrink=0.7, aspect=35, label=label)
    for (name, points), marker in zip(readings.items(), ".x+1234" * len(readings), strict=False):
        ax.plot(*points.T, marker, color="black", markersize=3, label=f"{plain(name)} read")
    if readings:
        ax.legend(frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    return ax
