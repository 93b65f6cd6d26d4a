"""The depth of a slice, as laboratories write it: 15, "15 mm", "10-20" or "1/2 - 1"."""

import re
from fractions import Fraction

import numpy as np

from uqdura.core.types import Array
from uqdura.core.units import conversion
from uqdura.files.numbers import MISSING, looks_numeric
from uqdura.files.table import Table

_NUMBER = r"((?:\d+ )?\d+/[1-9]\d?|\d+(?:[.,]\d+)?)"
_SLICE = re.compile(rf"(?:[a-z_ ]*?[ _=]*){_NUMBER}(?:\s*(?:-|–|to)\s*{_NUMBER})?\s*(mm|cm|in)?", re.I)
_IN_TITLE = re.compile(r"(?:depth|tiefe|profondeur)\w*\W+(?:(?:are )?[ie]n\W+)?(mm|cm|inch)", re.I)


def slice_centre(text: str) -> tuple[float, str | None] | None:
    """The centre and unit of "15 mm", or of a slice written "10-20"."""
    match = _SLICE.fullmatch(text.strip())
    if not match or (match[2] is None and "/" in match[1] and (match[3] or "").lower() != "in"):  # 5/10 may be a slice
        return None
    ends = [float(sum(map(Fraction, end.replace(",", ".").split()))) for end in match.group(1, 2) if end]
    return float(np.mean(ends)), match[3] and match[3].lower()


def depths_in(table: Table, column: int) -> Array:
    """A column of depths or slices. Cells that state a unit are brought to one, which becomes the column's."""
    cells = table.text(column)
    written = {cell: slice_centre(cell) for cell in cells if cell.lower() not in MISSING}
    slices = {cell: found for cell, found in written.items() if found}
    stray = [cell for cell in written if not (looks_numeric(cell) or cell[0].isdigit())]  # "see note 2" is no depth
    if all(map(looks_numeric, written)) or len(slices) < len(written) or 0 < len(stray) < len(written):
        return table.numbers(column)
    unit = table.columns[column].unit = table.units[column] or next((own for _, own in slices.values() if own), None)
    depths = {cell: centre * conversion(own, unit, "position")[0] for cell, (centre, own) in slices.items()}
    return np.array([depths.get(cell, np.nan) for cell in cells])


def unit_in_title(table: Table) -> str | None:
    """The unit of depth that a line above the table gives, as "Depths in cm" does."""
    found = {unit.lower() for line in table.preamble for unit in _IN_TITLE.findall(line)}
    return found.pop() if len(found) == 1 else None
