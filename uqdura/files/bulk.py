"""The body of a long, regular table, parsed by pandas. At the least doubt it is left to `read_body`."""

import io
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uqdura.files.aligned import Ruler
from uqdura.files.body import Body, read_body
from uqdura.files.grid import Grid, count_lines
from uqdura.files.layout import Layout
from uqdura.files.numbers import MISSING, evident_marks, looks_numeric

LONG_FILE = 2**21  # bytes: below this, `read_body` takes a fraction of a second
_SAMPLE = 2**13  # bytes at each end of the body, which `read_body` looks at first
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?Z?)?")
_LONG_NUMBER = re.compile(r"\d{8,}")  # a date such as 20240331, which stays text
_GAPS = sorted({spell(word) for word in MISSING for spell in (str.lower, str.upper, str.title)} | {"NaN"})


class _Window(io.RawIOBase):
    """A part of the content as a file, without a copy."""

    def __init__(self, content: memoryview) -> None:
        self.rest = content

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size


def _after_lines(content: bytes, count: int, start: int = 0) -> int:
    for _ in range(count):
        start = content.find(b"\n", start) + 1 or len(content)
    return start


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
    irregular = sample.short or sample.next_table or last - first + 1 != len(sample.index)
    commented = any(content.find(mark, start, end) >= 0 for mark in (b"#", b"%"))
    if irregular or commented or len(marks) != 1 or splitter in list(marks) or end <= tail:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BufferedReader(_Window(memoryview(content)[start:end])),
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
    except ValueError:
        return None
    width = len(cells)
    if len(frame) != len(sample.index) + skipped_lines or frame.shape[1] < width or frame.iloc[:, width:].count().any():
        return None
    lost = frame.shape[1] != width or frame[width - 1].hasnans  # between spaces, a gap moves the cells after it
    if (isinstance(splitter, Ruler) and lost) or frame.iloc[:, 0].hasnans:
        return None
    if any(_is_mixed(frame[place], column) for place, column in enumerate(cells)):
        return None
    index = np.arange(first, first + len(frame))
    skipped = [number + skipped_lines * (number > last) for number in sample.skipped]
    return Body([_cells(frame.pop(place)) for place in range(width)], index, skipped)
