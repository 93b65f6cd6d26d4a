"""The one table reader: it finds the header and the body in a grid, and reads columns as numbers."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from uqdura.core.errors import InputError, check_choice, unknown
from uqdura.core.types import Array
from uqdura.files import numbers
from uqdura.files.grid import Grid, read_grid

OPTIONS = ("encoding", "delimiter", "sheet", "decimal", "header_row")
_SUMMARY = re.compile(
    r"((grand|sub|annual|yearly|overall)[ -]?)?(totals?|sum|summe|mean|moyenne|average|avg|median|min(imum)?|max(imum)?"
    r"|st(andar)?d?\.? ?dev(iation)?|std|sd|cov|cv|variance|count|annual|year)( values?)?\W*",
    re.I,
)
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\((.*)\)|\[(.*)\])", re.S)
_TRAILING_UNIT = re.compile(
    r"(.+?)(?:[\s_,/]+(?:in[\s_])?(mm|cm|m|in|inches|ppm|years|yr|months|weeks|days|d|deg ?[cf]|[ckf]|pct)"
    r"|[\s_,/]*([°º][cf]|%))",
    re.I,
)
_DATE = re.compile(r"\d{1,4}[-/.: ]\w{1,9}[-/.: ]\d|\d{8}|\w{3,9}\.? \d{1,2},? \d{4}")


def key_of(name: str) -> str:
    """A heading without its case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(letter for letter in letters if letter.isalnum())


def split_unit(heading: str) -> tuple[str, str | None]:
    """ "Depth (mm)" and "Depth [mm]" are "Depth" in "mm"."""
    heading = " ".join(heading.lstrip("#").translate(_WIDE_BRACKETS).split())
    heading = re.sub(r"\s*\((?:t ?= ?([\d.,]+ ?[a-z]*)|([\d.,]+ ?(?:y|yrs?|years?|d|days?)))\)", r" @\1\2", heading)
    match = _BRACKETED.fullmatch(heading)
    return (match[1], (match[2] or match[3] or "").strip() or None) if match and match[1] else (heading, None)


def _is_data(cells: list[str]) -> bool:
    return any(numbers.looks_numeric(cell) or _DATE.match(cell) for cell in cells)


