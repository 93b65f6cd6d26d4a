"""The catalogue of built-in models: `names()` lists them and `get(name, **options)` builds one."""

import importlib
import inspect
from typing import TYPE_CHECKING, Any

from uqdura.core.errors import check_choice

if TYPE_CHECKING:
    from uqdura.core.function_model import Model
    from uqdura.core.published_model import PublishedModel

__all__ = ["binding_isotherm", "get", "moisture", "names"]

# Name: "module:function". The function takes the model's options as keywords.
_CATALOGUE = {
    "carbonation-coupled": "carbonation.coupled:build",
    "carbonation-ternary": "carbonation.ternary:build",
    "fib-carbonation": "carbonation.fib:build",
    "ying-yu": "carbonation.simplified:build_ying_yu",
    "papadakis": "carbonation.simplified:build_papadakis",
    "bakker": "carbonation.simplified:build_bakker",
    "ceb": "carbonation.simplified:build_ceb",
    "duracrete-carbonation": "carbonation.simplified:build_duracrete_carbonation",
    "miragliotta": "carbonation.simplified:build_miragliotta",
    "oxand": "carbonation.simplified:build_oxand",
    "hyvert": "carbonation.simplified:build_hyvert",
    "fib-chloride": "chloride.fib:build",
    "collepardi": "chloride.engineering:build_collepardi",
    "jsce": "chloride.engineering:build_jsce",
    "selmer": "chloride.engineering:build_selmer",
    "duracrete": "chloride.engineering:build_duracrete",
    "leo": "chloride.engineering:build_leo",
    "false-erfc": "chloride.engineering:build_false_erfc",
    "chloride-erf": "chloride.transport:build_erf",
    "chloride-diffusion": "chloride.transport:build_diffusion",
    "chloride-five-ion": "chloride.transport:build_five_ion",
    "chloride-eight-ion": "chloride.transport:build_eight_ion",
    "chloride-transient": "chloride.transient:build",
    "drying": "moisture.drying:build",
    "imbibition": "moisture.imbibition:build",
    "beam-chloride": "corrosion.beam:build_chloride",
    "beam-carbonation": "corrosion.beam:build_carbonation",
}


def names() -> list[str]:
    """The names of all built-in models."""
    return list(_CATALOGUE)


def _builder(name: str) -> Any:
    module, function = _CATALOGUE[check_choice("model", name, _CATALOGUE)].split(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), function)


def option_names(name: str) -> list[str]:
    """The keywords that `get` takes for that model."""
    return list(inspect.signature(_builder(name)).parameters)


def get(name: str, **options: Any) -> "PublishedModel":
    """The built-in model of that name, with its options."""
    for option in options:
        check_choice(f"option of {name}", option, option_names(name))
    return _builder(name)(**options)


def binding_isotherm(binding: str) -> "Model":
    """A chloride binding isotherm as a model of `bound_chloride` against `free_chloride`, for `calibrate`."""
    from uqdura.models.chloride.isotherm_model import isotherm_model

    return isotherm_model(binding)


def __getattr__(name: str) -> Any:
    if name != "moisture":  # its estimates of permeability are public
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.moisture")
