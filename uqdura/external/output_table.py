"""The table that a program leaves: a `time` column, and a column for each output."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.types import Array
from uqdura.core.units import conversion
from uqdura.external.rounding import is_rounding
from uqdura.files.opening import open_table
from uqdura.files.table import Column, Table
from uqdura.runs.table import few_ages, time_column

_SAME_AGE = 1e-3  # relative: four digits, a clock that adds up its steps, or a year of 365 days
_ROUNDED_AGE = 0.02  # relative, where the table has just the rows asked for and prints few decimals
_SAME_RESULT = 0.01  # relative: a restart, or steps so short that their ages print alike
_BARE_EXPONENT = re.compile(r"^([+-]?\d*\.\d+)([+-]\d{3})$")  # Fortran drops the E of 1.5E-101

Found = dict[str, tuple[Array, str | None]]


def read_table(path: Path, needed: Collection[str]) -> Found:
    """The columns of numbers, each with the unit in its heading. One of text is left out unless it is `needed`."""
    table = open_table(path, {})
    table = replace(table, columns=[_with_exponents(each) for each in table.columns])
    # Fortran and Windows programs care nothing for case, but d and D may well be two things.
    found, spelt = {}, {name.casefold(): name for name in needed if len(name) > 1 and name not in table.names}
    for column, name in enumerate(table.names):
        name = name if name in needed else spelt.get(name.casefold(), name)
        if name and (name in needed or table.numeric_share(column) != 0 or _is_infinite(table.text(column))):
            if name in found:
                raise InputError(f"{table.file} has two columns named {name!r}. Rename one.")
            found[name] = _ungrouped(table, column), table.units[column]
    return found


def _with_exponents(column: Column) -> Column:
    if not isinstance(column.cells, str):
        return column
    return replace(column, cells="\n".join(_BARE_EXPONENT.sub(r"\1e\2", cell) for cell in column.cells.split("\n")))


def _ungrouped(table: Table, column: int) -> Array:
    """Where nothing tells what 15,300 means, it has three decimals: a solver does not group thousands."""
    try:
        return numbers_in(table, column)
    except InputError as error:
        if (mark := doubtful_mark(error)) is None:
            raise
        return numbers_in(replace(table, decimal=mark), column)


def doubtful_mark(error: InputError) -> str | None:
    """The mark of a number such as 1,234, if the reader's complaint is that it may be read in two ways."""
    if "Say which mark" not in str(error):
        return None
    return "," if re.search(r"'\S*\d,\d{3}' may be", str(error)) else "."


def numbers_in(table: Table, column: int, skipped: Array | bool = False) -> Array:
    """The numbers of a column, which may be infinite of either sign; NaN where it is empty or `skipped`."""
    cells, columns = table.text(column), list(table.columns)
    lowest = np.array([cell.lower() in ("-inf", "-infinity") for cell in cells])
    columns[column] = replace(columns[column], cells="\n".join(np.where(skipped | lowest, "", cells)))
    return np.where(lowest, -np.inf, replace(table, columns=columns).numbers(column))


def without_options(error: InputError) -> str:
    """A reader's message less its advice on keywords, which neither a command nor a campaign takes."""
    return re.sub(r"[,;]? or give [^.]*=.*", ".", str(error))


def _is_infinite(cells: list[str]) -> bool:
    return all(cell.lower().lstrip("+-") in ("inf", "infinity") for cell in cells)


def take_ages(found: Found, unit: str | None) -> Array | None:
    """Remove the column of ages, and give it in years. It is in `unit` unless its heading states one."""
    name = time_column(found)
    if name is None:
        return None
    ages, stated = found.pop(name)
    return ages * conversion(stated or ("days" if "days" in name else unit), "years", name)[0]


def rows_at(ages: Array, times: Array) -> Array:
    """The row of each age that was asked for, the last of equals. None is interpolated, as that would add an error."""
    if len(ages) == len(times):
        order = np.argsort(ages, kind="stable")
        if (is_rounding(ages[order], times) & (np.abs(ages[order] - times) <= _ROUNDED_AGE * times)).all():
            return order
    rows = np.array([len(ages) - 1 - np.nan_to_num(np.abs(ages[::-1] - age), nan=np.inf).argmin() for age in times])
    if (absent := ~(np.abs(ages[rows] - times) <= _SAME_AGE * times)).any():
        raise InputError(
            f"its table has no row for {few_ages(times[absent])} years, but for {few_ages(ages)}. The program must "
            'write a row for each of times; if it counts in another unit, say so, as in units={"time": "days"}.'
        )
    return rows


def check_one_result(found: Found, ages: Array, rows: Array, needed: Collection[str]) -> None:
    """Refuse rows that differ at one age, as those of a profile do. Any one of them would be a guess."""
    for name in [name for name in found if name in needed] or found:
        for row in rows:
            values = found[name][0][ages == ages[row]]
            if not np.allclose(values, values[-1], rtol=_SAME_RESULT, atol=0, equal_nan=True):
                raise InputError(
                    f"it has {len(values)} rows for {ages[row]:g} years, which differ in {name}. The program must "
                    "write one row for each age, with a column for each place or quantity."
                )
