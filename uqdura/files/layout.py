"""Where a file's table starts, and what its headings are."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise, takewhile, zip_longest
from typing import TypeAlias

from uqdura.core.errors import InputError
from uqdura.files import aligned, prose
from uqdura.files.grid import Grid, Splitter
from uqdura.files.headings import are_units, key_of, year_of
from uqdura.files.numbers import MISSING, is_data, looks_numeric
from uqdura.files.rows import Row, first_rows

Recogniser: TypeAlias = Callable[[list[str]], bool]
"""Tells a row of headings by the names that a reader expects."""

_LOOKED_AT = 30  # rows of data against which a row of headings is tried
_NAMED_SHARE = 0.7  # of the filled columns, at least, have a heading; a title has fewer cells
_PROSE = frozenset({"the", "of", "by", "and", "is", "are", "for", "with", "these", "this"})  # words that head no column
_METADATA = ("Model", "Version", "Description", "Table", "Nodes", "Expressions", "Dimension", "Length unit")
_MOST_ABOVE = 8  # rows above the data that may be its headings


@dataclass
class Layout:
    """The headings, line by line; the row of units; and the line after which the data starts."""

    splitter: Splitter
    after: int
    lines: list[Row] = field(default_factory=list)
    units: Row | None = None
    preamble: list[str] = field(default_factory=list)
    doubtful: bool = False  # whether the headings may be a title or a comment

    @property
    def parts(self) -> list[list[str]]:
        """For each column, what each line says of it."""
        return [
            [" ".join(cell.split()) for cell in column if cell]
            for column in zip_longest(*(line.cells for line in self.lines), fillvalue="")
        ]


@dataclass
class _Block:
    """A row of headings with the rows of data under it: the table, or a block of metadata that looks like one."""

    header: Row
    splitter: Splitter
    above: list[Row]
    rows: list[Row]
    recognised: bool

    @property
    def kinds(self) -> list[bool | None]:
        return [None if cell.lower() in MISSING else is_data([cell]) for cell in self.rows[0].cells]

    def yields_to(self, later: "_Block") -> bool:
        """Whether this is metadata above the table. Under a stray row of text, the columns go on as they were."""
        if self.recognised != later.recognised:
            return later.recognised
        unlike = len(self.header.cells) != len(later.header.cells) or any(
            {mine, theirs} == {True, False} for mine, theirs in zip(self.kinds, later.kinds, strict=False)
        )
        apart = later.header.number > self.rows[-1].number + 1
        if len(self.rows) == 1 < len(later.header.filled) and (unlike or apart or len(self.rows[0].filled) == 1):
            return True
        return unlike and len(self.rows) < len(later.rows)


def _is_years(cells: list[str]) -> bool:
    years = [year_of(cell) or 0 for cell in cells if is_data([cell])]
    return len(years) > 1 and all(years) and years == sorted(set(years))


def _is_metadata(row: Row) -> bool:
    return row.comment and len(row.filled) == 2 and row.filled[0] in _METADATA


def _is_remark(row: Row) -> bool:
    return _is_metadata(row) or (row.comment and not _PROSE.isdisjoint(row.filled[1:]))


def _names_columns(row: Row) -> bool:
    """Mostly words, or names followed by the ages, depths or years that head the other columns."""
    cells = row.filled
    if not cells or is_data(cells[:1]) or cells[0][0] in "<>" or (cells[0][-1] == ":" and cells[-1][-1] != ":"):
        return False
    if _is_remark(row):
        return False
    if len(cells) == 1:
        return not cells[0][0].isdigit() and cells[0].lower() not in MISSING
    numeric = [looks_numeric(cell) for cell in cells]
    return numeric == sorted(numeric) or (2 * row.numbers < len(cells) and not numeric[-1])


def _is_cut_off(row: Row, between: list[Row], width: int, lined: set[int]) -> bool:
    """Whether the rows between this one and the data show it to be a title or a comment that fits by chance."""
    if row.comment and any(other.number not in lined or _is_metadata(other) for other in between):
        return True
    return width == 1 and bool(between) and (len(row.filled) > 1 or between[0].number > row.number + 1)


def _beside_row_names(row: Row, data: list[Row], delimiter: str) -> Row:
    """R writes no heading over the quoted numbers of its rows."""
    numbered = all(re.match(r'"\d+"', each.text) and len(each.cells) == len(row.cells) + 1 for each in data)
    if numbered and row.text.startswith('"') and not any('"' in each.text[-1] for each in data):
        return replace(row, text=f'""{delimiter}{row.text}', cells=["", *row.cells])
    return row


class _Finder:
    def __init__(self, delimiter: str, recognise: Recogniser | None) -> None:
        self.delimiter, self.recognise = delimiter, recognise

    def recognised(self, row: Row) -> bool:
        return bool(self.recognise and self.recognise(row.cells))

    def lined_up(self, rows: list[Row], data: list[Row]) -> list[tuple[Row, Splitter]]:
        """The rows as headings over this data. In aligned text, those that do not line up are left out."""
        rows = [_beside_row_names(row, data, self.delimiter) for row in rows]
        if self.delimiter != " ":
            return [(row, self.delimiter) for row in rows]
        ways = aligned.rulers([row.text for row in data])
        found = [(row, aligned.headings(row.text, ways)) for row in rows]
        return [(replace(row, cells=fit[0]), fit[1]) for row, fit in found if fit]

    def block(self, above: list[Row], data: list[Row]) -> _Block | None:
        """The best row of headings among those above: one that is recognised, full, no comment, and near."""
        counts = Counter(len(row.filled) for row in data)
        usual = max(counts, key=lambda count: (counts[count] * count, count))
        near = above[-_MOST_ABOVE:] + [row for row in above[:-_MOST_ABOVE] if not row.comment][-1:]
        lined, ranked = self.lined_up(sorted(near, key=lambda row: row.number), data), []
        fitting = [row for row, _ in lined if _names_columns(row) and not are_units(row.cells)]
        titles = {row.number for row in fitting if not self.recognised(row) and prose.yields(row, fitting)}
        under_units = {row.number + 1 for row, _ in lined if are_units(row.cells)}
        numbers = {row.number for row, _ in lined}
        lined = [each for each in lined if each[0].number not in titles]
        for row, splitter in lined:
            width = splitter.count if isinstance(splitter, aligned.Ruler) else usual
            least = width / 2 if isinstance(splitter, aligned.Ruler) else _NAMED_SHARE * width
            named = len(row.filled) + (row.cells[:1] == [""] and data[0].cells[0] != "")  # an index has no name
            between = [other for other in above if other.number > row.number]
            cut_off = _is_cut_off(row, between, width, numbers)
            if named >= max(min(2, width), least) and _names_columns(row) and not cut_off:
                rank = (self.recognised(row), not are_units(row.cells), len(row.cells) >= width, not row.comment)
                remarks = row.number in under_units and named < width  # a logger's "Avg" and "Tot"
                ranked.append(((*rank, not remarks, row.number), row, splitter))
        if not ranked:
            return None
        best, header, splitter = max(ranked, key=lambda each: each[0])
        return _Block(header, splitter, [row for row, _ in lined], [], best[0])

    def numbered_block(self, above: list[Row], row: Row, data: list[Row]) -> _Block | None:
        """A block under a row that holds numbers itself, as "Core, 5, 15, 25" does."""
        block = self.block([row], data) if data else None
        if block and (block.recognised or _is_years(row.filled) or data[0].numbers > block.header.numbers):
            block.above = [each for each, _ in self.lined_up(above[-1:], data)] + block.above
            return block
        return None

    def blocks(self, rows: list[Row]) -> list[_Block]:
        blocks: list[_Block] = []
        above: list[Row] = []
        for position, row in enumerate(rows):
            if not row.is_data:
                above.append(row)
                continue
            last = blocks[-1] if blocks else None
            inside = last is not None and len(row.cells) <= len(last.header.cells)
            # Under a row of data that is as long, a row with numbers is data too, whatever they are.
            inside |= (
                position > 0 and rows[position - 1].is_data and len(rows[position - 1].cells) == len(row.cells) > 3
            )
            if last and last.rows and inside:
                above = [each for each in above if not each.comment or len(last.rows) == 1]
            block = self.block(above, _run_of_data(rows[position:])) if above else None
            if block and not (last and _same_names(block.header, last.header)):
                block.rows.append(row)
                blocks.append(block)
            elif not inside and (block := self.numbered_block(above, row, _run_of_data(rows[position + 1 :]))):
                blocks.append(block)
            elif last:
                last.rows.append(row)
            above = []
        return [block for block in blocks if block.rows]


def _same_names(one: Row, other: Row) -> bool:
    return list(map(key_of, one.filled)) == list(map(key_of, other.filled))


def _run_of_data(rows: list[Row]) -> list[Row]:
    return list(islice(takewhile(lambda row: row.is_data, (row for row in rows if not row.comment)), _LOOKED_AT))


def _continues(upper: Row, lower: Row, aligned_text: bool) -> bool:
    """Whether two lines are the halves of the same headings, rather than a title above them."""
    if lower.number != upper.number + 1 or upper.comment != lower.comment or len(upper.filled) < 2:
        return False
    if _is_remark(upper) or any(cell.endswith(":") for cell in upper.filled) or are_units(upper.cells):
        return False
    pairs = list(zip_longest(upper.cells, lower.cells, fillvalue=""))
    fills = sum(bool(top and not bottom) for top, bottom in pairs[1:])
    if fills or len(set(lower.filled)) < len(lower.filled) or (aligned_text and not lower.cells[0]):
        return len(upper.cells) <= len(lower.cells) or len(lower.filled) < len(upper.filled)
    return len(upper.filled) > 2 and all(top[:1].isupper() and not bottom[:1].isupper() for top, bottom in pairs)


def _layout(block: _Block, chosen: bool = False) -> Layout:
    """The block's headings with the lines that continue them, and the units below or above."""
    header, lines, units = block.header, [block.header], None
    widest = max(len(row.cells) for row in (header, *block.rows[:_LOOKED_AT]))
    before = next((row for row in block.above if row.number == header.number - 1), None)
    if before and key_of(before.filled[0]) in ("unit", "units"):
        units = replace(before, cells=["", *before.cells[1:]])
    elif (
        before
        and not chosen
        and len(before.cells) <= widest
        and _continues(before, header, isinstance(block.splitter, aligned.Ruler))
    ):
        lines.insert(0, before)
        if len(set(header.filled)) < len(header.filled):  # a merged cell heads the columns to its right too
            spread = [""]
            for top, bottom in zip_longest(before.cells, header.cells, fillvalue=""):
                spread.append(top or (spread[-1] if header.cells.count(bottom) > 1 else ""))
            lines[0] = replace(before, cells=spread[1:])
    after = header.number
    for row in (row for row in block.above if row.number > header.number):
        if units is None and are_units(row.cells) and (len(row.filled) > 1 or row.comment == header.comment):
            units, after = row, row.number
        elif row.number == after + 1 and row.comment == header.comment and len(row.filled) > 1 and not _is_remark(row):
            lines += [row] * (units is None or units.number < header.number)  # below the units, "Avg" is no name
            after = row.number
    if units:  # a merged cell leaves the last headings empty
        lines[-1] = replace(lines[-1], cells=lines[-1].cells + [""] * (len(units.cells) - len(lines[-1].cells)))
    doubtful = not (block.recognised or units or lines[1:]) and prose.may_be_prose(header)
    return Layout(block.splitter, after, lines, units, doubtful=doubtful)


