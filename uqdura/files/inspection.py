"""What `uqdura inspect` shows: a file as the reader of its kind takes it."""

import contextlib
import inspect
import tomllib
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError, UqduraWarning, check_choice
from uqdura.files import dates, quantities
from uqdura.files.account import describe_reading
from uqdura.files.co2 import read_co2
from uqdura.files.column import read_column
from uqdura.files.headings import has_any, key_of
from uqdura.files.measurements import read_measurements
from uqdura.files.numbers import looks_numeric
from uqdura.files.opening import open_table
from uqdura.files.options import FileOptions
from uqdura.files.profiles import read_profiles
from uqdura.files.reshape import periods_as_rows, quantities_as_columns
from uqdura.files.runs import read_runs
from uqdura.files.salib import read_salib
from uqdura.files.weather import read_weather

READERS: dict[str, Callable[..., Any]] = {
    "weather": read_weather,
    "co2": read_co2,
    "profiles": read_profiles,
    "runs": read_runs,
    "measurements": read_measurements,
    "salib": read_salib,
    "column": read_column,
}


def parse_options(texts: Iterable[str]) -> dict[str, Any]:
    """Keywords from texts such as `units.rain=in`. A value is as in a study file, or else plain text."""
    options: dict[str, Any] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"An option is NAME=VALUE, such as dayfirst=true or units.rain=in; got {text!r}.")
        parsed: Any = value
        with contextlib.suppress(tomllib.TOMLDecodeError):
            parsed = tomllib.loads(f"value = {value.lower() if value in ('True', 'False') else value}")["value"]
        name, _, entry = key.partition(".")
        options[name] = {**options.get(name, {}), entry: parsed} if entry else parsed
    return options


def _reads(kind: str, path: PathLike, options: Mapping[str, Any]) -> Any:
    """What that reader gives, or None."""
    with contextlib.suppress(InputError):
        return READERS[kind](path, **options)
    return None


def _kind(path: PathLike, options: Mapping[str, Any]) -> str:
    """The first reader that makes sense of the file, or that its headings ask for."""
    shared: Any = {name: value for name, value in options.items() if name in FileOptions.__annotations__}
    table = open_table(path, shared, unnamed=True, long=True)
    if any(map(looks_numeric, table.names[1:2])) and _reads("salib", path, shared) is not None:
        return "salib"
    if table.names[0] == "column 1":
        return next((kind for kind in ("salib", "co2") if _reads(kind, path, shared) is not None), "column")
    text = " ".join(map(key_of, [*table.names, *(each.head for each in table.columns[:6])]))
    with contextlib.suppress(InputError):
        table = quantities_as_columns(periods_as_rows(table))
    headings = [each.heading for each in table.columns]
    dated = has_any(headings, [*dates.NAMES["date"], *dates.NAMES["month"], *dates.NAMES["day_of_year"]])
    warm = has_any(headings, quantities.NAMES["temperature"]) or "temp" in text
    if "temperature" in table.source.roles or (dated and warm):
        return "weather"
    for kind in ("weather", "co2", "profiles"):
        if _reads(kind, path, shared) is not None:
            return kind
    if table.source.name == "RCMIP" or "co2" in table.source.roles:
        return "co2"
    if table.source.outputs or ((runs := _reads("runs", path, shared)) and runs.outputs.data_vars):
        return "runs"
    if has_any(headings, ["depth"]) and has_any(headings, ["cl", "chloride"]):
        return "profiles"
    yearly = has_any(headings, ["year", "scenario"])
    return "co2" if yearly and "co2" in text and "depth" not in text else "measurements"


def inspect_file(path: PathLike, kind: str | None, options: Mapping[str, Any]) -> list[str]:
    """The account of reading the file as `kind`, or as what it seems to be."""
    with warnings.catch_warnings(action="ignore", category=UqduraWarning):
        chosen = _kind(path, options) if kind is None else check_choice("kind of file", kind, READERS)
    reader = READERS[chosen]
    for name in options:
        check_choice("option", name, [*list(inspect.signature(reader).parameters)[1:-1], *FileOptions.__annotations__])
    guess = "" if kind else " (guessed; choose another with --as)"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UqduraWarning)
        try:
            lines = describe_reading(reader(path, **options))
        except InputError as error:
            raise InputError(f"As {chosen}{guess}: {error} Here an option is written -o NAME.KEY=VALUE.") from None
        except (TypeError, AttributeError, ValueError) as error:
            if not options:
                raise
            raise InputError(f"An option has the wrong form ({error}). Write one as -o units.rain=in.") from None
    said = [f"Warning: {each.message}" for each in caught]
    return [f"Read as {chosen}{guess}.", *lines, *(line for line in said if line not in lines)]
