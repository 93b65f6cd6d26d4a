"""Tables for a paper: each number rounded to what its interval supports, as text or as LaTeX."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from uqdura.core.console import printable
from uqdura.core.errors import check_choice
from uqdura.core.words import age_text

_DIGITS = 3  # of a number that has no interval
_MOST_DIGITS = 8  # however narrow the interval
_PLAIN_POWERS = range(-4, 6)  # beyond these, a power of ten reads better than a row of zeros
_SHARES = ("first", "total", "second", "effects")  # of the variance: a fifth decimal tells a reader nothing
_ESTIMATES = ("mean", "estimate", "years", "cover")  # what a bare `lower` and `upper` bound
_EXACT = Context(prec=700)  # enough for any two floats to share a last digit
_MISSING = "–"


def _power(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _written(value: float, place: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """`value` with its last digit at 10^place."""
    if not math.isfinite(value):
        return _MISSING if math.isnan(value) else "∞" if value > 0 else "-∞"
    number = Decimal(f"{value:.14g}").quantize(Decimal(1).scaleb(place), rounding, _EXACT)
    if not number:
        return f"{abs(number):f}" if place in _PLAIN_POWERS else "0"
    return f"{number:f}" if number.adjusted() in _PLAIN_POWERS else f"{number:e}".replace("e+", "e")


def rounded(value: float) -> str:
    """A number that has no interval."""
    if not value or not math.isfinite(value):
        return _written(value, 0)
    return _written(value, _power(float(f"{value:.{_DIGITS}g}")) - _DIGITS + 1)


def rounded_with_interval(value: float, lower: float, upper: float, finest: float = -math.inf) -> tuple[str, str]:
    """A number and its interval, which is rounded outwards.

    The nearer end sets the last digit: its distance keeps two digits if it starts with 1 or 2, and otherwise one.
    """
    if math.isnan(lower) and math.isnan(upper):
        return rounded(value), _MISSING
    sizes = [abs(number) for number in (value, lower, upper) if number and math.isfinite(number)]
    gaps = [gap for gap in (abs(value - lower), abs(upper - value), abs(upper - lower)) if 0 < gap < math.inf]
    if gaps:
        place = max(_power(min(gaps) / 3), _power(sizes[0]) - _MOST_DIGITS + 1)
    else:
        place = _power(sizes[0]) - _DIGITS + 1 if sizes else 0
    place = int(max(place, finest))
    down, up = (ROUND_HALF_EVEN, ROUND_HALF_EVEN) if lower == upper else (ROUND_FLOOR, ROUND_CEILING)
    return _written(value, place), f"[{_written(lower, place, down)}, {_written(upper, place, up)}]"


def _bounded_columns(names: list[str]) -> dict[str, tuple[str, str]]:
    """The columns that have an interval, with the columns of its ends."""
    found = {}
    for before, lower in pairwise(names):
        stem = lower.removesuffix("lower")
        if (lower == "lower" or lower.endswith("_lower")) and f"{stem}upper" in names:
            candidates = (stem[:-1],) if stem else _ESTIMATES
            found[next((name for name in candidates if name in names), before)] = lower, f"{stem}upper"
    return found


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return rounded(float(value))
    return _MISSING if value is None or value is pd.NA else str(value)


def _cells(frame: pd.DataFrame, wanted: Sequence[str] | None) -> pd.DataFrame:
    frame = frame.rename(columns=str)
    bounded = _bounded_columns(list(frame.columns))
    ends = {name for pair in bounded.values() for name in pair}
    columns = {}
    names = [name for name in frame.columns if name not in ends]
    for name in names if wanted is None else [wanted] if isinstance(wanted, str) else wanted:
        check_choice("column", name, names)
        if name in bounded:
            rows = frame[[name, *bounded[name]]].to_numpy(dtype=float).tolist()
            finest = -4 if name in _SHARES else -math.inf
            pairs = [rounded_with_interval(value, lower, upper, finest) for value, lower, upper in rows]
            columns[name] = [value for value, _ in pairs]
            if any(interval != _MISSING for _, interval in pairs):
                columns[f"{name} interval"] = [interval for _, interval in pairs]
        else:
            columns[name] = [_cell(value) for value in frame[name]]
    return _with_days(pd.DataFrame(columns, index=frame.index))


def _with_days(frame: pd.DataFrame) -> pd.DataFrame:
    """Where an age is under a year, every age is written with its unit."""
    if "time" not in frame.index.names or not any(0 < age < 1 for age in frame.index.get_level_values("time")):
        return frame
    return frame.rename(index=age_text, level="time").rename_axis(index={"time": "age"})


def for_console(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its text made printable before it is laid out, so that the columns stay in line."""

    def shown(value: Any) -> Any:
        return printable(value) if isinstance(value, str) else value

    frame = frame.rename(index=shown, columns=shown)
    for position, kind in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            frame.isetitem(position, frame.iloc[:, position].map(shown).array)
    return frame


