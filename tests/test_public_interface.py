"""What a release promised. Later ones may add to the record, but never change or remove an entry."""

import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import typer

import uqdura as uq
from uqdura.cli import app
from uqdura.core.results import Result
from uqdura.study import schema
from verification.verify_api import public_callables

RECORD = Path(__file__).parent / "samples" / "public-v1.json"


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
    record = {name: arguments(item) for name, item in public_callables().items()}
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


def test_nothing_that_was_promised_has_changed():
    now = interface()
    for name, entries in json.loads(RECORD.read_text("utf-8")).items():
        assert set(entries) <= set(now.get(name, ())), name


def test_all_that_is_public_is_recorded():
    recorded = json.loads(RECORD.read_text("utf-8"))
    assert {
        name: set(entries) - set(recorded.get(name, ()))
        for name, entries in interface().items()
        if set(entries) - set(recorded.get(name, ()))
    } == {}


def test_importing_the_package_and_its_command_line_loads_nothing_heavy():
    script = "import sys, uqdura.cli; assert not {'numpy', 'pandas', 'sklearn'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
