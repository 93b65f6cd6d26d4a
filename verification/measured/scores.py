"""Reading the measurements, and scoring a forecast with its 90 % band."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

import uqdura as uq
from uqdura.models.mixes.cements import ADDITIONS

HEADER = ["Values", "Ratio", "Scatter", "In band"]
Z90 = ndtri(0.95)
_DRAWS = 2048


def read(folder, name):
    """One table, with the mix in the models' names."""
    names = {"wb": "water_binder_ratio", **{f"{addition}_pct": addition for addition in ADDITIONS}}
    return pd.read_csv(Path(folder) / f"{name}.csv").rename(columns=names)


def mix_of(row):
    return {name: float(row[name]) for name in ("water_binder_ratio", *ADDITIONS)}


def band(model, inputs, age, output="depth"):
    """The 5, 50 and 95 % values that a user would get; all one if the model has no law."""
    bound = model.bind(inputs)[0]
    samples = bound.sample(_DRAWS, design="sobol", seed=0) if bound.laws else bound.means()
    values = uq.run_model(model, samples, times=[age], n_jobs=1).outputs[output].values
    return np.quantile(values, [0.05, 0.5, 0.95])


def forecast(rows, measured, of_row):
    """The rows with `measured`, `lower`, `median` and `upper`; `of_row` gives None for a row it cannot describe."""
    bands = [of_row(row) for _, row in rows.iterrows()]
    bands = np.array([np.full(3, np.nan) if each is None else each for each in bands])
    return rows.assign(measured=rows[measured], lower=bands[:, 0], median=bands[:, 1], upper=bands[:, 2])


def with_band(rows, median, log_std):
    return rows.assign(median=median, lower=median * np.exp(-Z90 * log_std), upper=median * np.exp(Z90 * log_std))


def log_ratios(rows):
    """Of measured over forecast, without the measurements of 0."""
    return np.log((rows["measured"] / rows["median"])[rows["measured"] > 0])


def score(rows):
    """The median of measured ÷ forecast, the standard deviation of its logarithm, and the share inside the band."""
    logs = log_ratios(rows)
    return np.exp(logs.median()), logs.std(), rows["measured"].between(rows["lower"], rows["upper"]).mean()


def cells(rows):
    """The columns of `HEADER`, for the rows that have a forecast."""
    rows = rows.dropna(subset="median")
    ratio, scatter, inside = score(rows)
    has_band = (rows["upper"] > rows["lower"]).any()
    return [
        len(rows),
        f"{ratio:.2f}",
        "" if np.isnan(scatter) else f"{scatter:.2f}",
        f"{100 * inside:.0f} %" if has_band else "",
    ]


def lines(rows, by, least=1):
    """A table's line for each group of at least so many rows, and one for the smaller ones together."""
    labels = rows[by]
    small = labels.map(labels.value_counts()) < least
    found = [[label, *cells(group)] for label, group in rows[~small].groupby(by)]
    return found + ([[f"{labels[small].nunique()} smaller ones", *cells(rows[small])]] if small.any() else [])


def each_study_left_out(rows, refit):
    """Forecasts of every study by `refit(other studies, this study)`."""
    return pd.concat(refit(rows[rows["study"] != study], own) for study, own in rows.groupby("study"))


def fib_mix(row, equivalent):
    """The options of a fib model for a row, if one of the tables' binders is that mix."""
    present = {name: row[name] for name in ADDITIONS if row[name]}
    options = {"water_binder_ratio": row["water_binder_ratio"]}
    if not present:
        return {"binder": "cem-i", **options}
    (name, share), *others = present.items()
    if others or name not in ("fly_ash", "silica_fume", "slag"):
        return None
    if name == "slag":
        return {"binder": "cem-iii-b", **options} if 66 <= share <= 80 else None
    return {"binder": name, **options, **({"addition_share": share} if equivalent else {})}


def fib_model(name, row, equivalent):
    """None for a mix outside the tables."""
    options = fib_mix(row, equivalent)
    try:
        return options and uq.models.get(name, **options)
    except uq.InputError:
        return None
