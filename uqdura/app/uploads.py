"""Uploaded files as data for a study. They only ever pass through the readers, which run nothing."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from uqdura.app.design import Upload
from uqdura.core.errors import InputError, check_number, collecting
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


def weather_upload(name: str, content: bytes) -> Upload:
    notes: list[str] = []
    with _on_disk(name, content) as path, collecting(notes):
        record = read_weather(path)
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
    name: str, content: bytes, carbonation: bool, error: float, age: float | None, binder_content: float | None
) -> Upload:
    """Carbonation depths in mm, or chloride profiles in % of binder, with the `error` of one reading in that unit."""
    if check_number("The error of a reading", error) <= 0:
        raise InputError("The error of a reading must be above 0.")
    notes: list[str] = []
    with _on_disk(name, content) as path, collecting(notes):
        if carbonation:
            table = read_measurements(path, names=["core", "time", "depth"])
        else:
            table = read_profiles(path, age=age, binder_content=binder_content)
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