def _given(grid: Grid, finder: _Finder, number: int) -> Layout:
    rows = first_rows(grid, finder.delimiter, after=number - 1)
    if not rows or rows[0].number != number:
        raise InputError(f"Row {number} of {grid.name} is empty. header_row counts from 1, as a spreadsheet does.")
    above = [rows[0], *takewhile(lambda row: not row.is_data, rows[1:])]
    data = _run_of_data(rows[len(above) :])
    if not data:
        raise InputError(f"{grid.name} has no rows of data under its header.")
    lined = finder.lined_up(above, data)
    if not lined or lined[0][0].number != number:
        raise _misfit(grid, rows[0], data[0])
    return _layout(_Block(*lined[0], [row for row, _ in lined], data, True), chosen=True)


def _misfit(grid: Grid, header: Row, row: Row) -> InputError:
    return InputError(
        f"{grid.name}, row {row.number}, has {len(row.cells)} cells under the {len(header.cells)} column names of row "
        f"{header.number}. Name every column once, and quote cells that hold the delimiter; or give delimiter=, "
        "header_row=, or header_row=0 for a file without names."
    )


def _unnamed(grid: Grid, delimiter: str, rows: list[Row]) -> Layout:
    """A table without headings starts at the first row that is as full of numbers as most."""
    data = [row for row in rows if row.is_data]
    if not data:
        raise InputError(f"{grid.name} holds no numbers. If its cells were not told apart, give delimiter=.")
    usual = Counter(row.numbers for row in data).most_common(1)[0][0]
    first = next(row for row in data if row.numbers >= usual or looks_numeric(row.filled[0]))
    while (before := rows[: rows.index(first)]) and re.match(r"[<>]?\d", before[-1].text) and not before[-1].comment:
        first = before[-1]  # a mistyped number is to be reported, not taken for a title
    lines = [row.text for row in data if row.number >= first.number][:_LOOKED_AT]
    return Layout(aligned.rulers(lines)[0] if delimiter == " " else delimiter, first.number - 1)


