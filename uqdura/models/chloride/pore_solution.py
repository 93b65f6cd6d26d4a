"""The ions of the pore solution, their equilibria and their binding (Pradelle 2017, §1.2 and table 2.1).

Concentrations are in mol/m³. Arrays have the ions on their first axis, the conserved ones first.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.chloride.binding import Isotherm

IONS = {
    "chloride": (-1, 2.03),
    "sodium": (1, 1.33),
    "potassium": (1, 1.96),
    "magnesium": (2, 0.71),
    "sulphate": (-2, 1.07),
    "calcium": (2, 0.79),
    "hydroxide": (-1, 5.3),
    "hydrogen": (1, 9.31),
}
"""Charge, and diffusivity in free water in 1e-9 m²/s (table 1.1)."""

WATER_PRODUCT = 1e-8  # (mol/m³)²
PORTLANDITE_PRODUCT = 10**3.8  # (mol/m³)³: pK = 5.2 in mol/L

# Table 1.3, for mol/L. pK_Ca is that of the annexes, and the constants of CaCl and CaSO4 are exchanged:
# as printed they give neither the published capacities nor the published lives.
_PK = {"HO": 12.70, "Ca": 9.40, "CaCl": 8.90, "CaSO4": 6.00, "alkali": 13.64, "Cl": 0.35}


def hydroxide_in_water(charge: Array) -> Array:
    """The c_HO that makes c_HO − c_H equal the net charge of the other ions (eq. 1.16)."""
    major = (np.abs(charge) + np.sqrt(charge**2 + 4 * WATER_PRODUCT)) / 2
    return np.where(charge > 0, major, WATER_PRODUCT / major)


def hydroxide_over_portlandite(charge: Array) -> Array:
    """The c_HO that makes c_HO − c_H − 2·c_Ca equal that charge, with c_Ca·c_HO² = K_p (eq. 1.14).

    The balance is concave in c_HO, so Newton's method rises to the root from this lower bound.
    """
    twice = 2 * PORTLANDITE_PRODUCT
    hydroxide = np.maximum(charge, np.sqrt(twice / (twice ** (1 / 3) + np.maximum(-charge, 0.0))))
    for _ in range(5):
        inverse = 1 / hydroxide
        hydrogen, lime = WATER_PRODUCT * inverse, twice * inverse**2
        hydroxide = hydroxide - (hydroxide - charge - hydrogen - lime) / (1 + (hydrogen + 2 * lime) * inverse)
    return hydroxide


def kari(
    capacity: Array, chloride: Array, sodium: Array, potassium: Array, sulphate: Array, hydroxide: Array
) -> tuple[Array, Array, Array, Array]:
    """Bound chloride, sodium, potassium and sulphate, which compete for one set of sites (eq. 1.10–1.12).

    `capacity` and the result are in mol/m³ of concrete. The solution is saturated with portlandite.
    """
    constant = {name: 10**-value for name, value in _PK.items()}
    per_hydrogen = hydroxide / WATER_PRODUCT
    lime = (PORTLANDITE_PRODUCT / WATER_PRODUCT) / hydroxide  # c_Ca/c_H
    weights = (
        (constant["CaCl"] * lime + constant["Cl"]) * chloride / 1000,
        constant["alkali"] * per_hydrogen * sodium,
        constant["alkali"] * per_hydrogen * potassium,
        constant["CaSO4"] * lime * sulphate / 1000,
    )
    sites = capacity / (1 + constant["HO"] * hydroxide / 1000 + constant["Ca"] * lime + sum(weights))
    return sites * weights[0], sites * weights[1], sites * weights[2], sites * weights[3]


def five_ions(isotherm: Isotherm, x: Columns, conserved: Array) -> tuple[Array, Array]:
    """All concentrations, and the total contents of Cl, Na and K, of which only chloride binds."""
    chloride, sodium, potassium = conserved
    hydroxide = hydroxide_in_water(sodium + potassium - chloride)
    total = x["porosity"] * conserved
    total[0] = isotherm.total(x, chloride, hydroxide)
    return np.stack([*conserved, hydroxide, WATER_PRODUCT / hydroxide]), total


def eight_ions(x: Columns, conserved: Array) -> tuple[Array, Array]:
    """All concentrations, and the total contents of Cl, Na, K, Mg and SO4, of which magnesium does not bind."""
    chloride, sodium, potassium, magnesium, sulphate = conserved
    hydroxide = hydroxide_over_portlandite(sodium + potassium - chloride + 2 * (magnesium - sulphate))
    total = x["porosity"] * conserved
    bound = kari(x["adsorption_capacity"], chloride, sodium, potassium, sulphate, hydroxide)
    for ion, content in zip((0, 1, 2, 4), bound, strict=True):
        total[ion] += content
    return np.stack([*conserved, PORTLANDITE_PRODUCT / hydroxide**2, hydroxide, WATER_PRODUCT / hydroxide]), total


@dataclass(frozen=True)
class PoreSolution:
    """Ions that are transported and conserved, ions that follow from equilibria, and the map from one to all."""

    conserved: tuple[str, ...]
    derived: tuple[str, ...]
    speciate: Callable[[Columns, Array], tuple[Array, Array]]

    @property
    def ions(self) -> tuple[str, ...]:
        return self.conserved + self.derived

    def initial(self, x: Columns) -> Array:
        """The conserved ions in the concrete before exposure."""
        return np.stack([x["initial_free_chloride"], *(x[f"initial_{ion}"] for ion in self.conserved[1:])])

    def external(self, x: Columns) -> Array:
        """The conserved ions at the exposed face."""
        return np.stack([x[f"external_{ion}"] for ion in self.conserved])