@dataclass
class Table:
    """Named columns of text, with each row's number in the file."""

    file: str
    names: list[str]
    units: list[str | None]
    rows: dict[int, list[str]]
    delimiter: str | None
    decimal: str | None = None

    @property
    def index(self) -> list[int]:
        return list(self.rows)

    def text(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for cells in self.rows.values()]

    def where(self, row: int, column: int) -> str:
        return f"{self.file}, row {self.index[row]}, column {self.names[column]!r}"

    def find(self, role: str, synonyms: Iterable[str], mapping: Mapping[str, str] | None = None) -> int | None:
        """The column that `mapping` gives for the role, or that bears the earliest of its usual names."""
        if mapping and role in mapping:
            column = self.named(mapping[role])
            self.units[column] = self.units[column] or self._bare(self.names[column])[1]
            return column
        for synonym in synonyms:
            for bare in (False, True):
                found = [
                    i for i, name in enumerate(self.names) if key_of(self._bare(name)[0] if bare else name) == synonym
                ]
                if len(found) > 1:
                    raise InputError(
                        f"{self.file} has {len(found)} columns named {self.names[found[0]]!r}. "
                        "Keep one, or rename the others."
                    )
                if found:
                    self.units[found[0]] = self.units[found[0]] or (
                        self._bare(self.names[found[0]])[1] if bare else None
                    )
                    return found[0]
        return None

    @staticmethod
    def _bare(name: str) -> tuple[str, str | None]:
        match = _TRAILING_UNIT.fullmatch(name)
        return (match[1], (match[2] or match[3]).lower().replace("pct", "%")) if match else (name, None)

    def require(self, role: str, synonyms: Iterable[str], mapping: Mapping[str, str] | None = None) -> int:
        column = self.find(role, synonyms, mapping)
        if column is None:
            raise InputError(
                f"{self.file} has no column that is clearly the {role}. Its columns are: {', '.join(self.names)}. "
                f'Name it with columns={{"{role}": "..."}}.'
            )
        return column

    def named(self, heading: str) -> int:
        name = split_unit(str(heading))[0]
        if self.names.count(name) == 1:
            return self.names.index(name)
        column = self.find(name, [key_of(name)])
        if column is None:
            raise unknown(f"column of {self.file}", heading, self.names)
        return column

    def numeric_share(self, column: int) -> float:
        """The share of numbers among the cells that hold anything; NaN if none does."""
        cells = [cell for cell in self.text(column) if cell.lower() not in numbers.MISSING]
        return sum(map(numbers.looks_numeric, cells)) / len(cells) if cells else np.nan

    @cached_property
    def _marks(self) -> set[str]:
        cells = (cell for row in islice(self.rows.values(), 500) for cell in row)
        return numbers.evident_marks(cell for cell in cells if self.delimiter is not None or "e" not in cell)

    def numbers(self, column: int, strict: bool = True) -> Array:
        """The column's values, NaN where it is empty. Other text is an error, or NaN too unless `strict`."""
        cells, values = self.text(column), {}
        distinct = dict.fromkeys(cells)
        own = numbers.evident_marks(distinct)
        for cell in distinct:
            text = numbers.cleaned(cell)
            marks = numbers.marks_of(text)
            if marks and (self.decimal or marks[0]) in marks:
                mark = self._settle(text, column, cells, own) if numbers.is_ambiguous(text) else marks[0]
                values[cell] = numbers.to_float(text, self.decimal or mark)
            elif text.lower() in ("inf", "infinity", "+inf"):
                values[cell] = np.inf
            elif cell.lower() in numbers.MISSING or not strict:
                values[cell] = np.nan
            else:
                remedy = (
                    "Give a number for a detection limit" if cell[0] in "<>" else "Correct it, or leave the cell empty"
                )
                raise InputError(f"{self.where(cells.index(cell), column)}: {cell!r} is not a number. {remedy}.")
        return np.array([values[cell] for cell in cells], dtype=float)

    def _settle(self, text: str, column: int, cells: list[str], own: set[str]) -> str:
        """The decimal mark for a cell such as 1,234: the option, or what the column or the file shows elsewhere."""
        written, evident = "." if "." in text else ",", own or self._marks
        if self.decimal or evident == {written} or (not evident and written == "." and self.delimiter != ";"):
            return self.decimal or written
        if len(evident) == 1:  # so it groups thousands, unless the rest of the column is nowhere near a thousand
            mark = next(iter(evident))
            others = [
                t
                for cell in cells
                if mark in numbers.marks_of(t := numbers.cleaned(cell)) and not numbers.is_ambiguous(t)
            ]
            if not others or max(abs(numbers.to_float(other, mark)) for other in others) >= 100:
                return mark
        row = next(i for i, cell in enumerate(cells) if numbers.cleaned(cell) == text)
        raise InputError(
            f"{self.where(row, column)}: {text!r} may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}. "
            'Say which mark is the decimal one with decimal="." or decimal=",".'
        )


def _are_names(cells: list[str]) -> bool:
    words = sum(bool(cell) and not numbers.looks_numeric(cell) for cell in cells)
    return words > len(cells) / 2 and not numbers.looks_numeric(cells[-1])


def _starts_with_a_name(cells: list[str]) -> bool:
    """A header whose last columns are named by bare ages or depths."""
    numeric = [numbers.looks_numeric(cell) for cell in cells]
    return not _is_data(cells[:1]) and numeric == sorted(numeric) and all(cells)


def _find_header(grid: Grid, recognise: Callable[[list[str]], bool] | None) -> int:
    """The first full row above data that the reader recognises, or else that is mostly words."""
    rows = list(islice(grid.rows.items(), 300))
    counts = Counter(sum(map(bool, cells)) for _, cells in rows if _is_data(cells))
    usual = max(counts, key=lambda count: (counts[count] * count, count), default=0)
    for test, least in (
        (recognise, 0.7 * usual),
        (_are_names, 0.7 * usual),
        (_are_names, 2),
        (_starts_with_a_name, usual),
    ):
        for position, (number, cells) in enumerate(rows):
            following = [each for _, each in rows[position + 1 : position + 4]]
            if not (test and sum(map(bool, cells)) >= max(2, least) and test(cells) and any(map(_is_data, following))):
                continue
            # A line of notes can look like a header, but the real one then stands between it and the data.
            rival = following[0]
            if test is _starts_with_a_name and sum(map(numbers.looks_numeric, rival)) <= sum(
                map(numbers.looks_numeric, cells)
            ):
                continue
            if test is recognise or _is_data(rival) or len(rival) < len(cells) or _are_units(rival):
                return number
    raise InputError(
        f"{grid.name} has no row of column names with data below it. Add one, or give its number as header_row=."
    )


