"""Laws from elsewhere: other libraries' distributions, and the plain data of our files."""

import inspect
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from uqdura.core import laws
from uqdura.core.errors import InputError, check_choice
from uqdura.core.law import Law, Rescaled, Truncated, standard_from_tails
from uqdura.core.types import Array

NAMED_LAWS: dict[str, Any] = {
    name.lower(): getattr(laws, name)
    for name in ("Normal", "LogNormal", "Gumbel", "Weibull", "Gamma", "Beta", "Uniform", "Triangular")
}
_GRID = np.linspace(-8.0, 8.0, 641)


class Tabulated(Law):
    """A law known by its quantiles at evenly spaced standard normal values: the stored form of a foreign law."""

    def __init__(self, quantiles: Array, bounded: bool) -> None:
        self.quantiles, self.bounded = np.asarray(quantiles, dtype=float), bounded
        if bounded:
            self.lower, self.upper = float(self.quantiles[0]), float(self.quantiles[-1])

    def from_standard(self, u: Array) -> Array:
        return np.interp(u, _GRID, self.quantiles)

    def to_standard(self, x: Array) -> Array:
        return np.interp(x, self.quantiles, _GRID, left=-np.inf, right=np.inf)

    def to_dict(self) -> dict[str, Any]:
        return {"law": "tabulated", "quantiles": self.quantiles.tolist(), "bounded": self.bounded}

    def __repr__(self) -> str:
        return f"Tabulated(mean={self.mean:g}, std={self.std:g})"


class Foreign(Law):
    """A univariate OpenTURNS, SciPy or chaospy distribution, reached through its quantile function."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        if hasattr(distribution, "computeQuantile"):
            extent = distribution.getRange()
            if extent.getFiniteLowerBound()[0]:
                self.lower = extent.getLowerBound()[0]
            if extent.getFiniteUpperBound()[0]:
                self.upper = extent.getUpperBound()[0]
        elif hasattr(distribution, "support"):
            self.lower, self.upper = (float(bound) for bound in distribution.support())

    def _functions(self) -> list[Callable[[Array], Any]]:
        """Lower-tail quantile, upper-tail quantile, distribution function and survival function."""
        law = self.distribution
        if hasattr(law, "computeQuantile"):
            return [
                lambda p: law.computeQuantile(p),
                lambda q: law.computeQuantile(q, True),
                lambda x: law.computeCDF(x[:, None]),
                lambda x: law.computeComplementaryCDF(x[:, None]),
            ]
        if hasattr(law, "isf"):
            return [law.ppf, law.isf, law.cdf, law.sf]
        if hasattr(law, "iccdf"):
            return [law.icdf, law.iccdf, law.cdf, law.ccdf]
        return [law.inv, lambda q: law.inv(1 - q), law.fwd, lambda x: 1 - law.fwd(x)]

    def from_standard(self, u: Array) -> Array:
        flat = np.clip(np.ravel(u), -12, 12)
        values = np.empty(flat.shape)
        for side, quantile in zip((flat < 0, ~(flat < 0)), self._functions(), strict=False):
            if side.any():
                values[side] = np.ravel(quantile(ndtr(-np.abs(flat[side]))))
        return values.reshape(np.shape(u))

    def to_standard(self, x: Array) -> Array:
        below, above = (np.ravel(function(np.ravel(x))) for function in self._functions()[2:])
        return standard_from_tails(below, above).reshape(np.shape(x))

    @cached_property
    def _tabulated(self) -> Tabulated:
        return Tabulated(self.from_standard(_GRID), bool(np.isfinite([self.lower, self.upper]).all()))

    def to_dict(self) -> dict[str, Any]:
        return self._tabulated.to_dict()

    def __repr__(self) -> str:
        library = type(self.distribution).__module__.split(".")[0]
        return f"{library} law (mean {self.mean:g}, std {self.std:g})"


def foreign_law(name: str, value: Any) -> Law:
    """Wrap another library's distribution, or say what an input may be."""
    library = type(value).__module__.split(".")[0]
    if hasattr(value, "computeQuantile"):
        dimension = value.getDimension()
    elif library == "chaospy" and hasattr(value, "inv"):
        dimension = len(value)
    elif hasattr(value, "iccdf") or (hasattr(value, "isf") and hasattr(value, "dist")):
        dimension = np.size(value.median())
    else:
        raise InputError(
            f"Input {name!r} is {value!r}. Give a number, a law such as uq.Normal(mean=30, std=5), "
            "or a univariate OpenTURNS, SciPy (frozen) or chaospy distribution."
        )
    if dimension != 1:
        raise InputError(
            f"Input {name!r} is a law of {dimension} variables. Give each its own name and law, "
            "and join them with correlation=."
        )
    return Foreign(value)


def law_from_dict(data: Mapping[str, Any]) -> Law:
    """The law that `Law.to_dict` wrote, or that a study file describes."""
    arguments = dict(data)
    kind = str(arguments.pop("law", "")).lower().replace("-", "")
    if kind == "truncated":
        return Truncated(law_from_dict(data["base"]), data["lower"], data["upper"])
    if kind == "rescaled":
        return Rescaled(law_from_dict(data["base"]), data["scale"], data["shift"], data["unit"])
    if kind == "tabulated":
        return Tabulated(data["quantiles"], data["bounded"])
    family = NAMED_LAWS[check_choice("law", kind, NAMED_LAWS)]
    parameters = inspect.signature(family).parameters
    for key in arguments:
        check_choice(f"parameter of the {kind} law", key, parameters)
    missing = [key for key, item in parameters.items() if item.default is item.empty and key not in arguments]
    if missing:
        raise InputError(f"The {kind} law needs {' and '.join(missing)}.")
    return family(**arguments)
