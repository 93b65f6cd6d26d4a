"""Figures of calibrations and posteriors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from uqdura.plots.ages import age_axis
from uqdura.plots.style import COLOURS, GREY, axes, bar_axes, line_style, plain, with_unit

_MOST_NAMED = 21  # cores, beyond which a legend hides the curves


def plot_fit(points: pd.DataFrame, curves: dict[str, pd.Series], labels: tuple[str, str], ax: Any) -> Any:
    """Measurements (`x`, `measured`, `used`, `group`) and the fitted curve of each group."""
    ax = axes(ax)
    for number, (group, curve) in enumerate(curves.items()):
        style, rows = line_style(number), points[points["group"] == group]
        ax.plot(curve.index, curve.to_numpy(), label=plain(group) or "fit", **style)
        ax.plot(rows["x"][rows["used"]], rows["measured"][rows["used"]], "o", color=style["color"], markersize=5)
    ax.plot([], [], "o", color="black", markersize=5, label="measured")
    if not points["used"].all():
        rows = points[~points["used"]]
        ax.plot(rows["x"], rows["measured"], "o", color=GREY, mfc="white", markersize=5, label="left out")
    if labels[0] == "time (years)":
        age_axis(ax, points["x"], "time")
    else:
        ax.set_xlabel(labels[0])
    ax.set_ylabel(labels[1])
    ax.legend(frameon=False, fontsize=9)
    return ax


def plot_shift(prior: pd.DataFrame, posterior: pd.DataFrame, ax: Any) -> Any:
    """The median and 90 % range of each input before and after, in prior standard deviations."""
    ax = bar_axes(ax, list(prior.columns))
    ax.figure.set_figheight(max(ax.figure.get_figheight(), 1.2 + 0.35 * prior.shape[1]))
    for offset, frame, colour, label in ((-0.15, prior, GREY, "prior"), (0.15, posterior, COLOURS[0], "posterior")):
        low, median, high = ((frame - prior.mean()) / prior.std()).quantile([0.05, 0.5, 0.95]).to_numpy()
        rows = np.arange(len(median)) + offset
        ax.errorbar(median, rows, xerr=[median - low, high - median], fmt="o", color=colour, ms=4, label=label)
    ax.set_xlabel(with_unit("Median and 90 % range", "prior standard deviations"))
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_core_fits(drawings: Mapping[Any, Any], ax: Any) -> Any:
    """Each core's points and curves, as `plot_fit` takes them, in a colour of its own."""
    ax = axes(ax)
    for number, (core, (points, curves, _)) in enumerate(drawings.items()):
        style = line_style(number)
        for index, curve in enumerate(curves.values()):
            ax.plot(curve.index, curve.to_numpy(), label=None if index else plain(core), linewidth=1.2, **style)
        for used, fill in ((points["used"], style["color"]), (~points["used"], "white")):
            ax.plot(points["x"][used], points["measured"][used], "o", color=style["color"], mfc=fill, markersize=4)
    across, up = next(iter(drawings.values()))[2]
    ax.set(xlabel=across, ylabel=up)
    if len(drawings) <= _MOST_NAMED:
        ax.legend(frameon=False, fontsize=9, title="core", ncols=1 + len(drawings) // 8)
    return ax


def plot_core_estimates(cores: pd.DataFrame, pooled: pd.Series, ax: Any) -> Any:
    """One parameter's estimate and interval for each core, over the band of the `pooled` fit."""
    ax, name = bar_axes(ax, list(cores.index)), pooled.name
    value, lower, upper = (cores[f"{name}{end}"].to_numpy(float) for end in ("", "_lower", "_upper"))
    ax.axvspan(pooled["lower"], pooled["upper"], color=GREY, alpha=0.2, linewidth=0, label="all cores")
    ax.axvline(pooled["estimate"], color=GREY)
    ax.errorbar(
        value, range(len(value)), xerr=[value - lower, upper - value], fmt="o", color=COLOURS[0], ms=4, label="alone"
    )
    if 0 < 30 * np.nanmin([*lower, pooled["lower"]]) < np.nanmax([*upper, pooled["upper"]]):
        ax.set_xscale("log")
    ax.set(xlabel=f"{with_unit(name, pooled['unit'])}, with its 95 % interval", ylabel="core")
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
