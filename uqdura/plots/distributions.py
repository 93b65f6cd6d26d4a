"""Figures of an output's law, and of a law fitted to readings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.core.words import age_text
from uqdura.plots.ages import age_axis
from uqdura.plots.style import COLOURS, axes, few, finite, line_style, next_style, plain, with_unit

PERCENTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SHOWN = (0.001, 0.01, 0.5, 0.99, 0.999)  # the quantiles that set the axis, so that one far run does not
_LOPSIDED = 20  # an upper tail this many times longer than the lower reads better on a log axis
_PAPER = (0.1, 1, 5, 20, 50, 80, 95, 99, 99.9)  # the percentages ruled on probability paper


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def plot_bands(
    percentiles: xr.DataArray, mean: xr.DataArray, name: str, unit: str | None, label: str | None, ax: Any
) -> Any:
    """The median and the mean over time, within the bands of `PERCENTILES`."""
    ax = axes(ax)
    ages, style, values = percentiles["time"].values, next_style(ax), finite(percentiles.values)
    first = style == line_style(0)
    prefix = f"{plain(label)}: " if label else ""
    ax.plot(ages, values[:, 2], label=f"{prefix}median", gid="curve", **style)
    ax.plot(ages, finite(mean.values), color=style["color"], linestyle=":", label="mean" if first else None)
    for low, alpha, text in ((1, 0.3, "25 to 75 %"), (0, 0.15, "5 to 95 %")):
        ends = values[:, low], values[:, -1 - low]
        ax.fill_between(ages, *ends, color=style["color"], alpha=alpha, linewidth=0, label=text if first else None)
    age_axis(ax, ages)
    ax.set_ylabel(with_unit(name, unit))
    ax.legend(frameon=False, fontsize=9)
    return ax


def _value_axis(ax: Any, columns: Sequence[Array], name: str, unit: str | None, points: int, padded: bool) -> Array:
    """Label and scale the x axis for the finite values, and return a grid along it, `padded` to start below them."""
    marks = [np.quantile(kept, _SHOWN) for column in columns if (kept := column[np.isfinite(column)]).size]
    _, low, median, high, _ = marks[-1] if marks else np.zeros(5)
    start, end = (min(mark[0] for mark in marks), max(mark[-1] for mark in marks)) if marks else (0.0, 1.0)
    lopsided = high - median > _LOPSIDED * (median - low) > 0
    ax.set_xlabel(with_unit(name, unit))
    if lopsided and low > 0:
        ax.set_xscale("log")
        return np.geomspace(start if start > 0 else low, end, points)
    if lopsided:
        end = median + _LOPSIDED * (median - low)
    if unit == "years":
        ax.set_xlabel("")
        age_axis(ax, [end], plain(name))
    margin = 0.02 * (end - start or abs(end) or 1.0)
    return np.linspace(start - margin * (padded or start == end), end + margin, points)


def plot_histogram(column: Array, age: float | None, name: str, unit: str | None, ax: Any) -> Any:
    """The share of all runs in each bin of a sorted sample, with its 5 %, 50 % and 95 % quantiles."""
    ax = axes(ax)
    edges = _value_axis(ax, [column], name, unit, int(np.clip(np.sqrt(len(column)), 8, 60)), padded=False)
    shares = np.histogram(column[np.isfinite(column)], edges)[0] / len(column)
    ax.stairs(100 * shares, edges, fill=True, color=COLOURS[0], alpha=0.7)
    for p, text, dashes in ((0.05, "5 %", "--"), (0.5, "median", "-"), (0.95, "95 %", "-.")):
        value = np.quantile(column, p, method="inverted_cdf")
        if edges[0] <= value <= edges[-1]:
            ax.axvline(value, color="black", linestyle=dashes, linewidth=1, label=text)
    infinite = np.isinf(column).mean()
    beyond = 1 - infinite - shares.sum()
    remarks = [f"at {age_text(age)}"] if age is not None else []
    remarks += [f"infinite in {_percent(infinite)} of the runs"] if infinite else []
    remarks += [f"off the axis in {_percent(beyond)}"] if beyond > 0.005 else []
    ax.set(ylabel="Share of the runs (%)", title="; ".join(remarks).capitalize())
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize=9)
    return ax


def plot_cdf(
    samples: Sequence[tuple[float | None, Array]],
    band: Callable[[Array], tuple[Array, Array, Array]],
    name: str,
    unit: str | None,
    label: str | None,
    ax: Any,
) -> Any:
    """The distribution function of up to five (age, sorted sample) pairs. `band` turns counts into probabilities."""
    ax, shown = axes(ax), [samples[position] for position in few(len(samples))]
    x = _value_axis(ax, [column for _, column in shown], name, unit, 600, padded=True)
    for age, column in shown:
        style, (value, lower, upper) = next_style(ax), band(column.searchsorted(x, "right"))
        words = ([plain(label)] if label else []) + ([] if age is None else [age_text(age)])
        if never := (column == np.inf).mean():
            words.append(f"infinite in {_percent(never)} of the runs")
            ax.axhline(1 - never, color=style["color"], linestyle=":", linewidth=1)
        ax.plot(x, value, drawstyle="steps-post", label=", ".join(words) or None, gid="curve", **style)
        ax.fill_between(x, lower, upper, step="post", color=style["color"], alpha=0.2, linewidth=0)
    ax.set(ylabel="Probability of not exceeding", ylim=(-0.02, 1.02))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize=9)
    return ax


def plot_probability(readings: Array, law: Law, name: str, others: Mapping[str, Law], ax: Any) -> Any:
    """Sorted readings on normal probability paper at Blom's (1958) positions, with the law and each family's fit."""
    ax = axes(ax)
    positions = ndtri((np.arange(len(readings)) + 0.625) / (len(readings) + 0.25))
    reach = max(positions[-1] + 0.3, 2.4)
    u = np.linspace(-reach, reach, 200)
    ax.plot(readings, positions, "o", color="black", markersize=4, label="readings", zorder=3)
    ax.plot(law.from_standard(u), u, color=COLOURS[0], linewidth=2.2, label=name, zorder=2.5)
    for number, (family, fit) in enumerate(others.items(), 1):
        ax.plot(fit.from_standard(u), u, color=line_style(number)["color"], linestyle="--", linewidth=1, label=family)
    ax.set_yticks(ndtri(np.array(_PAPER) / 100), [f"{percent:g}" for percent in _PAPER])
    ax.set(xlabel=with_unit("Reading", law.unit), ylabel="Probability of not exceeding (%)", ylim=(-reach, reach))
    ax.legend(frameon=False, fontsize=9)
    return ax
