"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable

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
_SHAPE = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]+(?:[eEdD][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH = {
    mark: re.compile(rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:\{other}\d{{3}})+)(?:\{mark}\d*)?(?:[eEdD][+-]?\d+)?")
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


def looks_numeric(cell: str) -> bool:
    return bool(cell) and bool(marks_of(cleaned(cell)))


def is_ambiguous(text: str) -> bool:
    """Whether it may be either side of a thousand, as 1,234 is."""
    return _EITHER.fullmatch(text) is not None


def evident_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot do without."""
    return {marks for cell in cells if len(marks := marks_of(cleaned(cell))) == 1}


def to_float(text: str, mark: str) -> float:
    plain = text.replace("," if mark == "." else ".", "").replace(",", ".")
    return float(plain.replace("d", "e").replace("D", "e"))
