"""The body of a long, regular table, parsed by pandas. At the least doubt it is left to `read_body`."""

import csv
import io
import re
import warnings
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from uqdura.files.aligned import Ruler
from uqdura.files.body import Body, Gatherer, read_body
from uqdura.files.grid import Grid, count_lines
from uqdura.files.layout import Layout
from uqdura.files.numbers import MISSING, evident_marks, looks_numeric
from uqdura.files.rows import trimmed

LONG_FILE = 2**21  # bytes: below this, `read_body` takes a fraction of a second
_SAMPLE = 2**13  # bytes at each end of the body, which `read_body` looks at first
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?Z?)?")
_LONG_NUMBER = re.compile(r"\d{8,}")  # a date such as 20240331, which stays text
_GAPS = sorted({spell(word) for word in MISSING for spell in (str.lower, str.upper, str.title)} | {"NaN"})


class _Window(io.RawIOBase):
    """Parts of the content as one file, without a copy."""

    def __init__(self, content: bytes, spans: list[tuple[int, int]]) -> None:
        self.parts = (memoryview(content)[start:end] for start, end in spans if end > start)
        self.rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self.rest = self.rest or next(self.parts, self.rest)
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size


def _after_lines(content: bytes, count: int, start: int = 0) -> int:
    for _ in range(count):
        start = content.find(b"\n", start) + 1 or len(content)
    return start


def _sifted(
    grid: Grid, layout: Layout, start: int, end: int, first: int
) -> tuple[list[tuple[int, int]], list[int], list[int]]:
    """The spans of the content that hold data, the numbers of the lines between them, and those that are not empty.

    Only a line that starts neither with a digit nor as the first one does is looked at.
    """
    content, splitter, gatherer = grid.content, layout.splitter, Gatherer(grid, layout, single=False)
    gatherer.usual = ["0"]

    @cache
    def filled(line: bytes) -> list[str] | None:
        """The cells of a line that is no data."""
        text = line.decode().strip()
        row = next(csv.reader([text], delimiter=splitter)) if isinstance(splitter, str) else text.split()
        cells = [cell for cell in trimmed(row) if cell]
        return None if cells and gatherer.is_row(cells) else cells

    opening = re.escape(content[start : start + 40].lstrip(b' "')[:3])
    odd = re.compile(rb'\n(?![ "]*(?:\d|' + opening + rb"))([^\n]*)")
    spans, dropped, skipped, number = [], [], [], first
    for match in odd.finditer(content, start, end - 1):
        if (cells := filled(match[1])) is not None:
            spans.append((start, match.start(1)))
            number += content.count(b"\n", *spans[-1])
            dropped.append(number)
            skipped += [number] * bool(cells)
            start, number = match.end() + 1, number + 1
    return [*spans, (start, end)], dropped, skipped


def _cells(column: pd.Series) -> Any:
    if column.dtype.kind in "if":
        return column.to_numpy(float)
    if column.dtype.kind == "M" and not column.hasnans:
        return column.dt.tz_localize(None).dt.as_unit("s").to_numpy()
    return "\n".join(map(str.strip, column.astype(object).where(column.notna(), "").map(str).tolist()))


def _is_mixed(column: pd.Series, sample: list[str]) -> bool:
    """A word among numbers may be a repeated header or a summary, which only `read_body` tells from a fault."""
    if column.dtype.kind in "ifM" or _LONG_NUMBER.fullmatch(sample[0]):
        return False
    return any(map(looks_numeric, set(sample))) or pd.api.types.infer_dtype(column) != "string"


def read_bulk(grid: Grid, layout: Layout, decimal: str | None) -> Body | None:
    """What `read_body` gives, with columns of numbers and of ISO dates as arrays; None if that is not certain."""
    content, splitter = grid.content, layout.splitter
    start = _after_lines(content, layout.after)
    if len(content) - start < max(LONG_FILE, 4 * _SAMPLE) or grid.sheet:
        return None
    head, tail = _after_lines(content, 1, start + _SAMPLE), _after_lines(content, 1, len(content) - _SAMPLE)
    sample = read_body(replace(grid, content=content[:head] + content[tail:]), layout, single=False)
    first, last, skipped_lines = (
        int(sample.index[0]),
        int(sample.index[-1]),
        count_lines(memoryview(content)[head:tail]),
    )
    start = _after_lines(content, first - 1)
    end = _after_lines(content, last - content.count(b"\n", 0, head), tail)
    cells = [str(column).split("\n") for column in sample.columns]
    marks = {decimal} if decimal else evident_marks({cell for column in cells for cell in column[:200]})
    if sample.short or sample.doubted or sample.next_table or len(marks) != 1 or splitter in list(marks) or end <= tail:
        return None
    try:
        spans, dropped, among = _sifted(grid, layout, start, end, first)
        if any(content.find(mark, *span) >= 0 for mark in (b"#", b"%") for span in spans):
            return None
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BufferedReader(_Window(content, spans)),
                sep=splitter if isinstance(splitter, str) else r"\s+",
                header=None,
                decimal=marks.pop(),
                skipinitialspace=splitter != "\t",
                keep_default_na=False,
                na_values=_GAPS,
                parse_dates=[place for place, column in enumerate(cells) if _ISO.fullmatch(column[0])],
                date_format="ISO8601",
                dtype={place: object for place, column in enumerate(cells) if _LONG_NUMBER.fullmatch(column[0])},
            )
    except (ValueError, csv.Error):
        return None
    width, index = len(cells), np.delete(np.arange(first, last + skipped_lines + 1), np.array(dropped, int) - first)
    if len(frame) != len(index) or frame.shape[1] < width or frame.iloc[:, width:].count().any():
        return None
    lost = frame.shape[1] != width or frame[width - 1].hasnans  # between spaces, a gap moves the cells after it
    if (isinstance(splitter, Ruler) and lost) or frame.iloc[:, 0].hasnans:
        return None
    if any(_is_mixed(frame[place], column) for place, column in enumerate(cells)):
        return None
    around = [number + skipped_lines * (number > last) for number in sample.skipped if not first < number < last]
    skipped = sorted([*around, *among])
    return Body([_cells(frame.pop(place)) for place in range(width)], index, skipped)