def _are_units(cells: list[str]) -> bool:
    unit = re.compile(
        r"[(\[].*[)\]]|[-%]|.*[/°%²³].*|mm|cm|m|in|k|c|f|pa|mpa|ppm|y|yr|years?|d|days?|pcy|deg ?[cf]|units?:?|", re.I
    )
    return not _is_data(cells) and sum(bool(unit.fullmatch(cell)) for cell in cells) > 0.6 * len(cells)


def body_of(grid: Grid, after: int, header: list[str]) -> dict[int, list[str]]:
    """The rows of data, without comments, repeated headers, summary rows and the footer."""
    rows: dict[int, list[str]] = {}
    for number, cells in grid.rows.items():
        filled = [cell for cell in cells if cell]
        # "#12" may name a core and "#DIV/0!" is a cell, so a row of data is a comment only after a bare "#".
        note = filled[0].split()[0] in ("#", "//") or (filled[0].startswith("#") and not _is_data(filled))
        lone = len(filled) == 1 and not _is_data(filled)
        if number > after and not (note or lone or cells == header or (rows and _SUMMARY.fullmatch(filled[0]))):
            rows[number] = cells
    usual = np.median([sum(map(numbers.looks_numeric, cells)) for cells in islice(rows.values(), 200)] or [0])
    while rows:
        cells = rows[next(reversed(rows))]
        words = sum(len(cell.split()) for cell in cells if not numbers.looks_numeric(cell))
        prose = sum(map(numbers.looks_numeric, cells)) < usual and (
            cells[0].endswith(":") or words > 2 * len(cells) + 1
        )
        if _is_data(cells) and not (prose and cells[0] and not _DATE.match(cells[0])):
            break
        rows.popitem()
    if not rows:
        raise InputError(f"{grid.name} has no rows of data under its header.")
    return rows


def open_grid(path: str | os.PathLike[str], options: Mapping[str, Any]) -> Grid:
    """The file's cells, once the options that all readers share are checked."""
    for name in options:
        check_choice("option", name, OPTIONS)
    if options.get("decimal") is not None:
        check_choice("decimal mark", options["decimal"], (".", ","))
    return read_grid(path, options.get("encoding"), options.get("delimiter"), options.get("sheet"))


def table_of(grid: Grid, options: Mapping[str, Any], recognise: Callable[[list[str]], bool] | None = None) -> Table:
    """The grid's table. `recognise` tells a header by the names that the reader expects."""
    number = options.get("header_row") or _find_header(grid, recognise)
    if number not in grid.rows:
        raise InputError(f"Row {number} of {grid.name} is empty. header_row counts from 1, as a spreadsheet does.")
    header = grid.rows[number]
    names, units = (list(each) for each in zip(*map(split_unit, header), strict=True))
    below = next((each for each in grid.rows if each > number), number)
    if below > number and _are_units(grid.rows[below]):
        stated = [cell[1:-1] if cell[:1] + cell[-1:] in ("()", "[]") else cell for cell in grid.rows[below]]
        units, number = [unit or (stated[i] if i < len(stated) else "") or None for i, unit in enumerate(units)], below
    rows = body_of(grid, number, header)
    for row, cells in rows.items():
        if any(map(numbers.looks_numeric, cells[len(header) :])):
            raise InputError(
                f"{grid.name}, row {row}, has {len(cells)} cells under {len(header)} column names. Name every column, "
                "and quote numbers that hold the delimiter, or give delimiter=."
            )
    return Table(grid.name, names, units, rows, grid.delimiter, options.get("decimal"))


def has_any(cells: list[str], synonyms: Iterable[str]) -> bool:
    """Whether one of these headings is among the names."""
    names = [split_unit(cell)[0] for cell in cells]
    return not {key_of(each) for name in names for each in (name, Table._bare(name)[0])}.isdisjoint(synonyms)
