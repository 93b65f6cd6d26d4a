"""`python -m verification.measured FOLDER` rewrites the tables and the figures of docs/against-measurements.md.

The folder holds carbonation.csv, migration.csv, diffusion.csv, field_diffusion.csv and surface_chloride.csv.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

import uqdura as uq
from uqdura.plots.style import COLOURS, GREY, axes
from verification.measured import carbonation, chloride, scores
from verification.tables import DOCS, write_table

PAGE = "against-measurements.md"


def parity(ax, rows, labels, title, unit, limits):
    """Measured against forecast, with the rows' typical band. A measurement of 0 stands on the lower edge."""
    axes(ax)
    line = np.array(limits)
    below, above = ((rows[end] / rows["median"]).median() for end in ("lower", "upper"))
    ax.fill_between(line, below * line, above * line, color=GREY, alpha=0.15, linewidth=0, label="90 % band")
    ax.plot(line, line, color=GREY, linewidth=1)
    for (label, group), colour, marker in zip(rows.groupby(labels), COLOURS, "osD^v", strict=False):
        x, y = (group[name].clip(*limits) for name in ("median", "measured"))
        ax.scatter(x, y, s=11, color=colour, marker=marker, alpha=0.7, linewidths=0, label=label, clip_on=False)
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits, aspect="equal", title=title)
    ax.set(xlabel=f"Forecast ({unit})", ylabel=f"Measured ({unit})")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def draw_carbonation(rows, fib):
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    parity(left, rows, "study", "mix-carbonation, all depths", "mm", (0.2, 50))
    parity(right, fib, "study", "fib-carbonation, table by w/b, sheltered", "mm", (0.2, 50))
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(DOCS / "parity-carbonation.png", dpi=100)


def draw_chloride(found):
    figure = Figure(figsize=(11, 4), layout="constrained")
    first, second, third = figure.subplots(1, 3)
    rows, unit = found["migration"], "1e-12 m²/s"
    parity(first, rows, chloride.binder_of(rows), "Migration coefficient", unit, (1, 40))
    rows = pd.concat([found[name].assign(origin=name.capitalize()) for name in ("laboratory", "bridges")])
    parity(second, rows, "origin", "Apparent diffusivity", unit, (0.03, 40))
    rows = found["surface"][found["surface"]["years"] >= chloride.MATURE]
    parity(third, rows, rows["zone"].str.capitalize(), "Surface content, from 5 years on", "% of binder", (0.5, 20))
    for ax in figure.axes:
        ax.legend(frameon=False, fontsize=8, loc="upper left" if ax is not third else "lower right")
    figure.savefig(DOCS / "parity-chloride.png", dpi=100)


def main(folder):
    depths = scores.forecast(carbonation.read(folder), "depth_mm", carbonation.by_mix)
    (others, share), found = carbonation.rivals(depths), chloride.forecasts(folder)
    for name, text in (*carbonation.tables(depths, others, share), *chloride.tables(found)):
        write_table(PAGE, name, text)
    draw_carbonation(depths, others["`fib-carbonation`, table by w/b"])
    draw_chloride(found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        main(parser.parse_args().folder)
