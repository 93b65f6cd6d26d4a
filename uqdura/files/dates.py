"""When each row of a table is: from a date, or from its year, month, day, hour and minute."""

import datetime
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uqdura.core.errors import InputError
from uqdura.files.headings import key_of
from uqdura.files.numbers import looks_dated
from uqdura.files.spellings import Unreadable, fields_of_seconds, month_number, read_fields, seconds_of_day
from uqdura.files.table import Table

_Fields: TypeAlias = dict[str, NDArray[Any]]

# fmt: off
NAMES = {
    "date": ("datetime", "timestamp", "date", "dateheure", "datum", "fecha", "data", "messdatum", "validtime",
             "localdate", "datetimeutc", "dateutc", "dateandtime", "yyyymmdd", "yyyymmddhh", "yyyymm", "zeitstempel"),
    "year": ("year", "yr", "annee", "jahr", "yyyy", "yy", "ano", "anno"),
    "month": ("month", "mois", "monat", "mo", "mon", "mes", "mese"),
    "day": ("day", "jour", "tag", "dy", "dd", "da", "dia", "giorno"),
    "day_of_year": ("doy", "dayofyear", "yday", "julianday", "jday"),
    "hour": ("hour", "time", "heure", "uhrzeit", "hr", "hh", "hhmm", "hrmn", "stunde", "zeit", "hora", "ora"),
    "minute": ("minute", "minutes", "mi", "minuto"),
}
# fmt: on
_LAST_RESORTS = ("time", "day", "valid", "dt", "zeit", "jour")  # headings that hold a date only if no other does
_PLAIN_YEAR = 2001  # for a table of months, which names no year
_DAY = 86_400


def _in_full(table: Table, years: NDArray[Any]) -> NDArray[Any]:
    """Two-digit years, in the centuries that keep the record in one piece and out of the future."""
    if not (short := (years >= 0) & (years < 100)).any():
        return years
    full = np.where(short, years + np.where(years > 68, 1900, 2000), years)
    if short.all():
        full = np.unwrap(full, period=100).round().astype(int)
        full -= 100 * int(np.ceil((full.max() - datetime.date.today().year - 1) / 100))
    table.notes.append(f"The years have two digits, and are read as {full.min():.0f} to {full.max():.0f}.")
    return full


def _day_comes_first(table: Table, column: int, fields: _Fields, dayfirst: bool | None) -> bool:
    """From the option, the heading, a number over 12, or the dots that only day-first countries write."""
    heading, rows = (table.units[column] or "").lower(), np.flatnonzero(fields["open"])
    month, day = fields["month"][rows], fields["day"][rows]
    if dayfirst is not None:
        return dayfirst
    if heading.startswith(("mm", "dd", "jj", "tt")):
        return not heading.startswith("mm")
    first, second = (month > 12).any(), (day > 12).any()
    if first != second or (not first and ("." in table.columns[column].head[:3] or (month == day).all())):
        return bool(first or not second)
    row = int(rows[(month != day).argmax()])
    remedy = "Write all dates one way" if first else "Give dayfirst=True or dayfirst=False"
    raise InputError(
        f"{table.where(row, column)}: {table.text(column)[row]!r} may have the day or the month first, and the file "
        f"does not settle it. {remedy}."
    )


