"""Uploaded files as data for a study. They only ever pass through the readers, which run nothing."""

import ast
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from uqdura.app.design import Upload
from uqdura.core.errors import InputError, UqduraError, collecting
from uqdura.core.units import conversion
from uqdura.files.account import describe_reading
from uqdura.files.measurements import read_measurements
from uqdura.files.profiles import read_profiles
from uqdura.files.weather import read_weather
from uqdura.models.climate import Climate

_MOST_YEARS = 30
"""Of daily weather, a climate's usual span. Each design writes them into the study, whose size is limited."""


@contextmanager
def _on_disk(name: str, content: bytes) -> Iterator[Path]:
    """The readers take a path. Of the name that the browser sent, nothing that could lead elsewhere is kept."""
    harmless = re.sub(r"[^\w. -]", "_", re.split(r"[\\/]", name)[-1])[-80:].strip(". ") or "upload"
    with tempfile.TemporaryDirectory(prefix="uqdura-") as folder:
        path = Path(folder) / harmless
        path.write_bytes(content)
        yield path


def _keywords(text: str) -> dict[str, Any]:
    """A reader's keywords as its messages write them. They are read as plain values, and nothing is evaluated."""
    try:
        call = ast.parse(f"read({text})", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            given = {each.arg or "path": ast.literal_eval(each.value) for each in call.keywords}
            if "path" not in given:
                return given
    except (SyntaxError, ValueError, TypeError, RecursionError):
        pass
    raise InputError('Write the reading options as the message does, such as units={"depth": "mm"}, decimal=",".')


def _read(reader: Callable[..., pd.DataFrame], path: Path, options: str, **usual: Any) -> pd.DataFrame:
    given = _keywords(options)
    try:
        return reader(path, **(usual | given))
    except (TypeError, ValueError, AttributeError) as error:
        if isinstance(error, UqduraError) or not given:
            raise
        raise InputError(f"The reading options could not be used ({error}). Check the kind of each value.") from error


def weather_upload(name: str, content: bytes, options: str = "") -> Upload:
    notes: list[str] = []
    with _on_disk(name, content) as path, collecting(notes):
        record = _read(read_weather, path, options)
        recent = record[record.index > record.index.max() - pd.DateOffset(years=_MOST_YEARS)]
        if len(recent) < len(record) and record.index.normalize().nunique() > 366:
            notes.append(f"The last {_MOST_YEARS} years were taken.")
        else:
            recent = record  # the months of a typical year may lie decades apart
        climate = Climate(record=recent).to_dict()
    days = {
        key: [round(x, 2) for x in each] if isinstance(each, list) else each for key, each in climate["record"].items()
    }
    return Upload({**climate, "record": days}, [*describe_reading(record), *notes])


def cores_upload(
    name: str,
    content: bytes,
    carbonation: bool,
    error: float,
    age: float | None,
    binder_content: float | None,
    options: str = "",
) -> Upload:
    """Carbonation depths in mm, or chloride profiles in % of binder, with the `error` of one reading in that unit."""
    notes: list[str] = []
    with _on_disk(name, content) as path, collecting(notes):
        if carbonation:
            table = _read(read_measurements, path, options, names=["core", "time", "depth"])
        else:
            table = _read(read_profiles, path, options, age=age, binder_content=binder_content)
    account, units = describe_reading(table), table.attrs.get("units", {})
    if "time" not in table and age is not None:
        table = table.assign(time=age)
    wanted = {"time": "years", **({"depth": "mm"} if carbonation else {"position": "mm", "chloride": "% of binder"})}
    if missing := [column for column in wanted if column not in table]:
        remedy = "Give the age in its field" if missing == ["time"] else "Name the columns core, time and depth"
        raise InputError(f"The file has no column {' or '.join(missing)}. {remedy}.")
    data = {"core": list(map(str, table.get("core", table.index)))}
    for column, unit in wanted.items():
        values = pd.to_numeric(table[column], errors="coerce") * conversion(units.get(column), unit, column)[0]
        if values.isna().any():
            raise InputError(f"The column {column} has a cell with no number. Fill it in, or remove its row.")
        data[column] = values.tolist()
    return Upload({"data": data, "error": error}, [*account, *notes])
