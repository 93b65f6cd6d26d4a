"""The catalogue of built-in models: `names()` lists them and `get(name, **options)` builds one."""

import importlib
import inspect
from typing import TYPE_CHECKING, Any, Literal

from uqdura.core.errors import check_choice

if TYPE_CHECKING:
    from uqdura.core.function_model import Model
    from uqdura.core.published_model import PublishedModel
    from uqdura.models import moisture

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
    "mix-carbonation": "mixes.carbonation:build",
    "mix-chloride": "mixes.chloride:build",
    "life-365": "life365.model:build",
}


def names() -> list[str]:
    """The names of all built-in models.

    Returns:
        The names that `get` takes, in the order of the catalogue.

    Examples:
        >>> import uqdura as uq
        >>> "fib-chloride" in uq.models.names()
        True
    """
    return list(_CATALOGUE)


def _builder(name: str) -> Any:
    module, function = _CATALOGUE[check_choice("model", name, _CATALOGUE)].split(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), function)


def option_names(name: str) -> list[str]:
    """The keywords that `get` takes for that model."""
    return list(inspect.signature(_builder(name)).parameters)


def get(name: str, **options: Any) -> "PublishedModel":
    """The built-in model of that name, with its options.

    Args:
        name: One of `names()`, such as "fib-chloride".
        **options: The model's own choices, such as `climate=`, which its page lists. Whatever can have a law is
            an input and not an option. `propagation="XS3"` is short for `with_propagation(model, exposure="XS3")`.

    Returns:
        The model. Its `to_frame()` lists the inputs with their units, and `case(name)` gives a published set.

    Examples:
        >>> import uqdura as uq
        >>> model = uq.models.get("fib-carbonation")
        >>> runs = uq.run_model(model, model.case("K1").means(), times=[50])
        >>> round(runs.outputs["depth"].item())
        12
    """
    from uqdura.models.reducible import with_reducible

    propagation = options.pop("propagation", None)
    for option in options:
        check_choice(f"option of {name}", option, option_names(name))
    model: PublishedModel = _builder(name)(**options)
    model.inputs = {key: with_reducible(spec) for key, spec in model.inputs.items()}
    if propagation is None:
        return model
    from uqdura.models.cracking.wrapping import from_option

    return from_option(model, propagation)


def binding_isotherm(binding: Literal["linear", "freundlich", "langmuir", "double-layer"]) -> "Model":
    """A chloride binding isotherm as a model of `bound_chloride` against `free_chloride`, for `calibrate`.

    Args:
        binding: The isotherm. Its parameters have the names and units that the transport models use.

    Returns:
        A model without time. `free_chloride` is in mol/m³ of pore solution, `bound_chloride` in mol/m³ of concrete.

    Examples:
        >>> import uqdura as uq
        >>> isotherm = uq.models.binding_isotherm("freundlich")
        >>> point = {"free_chloride": 100, "freundlich_coefficient": 2, "freundlich_exponent": 0.5}
        >>> uq.run_model(isotherm, point).outputs["bound_chloride"].item()
        20.0
    """
    from uqdura.models.chloride.isotherm_model import isotherm_model

    return isotherm_model(binding)


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name != "moisture":  # its estimates of permeability are public
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(f"{__name__}.moisture")
