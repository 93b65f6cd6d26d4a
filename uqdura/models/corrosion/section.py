"""A simply supported rectangular beam: its moments and its crack width (El Hassan 2010, eq. III-1 to III-4).

The functions work in N and mm. `x` holds the inputs as columns, and the steel has one column an age.
"""

import numpy as np

from uqdura.core.types import Array, Columns

WIDEST_CRACK = 5.0
"""The crack width in mm reported for anything wider. The elastic formula grows without bound as the steel goes."""

_ULTIMATE_STRAIN = 0.0035
_BLOCK_SHARE = 0.8  # depth of the stress block over that of the neutral axis


def intact_steel_area(x: Columns) -> Array:
    return x["bar_count"] * (np.pi / 4) * np.square(x["bar_diameter"])


def effective_depth(x: Columns) -> Array:
    """From the top face to the axis of the bars; 1 mm at least."""
    return np.maximum(x["beam_height"] - x["cover"] - x["bar_diameter"] / 2, 1.0)


def lorry_lever(span: Array) -> Array:
    """The largest moment under a unit wheel line, shared 0.2, 0.4 and 0.4 at 4500 and 1500 mm apart.

    It lies under the middle axle, with one, two or three axles on the span.
    """
    three = np.square(span / 2 + 150) / span - 0.2 * 4500
    two = 0.8 * np.square(span / 2 - 375) / span
    return np.maximum(np.maximum(three, two), 0.4 * span / 4)


def applied_moment(x: Columns) -> Array:
    """The sum of the largest moments of the dead load and of the lorry."""
    span = 1000 * x["span"]
    return x["dead_load"] * np.square(span) / 8 + 1000 * x["live_load"] * lorry_lever(span)


def resisting_moment(x: Columns, yield_force: Array) -> Array:
    """Yielding steel against a rectangular stress block, which can be no deeper than the bars."""
    depth, strength = effective_depth(x), x["compressive_strength"] * x["beam_width"]
    force = np.minimum(yield_force, strength * depth)
    return force * (depth - force / (2 * strength))


def steel_yields(x: Columns) -> Array:
    """Whether the intact bars yield before the concrete crushes, as `resisting_moment` assumes."""
    block = intact_steel_area(x) * x["yield_strength"] / (x["compressive_strength"] * x["beam_width"])
    balanced = _ULTIMATE_STRAIN / (_ULTIMATE_STRAIN + x["yield_strength"] / x["steel_modulus"])
    return block / _BLOCK_SHARE <= balanced * effective_depth(x)


def modular_ratio(x: Columns) -> Array:
    """The modulus of the steel over that of the concrete (eq. II-60)."""
    return x["steel_modulus"] / (22_000 * (x["compressive_strength"] / 10) ** 0.3)


def tensile_strength(x: Columns) -> Array:
    """That of the concrete, with its own scatter (eq. II-55)."""
    return 0.17 * x["compressive_strength"] ** 0.7 * x["tensile_strength_factor"]


def crack_width(x: Columns, steel_area: Array, moment: Array) -> Array:
    """The characteristic width of EN 1992-1-1 §7.3.4 for ribbed bars in bending, on a cracked elastic section."""
    width, height, depth, ratio = x["beam_width"], x["beam_height"], effective_depth(x), modular_ratio(x)
    area = np.maximum(steel_area, 1e-6)
    stiffness = area * (ratio / (width * depth))
    neutral_axis = depth * (np.sqrt(stiffness * (stiffness + 2)) - stiffness)
    stress = moment / (area * (depth - neutral_axis / 3))
    tension_zone = np.minimum(2.5 * (height - depth), (height - neutral_axis) / 3)  # h/2 never governs in bending
    concrete_per_steel = width * tension_zone / area  # 1/ρ
    spacing = 3.4 * x["cover"] + (0.425 * 0.8 * 0.5) * x["bar_diameter"] * concrete_per_steel
    stiffening = x["load_duration_factor"] * tensile_strength(x) * (concrete_per_steel + ratio)
    return np.minimum(spacing * np.maximum(stress - stiffening, 0.6 * stress) / x["steel_modulus"], WIDEST_CRACK)
