"""Telling a title or a comment from the headings, where it has as many words as there are columns."""

import re

from uqdura.files.rows import Row

# fmt: off
_USUAL = frozenset({
    "time", "year", "years", "month", "date", "hour", "days", "depth", "cover", "position", "core", "chloride",
    "concentration", "temperature", "temp", "humidity", "rain", "mean", "average", "value", "error", "scatter", "rate",
    "porosity", "strength", "width", "height", "length", "diameter", "load", "stress", "strain", "input", "output",
})
_FILLERS = frozenset({
    "the", "of", "by", "and", "is", "are", "for", "on", "in", "at", "to", "as", "we", "our", "my", "not", "see", "new",
    "old", "raw", "lab", "all", "was", "per", "one", "two",
})
# fmt: on


def _is_heading(cell: str) -> bool:
    """A symbol, a name with a unit, a digit or an inner capital, or a word that often heads a column."""
    words = cell.lower().split()
    marked = re.search(r"[_(\[/%°]|[^\W\d]\d|\w[A-Z]", cell) is not None
    return marked or not _USUAL.isdisjoint(words) or (len(cell) <= 3 and cell.lower() not in _FILLERS)


def _share(row: Row) -> float:
    """Of the row's cells, those that look like headings. A line that is spaced out or quoted is no prose."""
    if re.search(r'\S(?:  +|[\t;|]|,(?! ))\S|"', row.text) or len(row.filled) < 2:
        return 1.0
    return sum(map(_is_heading, row.filled)) / len(row.filled)


def yields(row: Row, others: list[Row]) -> bool:
    """Whether the row reads as prose, beside another that reads as headings."""
    return _share(row) <= 0.5 and any(
        _share(other) > 0.5 and len(other.filled) == len(row.filled) and other.comment <= row.comment
        for other in others
    )


def may_be_prose(row: Row) -> bool:
    """Whether headings are a comment of ordinary words, or are written as a sentence is."""
    sentence = re.fullmatch(r"[A-Z][a-z]+(?: [a-z]+)+\.?", row.text.strip()) is not None
    return (row.comment and _share(row) == 0) or (sentence and _share(row) <= 0.5)
