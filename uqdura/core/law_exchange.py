"""Laws from the plain data of our files."""

import inspect
from collections.abc import Mapping
from typing import Any

from uqdura.core import laws
from uqdura.core.discrete import Discrete
from uqdura.core.errors import InputError, check_choice
from uqdura.core.fitted_law import FittedLaw
from uqdura.core.foreign import Tabulated
from uqdura.core.law import Law, Rescaled, Truncated, Warped

NAMED_LAWS: dict[str, Any] = {
    name.lower(): getattr(laws, name)
    for name in ("Normal", "LogNormal", "Gumbel", "Weibull", "Gamma", "Beta", "Uniform", "Triangular")
}


def law_from_dict(data: Mapping[str, Any]) -> Law:
    """The law that `Law.to_dict` wrote, or that a study file describes."""
    arguments = dict(data)
    kind = str(arguments.pop("law", "")).lower().replace("-", "")
    if kind == "truncated":
        return Truncated(law_from_dict(data["base"]), data["lower"], data["upper"])
    if kind == "rescaled":
        return Rescaled(law_from_dict(data["base"]), data["scale"], data["shift"], data["unit"])
    if kind == "tabulated":
        return Tabulated(data["quantiles"], data["bounded"], data.get("ends"), data.get("discrete", False))
    if kind == "fitted":
        return FittedLaw.from_dict(data)
    if kind == "warped":
        return Warped(law_from_dict(data["base"]), data["shift"], data["stretch"])
    if kind == "discrete":
        return Discrete(data["values"], data["probabilities"], data["unit"])
    family = NAMED_LAWS[check_choice("law", kind, NAMED_LAWS)]
    parameters = inspect.signature(family).parameters
    for key in arguments:
        check_choice(f"parameter of the {kind} law", key, parameters)
    missing = [key for key, item in parameters.items() if item.default is item.empty and key not in arguments]
    if missing:
        raise InputError(f"The {kind} law needs {' and '.join(missing)}.")
    return family(**arguments)
