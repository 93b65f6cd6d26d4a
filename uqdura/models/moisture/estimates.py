"""Estimates of intrinsic permeability, in m², for when it has not been measured (Pradelle 2017, §4.3 and §4.5)."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from uqdura.core.errors import InputError, check_choice, warn
from uqdura.core.types import Array
from uqdura.models.common import shown

REGRESSIONS = {
    "drying": (4.03, -22.89),
    "imbibition": (2.09, -18.77),
    "katz-thompson-i": (3.44, -21.57),
    "katz-thompson-ii": (3.96, -20.99),
    "gas": (2.66, -17.45),
}
"""Slope and intercept of log10 K against the water/binder ratio (Pradelle 2017, table 4.10)."""

Method = Literal["drying", "imbibition", "katz-thompson-i", "katz-thompson-ii", "gas"]

_RADII = (1e-10, 1e-3, "m")


def permeability_from_water_binder(water_binder_ratio: ArrayLike, *, method: Method = "drying") -> Array:
    """The permeability that `method` would give for a CEM I material (Pradelle 2017, eq. 4.11).

    The methods differ by up to four orders of magnitude. "drying" suits the models `drying` and
    `carbonation-ternary` with Mualem a, "imbibition" the model of that name, and "gas" their `gas_permeability`.

    Args:
        water_binder_ratio: By mass; the regressions cover 0.2 to 0.85.
        method: The measurement whose result is estimated.

    Returns:
        The permeability in m².

    Examples:
        >>> import uqdura as uq
        >>> print(f"{uq.models.moisture.permeability_from_water_binder(0.5):.2g}")
        1.3e-21
    """
    slope, intercept = REGRESSIONS[check_choice("method", method, REGRESSIONS)]
    ratio = _within("water_binder_ratio", water_binder_ratio, 0.05, 2)
    if ((ratio < 0.2) | (ratio > 0.85)).any():
        warn("The permeability regressions were fitted on water/binder ratios from 0.2 to 0.85.")
    return 10 ** (slope * ratio + intercept)


def katz_thompson_i(critical_radius: ArrayLike, formation_factor: ArrayLike) -> Array:
    """K = 4·r_c²/(226·F) (Pradelle 2017, eq. 4.6).

    Args:
        critical_radius: Where the mercury intrusion curve is steepest, in m.
        formation_factor: The conductivity of the pore solution over that of the material.

    Returns:
        The permeability in m².

    Examples:
        >>> import uqdura as uq
        >>> print(f"{uq.models.moisture.katz_thompson_i(2e-8, 500):.2g}")
        1.4e-20
    """
    radius = _within("critical_radius", critical_radius, *_RADII)
    return 4 * radius**2 / (226 * _within("formation_factor", formation_factor, 1, 1e8))


def katz_thompson_ii(
    porosity: ArrayLike, critical_radius: ArrayLike, radii: ArrayLike, wider_fraction: ArrayLike
) -> Array:
    """K = φ·r_h³·Γ(r_h)/(89·r_c), where r_h maximises r³·Γ (Pradelle 2017, eq. 4.7).

    The formula is as published, in radii. Written in diameters, as the first estimate is, it gives four times more.

    Args:
        porosity: As a fraction.
        critical_radius: Where the mercury intrusion curve is steepest, in m.
        radii: The points of that curve, in m.
        wider_fraction: Γ, the share of the connected pore volume in pores wider than each of `radii`.

    Returns:
        The permeability in m².

    Examples:
        >>> import uqdura as uq
        >>> print(f"{uq.models.moisture.katz_thompson_ii(0.12, 2e-8, [1e-8, 2e-8, 4e-8], [0.8, 0.5, 0.02]):.2g}")
        2.7e-19
    """
    radius, fraction = _within("radii", radii, *_RADII), _within("wider_fraction", wider_fraction, 0, 1)
    if radius.ndim != 1 or radius.shape != fraction.shape or len(radius) < 3:
        raise InputError("radii and wider_fraction must be two lists of one length, with three points or more.")
    order = np.lexsort((-fraction, radius))
    if (np.diff(fraction[order]) > 0).any():
        raise InputError("wider_fraction is the share of pores wider than each radius, so it must fall as radii grow.")
    conductance = (radius**3 * fraction)[order]
    if conductance.argmax() in (0, len(radius) - 1):
        warn("r³·Γ is greatest at an end of the intrusion curve. Extend the curve, or leave out its surface voids.")
    critical = _within("critical_radius", critical_radius, *_RADII)
    return _within("porosity", porosity, 0, 1) * conductance.max() / (89 * critical)


def _within(name: str, given: Any, lower: float, upper: float, unit: str = "") -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers, not {shown(given)}.") from None
    for value in values[~((values >= lower) & (values <= upper))]:
        span = f"{lower:g} to {upper:g} {unit}".rstrip()
        raise InputError(f"{name} is {value:g}, outside its physical range of {span}. Check the value and its unit.")
    return values
