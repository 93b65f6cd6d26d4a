"""Figures of sensitivity measures."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.words import age_text
from uqdura.plots.ages import age_axis
from uqdura.plots.style import COLOURS, GREY, axes, bar_axes, line_style, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED_CURVES = 7
_MARKERS = "osD^vPX"


def _age_suffix(array: xr.DataArray) -> str:
    return f" at {age_text(array['time'].item())}" if "time" in array.coords else ""


def _strongest_first(value: xr.DataArray) -> Any:
    return np.argsort(-np.nan_to_num(np.abs(np.atleast_2d(value.values))).max(axis=0), kind="stable")


def plot_bars(
    value: xr.DataArray, lower: xr.DataArray | None, upper: xr.DataArray | None, label: str, ax: "Axes | None"
) -> "Axes":
    """One bar for each label of the only dimension, the strongest on top, with its interval."""
    order = _strongest_first(value)
    ax = bar_axes(ax, value[value.dims[0]].values[order])
    ax.barh(range(len(order)), value.values[order], color=COLOURS[0], height=0.7, label=plain(label))
    if lower is not None and upper is not None:
        ax.hlines(range(len(order)), lower.values[order], upper.values[order], color="black", linewidth=1)
    ax.set_xlabel(textwrap.fill(plain(label) + _age_suffix(value), 48))
    return ax


def plot_indices(
    value: xr.DataArray, lower: xr.DataArray | None, upper: xr.DataArray | None, label: str, ax: "Axes | None"
) -> "Axes":
    """Indices over time with their bands, the weakest in grey; bars if there is only one age."""
    if value.sizes.get("time", 1) == 1:
        at_one = [None if a is None else a.squeeze("time") if "time" in a.dims else a for a in (lower, upper)]
        return plot_bars(value.squeeze("time") if "time" in value.dims else value, at_one[0], at_one[1], label, ax)
    ax, ages, order = axes(ax), value["time"].values, _strongest_first(value)
    for number, column in enumerate(order[:_NAMED_CURVES]):
        style = line_style(number)
        ax.plot(ages, value.values[:, column], label=plain(value[value.dims[-1]].values[column]), **style)
        if lower is not None and upper is not None:
            ax.fill_between(
                ages, lower.values[:, column], upper.values[:, column], color=style["color"], alpha=0.15, lw=0
            )
    if len(rest := order[_NAMED_CURVES:]):
        lines = ax.plot(ages, value.values[:, rest], color="#aaaaaa", linewidth=0.8, zorder=1)
        lines[0].set_label(f"{len(rest)} others" if len(rest) > 1 else plain(value[value.dims[-1]].values[rest[0]]))
    age_axis(ax, ages)
    ax.set_ylabel(textwrap.fill(plain(label), 45))
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _mark_kept(ax: "Axes", names: Any, ends: Any, kept: Mapping[str, str]) -> None:
    pale = "#c8c8c8"
    for row, (name, bar, label) in enumerate(zip(names, ax.containers[-1], ax.get_yticklabels(), strict=True)):
        label.set_fontweight("bold" if name in kept else "normal")
        if name not in kept:
            bar.set_color(pale)
        elif kept[name]:
            ax.annotate(kept[name], (ends[row], row), (8, 0), textcoords="offset points", va="center", fontsize=8)
    ax.containers[-1].set_label("μ*, mean size: kept")
    if len(kept) < len(names):
        ax.plot([], [], color=pale, linewidth=7, label="dropped")


def plot_morris(
    mu_star: xr.DataArray,
    lower: xr.DataArray,
    upper: xr.DataArray,
    sigma: xr.DataArray,
    output: str,
    ax: "Axes | None",
    kept: Mapping[str, str] | None = None,
) -> "Axes":
    """μ* as bars and σ as markers, which stays legible with dozens of inputs. `kept` has a remark for each one kept."""
    ax = plot_bars(mu_star, lower, upper, "μ*, mean size", ax)
    order = _strongest_first(mu_star)
    ax.plot(
        sigma.values[order], range(len(order)), "D", color=COLOURS[1], ms=4, label="σ, non-linearity and interaction"
    )
    if kept is not None:
        _mark_kept(ax, mu_star["input"].values[order], np.fmax(upper.values, sigma.values)[order], kept)
    ax.set_xlabel(f"Effect on {plain(output)}{_age_suffix(mu_star)}")
    ax.legend(frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return ax


def plot_morris_plane(
    mu_star: xr.DataArray, lower: xr.DataArray, upper: xr.DataArray, sigma: xr.DataArray, output: str, ax: "Axes | None"
) -> "Axes":
    """σ against μ*. The strongest inputs are named in the legend, where close points cannot hide each other's names."""
    ax, order, names = axes(ax), _strongest_first(mu_star), mu_star["input"].values
    x, y = mu_star.values, sigma.values
    for column, colour, marker in zip(order[:_NAMED_CURVES], COLOURS, _MARKERS, strict=False):
        ax.plot(x[column], y[column], marker, color=colour, label=plain(names[column]), clip_on=False, zorder=3)
        ax.hlines(y[column], lower.values[column], upper.values[column], color=colour, linewidth=1)
    if len(rest := order[_NAMED_CURVES:]):
        label = f"{len(rest)} others" if len(rest) > 1 else plain(names[rest[0]])
        ax.plot(x[rest], y[rest], ".", color="#aaaaaa", label=label, clip_on=False)
    for slope, dashes, label in ((1, "--", "σ = μ*"), (0.5, ":", "σ = μ*/2")):
        ax.axline((0, 0), slope=slope, color=GREY, linestyle=dashes, linewidth=0.8, label=label)
    ax.set(xlim=(0, None), ylim=(0, max(ax.get_ylim()[1], ax.get_xlim()[1] / 2)))
    ax.set_xlabel(textwrap.fill(f"μ*, mean size of the effect on {plain(output)}{_age_suffix(mu_star)}", 60))
    ax.set_ylabel("σ, non-linearity and interaction")
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_rankings(rank: xr.DataArray, text: pd.DataFrame, ax: "Axes | None") -> "Axes":
    """Ranks as a shaded table: darker is stronger, and brackets hold the ranks that cannot be separated."""
    measures, count = rank.shape
    ax = axes(ax, height=1.3 + 0.27 * count, width=2.6 + 0.85 * measures)
    ax.imshow(rank.values.T, cmap="Blues_r", vmin=0, vmax=max(count, 2), aspect="auto")
    for (row, column), cell in np.ndenumerate(text.to_numpy()):
        colour = "white" if rank.values[column, row] < 0.4 * count else "black"
        ax.text(column, row, cell, ha="center", va="center", fontsize=8, color=colour)
    ax.set_xticks(range(measures), [textwrap.fill(label, 13) for label in text.columns], fontsize=8)
    ax.set_yticks(range(count), [plain(name) for name in text.index], fontsize=9)
    ax.set_xlabel("Rank (range within the intervals)")
    ax.grid(False)
    return ax
