"""The first rows of a file, from which its layout is found: their delimiter, and which are comments."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from uqdura.files.aligned import words
from uqdura.files.grid import ONE_COLUMN, START, Grid
from uqdura.files.numbers import is_data, looks_dated, looks_numeric

_ROWS = 300  # besides comments: enough for a table to outweigh what stands above it
_MARK = re.compile(r"(?:#+|%+|//)")


def is_comment(filled: list[str]) -> bool:
    """ "#12" may name a core and "#DIV/0!" is a cell, so a row of data is a comment only after a bare mark."""
    mark = _MARK.match(filled[0])
    return mark is not None and (not filled[0][mark.end() :][:1].strip() or not is_data(filled))


def is_rule(filled: list[str]) -> bool:
    """Whether a row only draws a line. A single dash is a gap, or the unit of a ratio."""
    return all(re.fullmatch(r"[-=_*+:|]{2,}", cell) for cell in filled)


@dataclass(frozen=True)
class Row:
    """A row that holds anything. `text` and `cells` are without the mark of a comment."""

    number: int
    text: str
    cells: list[str]
    comment: bool

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def is_data(self) -> bool:
        return not self.comment and is_data(self.filled)

    @cached_property
    def numbers(self) -> int:
        return sum(map(looks_numeric, self.filled))


def trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def first_rows(grid: Grid, delimiter: str, most: int = _ROWS, after: int = 0) -> list[Row]:
    lines, rows, size = grid.lines(after), [], 0
    read = after
    for numbers, batch in grid.batches(words if delimiter == " " else delimiter, after):
        for number, cells in zip(numbers.tolist(), map(trimmed, batch), strict=True):
            text, read = "".join(islice(lines, number - read)).rstrip(), number
            if filled := [cell for cell in cells if cell]:
                # Among headings such as "% slag" and "% fly ash" the sign is no mark.
                comment = is_comment(filled) and not (filled[0][0] == "%" and any(c[0] == "%" for c in filled[1:]))
                if comment:
                    text = _MARK.sub(lambda mark: " " * len(mark[0]), text, count=1)
                    cells[cells.index(filled[0])] = _MARK.sub("", filled[0], count=1).strip()
                    cells = words(text) if delimiter == " " else trimmed(cells)
                if not is_rule([cell for cell in cells if cell]):
                    rows.append(Row(number, text, cells, comment))
                most, size = most - (not comment), size + len(text)
                if most <= 0 or (size > START and len(rows) > 10):
                    return rows
    return rows


def _splits(line: str, delimiter: str) -> bool:
    """Whether the delimiter cuts the line into cells of data."""
    if delimiter == " ":
        cells = words(line)
        joined = any(re.search(r"[;|]|,$|^,|,.*,", cell) for cell in cells)
        return len(cells) > 1 and not joined and 3 * sum(is_data([cell]) for cell in cells) >= len(cells)
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return False
    # "1,5 2,5" holds two numbers, not three.
    spaced = delimiter == "," and " " in line and ", " not in line and all(map(is_data, zip(line.split())))
    if spaced and not any(looks_dated(word) and word.count(",") for word in line.split()) and ":" not in line:
        return False
    return len(cells) > 1 and any(map(looks_numeric, cells))


def _is_one_column(lines: list[str], most: int, decimal: str | None) -> bool:
    """Whether each line is one number. "41,5" is, under a heading without a comma or among lines such as "38"."""
    whole = [line for line in lines if looks_numeric(line)]
    if not whole or len(whole) < 0.7 * most or all(" " in line for line in whole):
        return False
    with_comma = [line for line in whole if "," in line and '"' not in line]
    if not with_comma or decimal == ",":
        return True
    above = lines[: lines.index(whole[0])]
    return "," not in above[-1] if above else len(with_comma) < len(whole)


def guess_delimiter(grid: Grid, decimal: str | None, several: bool = False) -> str:
    """The first, in an order that puts the decimal comma last, that splits most lines into cells with a number."""
    sample = list(islice(filter(None, map(str.strip, grid.start.split("\n"))), 5 * _ROWS))
    lines = [line for line in sample if not _MARK.match(line)][:_ROWS] or sample[:_ROWS]
    plain = [line for line in lines if not re.match(r"[^\t;|,\d]+:\t", line)] or lines  # not "Latitude:  45.0"
    scores = {delimiter: sum(_splits(line, delimiter) for line in plain) for delimiter in "\t;|, "}
    above = [line for line in sample[: sample.index(lines[0])] if line.strip("#%/ ")]
    if not several and _is_one_column(above + lines, max(scores.values()), decimal):
        return ONE_COLUMN
    best = max(scores[delimiter] for delimiter in "\t;|,")
    if best < 0.5 * scores[" "]:
        return " "
    return next(delimiter for delimiter in "\t;|," if scores[delimiter] >= 0.7 * best) if best else ","
