"""Surrogate models and uncertainty quantification for the durability of reinforced concrete.

The public names are listed once, in `__init__.pyi`, where editors and type checkers read them. Each is imported on
first use, which keeps start-up quick.
"""

import ast
import importlib
import pkgutil

from uqdura._version import __version__

_HOME = {
    alias.name: statement.module
    for statement in ast.parse(pkgutil.get_data(__name__, "__init__.pyi") or b"").body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}

__all__ = ["__version__", *(name for name in _HOME if name != "__version__")]


def __getattr__(name: str) -> object:
    if name == "models":
        return importlib.import_module("uqdura.models")
    if name not in _HOME:
        raise AttributeError(f"module 'uqdura' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(str(_HOME[name])), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
