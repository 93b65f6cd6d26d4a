"""The rows of data under the headings, gathered by column."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uqdura.core.errors import InputError
from uqdura.files.aligned import Ruler
from uqdura.files.grid import Grid
from uqdura.files.headings import key_of
from uqdura.files.layout import Layout
from uqdura.files.numbers import MISSING, is_data, looks_dated, looks_numeric
from uqdura.files.rows import is_comment, is_rule, trimmed

_SUMMARY = re.compile(
    r"((grand|sub|annual|yearly|overall)[ -]?)?(totals?|sum|summe|mean|moyenne|average|avg|median|min(imum)?|max(imum)?"
    r"|st(andar)?d?\.? ?dev(iation)?|std|sd|cov|cv|variance|count|annual|year)( values?)?\W*",
    re.I,
)
_DIGITS = frozenset("0123456789")
_LONGEST_FOOTER = 100  # rows held back until the end of the file is known


@dataclass
class Body:
    """Each column as one text with a line per cell, which takes no more memory than the file, or as an array.

    `skipped` are the rows that hold something other than data, `short` those with fewer cells than headings, and
    `next_table` is where a second table starts. `doubted` are the full rows of a summary's name that repeats.
    """

    columns: list[Any] = field(default_factory=list)
    index: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    skipped: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)
    next_table: int | None = None
    doubted: list[int] = field(default_factory=list)


class Gatherer:
    def __init__(self, grid: Grid, layout: Layout, single: bool) -> None:
        self.grid, self.layout, self.body = grid, layout, Body()
        self.width = len(layout.parts)
        repeats = [*layout.lines, *filter(None, [layout.units])]
        self.repeats = [list(map(key_of, row.filled)) for row in repeats]
        self.single = single  # whether the table has one column, so that a lone word is a faulty reading
        self.pieces: list[list[str]] = []
        self.numbers: list[NDArray[np.int64]] = []
        self.usual: list[str] = []  # a row of data; most others are as long, and start as it does or with a digit
        self.known: set[str] = set()
        self.numeric = 0.0

    def _sums_up(self, filled: list[str]) -> bool:
        """Whether it is a row of totals or means. The name that the first row of data bears is no summary's."""
        return bool(self.usual and _SUMMARY.fullmatch(filled[0])) and filled[0] != self.usual[self.margin].strip()

    def is_row(self, filled: list[str]) -> bool:
        if is_comment(filled) or is_rule(filled) or self._sums_up(filled):
            return False
        if not is_data(filled[:1]) and list(map(key_of, filled)) in self.repeats:
            return False
        return len(filled) > 1 or is_data(filled) or self.single

    def _starts_table(self, rows: list[list[str]], position: int) -> bool:
        """Other names after an empty row, with data below."""
        names = [cell for cell in trimmed(rows[position]) if cell]
        if not (self.usual and position and len(names) > 1) or any(trimmed(rows[position - 1])) or is_data(names):
            return False
        below = trimmed(rows[position + 1]) if position + 1 < len(rows) else []
        return MISSING.isdisjoint(map(str.lower, names)) and len(below) > 1 and is_data(below)

    def _check(self, number: int, row: list[str], cells: list[str]) -> None:
        splitter = self.layout.splitter
        if isinstance(splitter, str) and any(
            "\n" in cell and is_data(cell.split("\n")[1].split(splitter)) and (self.single or splitter in cell)
            for cell in row
        ):
            start = number - "".join(row).count("\n")
            raise InputError(f"{self.grid.name}, row {start}, has a quotation mark left open. Close or remove it.")
        if len(row) < self.width and is_data(cells):
            self.body.short.append(number)

    def sift(self, numbers: NDArray[np.int64], rows: list[list[str]]) -> list[int]:
        """The positions of the rows that are not data. Only those unlike the rows before are looked at closely."""
        length, known, key = len(self.usual), self.known, self.margin
        regular = length and numbers[-1] - numbers[0] == len(rows) - 1
        odd = [
            position
            for position, row in enumerate(rows)
            if not regular or len(row) != length or not (row[key][:1] in _DIGITS or row[key] in known)
        ]
        dropped = []
        for position in odd:
            cells = trimmed(rows[position])
            filled = [cell for cell in cells if cell]
            if not filled or not self.is_row(filled):
                dropped.append(position)
                self.body.skipped += [int(numbers[position])] * bool(filled)
                again = position > 0 and trimmed(rows[position - 1])[: key + 1] == cells[: key + 1]
                if again and filled and self._sums_up(filled) and len(filled) >= sum(map(bool, self.usual)):
                    self.body.doubted.append(int(numbers[position]))
            elif self._starts_table(rows, position):
                self.body.next_table = int(numbers[position])
                return [*dropped, *range(position, len(rows))]
            else:
                self._check(int(numbers[position]), rows[position], cells)
                if not self.usual:
                    self.usual = rows[position]
                if key < len(cells) and cells[key] and is_data(cells) and len(known) < len(rows):
                    known.add(rows[position][key])
        return dropped

    def is_footer(self, row: list[str]) -> bool:
        cells = trimmed(row)
        first = next(cell for cell in cells if cell)
        if self.single and re.match(r"[<>]? ?\d", first):
            return False
        words = sum(len(cell.split()) for cell in cells if not looks_numeric(cell))
        prose = sum(map(looks_numeric, cells)) < self.numeric and (": " in first + " " or words > 2 * len(cells) + 1)
        if isinstance(self.layout.splitter, Ruler) and len(cells) != self.layout.splitter.count:
            prose |= not is_data([first]) and 2 * sum(map(looks_numeric, cells)) < len(cells)
        return not is_data(cells) or (
            prose and not looks_dated(first) and first == cells[min(self.margin, len(cells) - 1)]
        )

    @property
    def margin(self) -> int:
        return next((column for column, cell in enumerate(self.usual) if cell.strip()), 0)

    def store(self, numbers: NDArray[np.int64], rows: list[list[str]]) -> None:
        self.width = self.width or max(len(trimmed(row)) for row in rows)
        self._cut_to_width(numbers, rows)
        columns = list(zip_longest(*rows, fillvalue=""))
        columns += [("",) * len(rows)] * (self.width - len(columns))
        pieces = []
        for cells in columns:
            piece = "\n".join(cells)
            if piece.count("\n") >= len(cells):
                piece = "\n".join(" ".join(cell.split()) for cell in cells)
            elif " " in piece or "\t" in piece or not piece.isascii():
                piece = "\n".join(map(str.strip, cells))
            pieces.append(piece)
        self.pieces.append(pieces)
        self.numbers.append(numbers)

    def _cut_to_width(self, numbers: NDArray[np.int64], rows: list[list[str]]) -> None:
        """No number may stand beyond the last heading, as the cells before it are then under the wrong ones."""
        if max(map(len, rows)) > self.width:
            for number, row in zip(numbers, rows, strict=True):
                spare = row[self.width :]
                if any(spare) and any(map(looks_numeric, spare)) and not spare[0].startswith("#"):
                    raise InputError(
                        f"{self.grid.name}, row {number}, has {len(trimmed(row))} cells under {self.width} column "
                        "names. Name every column, and quote numbers that hold the delimiter, or give delimiter=."
                    )
                del row[self.width :]


