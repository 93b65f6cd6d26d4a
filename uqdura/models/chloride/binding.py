"""Isotherms of chloride binding (Pradelle 2017, eq. 1.5–1.9).

Free concentrations are in mol/m³ of pore solution; bound and total contents are in mol/m³ of concrete.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.types import Array, Columns

CHLORIDE_MOLAR_MASS = 35.453  # g/mol
STANDARD_HYDROXIDE = 10**2.5  # mol/m³: pH 13.5, for the models that do not compute it
_KNEE = 10.0  # mol/m³; see `from_unknown`


def linear(free: Array, coefficient: Array) -> Array:
    """Bound chloride K·c (eq. 1.6)."""
    return coefficient * free


def freundlich(free: Array, coefficient: Array, exponent: Array) -> Array:
    """Bound chloride μ·c^γ (eq. 1.7). The value of μ holds for mol/m³ only."""
    return coefficient * free**exponent


def langmuir(free: Array, coefficient: Array, affinity: Array) -> Array:
    """Bound chloride α·c / (1 + β·c), with β in m³/mol (eq. 1.8)."""
    return coefficient * free / (1 + affinity * free)


def double_layer(
    free: Array, coefficient: Array, affinity: Array, hydroxide: Array | float = STANDARD_HYDROXIDE
) -> Array:
    """Bound chloride α′·c / (c_HO + β′·c), in competition with hydroxide; α′ is in mol/m³ (eq. 1.9)."""
    return coefficient * free / (hydroxide + affinity * free)


def one_percent(binder_content: Array) -> Array:
    """The chloride in mol/m³ of concrete that makes 1 % of the binder, which is in kg/m³."""
    return 10 * binder_content / CHLORIDE_MOLAR_MASS


@dataclass(frozen=True)
class Isotherm:
    """An isotherm with the inputs that are its parameters, in order."""

    function: Callable[..., Array]
    inputs: tuple[InputSpec, ...]

    def total(self, x: Columns, free: Array, hydroxide: Array | None = None) -> Array:
        """Free plus bound chloride, φ·c + s(c) (eq. 1.5). The columns of `x` must broadcast with `free`."""
        parameters = [x[spec.name] for spec in self.inputs]
        if hydroxide is not None and self.function is double_layer:
            parameters.append(hydroxide)
        return x["porosity"] * free + self.function(free, *parameters)

    def contents(self, x: Columns) -> tuple[Array, Array]:
        """The total chloride before exposure and at the face, in % of binder."""
        percent = one_percent(x["binder_content"])
        return self.total(x, x["initial_free_chloride"]) / percent, self.total(x, x["external_chloride"]) / percent

    def free(self, x: Columns, total: Array) -> Array:
        """The inverse of `total`: bisection on the logarithm, then false position."""
        upper = np.maximum(total, 0.0) / x["porosity"]
        drop, step = np.zeros(upper.shape), 256.0
        for _ in range(18):
            drop = np.where(self.total(x, upper * np.exp(-drop - step)) >= total, drop + step, drop)
            step /= 2
        lower, upper = upper * np.exp(-drop - 2 * step), upper * np.exp(-drop)
        for _ in range(3):
            below, above = self.total(x, lower), self.total(x, upper)
            share = np.divide(above - total, above - below, out=np.zeros(upper.shape), where=above > below)
            upper = upper - np.clip(share, 0.0, 1.0) * (upper - lower)
        return upper


def newton_exponent(x: Columns) -> Array:
    """The exponent for `from_unknown`: γ where Freundlich's isotherm binds anything, and 1 elsewhere."""
    if "freundlich_exponent" not in x:
        return np.ones(x["porosity"].shape)
    return np.where(x["freundlich_coefficient"] > 0, x["freundlich_exponent"], 1.0)


def to_unknown(free: Array, exponent: Array) -> Array:
    """The inverse of `from_unknown`."""
    reduced = free / _KNEE
    return _KNEE * (np.minimum(reduced, 1.0) ** exponent + exponent * np.maximum(reduced - 1, 0.0))


def from_unknown(unknown: Array, exponent: Array) -> Array:
    """Free chloride from the variable that Newton's method solves for.

    Freundlich's isotherm has an infinite slope at c = 0. The variable is therefore proportional to c^γ at low
    concentrations, and continues linearly in c above a knee. For γ = 1 it is c itself.
    """
    reduced = unknown / _KNEE
    return _KNEE * (np.minimum(reduced, 1.0) ** (1 / exponent) + np.maximum(reduced - 1, 0.0) / exponent)


_POSITIVE = (0.0, np.inf)
# fmt: off
ISOTHERMS = {
    "linear": Isotherm(linear, (
        InputSpec("linear_binding", "-", symbol="K", range=(0, 20), guard=_POSITIVE,
                  description="Bound chloride per m³ of concrete over free chloride per m³ of solution"),
    )),
    "freundlich": Isotherm(freundlich, (
        InputSpec("freundlich_coefficient", "-", symbol="μ", range=(0, 200), guard=_POSITIVE,
                  description="Bound chloride in mol/m³ of concrete at 1 mol/m³ of free chloride"),
        InputSpec("freundlich_exponent", "-", symbol="γ", range=(0.05, 1), guard=(0.05, 1),
                  description="Exponent of Freundlich's isotherm"),
    )),
    "langmuir": Isotherm(langmuir, (
        InputSpec("langmuir_coefficient", "-", symbol="α", range=(0, 200), guard=_POSITIVE,
                  description="Initial slope of Langmuir's isotherm"),
        InputSpec("langmuir_affinity", "m³/mol", symbol="β", range=(0, 5), guard=_POSITIVE,
                  description="Inverse of the free chloride that fills half the sites"),
    )),
    "double-layer": Isotherm(double_layer, (
        InputSpec("double_layer_coefficient", "mol/m³", symbol="α′", range=(0, 20_000), guard=_POSITIVE,
                  description="Initial slope of the double-layer isotherm, times the hydroxide concentration"),
        InputSpec("double_layer_affinity", "-", symbol="β′", range=(0, 500), guard=(1e-9, np.inf),
                  description="Affinity of the sites for chloride relative to hydroxide"),
    )),
}
# fmt: on