def _unix_times(table: Table, column: int) -> _Fields | None:
    """Ten digits are seconds from 1970, unless they spell a year, a month, a day and an hour."""
    if not re.match(r"\d{9,10}(\n|$)", table.columns[column].head) or table.numeric_share(column) < 1:
        return None
    values = table.numbers(column)
    if not (np.abs(values) < 1e10).all():
        return None
    spelt = (values >= 18e8) & (values // 10_000 % 100 >= 1) & (values // 10_000 % 100 <= 12) & (values % 100 <= 24)
    if spelt.mean() > 0.9:
        return None
    table.notes.append("The dates are read as seconds from 1970, in UTC.")
    return dict(fields_of_seconds(values))


def _from_text(table: Table, column: int, dayfirst: bool | None) -> _Fields:
    if (times := table.columns[column].parsed("M")) is not None:
        seconds = (times.view(np.int64) % _DAY).astype(np.int32)
        return {"midnight": times - seconds, "seconds": seconds}
    lines, year_first = table.columns[column].lines, (table.units[column] or "").lower().startswith(("yy", "aa"))
    try:
        fields: _Fields = _unix_times(table, column) or dict(read_fields(lines, year_first))
    except Unreadable as error:
        row = error.args[0]
        raise InputError(
            f"{table.where(row, column)}: {table.text(column)[row][:40]!r} is not a date. Write it as 2024-03-31."
        ) from None
    if (unsure := fields["open"] > 0).any():
        steps = {name: 1 + np.count_nonzero(np.diff(fields[name][unsure])) for name in ("year", "month", "day")}
        if fields["year"][0] < 100 and steps["year"] > 2 and steps["year"] > max(steps["month"], steps["day"]) > 1:
            raise InputError(
                f"{table.where(0, column)}: these dates may start with a two-digit year. If so, head the column "
                '"Date (yy/mm/dd)"; otherwise write the years in full.'
            )
        month, day = fields["month"], fields["day"]
        if swap := _day_comes_first(table, column, fields, dayfirst):
            fields["month"], fields["day"] = np.where(unsure, day, month), np.where(unsure, month, day)
        table.notes.append(f"The dates have the {'day' if swap else 'month'} first.")
    return {name: fields[name] for name in ("year", "month", "day")} | {"seconds": seconds_of_day(fields)}


def _taken(table: Table, role: str, columns: Mapping[str, str], names: tuple[str, ...] = ()) -> int | None:
    column = table.find(role, names or NAMES[role], columns)
    if column is not None:
        table.take(column, role.replace("_", " "))
    return column


def _from_parts(table: Table, columns: Mapping[str, str], dayfirst: bool | None) -> _Fields | None:
    """None if the table has neither a month nor a day of the year."""
    columns = {"month": "MM", **columns} if {"MM", "mm"} <= set(table.names) else columns  # "mm" is the minute
    year = _taken(table, "year", columns)
    month = _taken(table, "month", columns, NAMES["month"] + ("mn", "mm") * (year is not None))
    day = None if month is None else _taken(table, "day", columns)
    if day is None and (year is not None or "day_of_year" in columns):
        names = NAMES["day_of_year"] + ("day",) * (
            month is None and not _holds_dates(table, table.find("day", ["day"]))
        )
        if (day := _taken(table, "day_of_year", columns, names)) is not None:
            years = np.full(len(table), _PLAIN_YEAR) if year is None else table.numbers(year)
            return {"year": years, "day_of_year": table.numbers(day)}
    if month is None:
        table.taken.clear()
        return None
    if (re.search(r"\d{4}", table.columns[month].head) and table.delimiter is not None) or _holds_dates(table, month):
        return _from_text(table, month, dayfirst)
    if re.search(r"[^\W\d_]{3}", table.columns[month].head[:20]):
        named = {cell: month_number(cell) or np.nan for cell in set(table.text(month))}
        months = np.array([named[cell] for cell in table.text(month)])
    else:
        months = table.numbers(month)
    return {
        "year": np.full(len(table), _PLAIN_YEAR) if year is None else table.numbers(year),
        "month": months,
        "day": np.ones(len(table)) if day is None else table.numbers(day),
    }


def _holds_dates(table: Table, column: int | None) -> bool:
    first = "" if column is None else table.columns[column].head.split("\n")[0]
    return looks_dated(first) or re.fullmatch(r"\d{4}-?\d\d", first) is not None


def _clock(table: Table, columns: Mapping[str, str]) -> NDArray[Any] | None:
    """The seconds of the day from the columns of hours and minutes."""
    found = table.candidates("hour", NAMES["hour"], columns)
    column = next((each for each in found if table.units[each] != "%"), None)  # "HR (%)" is the French humidity
    if column is None or table.columns[column].is_empty:
        return None
    table.take(column, "hour")
    if re.search(r"\d[:h]\d|[ap]m", table.columns[column].head, re.I):
        lines = table.columns[column].lines
        try:
            seconds = seconds_of_day(read_fields(lines, clock_only=True))
        except Unreadable as error:
            row = error.args[0]
            cell = table.text(column)[row][:40]
            raise InputError(f"{table.where(row, column)}: {cell!r} is not a time. Write it as 06:30.") from None
        if "1 day" in lines or "1900-01-01" in lines:  # a workbook's 24:00
            seconds += _DAY * np.array([cell.startswith(("1 day", "1900-01-01")) for cell in table.text(column)])
        return seconds
    hours = table.numbers(column)
    if (hours > 24).any() and np.isfinite(hours).all():  # 0630
        hours = np.where(hours % 100 < 60, hours // 100 + hours % 100 / 60, np.nan)
    beside = [key_of(name) for name in table.names[column + 1 : column + 2] if key_of(name) in ("min", "mm", "mn")]
    if (minute := _taken(table, "minute", columns, (*NAMES["minute"], *beside))) is not None:
        minutes = table.numbers(minute)
        if (minutes == 60).any() and (first := np.nanmin(minutes)) > 0:  # they mark the end of a part of the hour
            minutes, hours = minutes - first, hours - (first < 60 and np.nanmin(hours) > 0)
        hours = hours + np.where((minutes >= 0) & (minutes <= 60), minutes, np.nan) / 60
    return np.round(hours * 3600)


def _fields(table: Table, columns: Mapping[str, str], dayfirst: bool | None) -> _Fields:
    by_parts = "date" not in columns and not {"month", "day_of_year"}.isdisjoint(columns)
    column = None if by_parts else _taken(table, "date", columns)
    if column is None and not by_parts and _holds_dates(table, table.find("date", _LAST_RESORTS)):
        column = _taken(table, "date", columns, _LAST_RESORTS)
    if column is None and (fields := _from_parts(table, columns, dayfirst)):
        return fields
    column = _taken(table, "date", columns, _LAST_RESORTS) if column is None else column
    if column is None:
        dated = [i for i in range(len(table.columns)) if _holds_dates(table, i) and not table.numeric_share(i) > 0]
        if len(dated) != 1:
            raise table.lacks("date")
        table.take(column := dated[0], "date")
    return _from_text(table, column, dayfirst)


def _midnights(table: Table, fields: _Fields) -> NDArray[np.datetime64]:
    """The start of each row's day; NaT where there is no such day."""
    yearly = "day_of_year" in fields
    year, day = fields["year"], fields["day_of_year" if yearly else "day"]
    month = fields.get("month", np.ones(len(table)))
    right = (year >= 0) & (year < 1e4) & (month >= 1) & (month <= 12) & (day >= 1) & (day < 367)
    midnights = np.zeros(len(table), "datetime64[s]")
    if right.all():
        months = 12 * (_in_full(table, year).astype(np.int32) - 1970) + month.astype(np.int32) - 1
        firsts = np.arange(months.min(), months.max() + 13).astype("datetime64[M]").astype("datetime64[s]")
        months -= months.min()
        midnights = firsts[months] + _DAY * (day.astype(np.int32) - 1)
        right = midnights < firsts[months + (12 if yearly else 1)]
    midnights[~right] = np.datetime64("NaT", "s")
    return midnights


def read_dates(table: Table, columns: Mapping[str, str] | None, dayfirst: bool | None) -> pd.DatetimeIndex:
    """When each row's period starts. Hours that run from 1 to 24 mark its end, and are moved back by one step."""
    columns = columns or {}
    fields = _fields(table, columns, dayfirst)
    seconds = fields.pop("seconds", np.zeros(len(table), np.int32))
    if ("hour" in columns or seconds.min() == seconds.max()) and (clock := _clock(table, columns)) is not None:
        seconds = clock
    if ((seconds >= _DAY).any() or table.source.hours_from_one) and 0 < seconds.min() <= _DAY:
        seconds = seconds - (3600 if table.source.hours_from_one else seconds.min())
        table.notes.append("The hours run to 24, so each row is dated at the start of its period.")
    midnight = fields["midnight"] if "midnight" in fields else _midnights(table, fields)
    if not (right := ~np.isnat(midnight) & (seconds >= 0) & (seconds <= _DAY)).all():
        raise InputError(
            f"{table.where(int(right.argmin()), next(iter(table.taken)))}: there is no such date or hour. "
            f"Correct it, or {'name the right column with columns=' if dayfirst is None else 'change dayfirst='}."
        )
    return pd.DatetimeIndex(midnight + seconds.astype(np.int32), name="date", copy=False)