def read_body(grid: Grid, layout: Layout, single: bool) -> Body:
    """The rows of data, without comments, repeated headers, summary rows and the footer."""
    gatherer = Gatherer(grid, layout, single)
    body = gatherer.body
    numbers = np.zeros(0, np.int64)
    rows: list[list[str]] = []
    for new_numbers, batch in grid.batches(layout.splitter, layout.after):
        if len(rows) > _LONGEST_FOOTER:
            gatherer.store(numbers[:-_LONGEST_FOOTER], rows[:-_LONGEST_FOOTER])
            numbers, rows = numbers[-_LONGEST_FOOTER:], rows[-_LONGEST_FOOTER:]
        dropped = gatherer.sift(new_numbers, batch)
        for position in reversed(dropped):
            del batch[position]
        if batch and not rows:
            gatherer.numeric = float(np.median([sum(map(looks_numeric, trimmed(row))) for row in batch[:50]]))
        numbers, rows = np.concatenate([numbers, np.delete(new_numbers, dropped)]), rows + batch
        if body.next_table:
            break
    while rows and gatherer.is_footer(rows[-1]):
        rows.pop()
        body.skipped.append(int(numbers[len(rows)]))
    if rows:
        gatherer.store(numbers[: len(rows)], rows)
    if not gatherer.pieces:
        raise InputError(f"{grid.name} has no rows of data under its header.")
    body.columns = ["\n".join(pieces) for pieces in zip(*gatherer.pieces, strict=True)]
    body.index, body.short = np.concatenate(gatherer.numbers), sorted(set(body.short) - set(body.skipped))
    body.skipped.sort()
    return body