def paper_table(frame: pd.DataFrame, wanted: Sequence[str] | None = None) -> pd.DataFrame:
    """A result's frame as rounded text, with each interval in one column."""
    return for_console(_cells(frame, wanted))


_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--", "—": "---"},
    **{"−": "$-$", "×": r"$\times$", "±": r"$\pm$", "≤": r"$\leq$", "≥": r"$\geq$", "·": r"$\cdot$", "\n": " "},
    **{"∞": r"$\infty$", "°": r"$^\circ$", "µ": r"$\mu$", "…": r"\dots{}"},
    **{letter: f"$\\{printable(letter, 'ascii')}$" for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"},
}
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u0327": "c"}
_SCRIPTS = re.compile("([⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]+|[₀-₉]+)")
_NUMBER = re.compile(r"-?(?:∞|\d+(?:\.\d+)?(?:e-?\d+)?)")
_NUMERIC_CELL = re.compile(rf"{_NUMBER.pattern}|\[{_NUMBER.pattern}, {_NUMBER.pattern}\]")


def _latex_character(character: str) -> str:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return "".join(map(_latex_character, printable(character, "ascii")))


def latex_text(text: str) -> str:
    """Any text in ASCII that pdflatex sets without a package."""
    parts = _SCRIPTS.split(text)
    parts[::2] = ["".join(map(_latex_character, part)) for part in parts[::2]]
    scripts = [printable(part, "ascii") for part in parts[1::2]]
    parts[1::2] = [f"$^{{{script[1:]}}}$" if script[0] == "^" else f"$_{{{script}}}$" for script in scripts]
    return "".join(parts)


def _latex_cell(text: str) -> str:
    if not _NUMERIC_CELL.fullmatch(text):
        guard = "{}" if text.startswith(("[", "*")) else ""  # or the line break before it takes it for an option
        return guard + latex_text(text)
    return "$" + re.sub(r"e(-?\d+)", r" \\times 10^{\1}", text).replace("∞", r"\infty").replace(", ", r",\ ") + "$"


def _is_number(text: str) -> bool:
    return text == _MISSING or bool(_NUMERIC_CELL.fullmatch(text))


def _label(value: Any) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}") if isinstance(value, float) else str(value)


def _heading(name: Any) -> str:
    return "age (years)" if name == "time" else "" if name is None else str(name)


def latex_table(
    frame: pd.DataFrame, caption: str | None = None, label: str | None = None, wanted: Sequence[str] | None = None
) -> str:
    """A result's frame as a `tabular`, inside a `table` if it has a caption or a label."""
    cells = _cells(frame, wanted)
    numbered = isinstance(cells.index, pd.RangeIndex) and cells.index.name is None
    levels = [] if numbered else [cells.index.get_level_values(level) for level in range(cells.index.nlevels)]
    columns = [[_heading(level.name), *map(_label, level)] for level in levels]
    columns += [[name, *cells[name]] for name in cells]
    alignment = "".join("r" if all(map(_is_number, column[1:])) else "l" for column in columns)
    header, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in zip(*columns, strict=True))
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    if caption is not None or label is not None:
        opening = [r"\begin{table}", r"\centering", rf"\caption{{{latex_text(caption or '')}}}"]
        lines = [*opening, *([rf"\label{{{label}}}"] if label else []), *lines, r"\end{table}"]
    return "\n".join(lines) + "\n"
