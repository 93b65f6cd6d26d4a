"""CO2 concentrations from RCP files and tables of ppm by year."""

import re
from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError, check_choice
from uqdura.files.dates import read_dates
from uqdura.files.numbers import looks_numeric
from uqdura.files.options import FileOptions
from uqdura.files.table import Table, body_of, has_any, key_of, open_grid, table_of

_YEAR = ("year", "vyearsgas", "years", "yr", "annee", "jahr", "ano", "time", "date")
_OTHER = re.compile(r"eq|co2.?e\b|emission", re.I)
_CO2 = ("co2", "co2concentration", "carbondioxide", "ppm", "concentration", "mean", "average", "value")


def read_co2(path: PathLike, *, columns: Mapping[str, str] | None = None, **options: Unpack[FileOptions]) -> pd.Series:
    """CO2 in ppm by year, for `Climate(co2=...)`.

    Years may be rows or columns. Monthly or daily values are averaged over their whole years.

    Args:
        path: A text file or a workbook: an RCP or RCMIP file, a NOAA record, or any table of ppm by year.
        columns: The heading of `"year"` or of `"co2"`, where it is not clear.
        **options: `encoding`, `delimiter`, `decimal`, `sheet` and `header_row`, where the reader's finding is wrong.

    Returns:
        The levels in ppm, indexed by calendar year.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> _ = Path("co2.csv").write_text("Year,CO2 (ppm)\\n2020,414\\n2050,541")
        >>> uq.read_co2("co2.csv").to_dict()
        {2020: 414.0, 2050: 541.0}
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
    only = len(table.names) == 2 and not _OTHER.search(table.names[1 - year]) and not (columns and "co2" in columns)
    column = 1 - year if only else table.require("co2", _CO2, columns)
    if key_of(table.units[column] or "ppm") not in ("", "ppm", "ppmv", "μmolmol", "umolmol"):
        raise InputError(
            f"{table.file}, column {table.names[column]!r}, is in {table.units[column]}. Give CO2 itself, in ppm."
        )
    values, dated = table.numbers(column), not table.numeric_share(year) > 0.5
    years = read_dates(table, {"date": table.names[year]}, None).year.to_numpy(float) if dated else table.numbers(year)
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
    if (dated and series.index.has_duplicates) or table.find("month", ("month",)) is not None:
        sizes = series.groupby("year").size()
        series = series.groupby("year").mean()[sizes > 0.92 * max(12, sizes.max())]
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
