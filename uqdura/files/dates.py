"""Dates and hours as stations and spreadsheets write them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from uqdura.core.errors import InputError
from uqdura.files.table import Table, key_of

DATE_NAMES = ("datetime", "timestamp", "date", "dateheure", "datum", "fecha", "data", "messdatum", "time", "day")
_MONTHS = {
    start: number
    for number, starts in enumerate(
        [
            "jan",
            "feb fev",
            "mar",
            "apr avr",
            "may mai",
            "jun juin",
            "jul juil",
            "aug aou",
            "sep",
            "oct okt",
            "nov",
            "dec dez",
        ],
        1,
    )
    for start in starts.split()
}
_CLOCK = re.compile(
    r"(?:^|[T ,]+)(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?\d\d)?$", re.I
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[:T ]?(\d\d)(\d\d)?(?:\d\d)?Z?)?")
_PLAIN_YEAR = 2001  # for a table of months, which names no year


def month_number(word: str) -> int | None:
    return next((number for start, number in _MONTHS.items() if key_of(word).startswith(start)), None)


def _split_clock(cell: str) -> tuple[str, float]:
    """The text before the time of day, and that time in hours."""
    match = _CLOCK.search(cell)
    if not match:
        return cell, 0.0
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    return cell[: match.start()], hour + int(match[2]) / 60 + int(match[3] or 0) / 3600


def _fields(cell: str, year_first: bool) -> tuple[int, int, int, float, bool]:
    """Year, month, day and hour; and whether month and day are merely in the order written."""
    if match := _COMPACT.fullmatch(cell):
        return int(match[1]), int(match[2]), int(match[3]), int(match[4] or 0) + int(match[5] or 0) / 60, False
    if re.fullmatch(r"[1-7]\d{4}([.,]\d+)?|[1-7]\.\d+e\+04", cell):  # a spreadsheet's count of days
        serial = float(cell.replace(",", "."))
        day = pd.Timestamp("1899-12-30") + pd.Timedelta(days=int(serial))
        return day.year, day.month, day.day, round(serial % 1 * 1440) / 60, False
    if match := re.fullmatch(r"((?:19|20)\d\d)(\d\d)", cell):
        return int(match[1]), int(match[2]), 1, 0.0, False
    text, hours = _split_clock(cell)
    digits = re.findall(r"\d+", text)
    named = next(filter(None, map(month_number, re.findall(r"[^\W\d_]{3,}", text)[::-1])), None)
    if len(digits) == 3 - bool(named) - 1 and any(len(each) == 4 for each in digits):  # a month and its year
        year, *month = sorted(map(int, digits), reverse=True)
        return year, named or month[0], 1, hours, False
    if named and len(digits) == 1 and re.fullmatch(r"\D+-\d\d", text):  # a spreadsheet's Jan-20
        return _full_year(int(digits[0])), named, 1, hours, False
    values = [int(each) for each in digits]
    if named:
        year, day = values if len(digits[0]) == 4 else values[::-1]
        return _full_year(year), named, day, hours, False
    first, second, third = values
    return (
        (_full_year(first), second, third, hours, False)
        if len(digits[0]) == 4 or year_first
        else (_full_year(third), first, second, hours, True)
    )


def _full_year(year: int) -> int:
    return year if year > 99 else year + (1900 if year > 68 else 2000)


def _day_comes_first(table: Table, column: int, fields: pd.DataFrame, dayfirst: bool | None) -> bool:
    """From the option, the heading, a number over 12, or the dots that only day-first countries write."""
    heading, cells = (table.units[column] or "").lower(), table.text(column)
    if dayfirst is not None:
        return dayfirst
    if heading.startswith(("mm", "dd", "jj", "tt")):
        return not heading.startswith("mm")
    first, second = (fields["month"] > 12).any(), (fields["day"] > 12).any()
    if first != second or (not first and ("." in cells[0][:3] or (fields["month"] == fields["day"]).all())):
        return bool(first or not second)
    row = int(fields.index[fields["month"] != fields["day"]][0])
    raise InputError(
        f"{table.where(row, column)}: {cells[row]!r} may have the day or the month first, and the file does not settle "
        "it. Give dayfirst=True or dayfirst=False."
    )


def _from_text(table: Table, column: int, dayfirst: bool | None) -> pd.DataFrame:
    cells, parsed = table.text(column), {}
    for cell in dict.fromkeys(cells):
        try:
            parsed[cell] = _fields(cell.strip("'"), (table.units[column] or "").lower().startswith(("yy", "aa")))
        except (ValueError, IndexError):
            raise InputError(
                f"{table.where(cells.index(cell), column)}: {cell!r} is not a date. Write it as 2024-03-31."
            ) from None
    fields = pd.DataFrame([parsed[cell] for cell in cells], columns=["year", "month", "day", "hours", "open"])
    steps = fields.loc[fields["open"], ["year", "month", "day"]].diff().ne(0).sum()
    if (
        not re.search(r"\d{4}", cells[0])
        and steps["year"] > 2
        and steps["year"] > max(steps["month"], steps["day"]) > 1
    ):
        raise InputError(
            f"{table.where(0, column)}: these dates may start with a two-digit year. If so, head the column "
            '"Date (yy/mm/dd)"; otherwise write the years in full.'
        )
    if fields["open"].any() and _day_comes_first(table, column, fields[fields["open"]], dayfirst):
        month, day, swapped = fields["month"], fields["day"], fields["open"]
        fields = fields.assign(month=month.mask(swapped, day), day=day.mask(swapped, month))
    return fields


def _from_parts(table: Table, month: int, columns: Mapping[str, str] | None) -> pd.DataFrame:
    named = [month_number(cell) for cell in table.text(month)]
    year, day = (
        table.find("year", ("year", "yr", "annee", "jahr"), columns),
        table.find("day", ("day", "jour", "tag"), columns),
    )
    return pd.DataFrame(
        {
            "year": _PLAIN_YEAR if year is None else table.numbers(year),
            "month": named if all(named) else table.numbers(month),
            "day": 1 if day is None else table.numbers(day),
            "hours": 0.0,
        }
    )


def _hours(table: Table, column: int) -> np.ndarray:
    cells = table.text(column)
    if all(_CLOCK.search(cell) for cell in cells):
        days = ["1 day" in cell or cell.startswith("1900-01-01") for cell in cells]  # a workbook's 24:00
        return np.array([_split_clock(cell)[1] for cell in cells]) + 24 * np.array(days)
    values = table.numbers(column)
    return values // 100 + values % 100 / 60 if np.nanmax(values) > 24 else values


def read_dates(table: Table, columns: Mapping[str, str] | None, dayfirst: bool | None) -> pd.DatetimeIndex:
    """When each row's period starts. Hours that run from 1 to 24 mark its end, and are moved back by one step."""
    month = table.find("month", ("month", "mois", "monat"), columns)
    by_parts = month is not None and table.find("date", DATE_NAMES[:-2], columns) is None
    column = month if by_parts and month is not None else table.require("date", DATE_NAMES, columns)
    dated_months = by_parts and any(re.search(r"\d{4}", cell) for cell in table.text(column))
    fields = (
        _from_parts(table, column, columns) if by_parts and not dated_months else _from_text(table, column, dayfirst)
    )
    clock = table.find("hour", ("hour", "time", "heure", "uhrzeit", "hr"), columns)
    hours = fields["hours"].to_numpy() if clock in (None, column) or clock is None else _hours(table, clock)
    if (hours == 24).any() and hours.min() > 0:
        hours = hours - hours.min()
    days = pd.to_datetime(fields[["year", "month", "day"]], errors="coerce")
    if (wrong := days.isna().to_numpy() | ~((hours >= 0) & (hours <= 24))).any():
        row = int(wrong.argmax())
        raise InputError(f"{table.where(row, column)}: there is no such date or hour. Correct it, or give dayfirst=.")
    return pd.DatetimeIndex(days + pd.to_timedelta(np.round(hours * 3600), unit="s"), name="date").as_unit("s")
