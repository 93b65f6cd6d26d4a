"""SALib parameter files."""

from typing import Any, Unpack

import numpy as np
from scipy.special import gamma

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError, check_choice, warn
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.laws import LogNormal, Normal, Triangular, Uniform, Weibull
from uqdura.files.account import KEY, Reading
from uqdura.files.grid import MOST_ROWS, read_grid
from uqdura.files.numbers import MISSING, looks_numeric
from uqdura.files.options import FileOptions
from uqdura.files.rows import first_rows, guess_delimiter
from uqdura.files.table import Column, Table

_NUMBERS = {
    "unif": ("lower upper",),
    "norm": ("mean std",),
    "lognorm": ("ln_mean ln_std",),
    "logunif": ("lower upper",),
    "triang": ("upper peak_share", "lower upper peak_share"),
    "truncnorm": ("lower upper mean std",),
    "weibull": ("shape scale", "shape scale location"),
}
"""What SALib means by the numbers of each distribution."""
_MOST_NUMBERS = 4


def _law(kind: str, x: dict[str, float]) -> Law | Any:
    if kind == "lognorm":
        if not 0 < x["ln_std"] < 10 or abs(x["ln_mean"]) > 300:
            raise InputError("lognorm takes the mean and the standard deviation of the logarithm. Correct them.")
        return LogNormal(mean=np.exp(x["ln_mean"] + x["ln_std"] ** 2 / 2), cov=np.sqrt(np.expm1(x["ln_std"] ** 2)))
    if kind == "logunif":
        from scipy.stats import loguniform

        if Uniform(lower=x["lower"], upper=x["upper"]).lower <= 0:
            raise InputError("logunif needs bounds above 0. Correct them.")
        return loguniform(x["lower"], x["upper"])
    if kind == "triang":
        lower = x.get("lower", 0.0)
        if not 0 <= x["peak_share"] <= 1:
            raise InputError("The last number of triang is the place of its peak, from 0 to 1. Correct it.")
        return Triangular(lower=lower, mode=lower + x["peak_share"] * (x["upper"] - lower), upper=x["upper"])
    if kind == "weibull":
        if not (x["shape"] > 0.02 and x["scale"] > 0):
            raise InputError("weibull needs a positive shape and scale. Correct them.")
        first, second = gamma(1 + 1 / x["shape"]), gamma(1 + 2 / x["shape"])
        law = Weibull(mean=x["scale"] * first, std=x["scale"] * np.sqrt(second - first**2))
        return law.rescaled(1.0, x["location"], None) if x.get("location") else law
    if kind == "unif":
        return Uniform(lower=x["lower"], upper=x["upper"])
    normal = Normal(mean=x["mean"], std=x["std"])
    return normal.truncated(x["lower"], x["upper"]) if kind == "truncnorm" else normal


def _fields(cells: list[str]) -> list[str]:
    """A line as its name, group, distribution and numbers. The group may be a number itself, though a whole one."""
    name, *rest = cells
    kind = rest.pop().lower() if len(rest) > 3 else "unif"
    most = max(len(each.split()) for each in _NUMBERS.get(kind, ("a b",)))
    number = len(rest) <= most and len(rest) > 2 and looks_numeric(rest[-1])
    group = rest.pop() if len(rest) > 2 and not (number and (kind == "truncnorm" or not rest[-1].isdigit())) else ""
    if len(rest) > _MOST_NUMBERS:
        kind, rest = " ".join([*rest[_MOST_NUMBERS:], group, kind]), rest[:_MOST_NUMBERS]
    return [name, group, kind, *rest, *[""] * (_MOST_NUMBERS - len(rest))]


def _table(path: PathLike, options: FileOptions) -> Table:
    grid = read_grid(path, options)
    delimiter = grid.delimiter or guess_delimiter(grid, options.get("decimal"), several=True)
    rows = [row for row in first_rows(grid, delimiter, MOST_ROWS) if not row.comment and row.filled[0][0] != "#"]
    starts = [i for i, row in enumerate(rows) if len(row.filled) > 2 and any(map(looks_numeric, row.filled[1:3]))]
    if not starts:
        raise InputError(f"{grid.name} has no line with a name and two bounds, such as: cover 20 40.")
    rows = rows[starts[0] :]  # any later line might be an input, so only comments are passed over
    margin = min(row.cells.index(row.filled[0]) for row in rows)
    lines = [_fields([" ".join(cell.split()) for cell in row.cells[margin:]]) for row in rows]
    headings = ["name", "group", "distribution", *(f"number {n + 1}" for n in range(_MOST_NUMBERS))]
    columns = [Column.headed(*each) for each in zip(headings, zip(*lines, strict=True), strict=True)]
    index = np.array([row.number for row in rows])
    return Table(grid.name, columns, index, None if grid.sheet else delimiter, options.get("decimal"))


def read_salib(path: PathLike, **options: Unpack[FileOptions]) -> Inputs:
    """The inputs of a SALib parameter file.

    The laws are SALib's: `unif`, `norm`, `lognorm`, `logunif`, `triang`, `truncnorm` and `weibull`.

    Args:
        path: A file with a line per input: its name, the law's numbers, and optionally a group and the law's name.
        **options: `encoding`, `delimiter`, `decimal` and `sheet`, where the reader's finding is wrong.

    Returns:
        The inputs. Their groups are in `.groups`, ready for `sobol(..., groups=inputs.groups)`.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> _ = Path("inputs.txt").write_text("cover 20 40\\nrate 1 3")
        >>> float(uq.read_salib("inputs.txt")["cover"].mean)
        30.0
    """
    table = _table(path, options)
    laws: dict[str, Any] = {}
    groups: dict[str, list[str]] = {}
    account = [f"{table.file}: {len(table)} inputs, read as a SALib parameter file."]
    numbers = np.column_stack([table.numbers(3 + column) for column in range(_MOST_NUMBERS)])
    for row, (name, group, kind) in enumerate(zip(*map(table.text, range(3)), strict=True)):
        try:
            if not name or name in laws:
                raise InputError("The name is empty or repeated. Give each input its own.")
            given = numbers[row][np.isfinite(numbers[row])].tolist()
            forms = _NUMBERS[check_choice("distribution", kind, _NUMBERS)]
            form = next((each.split() for each in forms if len(each.split()) == len(given)), None)
            if form is None:
                raise InputError(f"{kind} takes these numbers, before the group and its own name: {forms[-1]}.")
            laws[name] = _law(kind, values := dict(zip(form, given, strict=True)))
        except InputError as error:
            raise InputError(f"{table.where(row, 0)}: {error}") from None
        account.append(f"{name}: {kind}, {', '.join(f'{key} {value:g}' for key, value in values.items())}")
        if group.lower() not in MISSING:
            groups.setdefault(group, []).append(name)
            account[-1] += f", in the group {group}"
        if group in _NUMBERS and kind == "unif":
            warn(
                f"{table.where(row, 1)}: {group!r} stands in the place of the group. For that law, write NA before it."
            )
    inputs = Inputs(laws)
    inputs.groups = groups
    vars(inputs)[KEY] = Reading(account)
    return inputs
