"""The inputs and outputs of `life-365`, with the defaults that its options choose."""

from dataclasses import replace

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.laws import LogNormal
from uqdura.models.chloride import fick
from uqdura.models.common import GAS_CONSTANT

CONTENT = "% of concrete"
SEEN, RECALLED = "Life-365 2024", "Unverified: Life-365's manual"
_REPRODUCED = f"{RECALLED}; it gives the program's saved diffusivities"

ZONES = {"tidal": (0.8, 1.0), "spray": (1.0, 10.0), "within-800-m": (0.6, 15.0), "within-1500-m": (0.6, 30.0)}
"""The peak surface content, and the years in which it builds up."""
BARS = {"black": (0.05, 6.0), "epoxy-coated": (0.05, 20.0), "stainless": (0.5, 6.0)}
"""The critical content, and the years from there to the first repair."""
NITRITE = {0: 0.05, 10: 0.15, 15: 0.24, 20: 0.32, 25: 0.37, 30: 0.40}
"""The critical content by the dose of a 30 % solution of calcium nitrite, in L/m³."""
BARRIERS = {"membrane": 20.0, "sealer": 5.0}
"""The life of one application, in years."""

_POSITIVE = (1e-9, np.inf)

# fmt: off
CONSTANTS = (
    InputSpec("diffusivity_intercept", "-", range=(-14, -10), default=-12.06, source=_REPRODUCED,
              description="log10 of the diffusivity at 28 days in m²/s, at a water-binder ratio of 0"),
    InputSpec("diffusivity_slope", "-", range=(0, 10), default=2.4, source=_REPRODUCED,
              description="Its rise with the water-binder ratio"),
    InputSpec("silica_fume_effect", "-", range=(0, 1), default=0.165, source=_REPRODUCED,
              description="Fall of ln D with each % of silica fume"),
    InputSpec("plain_ageing", "-", range=(0, 0.95), default=0.2, source=_REPRODUCED,
              description="Ageing exponent without additions"),
    InputSpec("fly_ash_ageing", "-", range=(0, 2), default=0.4, source=_REPRODUCED,
              description="What 50 % of fly ash adds to it"),
    InputSpec("slag_ageing", "-", range=(0, 2), default=0.4, source=RECALLED,
              description="What 70 % of slag adds to it"),
    InputSpec("ageing_limit", "-", range=(0, 0.95), default=0.6, source=RECALLED, description="Its greatest mean"),
    replace(fick.REFERENCE_AGE, source=_REPRODUCED),
    InputSpec("hydration_time", "years", range=(0.05, 1000), guard=(0, np.inf), default=25.0, source=_REPRODUCED,
              description="Age at which the diffusivity stops falling"),
    InputSpec("temperature_coefficient", "K", symbol="b_e", range=(0, 12_000), guard=(0, 30_000), difference=True,
              default=35_000 / GAS_CONSTANT, source=_REPRODUCED, description="Activation energy over the gas constant"),
)
SCATTER = (
    InputSpec("diffusivity_factor", "-", symbol="θ_D", range=(0.01, 100), guard=_POSITIVE, reducible=0.5,
              default=LogNormal(mean=1, cov=0.25), source=SEEN, description="Diffusivity over that of the mix"),
    InputSpec("ageing_factor", "-", symbol="θ_m", range=(0, 5), guard=(0, np.inf),
              default=LogNormal(mean=1, cov=0.25), source=SEEN, description="Ageing exponent over that of the mix"),
)
CRACK = InputSpec("initial_crack_width", "mm", symbol="w", range=(0, 2), guard=(0, np.inf), default=0.0,
                  description="Width of a crack that crosses the bar from the start", source="Assumed: none")
THICKNESS = InputSpec("thickness", "mm", symbol="L", range=(2, 10_000),
                      description="Thickness of the member, only to warn when its far face matters")
SHAPES = {
    "slab": (THICKNESS,),
    "corner": (InputSpec("side_cover", "mm", symbol="y", range=(1, 500), guard=(0, np.inf), reducible=0.3,
                         description="Cover to the second face; by default the same draw as the cover"), THICKNESS),
    "circle": (InputSpec("radius", "mm", symbol="R", range=(25, 10_000), guard=(1, np.inf),
                         description="Radius of the column"),),
}


def surface_inputs(zone: str | None) -> tuple[InputSpec, ...]:
    peak, years = ZONES.get(zone or "", (None, None))
    return (
        InputSpec("peak_surface_content", CONTENT, symbol="C_max", range=(0.01, 2), guard=_POSITIVE, reducible=0.5,
                  default=peak and LogNormal(mean=peak, cov=0.3), source=SEEN,
                  description="Chloride at the surface once it has built up"),
        InputSpec("build_up_time", "years", symbol="t_max", range=(0, 200), guard=(0, np.inf), default=years,
                  source="Unverified: 1 in Life-365's defaults, 0 in its manual" if zone == "tidal" else SEEN,
                  description="Years in which it does, without a barrier"),
    )


def steel_inputs(bar: str, inhibitor: float) -> tuple[InputSpec, ...]:
    threshold, years = BARS[bar]
    threshold = max(threshold, float(np.interp(inhibitor, list(NITRITE), list(NITRITE.values()))))
    return (
        InputSpec("critical_content", CONTENT, symbol="C_t", range=(0.005, 1.5), guard=_POSITIVE, reducible=0.3,
                  default=LogNormal(mean=threshold, cov=0.2, unit=CONTENT),
                  description="Chloride that depassivates the bar",
                  source=SEEN if bar == "black" and not inhibitor else RECALLED),
        InputSpec("propagation_time", "years", symbol="t_p", range=(0, 200), guard=(0, np.inf), default=years,
                  source=SEEN if bar == "black" else RECALLED, description="From depassivation to the first repair"),
    )


def barrier_inputs(barrier: str, applications: int | None) -> tuple[InputSpec, ...]:
    return (
        InputSpec("barrier_efficiency", "-", symbol="e_0", range=(0, 1), guard=(0, 1), default=1.0, source=RECALLED,
                  description="Share of the build-up that a fresh barrier stops"),
        InputSpec("barrier_life", "years", symbol="L_b", range=(0.1, 200), guard=_POSITIVE, default=BARRIERS[barrier],
                  source=RECALLED, description="Years in which that share falls to 0"),
        InputSpec("barrier_applications", "-", symbol="n", range=(0, 100), guard=(0, 100),
                  default=1.0 if applications is None else float(applications),
                  source=RECALLED if applications is None else "As given",
                  description="How many times it is applied, back to back"),
    )


def outputs(geometry: str) -> tuple[OutputSpec, ...]:
    idle = ("thickness", "limestone", "pozzolan", "calcined_clay")
    early = (*idle, "propagation_time")
    return (
        OutputSpec("depth", "mm", description="Depth of the critical content; in a corner, on the line through the bar",
                   independent_of=early if geometry == "corner" else (*early, "cover")),
        OutputSpec("initiation_time", "years", dims=(), finite=False, independent_of=early,
                   description="Age at which the critical content reaches the bar; infinite if it never does"),
        OutputSpec("chloride_content", CONTENT, description="Content at the bar",
                   independent_of=(*early, "critical_content")),
        OutputSpec("repair_margin", "-", independent_of=idle,
                   description="(√T − √t)/(√T + √t), with T the age of the first repair"),
    )
# fmt: on
