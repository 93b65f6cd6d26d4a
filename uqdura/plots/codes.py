"""Figures of design codes: a table's heat map, a verdict's assumptions, and β before and after a calibration."""

from typing import Any

import numpy as np
import pandas as pd

from uqdura.plots.style import COLOURS, GREY, axes, bar_axes, plain

_SPAN = 2.0  # of β on either side of the target, beyond which the colour no longer deepens
_COVERS = {
    "required_cover": "Required mean cover (mm)",
    "cover_to_specify": "Cover to specify (mm)",
    "code_cover": "The code's cover (mm)",
}


def plot_cells(cells: pd.DataFrame, quantity: str, target: float, annual: bool, ax: Any) -> Any:
    """A column per class and a row per concrete and climate, each cell with its number."""
    classes = list(dict.fromkeys(cells["exposure"]))
    first = cells[cells["exposure"] == classes[0]]
    several = [name for name in ("concrete", "climate") if first[name].nunique() > 1] or ["concrete"]
    labels = [", ".join(map(plain, row)) for row in first[several].itertuples(index=False)]
    values, doubts = (cells[name].to_numpy().reshape(len(classes), -1).T for name in (quantity, "turned_by"))
    width = 2.0 + 0.075 * max(map(len, labels)) + 0.62 * len(classes)
    ax = axes(ax, height=max(2.6, 1.5 + 0.3 * len(labels)), width=max(5.5, width))
    is_beta = quantity == "code_beta"
    scale = {"cmap": "RdBu", "vmin": target - _SPAN, "vmax": target + _SPAN} if is_beta else {"cmap": "YlOrBr"}
    image = ax.imshow(np.clip(values, -1e3, 1e3), aspect="auto", **scale)
    for (row, column), value in np.ndenumerate(values):
        dark = not np.isnan(value) and np.dot(image.cmap(image.norm(value))[:3], [0.3, 0.6, 0.1]) < 0.5
        text = f"{value:z.2f}" + "*" * bool(doubts[row, column]) if is_beta else f"{np.ceil(value - 1e-9):.0f}"
        text = "–" if np.isnan(value) else text.replace("inf", "∞").replace("-", "−")
        ax.text(column, row, text, ha="center", va="center", fontsize=8, color="white" if dark else "black")
    ax.set_xticks(range(len(classes)), map(plain, classes))
    ax.set_yticks(range(len(labels)), labels, fontsize=9)
    ax.grid(False)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    label = f"{'Annual ' * annual}β of the code's cover" if is_beta else _COVERS[quantity]
    bar = ax.figure.colorbar(image, ax=ax, label=label, extend="both" if is_beta else "neither")
    if is_beta:
        bar.ax.axhline(target, color="black", linewidth=1)
    ax.set_xlabel(_key(cells, quantity, target), fontsize=8)
    return ax


def _key(cells: pd.DataFrame, quantity: str, target: float) -> str:
    """What the heat map's marks mean."""
    lines = [f"Red is below the target of {target:.3g}.", "* One assumption could turn it."] * (quantity == "code_beta")
    gaps = cells.loc[cells[quantity].isna(), "verdict"]
    known = {"not computed", "no risk", *["no code cover"] * quantity.startswith("code")}
    if why := dict.fromkeys(verdict if verdict in known else "target out of reach" for verdict in gaps):
        lines.append(f"– {' or '.join(why).capitalize()}.")
    if quantity != "code_cover" and (cells["exposure"] == "XC1").any():
        lines.append("Depassivation does little harm in XC1.")
    return "\n".join(lines)


def plot_assumptions(
    assumptions: pd.DataFrame, ranges: dict[str, str], required: float, code_cover: float, ax: Any
) -> Any:
    """A bar for each plausible range, the widest on top."""
    ranged = assumptions.dropna(subset=["cover_at_lowest", "cover_at_highest"])
    ends = ranged[["cover_at_lowest", "cover_at_highest"]]
    ranged = ranged.assign(left=ends.min(axis=1), width=ends.max(axis=1) - ends.min(axis=1))
    ranged = ranged.sort_values("width", ascending=False)
    ax = bar_axes(ax, [f"{name}, {ranges[name]}" for name in ranged.index])
    ax.use_sticky_edges = False
    for turns, colour, label in ((True, COLOURS[1], "turns the verdict"), (False, COLOURS[0], "does not")):
        if (rows := np.flatnonzero(ranged["turns_verdict"] == turns)).size:
            label = label if ranged["turns_verdict"].any() else "plausible range"
            ax.barh(rows, ranged["width"].iloc[rows], left=ranged["left"].iloc[rows], color=colour, label=label)
    for cover, style, label in ((required, "-", "as assumed"), (code_cover, "--", "code's cover")):
        if np.isfinite(cover):
            ax.axvline(cover, color="black", linestyle=style, linewidth=1, label=label)
    ax.set_xlabel(_COVERS["required_cover"])
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_calibration(cases: pd.DataFrame, target: float, annual: bool, ax: Any) -> Any:
    """Each design case's β with the present factors and with the calibrated ones."""
    ax, rows = bar_axes(ax, list(cases.index)), np.arange(len(cases))
    ax.hlines(rows, cases["beta_before"], cases["beta_after"], color="#cccccc", linewidth=1)
    ax.plot(cases["beta_before"], rows, "o", color=GREY, markerfacecolor="white", label="before")
    ax.plot(cases["beta_after"], rows, "o", color=COLOURS[0], label="calibrated")
    ax.axvline(target, color="black", linestyle="--", linewidth=1, label="target")
    ax.set_xlabel("Annual reliability index of the worst year" if annual else "Reliability index β")
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
