"""The catalogue of built-in models: `names()` lists them and `get(name, **options)` builds one."""

import importlib
import inspect
from typing import TYPE_CHECKING, Any

from uqdura.core.errors import check_choice

if TYPE_CHECKING:
    from uqdura.core.published_model import PublishedModel

__all__ = ["get", "names"]

# Name: "module:function". The function takes the model's options as keywords.
_CATALOGUE = {
    "fib-carbonation": "carbonation.fib:build",
    "fib-chloride": "chloride.fib:build",
}


def names() -> list[str]:
    """The names of all built-in models."""
    return list(_CATALOGUE)


def get(name: str, **options: Any) -> "PublishedModel":
    """The built-in model of that name, with its options."""
    module, function = _CATALOGUE[check_choice("model", name, _CATALOGUE)].split(":")
    build = getattr(importlib.import_module(f"{__name__}.{module}"), function)
    for option in options:
        check_choice(f"option of {name}", option, inspect.signature(build).parameters)
    return build(**options)
