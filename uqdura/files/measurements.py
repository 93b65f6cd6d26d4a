"""Any table of named numbers: measurements, or the runs of a campaign."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from uqdura.core.errors import InputError
from uqdura.files.numbers import looks_numeric
from uqdura.files.table import open_grid, table_of
from uqdura.runs.table import is_label, plain_name


def read_measurements(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    names: Sequence[str] = (),
    **options: Any,
) -> pd.DataFrame:
    """The table, indexed by its rows' numbers in the file, with the headings' units in `attrs["units"]`.

    Headings become lower-case names with underscores, or take the spelling of `names`. `columns` renames others.
    """
    table = table_of(open_grid(path, options), options)
    own = {plain_name(name): name for name in names}
    chosen = {column: own.get(plain_name(name), plain_name(name)) for column, name in enumerate(table.names) if name}
    chosen |= {table.named(heading): name for name, heading in (columns or {}).items()}
    data: dict[str, Any] = {}
    for column, name in chosen.items():
        if name in data:
            raise InputError(f"{table.file} has two columns named {name!r}. Keep one, or rename the other.")
        share, cells = table.numeric_share(column), table.text(column)
        if (share > 0.3 or (name[-1].isdigit() and not any(cells))) and not (share < 1 and is_label(name)):
            data[name] = table.numbers(column)
        elif glued := next((cell for cell in cells if share == 0 and looks_numeric(cell.split(" ")[0])), None):
            raise InputError(
                f"{table.where(cells.index(glued), column)}: {glued!r} is not a number. Put the unit in the heading."
            )
        elif share >= 0:
            data[name] = cells
    stated = {name: unit for column, name in chosen.items() if (unit := table.units[column])}
    frame = pd.DataFrame(data, index=table.index)
    frame.attrs["units"] = {**stated, **(units or {})}
    return frame
