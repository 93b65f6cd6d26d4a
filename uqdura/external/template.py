"""The Jinja2 template of a program's input file."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta, nodes
from jinja2.sandbox import SandboxedEnvironment

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError
from uqdura.files.grid import read_bytes

TIMES = "times"
_KEEP_BYTES = "surrogateescape"  # a deck in an old code page goes back to its program byte for byte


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
