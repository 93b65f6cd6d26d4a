"""The concretes and cement pastes of Pradelle 2017, chapter 4."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uqdura.core.laws import LogNormal, Uniform
from uqdura.models.moisture.estimates import permeability_from_water_binder

_COLUMNS = (
    "porosity",
    "permeability",
    "gas_permeability",
    "desorption_pressure",
    "desorption_exponent",
    "adsorption_pressure",
    "adsorption_exponent",
    "diffusion_porosity_exponent",
    "diffusion_saturation_exponent",
)
# Tables 4.5 and 4.6, with the permeability fitted to drying tests under Mualem a; BH is from table 4.2. The table
# prints n_d as 17.18 for M40 and 0.92 for CO, which no isotherm can have: 1.718 and 1.92 are our reading.
# fmt: off
_ROWS = {
    "M25":   (0.159, 20.5e-21,  3.00e-16, 6.16,  1.57,  1.31,  1.51,  3.32, 5.32),
    "M40":   (0.144, 1.99e-21,  3.18e-16, 15.82, 1.718, 3.486, 1.495, 3.32, 5.32),
    "BO":    (0.124, 0.2e-21,   0.54e-16, 40.63, 1.96,  5.84,  1.49,  3.32, 5.32),
    "M30FA": (0.137, 1.12e-21,  0.54e-16, 20.14, 1.78,  11.86, 1.74,  3.32, 5.32),
    "M50":   (0.136, 1.56e-21,  0.69e-16, 40.63, 1.96,  5.84,  1.49,  3.32, 5.32),
    "CO":    (0.303, 0.26e-21,  1.3e-16,  44.31, 1.92,  4.03,  1.45,  1.17, 3.17),
    "CN":    (0.41,  1.83e-21,  0.1e-16,  32.13, 1.89,  2.01,  1.41,  3.10, 5.10),
    "CP":    (0.49,  29.02e-21, 0.1e-16,  13.49, 1.64,  0.78,  1.35,  3.32, 5.32),
    "BH":    (0.066, 0.6e-21,   0.25e-16, 80.62, 2.13,  10.47, 1.47,  2.0,  4.0),
}
# fmt: on
MATERIALS = {name: dict(zip(_COLUMNS, row, strict=True)) for name, row in _ROWS.items()}

_WATER_BINDER = {"BH": 0.24, "M40": 0.62, "M50": 0.48, "CN": 0.45, "CP": 0.60}
_SCATTERED = ("porosity", "permeability", "gas_permeability", "desorption_pressure", "desorption_exponent")


def scattered(values: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """The named values as lognormal laws with a coefficient of variation of 10 %, as in tables 4.2 and 5.8."""
    return {name: LogNormal(mean=value, cov=0.1) if name in names else value for name, value in values.items()}


def _drying_test(material: str, **changes: Any) -> dict[str, Any]:
    test = {"cover": 35.0, "thickness": 70.0, "relative_humidity": 53.5}
    return {**test, **scattered(MATERIALS[material], _SCATTERED), **changes}


def _reliability_study(material: str, permeability: float) -> dict[str, Any]:
    """The laws of table 4.2. Its uniform laws have a standard deviation of 0.75."""
    reach = 0.75 * np.sqrt(3)
    return _drying_test(
        material,
        permeability=LogNormal(mean=permeability, cov=0.1),
        tortuosity_exponent=LogNormal(mean=0.5, cov=0.1),
        emissivity=LogNormal(mean=2.188e-8, cov=0.1),
        diffusion_porosity_exponent=Uniform(lower=2 - reach, upper=2 + reach),
        diffusion_saturation_exponent=Uniform(lower=4 - reach, upper=4 + reach),
    )


DRYING_CASES = {
    "BO": _reliability_study("BO", 30e-22),
    "BH": _reliability_study("BH", 6e-22),
    "BO-fitted": _drying_test("BO", permeability=LogNormal(mean=0.2e-21, cov=0.36)),
    "M25": _drying_test("M25", permeability=LogNormal(mean=20.5e-21, cov=0.39)),
    "CO": _drying_test("CO", rubin_wetting_shape=26.05),
    **{name: _drying_test(name) for name in ("M40", "M30FA", "M50", "CN", "CP")},
}


def _imbibition_test(material: str, permeability: float, exponent: float, cov: float = 0.1) -> dict[str, Any]:
    """An oven-dried specimen. The exponent l is held, because it was fitted together with the permeability."""
    return {
        "cover": 35.0,
        "thickness": 100.0,
        **scattered(MATERIALS[material], ("porosity", "adsorption_pressure")),
        "permeability": LogNormal(mean=permeability, cov=cov),
        "tortuosity_exponent": exponent,
    }


IMBIBITION_CASES = {
    # Fitted to imbibition tests (table 4.7).
    "BO": _imbibition_test("BO", 537.92e-21, -0.41, cov=157.51 / 537.92),
    "CO": _imbibition_test("CO", 2205.5e-21, 0.24),
    "M25": _imbibition_test("M25", 2753.3e-21, -2.43),
    "M25-second": _imbibition_test("M25", 13886e-21, -1.83),
    # Never tested: estimated from the water/binder ratio, by a regression that leaves out fly ash.
    **{
        name: _imbibition_test(name, float(permeability_from_water_binder(ratio, method="imbibition")), 0.5)
        for name, ratio in _WATER_BINDER.items()
    },
}
