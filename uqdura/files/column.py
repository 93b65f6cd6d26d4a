"""One column of readings, with its unit."""

from typing import Unpack

import numpy as np

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError
from uqdura.core.types import Array
from uqdura.files.numbers import looks_numeric
from uqdura.files.options import FileOptions
from uqdura.files.table import Table, body_of, open_grid, split_unit, table_of
from uqdura.runs.table import is_label


def read_column(path: PathLike, column: str | None = None, **options: Unpack[FileOptions]) -> tuple[Array, str | None]:
    """The numbers of one column without its empty cells, and the unit in its heading."""
    grid = open_grid(path, options)
    if all(len(cells) == 1 for cells in grid.rows.values()):
        above = [number for number, cells in grid.rows.items() if looks_numeric(cells[0])][:1]
        heading = [cells[0] for number, cells in grid.rows.items() if above and number < above[0]]
        name, unit = split_unit(heading[-1] if heading else "value")
        table = Table(grid.name, [name], [unit], body_of(grid, sum(above) - 1, []), None, options.get("decimal"))
    else:
        table = table_of(grid, options)
    found = [i for i, name in enumerate(table.names) if table.numeric_share(i) > 0.5 and not is_label(name)]
    if column is None and len(found) != 1:
        raise InputError(f"{table.file} has the columns {', '.join(table.names)}. Choose one with column=.")
    index = found[0] if column is None else table.named(column)
    values = table.numbers(index)
    return values[~np.isnan(values)], table.units[index]
