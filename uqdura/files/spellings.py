"""Dates and hours as stations and spreadsheets write them.

Cells that differ only in their digits share a shape, such as "00/00/0000 0:00". Each shape is understood once, and its
digits are then read for all its cells at a time.
"""

import re
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uqdura.files.headings import key_of

Integers: TypeAlias = NDArray[np.int32]
_Plan: TypeAlias = dict[str, tuple[int, int] | int]
"""For each field, where its digits stand, or its value."""

FIELDS = ("year", "month", "day", "hour", "minute", "second", "open", "half")
"""`open` is 1 where month and day are merely in the order written. `half` is 1 for am and 2 for pm."""

_MONTHS = {
    start: number
    for number, starts in enumerate(
        [
            "jan ene genn",
            "feb fev",
            "mar maart mrt",
            "apr avr abr",
            "may mai magg mei",
            "jun juin giu",
            "jul juil lug",
            "aug aou ago",
            "sep settem setem",
            "oct okt ott outub",
            "nov",
            "dec dez dic",
        ],
        1,
    )
    for start in starts.split()
}
_CLOCK = re.compile(
    r"(?:^|[T ,_]+|(?<=0{4}):)(?P<hour>00?)(?:[:h](?P<minute>00)(?::(?P<second>00)(?:[.,]0+)?)?|(?= ?[ap]m))"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|lst)? ?(?:[+-]00(?::?00)?)?(?: utc)?'?$",
    re.I,
)
_COMPACT = re.compile(
    r"'?(?P<year>0000)(?P<month>00)(?:(?P<day>00)(?:[:T _]?(?P<hour>00)(?::?(?P<minute>00)(?::?00)?)?Z?)?)?'?"
)
_SERIAL = re.compile(r"0{5}([.,]0+)?|0\.0+e\+00")  # a spreadsheet's count of days
_ZEROS = str.maketrans("123456789", "0" * 9)
_EPOCH = 25_569  # the serial number of 1 January 1970


class Unreadable(Exception):
    """The cell in the row `args[0]` is not a date."""


def month_number(word: str) -> int | None:
    return next((number for start, number in _MONTHS.items() if key_of(word).startswith(start)), None)


def _spans(match: re.Match[str]) -> _Plan:
    plan: _Plan = {name: match.span(name) for name, text in match.groupdict().items() if text and name != "half"}
    if half := match.groupdict().get("half"):
        plan["half"] = 1 + (half.lower() == "pm")
    return plan


def _date_plan(shape: str, year_first: bool) -> _Plan:
    """Raises ValueError for a shape that is no date."""
    if match := _COMPACT.fullmatch(shape):
        return {"day": 1, **_spans(match)}
    clock = _CLOCK.search(shape)
    text, plan = (shape[: clock.start()], _spans(clock)) if clock else (shape, {})
    digits = [match.span() for match in re.finditer("0+", text)]
    sizes = [end - start for start, end in digits]
    named = next(filter(None, map(month_number, re.findall(r"[^\W\d_]{3,}", text)[::-1])), None)
    if max(sizes) > 4 or 3 in sizes:
        raise ValueError(shape)
    if len(digits) == 2 - bool(named) and (4 in sizes or (named and re.fullmatch(r"\D+-00", text))):  # a month
        year = digits.pop(sizes.index(max(sizes)))
        return plan | {"year": year, "month": named or digits[0], "day": 1}
    if named:
        year, day = digits if sizes[0] == 4 else digits[::-1]
        return plan | {"year": year, "month": named, "day": day}
    if len(digits) == 4 and not clock and sizes[3] < 3:  # 2024-03-31 06
        plan["hour"] = digits.pop()
    first, second, third = digits
    if sizes[0] == 4 or year_first:
        return plan | {"year": first, "month": second, "day": third}
    return plan | {"year": third, "month": first, "day": second, "open": 1}


def _clock_plan(shape: str) -> _Plan:
    if not (clock := _CLOCK.search(shape)):
        raise ValueError(shape)
    return _spans(clock)


def _shapes(lines: str) -> list[tuple[str, NDArray[np.intp]]]:
    """Each shape, with its rows."""
    zeroed, count = lines.translate(_ZEROS) + "\n", lines.count("\n") + 1
    first = zeroed[: zeroed.index("\n") + 1]
    if len(zeroed) == count * len(first) and zeroed.count(first) == count:
        return [(first[:-1], np.arange(count))]
    codes, shapes = pd.factorize(np.array(zeroed[:-1].split("\n"), dtype=object))
    order = np.argsort(codes, kind="stable")
    return list(zip(shapes, np.split(order, np.bincount(codes).cumsum()[:-1]), strict=True))


def fields_of_seconds(seconds: NDArray[np.float64]) -> dict[str, Integers]:
    """The fields of times that are counted from 1970."""
    times = pd.DatetimeIndex(np.round(seconds).astype("int64").astype("datetime64[s]"))
    return {name: np.array(getattr(times, name, np.zeros(len(times))), np.int32) for name in FIELDS}


def read_fields(lines: str, year_first: bool = False, clock_only: bool = False) -> dict[str, Integers]:
    """The fields of each line. Raises `Unreadable`."""
    characters = np.frombuffer(lines.encode("ascii", "replace"), np.uint8)
    starts = np.concatenate([[0], np.flatnonzero(characters == ord("\n")) + 1])
    fields = {name: np.zeros(len(starts), np.int32) for name in FIELDS}
    for shape, rows in _shapes(lines):
        at = starts[rows]
        if not clock_only and _SERIAL.fullmatch(shape):
            days = np.array([lines[start : start + len(shape)].replace(",", ".") for start in at], dtype=float)
            if not ((days >= 1e4) & (days < 8e4)).all():
                raise Unreadable(int(rows[0]))
            for name, values in fields_of_seconds(60 * np.round((days - _EPOCH) * 1440)).items():
                fields[name][rows] = values
            continue
        try:
            plan = _clock_plan(shape) if clock_only else _date_plan(shape, year_first)
        except (ValueError, IndexError):
            raise Unreadable(int(rows[0])) from None
        for name, place in plan.items():
            values = np.full(len(rows), place if isinstance(place, int) else 0, np.int32)
            for position in () if isinstance(place, int) else range(*place):
                values = 10 * values + (characters[position:][at] - ord("0"))
            fields[name][rows] = values
    return fields


def seconds_of_day(fields: dict[str, Integers]) -> Integers:
    hour = np.where(fields["half"] > 0, fields["hour"] % 12 + 12 * (fields["half"] - 1), fields["hour"])
    return np.where(fields["minute"] > 60, -1, 3600 * hour + 60 * fields["minute"] + fields["second"])
