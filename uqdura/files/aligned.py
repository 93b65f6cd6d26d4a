"""Text whose columns are set apart by spaces, and whose headings may hold spaces too."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from uqdura.files.numbers import looks_numeric

_WORD = re.compile(r'"[^"]*"|\S+')
_STAMP = re.compile(r'"[^"]*"|\d\S*[-/.]\d+ \d\d?:\d\d\S*(?: [AP]M)?|\S+')  # a date keeps its time
_PHRASE = re.compile(r"\S+(?: \S+)*")  # words that single spaces join
_WITH_UNIT = re.compile(
    r'"[^"]*"|[^\s(\[]*(?: ?\([^)]*\)| ?\[[^]]*\])+\S*(?: (?:@|Point:) \S+)?|\S+'
)  # a word keeps its unit


def words(line: str) -> list[str]:
    return _cut(_WORD, line) if '"' in line else line.split()


def _cut(pattern: re.Pattern[str], line: str) -> list[str]:
    return [cell.strip().strip('"') for cell in pattern.findall(line)]


@dataclass(frozen=True)
class Ruler:
    """How many columns there are, what one cell looks like, and where each column stands if they are aligned."""

    count: int
    cell: re.Pattern[str]
    spans: list[tuple[int, int]]

    @classmethod
    def of(cls, lines: list[str], cell: re.Pattern[str], count: int) -> "Ruler":
        rows = [[match.span() for match in cell.finditer(line.expandtabs())] for line in lines]
        columns = zip(*(row for row in rows if len(row) == count), strict=True)
        spans = [(min(start for start, _ in column), max(end for _, end in column)) for column in columns]
        aligned = all(left[1] <= right[0] for left, right in itertools.pairwise(spans))
        return cls(count, cell, spans if aligned else [])

    def placed(self, line: str, piece: re.Pattern[str]) -> list[str] | None:
        """Each piece of the line in the column that it stands in, if no two share one."""
        if not self.spans:
            return None
        cells = [""] * self.count
        for match in piece.finditer(line.expandtabs()):
            overlaps = [min(end, match.end()) - max(start, match.start()) for start, end in self.spans]
            column = overlaps.index(max(overlaps))
            if cells[column]:
                return None
            cells[column] = match[0]
        return cells

    def sliced(self, line: str) -> list[str] | None:
        """The line cut where the columns start, or where they end, if a word does the same at each place."""
        line = line.expandtabs()
        for side, cuts in ((0, [start for start, _ in self.spans[1:]]), (1, [end for _, end in self.spans[:-1]])):
            if cuts and set(cuts) <= {match.span()[side] for match in _WORD.finditer(line)}:
                cells = [line[start:end].strip() for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
                if all(cells) and not any("  " in cell for cell in cells):
                    return cells
        return None

    def __call__(self, line: str) -> list[str]:
        """The cells of a row of data. One that stays short of `count` could not be lined up."""
        cells = words(line) if self.cell is _WORD else _cut(self.cell, line)
        if len(cells) == self.count or not cells:
            return cells
        if len(cells) > self.count:
            phrases = _cut(_PHRASE, line)
            return phrases if len(phrases) == self.count and not _hides_numbers(phrases) else cells
        return self.placed(line, self.cell) or cells


def _hides_numbers(cells: list[str]) -> bool:
    return any(sum(map(looks_numeric, cell.split())) > 1 for cell in cells)


def rulers(lines: list[str]) -> list[Ruler]:
    """The ways in which these rows of data may be cut, the plainest first."""
    found = []
    for cell in (_WORD, _STAMP, _PHRASE):
        rows = [_cut(cell, line) for line in lines]
        if not any(map(_hides_numbers, rows)):
            counts = Counter(map(len, rows))
            usual = max(counts, key=lambda count: (counts[count], count))
            found += [Ruler.of(lines, cell, count) for count in dict.fromkeys((usual, max(counts)))]
    return found or [Ruler.of(lines, _WORD, len(words(lines[0])))]


def headings(line: str, ways: list[Ruler]) -> tuple[list[str], Ruler] | None:
    """The line as one heading for each column, with the ruler that it fits; None if it does not line up."""

    def counted(piece: re.Pattern[str]) -> tuple[list[str], Ruler] | None:
        cells = _cut(piece, line)
        return next(((cells, ruler) for ruler in ways if ruler.count == len(cells)), None)

    ruler = ways[0]
    spaced = len(_cut(_PHRASE, line)) > 1  # prose has single spaces throughout, and lines up by chance alone
    placed = ruler.placed(line, _PHRASE) if spaced else None
    if found := counted(_PHRASE) if '"' not in line else None:
        return found
    if placed and not placed[0]:
        return placed, ruler
    if found := counted(_WITH_UNIT):
        return found
    if sliced := ruler.sliced(line) if spaced or "(" in line else None:
        return sliced, ruler
    return counted(_WORD) or ((placed, ruler) if placed else None)
