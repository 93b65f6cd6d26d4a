"""The files that a study names, and the account of what was taken from each."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from uqdura.core.errors import InputError
from uqdura.core.units import conversion
from uqdura.distributions.fitting import fit_law
from uqdura.distributions.law_fit import LawFit
from uqdura.files.account import describe_reading
from uqdura.files.co2 import read_co2
from uqdura.files.column import read_column
from uqdura.files.weather import read_weather
from uqdura.models.climate import as_climate
from uqdura.study import schema
from uqdura.study.loading import at_key

_accounts: ContextVar[list[list[str]] | None] = ContextVar("accounts", default=None)


@contextmanager
def noting_files(accounts: list[list[str]]) -> Iterator[None]:
    """Within the block, what was taken from each file is added to `accounts`."""
    token = _accounts.set(accounts)
    try:
        yield
    finally:
        _accounts.reset(token)


def read_file(reader: Callable[..., Any], folder: Path, path: Any, options: Any) -> Any:
    """A user's file, by its path from the study."""
    if not isinstance(path, str) or not isinstance(options, Mapping):
        raise InputError('give a file as "name.csv", and its reader\'s options as a table.')
    try:
        found = reader(folder / path.replace("\\", "/"), **options)
    except (TypeError, AttributeError) as error:
        names = ", ".join(list(inspect.signature(reader).parameters)[1:-1])
        raise InputError(f"read: an option has the wrong form ({error}). See the manual for {names}.") from None
    if (accounts := _accounts.get()) is not None and (lines := describe_reading(found)) not in accounts:
        accounts.append(lines)
    return found


def read_climate(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    climate = dict(table)
    for key, reader, name in (("weather_file", read_weather, "record"), ("co2_file", read_co2, "co2")):
        options = climate.pop(key.replace("file", "read"), {})
        if key in climate:
            with at_key(key):
                climate[name] = read_file(reader, folder, climate.pop(key), options)
    as_climate(climate)  # so that its faults are reported under its own key
    return climate


def fit_readings(given: schema.Readings, folder: Path, seed: int) -> LawFit:
    readings, unit = given.readings, None
    if isinstance(readings, str):
        readings, unit = read_file(read_column, folder, readings, {**given.read, "column": given.column})
    if unit and given.unit and conversion(unit, given.unit, "readings") != (1.0, 0.0):
        raise InputError(
            f"unit: the file's heading says {unit}, not {given.unit}. Leave unit out, or mend the heading."
        )
    return fit_law(readings, unit=given.unit or unit, seed=seed, **given.keywords("readings", "column", "unit", "read"))