def find_layout(
    grid: Grid, delimiter: str, header_row: int | None, recognise: Recogniser | None, unnamed: bool
) -> Layout:
    """The layout of the file's table. With `unnamed` it may lack headings."""
    finder, rows = _Finder(delimiter, recognise), first_rows(grid, delimiter)
    if header_row:
        layout = _given(grid, finder, int(header_row))
    elif header_row is None and (blocks := finder.blocks(rows)):
        best = blocks[0]
        for block in blocks[1:]:
            best = block if best.yields_to(block) else best
        layout = _layout(best)
    elif (
        header_row is None
        and delimiter == "\t"
        and not grid.delimiter
        and _Finder(" ", recognise).blocks(first_rows(grid, " "))
    ):
        return find_layout(grid, " ", None, recognise, unnamed)  # tabs between the numbers, spaces between the names
    elif header_row == 0 or unnamed:
        layout = _unnamed(grid, delimiter, rows)
    else:
        for header, row in pairwise(rows):
            if not header.is_data and 1 < len(header.filled) != len(row.filled) and row.is_data:
                raise _misfit(grid, header, row)
        raise InputError(
            f"{grid.name} has no row of column names with data below it. Add one, or give its number as header_row=; "
            'with header_row=0 the columns are called "column 1", "column 2" and so on.'
        )
    start = layout.lines[0].number if layout.lines else layout.after + 1
    layout.preamble = [row.text for row in rows if row.number < start]
    return layout
