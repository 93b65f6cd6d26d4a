"""Figures of options side by side."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.plots.style import AGE, GREY, axes, bar_axes, line_style, plain


def plot_costs(frame: pd.DataFrame, rate: float, ax: Any) -> Any:
    """The mean costs as bars, with the spread of the structures as lines."""
    ax, rows = bar_axes(ax, frame.index), np.arange(len(frame))
    ax.barh(rows, frame["cost"], height=0.6, color=[line_style(row)["color"] for row in rows.tolist()], alpha=0.75)
    ax.hlines(rows, frame["cost_5"], frame["cost_95"], color="black", linewidth=1)
    for row, (_, option) in enumerate(frame.iterrows()):
        words = f"cheapest: {option['chance_cheapest']:.0%}" if option.get("within_limit", True) else "over the limit"
        end = (max(option["cost"], option["cost_95"]), row)
        ax.annotate(words, end, xytext=(5, 0), textcoords="offset points", va="center", fontsize=9)
    ax.set_xlim(0, 1.25 * frame[["cost", "cost_95"]].to_numpy().max() or 1)
    ax.set_xlabel(f"Cost per m² at {100 * rate:.3g} %: the mean, and 5 to 95 % of the structures")
    return ax


def plot_damage(damaged: xr.DataArray, unrepaired: xr.DataArray, damage: str, ax: Any) -> Any:
    """The mean share under each plan, and dotted without repair. Plans for one design share the dotted line."""
    ax, ages = axes(ax), damaged["time"].values
    shared = len(unrepaired) > 1 and bool((unrepaired.values == unrepaired.values[0]).all())
    for number, name in enumerate(damaged["option"].values):
        style = line_style(number)
        ax.plot(ages, 100 * damaged.values[number], label=plain(name), **style)
        if not shared:
            ax.plot(ages, 100 * unrepaired.values[number], color=style["color"], linestyle=":")
    ax.plot(*((ages, 100 * unrepaired.values[0]) if shared else ([], [])), ":", color=GREY, label="without repair")
    ax.set(xlabel=AGE, ylabel=f"Share of the surface with {plain(damage)} (%)")
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_rates(costs: xr.DataArray, rate: float, ax: Any) -> Any:
    """The mean costs against the discount rate, with the chosen one marked."""
    ax, rates = axes(ax), 100 * costs["discount_rate"].values
    for number, name in enumerate(costs["option"].values):
        ax.plot(rates, costs.values[number], marker="o", markersize=3, label=plain(name), **line_style(number))
    ax.axvline(100 * rate, color=GREY, linewidth=0.8, linestyle="--")
    ax.set(xlabel="Real discount rate (%)", ylabel="Mean discounted cost per m²", ylim=(0, None))
    ax.legend(frameon=False, fontsize=9)
    return ax
