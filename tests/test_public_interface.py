"""What a release promised. Each has a record of what it added, which never changes afterwards."""

import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import typer

import uqdura as uq
from tests.public import is_returned, public_objects
from uqdura.cli import app
from uqdura.core.results import Result
from uqdura.study import schema

RECORDS = [json.loads(path.read_text("utf-8")) for path in (Path(__file__).parent / "samples").glob("public-v*.json")]


def arguments(function):
    """Each argument with its kind, its place if it is positional, and its default."""
    found = inspect.signature(function).parameters.values()
    return [
        f"{'*' if p.kind >= p.KEYWORD_ONLY else i} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for i, p in enumerate(found)
    ]


def subclasses(base):
    return [each for child in base.__subclasses__() for each in (child, *subclasses(child))]


def interface():
    record = {
        name: [] if is_returned(item) and name != "Runs" else arguments(item) for name, item in public_objects().items()
    }
    for kind in subclasses(Result):
        record[f"result {kind.__name__}"] = [field.name for field in dataclasses.fields(kind)]
    for model in map(uq.models.get, uq.models.names()):
        record[f"model {model.name}"] = [
            *(f"{spec.name} [{spec.unit}]" for spec in (*model.inputs.values(), *model.outputs.values())),
            *(f"limit state {number} {name}" for number, name in enumerate(model.limit_states)),
            *(f"case {name}" for name in model.cases),
            *(f"option {name}" for name in uq.models.option_names(model.name)),
        ]
    for name, command in typer.main.get_command(app).commands.items():
        record[f"command {name}"] = [flag for parameter in command.params for flag in parameter.opts]
    for section in subclasses(schema.Section):
        record[f"study {section.__name__}"] = list(section.model_fields)
    return record


def unrecorded():
    """What is public now and in no release's record: the content of the next record."""
    now = interface()
    new = {name: [x for x in now[name] if not any(x in each.get(name, ()) for each in RECORDS)] for name in now}
    return {name: entries for name, entries in new.items() if entries or not any(name in each for each in RECORDS)}


def test_nothing_that_was_promised_has_changed():
    now = interface()
    for record in RECORDS:
        for name, entries in record.items():
            optional = {entry.split("=")[0] for entry in now[name]}  # a required argument may gain a default
            assert set(entries) <= {*now[name], *optional}, name


def test_all_that_is_public_is_recorded():
    assert unrecorded() == {}


def test_importing_the_package_and_its_command_line_loads_nothing_heavy():
    script = "import sys, uqdura.cli; assert not {'numpy', 'pandas', 'sklearn'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
