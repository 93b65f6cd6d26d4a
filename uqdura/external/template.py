"""The Jinja2 template of a program's input file."""

import functools
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from jinja2 import meta, nodes
from jinja2.sandbox import SandboxedEnvironment

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs
from uqdura.files.grid import read_bytes

TIMES = "times"
_KEEP_BYTES = "surrogateescape"  # a deck in an old code page goes back to its program byte for byte
_SWEEP = np.linspace(-2, 2, 41)  # standard deviations
_FEW_DECKS = 10  # over that sweep: steps of 0.4 standard deviations, which add over 1 % to a variance


def _environment(text: str) -> SandboxedEnvironment:
    newline: Any = "\r\n" if "\r\n" in text else "\n"
    return SandboxedEnvironment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True, newline_sequence=newline)


@functools.lru_cache(maxsize=16)
def _compiled(text: str) -> jinja2.Template:
    return _environment(text).from_string(text)


def _guarded(tree: nodes.Template) -> set[str]:
    """The names that the template can do without: `x | default(1)`, `x is defined`."""
    guards: list[Any] = [*tree.find_all(nodes.Filter), *tree.find_all(nodes.Test)]
    kinds = ("default", "d", "defined", "undefined")
    return {each.node.name for each in guards if each.name in kinds and isinstance(each.node, nodes.Name)}


class Template:
    """Its text, which travels to workers with it; the `names` that it reads, and those that are `optional`."""

    def __init__(self, path: PathLike) -> None:
        if isinstance(path, str) and ("{{" in path or "\n" in path):
            raise InputError("template is the path of a file, not its text. Write the text to one, such as input.j2.")
        self.text = read_bytes(path).decode(errors=_KEEP_BYTES)
        self._path = Path(path).absolute()
        self.source, self.name = Path(path).name, Path(path).name.removesuffix(".j2") or "input"
        environment = _environment(self.text)
        helpers, environment.globals = set(environment.globals), {}  # an input may be called range, as one of them is
        try:
            tree = environment.parse(self.text)
            free = meta.find_undeclared_variables(tree)
            _compiled(self.text)
        except jinja2.TemplateSyntaxError as error:
            raise InputError(
                f"{self.source}, line {error.lineno}: {error.message} Mend it, or put text that is no Jinja2 between "
                "{% raw %} and {% endraw %}."
            ) from None
        if any(True for _ in meta.find_referenced_templates(tree)):
            raise InputError(f"{self.source} includes another file, which a template may not. Paste that text in.")
        free -= {each.node.name for each in tree.find_all(nodes.Call) if isinstance(each.node, nodes.Name)} & helpers
        self.names = [name for name in dict.fromkeys(each.name for each in tree.find_all(nodes.Name)) if name in free]
        self.optional = helpers | _guarded(tree)

    def render(self, values: Mapping[str, Any]) -> bytes:
        """The input file. Python's floats print with all their digits."""
        try:
            return _compiled(self.text).render(values).encode(errors=_KEEP_BYTES)
        except (jinja2.TemplateError, TypeError) as error:
            raise InputError(
                f"{self.source} cannot be filled in: {error}. It sees each input as a number and {TIMES} as a list, "
                "and nothing else of Python."
            ) from None

    def cautions(self, inputs: Inputs) -> list[str]:
        """The ways in which the program may not be given what its user believes."""
        notes = []
        with suppress(OSError):
            if self._path.read_bytes().decode(errors=_KEEP_BYTES) != self.text:
                notes.append(
                    f"{self.source} has changed since the Command was made, and its old text is used. To use the new "
                    "one, make the Command again."
                )
        with suppress(InputError, ArithmeticError, ValueError):  # a run will tell of it
            if coarse := [name for name in inputs.laws if name in self.names and self._blurs(inputs, name)]:
                notes.append(
                    f"{self.source} writes {', '.join(coarse)} so coarsely that the program sees little or none of "
                    f'the scatter. Unless that is meant, give more digits, as in {{{{ "%.6e" % {coarse[0]} }}}}.'
                )
        return notes

    def _blurs(self, inputs: Inputs, name: str) -> bool:
        """Whether values of this input across its scatter give only a few different files."""
        u = np.zeros((len(_SWEEP), inputs.dimension))
        u[:, list(inputs.laws).index(name)] = _SWEEP
        columns = inputs.from_standard(u)
        middle = {key: float(x[len(x) // 2]) for key, x in columns.items()}
        values = set(columns[name].tolist())
        decks = {self.render({**middle, name: value, TIMES: [1.0]}) for value in values}
        return len(decks) <= _FEW_DECKS and 2 * len(decks) <= len(values)
