"""Reading a study file, and wording what is wrong with it."""

import os
import tomllib
import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from uqdura.core.errors import InputError, check_choice, unknown
from uqdura.files.grid import decode, read_bytes
from uqdura.study.schema import VERSION, Heading, Scenario, Section

LARGEST_STUDY = 2**20
Parsed = TypeVar("Parsed", bound=Section)


@dataclass(frozen=True)
class Study:
    path: Path
    text: str
    heading: Heading
    scenarios: list[Scenario]


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Say where in the file a refusal comes from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _problem(schema: type[Section], data: Any, error: Mapping[str, Any]) -> str:
    """One of pydantic's errors as the key and the remedy."""
    path, section = [], schema
    for part in error["loc"]:
        if (isinstance(data, Mapping) and part in data) or (isinstance(data, list) and isinstance(part, int)):
            path.append(str(part))
            data = data[part]
            annotation = section.model_fields[part].annotation if part in section.model_fields else None
            inner = [
                each for each in typing.get_args(annotation) if isinstance(each, type) and issubclass(each, Section)
            ]
            section = inner[0] if inner and isinstance(data, Mapping) else section
    if error["type"] == "missing":
        return f"{'.'.join([*path, str(error['loc'][-1])])}: this key is needed. Add it."
    if error["type"] == "extra_forbidden":
        return f"{'.'.join(path)}: {unknown('key', path[-1], section.model_fields)}"
    return f"{'.'.join(path)}: {error['msg'].replace('Input should', 'this should')}, not {error['input']!r}."


def parse(schema: type[Parsed], data: Mapping[str, Any]) -> Parsed:
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and a value that fits no alternative fails them all.
        errors = sorted(failure.errors(), key=lambda error: (error["type"] != "extra_forbidden", -len(error["loc"])))
        raise InputError(_problem(schema, data, errors[0])) from None


def _overlaid(base: Mapping[str, Any], own: Mapping[str, Any], depth: int = 0) -> dict[str, Any]:
    """A scenario's keys over the study's: section by section, and the model's options one by one."""
    merged = dict(base)
    for key, value in own.items():
        tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = (
            _overlaid(base[key], value, depth + 1)
            if tables and key != "times" and (depth == 0 or key == "options")
            else value
        )
    return merged


def load_study(path: str | os.PathLike[str]) -> Study:
    file = Path(path)
    return parse_study(decode(read_bytes(file, LARGEST_STUDY), file.name), file)


def parse_study(text: str, file: Path) -> Study:
    with at_key(file.name):
        try:
            data = tomllib.loads(text.replace("\xa0", " "))  # text pasted from a web page has no-break spaces
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(
                f"this is not valid TOML: {error}. Text needs straight quotes, numbers a decimal point, "
                "and paths forward slashes."
            ) from None
        if isinstance(data.get("version"), int) and data["version"] > VERSION:
            raise InputError(
                f"version: {data['version']} is newer than the {VERSION} that this release reads. Upgrade uqdura."
            )
        for key in data:
            check_choice("key", key, [*Heading.model_fields, *Scenario.model_fields])
        if isinstance(data.get("scenario"), Mapping):
            raise InputError("scenario: start each one with double brackets, as [[scenario]].")
        heading = parse(Heading, {key: value for key, value in data.items() if key in Heading.model_fields})
        shared = {key: value for key, value in data.items() if key not in Heading.model_fields}
        scenarios = []
        for number, own in enumerate(heading.scenario, 1):
            with at_key(f"scenario {own.get('name', number)!r}"):
                scenarios.append(parse(Scenario, _overlaid({**shared, "name": f"scenario {number}"}, own)))
        if len({scenario.name for scenario in scenarios}) < len(scenarios):
            raise InputError("scenario.name: two scenarios have the same name. Rename one.")
        return Study(file, text, heading, scenarios or [parse(Scenario, shared)])
