"""Numbers as people write them."""

import functools
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from uqdura.core.types import Array

MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "---",
        "–",
        "—",
        ".",
        "?",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "#n/a",
        "<na>",
        "null",
        "none",
        "nd",
        "n.d.",
        "missing",
    }
)
_DATE = re.compile(r"\d{1,4}[-/.: ]\w{1,9}[-/.: ]\d|\d{8}|\w{3,9}\.? \d{1,2},? \d{4}")
_SHAPE = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]+(?:[eEdD][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH = {
    mark: re.compile(rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:\{other}\d{{3}})+(?![eEdD]))(?:\{mark}\d*)?(?:[eEdD][+-]?\d+)?")
    for mark, other in (".,", ",.")
}


def cleaned(cell: str) -> str:
    """Without the decoration that leaves a number's value alone: spaces between thousands, a percent sign, quotes."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    text = re.sub(r"""^=?["']|["']$|\s*%$""", "", text.strip())
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def marks_of(text: str) -> str:
    """The decimal marks with which a cleaned cell is a number: none, one, or both."""
    return "".join(mark for mark, shape in _WITH.items() if shape.fullmatch(text)) if _SHAPE.fullmatch(text) else ""


@functools.lru_cache(maxsize=4096)
def looks_numeric(cell: str) -> bool:
    return bool(cell) and bool(marks_of(cleaned(cell)))


def looks_dated(cell: str) -> bool:
    return _DATE.match(cell) is not None


def is_data(cells: Iterable[str]) -> bool:
    """Whether a row holds a number or a date."""
    return any(looks_numeric(cell) or looks_dated(cell) for cell in cells)


def is_ambiguous(text: str) -> bool:
    """Whether it may be either side of a thousand, as 1,234 is."""
    return _EITHER.fullmatch(text) is not None


def evident_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot do without. A spreadsheet leaves the point of 1.234e-12 as it was."""
    texts = (re.sub(r"(?<=[.,]\d{3})[eEdD].*", "", cleaned(cell)) for cell in cells)
    return {marks for text in texts if len(marks := marks_of(text)) == 1}


def to_float(text: str, mark: str) -> float:
    plain = text.replace("," if mark == "." else ".", "").replace(",", ".")
    return float(plain.replace("d", "e").replace("D", "e"))


def plain_floats(column: str, decimal: str | None) -> Array | None:
    """The lines of `column` at once, if all are gaps or bare numbers whose one decimal mark is beyond doubt."""
    marks = [mark for mark in ".," if mark in column]
    if len(marks) > 1 or "_" in column or not column.isascii() or (marks and decimal not in (None, marks[0])):
        return None
    cells = column.replace(",", ".").split("\n")
    if marks and not decimal and all(is_ambiguous(cell) for cell in cells if "." in cell):
        return None
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        try:
            values = np.array(["nan" if cell.lower() in MISSING else cell for cell in cells], dtype=float)
        except ValueError:
            return None
    return None if np.isneginf(values).any() else values
