"""What an editor shows of each public name: its types, its arguments, its result and an example that runs."""

import dataclasses
import doctest
import inspect
import re
from typing import Any

import matplotlib.pyplot as plt
import pytest

from tests.public import is_returned, public_objects

PUBLIC = public_objects()
CALLED = [name for name, item in PUBLIC.items() if not is_returned(item)]
RECORDS = [name for name, item in PUBLIC.items() if is_returned(item) and dataclasses.is_dataclass(item)]
RECURRING = {"model", "inputs", "times", "limit_state", "output", "ax"}


def entries(item, section):
    """The names that a section of the docstring describes."""
    body = re.search(rf"^{section}:\n((?:(?:    .*)?\n)*)", inspect.getdoc(item) + "\n", re.M)
    return set(re.findall(r"^    \**(\w+)(?: \(.*?\))?:", body[1], re.M)) if body else set()


def methods(item):
    found = inspect.getmembers(item, inspect.isfunction) if inspect.isclass(item) else []
    return [each for name, each in found if not name.startswith("_") and each.__module__.startswith("uqdura")]


@pytest.mark.parametrize("name", CALLED)
def test_every_argument_and_the_result_are_described(name):
    item = PUBLIC[name]
    assert set(inspect.signature(item).parameters) - entries(item, "Args") == set()
    assert inspect.isclass(item) or re.search("^(Returns|Yields):", inspect.getdoc(item), re.M)


@pytest.mark.parametrize("name", RECORDS)
def test_every_field_of_a_result_is_described(name):
    own = {field for field in inspect.get_annotations(PUBLIC[name]) if field.islower() and field[0] != "_"}
    assert own - entries(PUBLIC[name], "Attributes") == set()


@pytest.mark.parametrize("name", PUBLIC)
def test_no_recurring_argument_is_typed_as_anything(name):
    item = PUBLIC[name]
    for function in [*methods(item), *([] if is_returned(item) else [item])]:
        parameters = inspect.signature(function).parameters.values()
        assert [p.name for p in parameters if p.name in RECURRING and p.annotation in (Any, "Any")] == [], function
    assert inspect.isclass(item) or inspect.signature(item).return_annotation not in (Any, "Any")


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    item, runner = PUBLIC[name], doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for each in (item, *methods(item)):
        runner.run(doctest.DocTestParser().get_doctest(each.__doc__ or "", {}, name, None, 0))
    plt.close("all")
    assert not runner.failures
    assert runner.tries or is_returned(item)
