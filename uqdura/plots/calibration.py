"""Figures of calibrations and posteriors."""

from typing import Any

import numpy as np
import pandas as pd

from uqdura.plots.ages import age_axis
from uqdura.plots.style import COLOURS, GREY, axes, bar_axes, line_style, plain, with_unit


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
