"""SALib parameter files."""

from typing import Any, Unpack

import numpy as np

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.laws import LogNormal, Normal, Triangular, Uniform
from uqdura.files.numbers import MISSING, looks_numeric
from uqdura.files.options import FileOptions
from uqdura.files.table import Table, open_grid

_FIELDS = ["name", "first bound", "second bound", "group", "distribution"]


def _law(kind: str, first: float, second: float) -> Law | Any:
    """SALib's meaning of the two numbers for each distribution."""
    check_choice("distribution", kind, ("unif", "norm", "lognorm", "logunif", "triang"))
    if kind == "lognorm":
        return LogNormal(mean=np.exp(first + second**2 / 2), cov=np.sqrt(np.expm1(second**2)))
    if kind == "logunif":
        from scipy.stats import loguniform

        return loguniform(Uniform(lower=first, upper=second).lower, second)
    if kind == "triang":
        return Triangular(lower=0.0, mode=first * second, upper=first)
    return Normal(mean=first, std=second) if kind == "norm" else Uniform(lower=first, upper=second)


def read_salib(path: PathLike, **options: Unpack[FileOptions]) -> Inputs:
    """The inputs of a SALib parameter file.

    Args:
        path: A file with a line per input: its name, the law's numbers, and optionally a group and the law's name.
        **options: `encoding`, `delimiter`, `decimal`, `sheet` and `header_row`, where the reader's finding is wrong.

    Returns:
        The inputs. Their groups are in `.groups`, ready for `sobol(..., groups=inputs.groups)`.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> _ = Path("inputs.txt").write_text("cover 20 40\\nrate 1 3")
        >>> float(uq.read_salib("inputs.txt")["cover"].mean)
        30.0
    """
    grid = open_grid(path, options)
    starts = [
        number
        for number, cells in grid.rows.items()
        if len(cells) > 2 and cells[0][:1] != "#" and any(map(looks_numeric, cells[1:3]))
    ]
    if not starts:
        raise InputError(f"{grid.name} has no line with a name and two bounds, such as: cover 20 40.")
    # Any other line might be an input, so only comments are passed over.
    rows = {
        number: cells for number, cells in grid.rows.items() if number >= starts[0] and not cells[0].startswith("#")
    }
    table = Table(
        grid.name,
        _FIELDS,
        [None] * 5,
        rows,
        grid.delimiter,
        options.get("decimal"),
    )
    laws: dict[str, Any] = {}
    groups: dict[str, list[str]] = {}
    lines = zip(table.text(0), table.numbers(1), table.numbers(2), table.text(3), table.text(4), strict=True)
    for row, (name, first, second, group, kind) in enumerate(lines):
        try:
            if not name or name in laws:
                raise InputError("The name is empty or repeated. Give each input its own.")
            laws[name] = _law(kind.lower() or "unif", first, second)
        except InputError as error:
            raise InputError(f"{table.where(row, 0)}: {error}") from None
        if group.lower() not in MISSING:
            groups.setdefault(group, []).append(name)
    inputs = Inputs(laws)
    inputs.groups = groups
    return inputs
