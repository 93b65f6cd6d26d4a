"""The steel that corrosion takes from a bar, after El Hassan 2010. Lengths are in mm."""

import numpy as np

from uqdura.core.types import Array

PENETRATION_RATE = 0.0116
"""Faraday's law for iron: mm a year for each µA/cm² (eq. I-29)."""


def current_temperature_factor(temperature: Array) -> Array:
    """The part of the chloride corrosion current that depends on the temperature in K (eq. I-42)."""
    return np.exp(14.589 - 4736 / temperature)


def current_humidity_factor(relative_humidity: Array) -> Array:
    """The part of the chloride corrosion current that depends on the relative humidity in % (eq. I-42)."""
    return np.exp(0.0312 * relative_humidity)


def current_concrete_factor(water_binder_ratio: Array, cover: Array) -> Array:
    """The rest of that current, in µA/cm² (eq. I-42, whose cover is in cm)."""
    return np.exp(1.695 * water_binder_ratio - 0.391 * cover / 10)


def pitted_share(pit_depth: Array, bar_diameter: Array) -> Array:
    """The share of a bar's section that a pit removes (eq. I-31 to I-34, with p²/D₀ in eq. I-32).

    The pit is a disc centred on the bar's surface. The two branches of the source are one overlap of two discs.
    """
    ratio = np.minimum(pit_depth / bar_diameter, 1.0)
    squared, angle = ratio * ratio, np.arcsin(ratio)
    return np.clip(2 * squared + (2 / np.pi) * (angle * (1 - 2 * squared) - ratio * np.sqrt(1 - squared)), 0.0, 1.0)


def uniform_share(penetration: Array, bar_diameter: Array) -> Array:
    """The share of a bar's section lost when its whole surface recedes by `penetration` (eq. I-66 and I-67)."""
    return 1 - np.square(np.maximum(1 - 2 * penetration / bar_diameter, 0.0))
