"""Corrosion of black steel after depassivation: its rate, the attack at the first crack, and the crack's growth."""

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.laws import LogNormal
from uqdura.core.types import Array, Columns
from uqdura.models.onset import age_margin

FIRST_CRACK = 0.05  # mm: the narrowest crack that can be seen

RATES = {"XC3": (2, 3), "XC4": (5, 7), "XD2": (4, 6), "XD3": (30, 40), "XS1": (30, 40), "XS2": (4, 7), "XS3": (50, 100)}
"""The mean and standard deviation in µm/year of fib Model Code 2020, table 30.1-6. The class labels are assumed."""
WITHOUT_RATE = ("X0", "XC1", "XC2", "XD1")

_POSITIVE = (1e-12, np.inf)
_WIDTH = (FIRST_CRACK, np.inf)
LIMITS = {"cracking": "crack_width_limit", "spalling": "spalling_width"}


def added_inputs(exposure: str | None) -> tuple[InputSpec, ...]:
    """What propagation needs beside the cover. The rate has a default only in a class that the table lists."""
    mean, std = RATES.get(exposure or "", (0, 0))
    # fmt: off
    return (
        InputSpec("corrosion_rate", "µm/year", symbol="V", range=(0.01, 2000), guard=_POSITIVE, reducible=0.3,
                  default=LogNormal(mean=mean, std=std) if mean else None, source="fib Model Code 2020, table 30.1-6",
                  description="Mean loss of the bar's radius: 11.6 times the current in µA/cm²"),
        InputSpec("bar_diameter", "mm", symbol="φ", range=(4, 60), guard=(1, np.inf), default=16.0, reducible=0.3,
                  description="Diameter of the intact bars", source="Assumed"),
        InputSpec("splitting_strength", "MPa", symbol="f_sp", range=(0.5, 12), guard=(0, np.inf), default=3.5,
                  reducible=0.5, description="Splitting tensile strength of the concrete", source="Assumed"),
        InputSpec("crack_growth", "mm/µm", symbol="b", range=(0.0005, 0.2), guard=_POSITIVE, default=0.0086,
                  reducible=1.0, description="Crack width per attack: 0.0086 for top-cast bars, 0.0104 for bottom-cast",
                  source="Unverified: DuraCrete 2000"),
        InputSpec("crack_width_limit", "mm", symbol="w_lim", range=(FIRST_CRACK, 2), guard=_WIDTH, default=0.3,
                  reducible=1.0, description="Crack width of the limit state cracking", source="Assumed"),
        InputSpec("spalling_width", "mm", symbol="w_sp", range=(FIRST_CRACK, 10), guard=_WIDTH, default=1.0,
                  reducible=1.0, description="Crack width that is taken as spalling", source="Unverified: common use"),
    )


OUTPUTS = (
    OutputSpec(
        "attack",
        "µm",
        description="Mean loss of the bar's radius",
        independent_of=("bar_diameter", "splitting_strength", "crack_growth", *LIMITS.values()),
    ),
    OutputSpec(
        "crack_width",
        "mm",
        description="Width of the corrosion crack; 0 before the first one",
        independent_of=tuple(LIMITS.values()),
    ),
    OutputSpec(
        "cracking_margin",
        "-",
        description="(√T − √t)/(√T + √t), with T the age of cracking",
        independent_of=(LIMITS["spalling"],),
    ),
    OutputSpec(
        "spalling_margin",
        "-",
        description="(√T − √t)/(√T + √t), with T the age of spalling",
        independent_of=(LIMITS["cracking"],),
    ),
)
# fmt: on


def first_crack_attack(x: Columns) -> Array:
    """The attack in µm at a crack of 0.05 mm (Rodriguez, in CONTECVET). It is negative for a very strong concrete."""
    return 83.8 + 7.4 * x["cover"] / x["bar_diameter"] - 22.6 * x["splitting_strength"]


def propagate(x: Columns, times: Array, started: Array, expected: Array) -> dict[str, Array]:
    """The outputs by sample and age, given when corrosion `started` (infinity if not yet) or is `expected` to."""
    rate, growth = x["corrosion_rate"][:, None], x["crack_growth"][:, None]
    first = np.maximum(first_crack_attack(x), 0.0)[:, None]
    attack = rate * np.maximum(times - started, 0.0)
    outputs = {"attack": attack, "crack_width": (FIRST_CRACK + growth * (attack - first)) * (attack > first)}
    for name, limit in LIMITS.items():
        period = (first + (x[limit][:, None] - FIRST_CRACK) / growth) / rate
        outputs[f"{name}_margin"] = age_margin(expected + period, times)
    return outputs
