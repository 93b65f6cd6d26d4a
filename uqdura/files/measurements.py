"""Any table of named numbers: measurements, or the runs of a campaign."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError
from uqdura.files.numbers import looks_numeric
from uqdura.files.options import FileOptions
from uqdura.files.table import open_grid, table_of
from uqdura.runs.table import is_label, plain_name


def read_measurements(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    names: Sequence[str] = (),
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """Any table of named numbers.

    Headings become lower-case names with underscores, and a unit in brackets is kept.

    Args:
        path: A text file or a workbook.
        columns: Other names for headings, such as `{"time": "Age"}`.
        units: The unit of each name whose heading has none, such as `{"depth": "cm"}`.
        names: Spellings to keep, such as `["Cs"]` for a model's input of that name.
        **options: `encoding`, `delimiter`, `decimal`, `sheet` and `header_row`, where the reader's finding is wrong.

    Returns:
        The table, indexed by its rows' numbers in the file, with the units in `attrs["units"]`.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> _ = Path("wall.csv").write_text("Time (years);Depth (mm)\\n10;6,1\\n20;8,4")
        >>> table = uq.read_measurements("wall.csv")
        >>> table["depth"].tolist(), table.attrs["units"]["depth"]
        ([6.1, 8.4], 'mm')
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
