"""Tables as CSV files that a spreadsheet opens as text and numbers, never as formulas."""

import os
from typing import Any

import pandas as pd

from uqdura.core.atomic import write_atomically


def _inert(cell: Any) -> Any:
    starts_formula = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@") and cell != "-"
    return f"'{cell}" if starts_formula else cell


def flat(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with its named index as columns."""
    return frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table with its named index. The byte-order mark makes spreadsheets read β and m² as such."""
    text = flat(frame).map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n")
    write_atomically(path, text.encode("utf-8-sig"))
