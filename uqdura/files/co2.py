"""CO2 concentrations from RCP files and tables of ppm by year."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from uqdura.core.errors import InputError, check_choice
from uqdura.files.numbers import looks_numeric
from uqdura.files.table import Table, body_of, has_any, key_of, open_grid, table_of

_YEAR = ("year", "vyearsgas", "years", "yr", "annee", "jahr", "ano", "time", "date")
_CO2 = ("co2", "co2concentration", "carbondioxide", "ppm", "concentration", "mean", "average", "value")


def read_co2(path: str | os.PathLike[str], *, columns: Mapping[str, str] | None = None, **options: Any) -> pd.Series:
    """CO2 in ppm by year, for `Climate(co2=...)`. A table with a `month` column is averaged over its whole years.

    columns: the heading of "year" or of "co2", where it is not clear.
    options: encoding, delimiter, decimal, sheet, header_row.
    """
    for role in columns or ():
        check_choice("role", role, ("year", "co2"))
    grid = open_grid(path, options)
    first = next(iter(grid.rows.values()))
    if len(first) == 2 and all(map(looks_numeric, first)):
        table = Table(
            grid.name, ["year", "co2"], [None, None], body_of(grid, 0, []), grid.delimiter, options.get("decimal")
        )
    else:
        expected = [*_YEAR, key_of((columns or {}).get("year", "year"))]
        table = table_of(
            grid, options, lambda cells: has_any(cells, expected) and not any(cell.endswith(":") for cell in cells)
        )
    year = table.require("year", _YEAR, columns)
    only = len(table.names) == 2 and "eq" not in key_of(table.names[1 - year]) and not (columns and "co2" in columns)
    column = 1 - year if only else table.require("co2", _CO2, columns)
    years, values = table.numbers(year), table.numbers(column)
    values[np.isin(values, (-99.99, -999.99, -999, -9999))] = np.nan
    for each, index, low, high, what in (
        (years, year, 1000, 3000, "calendar year"),
        (values, column, 150, 10_000, "CO2 level in ppm"),
    ):
        if (wrong := ~np.isnan(values) & ~((each >= low) & (each <= high))).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{table.where(row, index)}: {table.text(index)[row]!r} is not a {what}. Correct it, or give columns=."
            )
    series = pd.Series(values, pd.Index(years, name="year"), name="co2").dropna()
    if table.find("month", ("month",)) is not None:
        series = series.groupby("year").mean()[series.groupby("year").size() == 12]
    if (clash := series.groupby("year").nunique() > 1).any():
        rows = [table.index[row] for row in np.flatnonzero(years == clash.idxmax())]
        raise InputError(
            f"{table.file} gives the year {clash.idxmax():g} different values, in rows {rows}. "
            "Keep one scenario in the file."
        )
    if series.empty:
        raise InputError(
            f"{table.file}, column {table.names[column]!r}, holds no whole year of CO2. Choose another with columns=."
        )
    series = series.groupby("year").first()
    if (series.index % 1 == 0).all():
        series.index = series.index.astype(int)
    series.attrs["units"] = "ppm"
    return series
