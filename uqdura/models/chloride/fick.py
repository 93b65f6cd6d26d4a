"""The error-function solution of Fick's second law, and the inputs that all its uses share."""

from collections.abc import Callable

import numpy as np
from scipy.special import erfc, erfcinv

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.stand_ins import FromTheStart
from uqdura.core.types import Array, Columns
from uqdura.models.common import DAYS_PER_YEAR, SECONDS_PER_YEAR

TO_MM2_PER_YEAR = 1e6 * SECONDS_PER_YEAR
"""The factor on a diffusivity in m²/s."""

WHOLE_MEMBER = 1000.0
"""The depth in mm reported when the concrete holds the critical content from the start. See `whole_member`."""

# fmt: off
SURFACE_CHLORIDE = InputSpec("surface_chloride", "% of binder", symbol="C_s", range=(0.05, 20),
                             description="Chloride content at the surface, or below the convection zone")
INITIAL_CHLORIDE = InputSpec("initial_chloride", "% of binder", symbol="C_0", range=(0, 5), default=0.0,
                             description="Chloride content of the mix")
CRITICAL_CHLORIDE = InputSpec("critical_chloride", "% of binder", symbol="C_crit", range=(0.03, 10),
                              description="Chloride content that depassivates the bar")
REFERENCE_AGE = InputSpec("reference_age", "years", symbol="t_r", range=(0.002, 20), guard=(1e-6, np.inf),
                          default=28 / DAYS_PER_YEAR, description="Age at which the diffusivity is given",
                          source="Assumed: 28 days")
INSTANTANEOUS_AGEING = InputSpec("ageing_exponent", "-", symbol="n", range=(0, 0.99), guard=(0, 0.99),
                                 description="Decay of the instantaneous diffusivity with age")
DEPTH = OutputSpec("depth", "mm", description="Depth of the critical content", independent_of=("cover",))
CHLORIDE = OutputSpec("chloride", "% of binder", description="Content at the bar",
                      independent_of=("critical_chloride",))
OUTPUTS = (DEPTH, CHLORIDE)
# fmt: on


def whole_member(
    contents: Callable[[Columns], tuple[Array, Array]], depth: float | Callable[[Columns], Array] = WHOLE_MEMBER
) -> list[FromTheStart]:
    """The stand-in of a model whose `contents` are those inside and at the surface, in % of binder."""
    remark = (
        "the concrete holds the critical content from the start. They fail at every age and cover, but have no front: "
        "their depth here is that which the ingress has reached. If that is not meant, truncate the law of "
        "critical_chloride above the initial content."
    )
    return [FromTheStart("depth", depth, remark, "critical_chloride", contents)]


def given_contents(x: Columns) -> tuple[Array, Array]:
    """The contents inside and at the surface, where both are inputs."""
    return x["initial_chloride"], x["surface_chloride"] * x.get("surface_safety_factor", 1.0)


def arrhenius(temperature: Array, coefficient: Array) -> Array:
    """Diffusivity relative to that at 293 K; `coefficient` is the activation energy over the gas constant, in K."""
    return np.exp(coefficient * (1 / 293 - 1 / temperature))


def aged_years(start: Array, end: Array, exponent: Array, reference_age: Array) -> Array:
    """∫ (t_r/t)^n dt between two ages in years, for n < 1."""
    power = 1 - exponent
    return reference_age**exponent * (end**power - start**power) / power


def erfc_outputs(x: Columns, length: Array, convection_depth: Array | float = 0.0) -> dict[str, Array]:
    """`depth` and `chloride` of the profile C_0 + (C_s − C_0)·erfc(max(x − Δx, 0) / length).

    `length` is 2·√(D·t) in mm, of shape (samples, times). Where it is 0 nothing has entered yet.
    """
    surface, initial, critical = x["surface_chloride"], x["initial_chloride"], x["critical_chloride"]
    offset = np.broadcast_to(convection_depth, surface.shape)
    reached = (surface >= critical) & (critical > initial)
    with np.errstate(divide="ignore", invalid="ignore"):
        reduced_depth = erfcinv(np.where(reached, (critical - initial) / (surface - initial), 1.0))
        share = erfc(np.maximum(x["cover"] - offset, 0.0)[:, None] / length)
    depth = np.where(reached, offset, 0.0)[:, None] + reduced_depth[:, None] * length
    unexposed = length == 0
    share[unexposed] = depth[unexposed] = 0.0
    depth[critical <= initial] = WHOLE_MEMBER
    return {"depth": depth, "chloride": initial[:, None] + (surface - initial)[:, None] * share}
