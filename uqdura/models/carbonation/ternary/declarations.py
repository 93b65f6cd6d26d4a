"""The inputs that carbonation adds to moisture transport, and the materials of Pradelle 2017, chapter 5."""

from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.models.moisture.declarations import SOURCE
from uqdura.models.moisture.materials import scattered
from uqdura.models.moisture.sorption import desorption

CO2_GUARD = (0.01, 95_000.0)
INSTANTANEOUS = 10.0
"""The reaction time in s to which shorter ones are raised. Transport alone then sets the depth."""

# fmt: off
HYDRATES = (
    InputSpec("portlandite", "mol/m³", symbol="n_CH", range=(0, 10_000), guard=(0, np.inf),
              description="Portlandite that can carbonate, per m³ of material", source=f"{SOURCE}, table 5.1"),
    InputSpec("csh", "mol/m³", symbol="n_CSH", range=(10, 10_000), guard=(1, np.inf),
              description="C-S-H that can carbonate, per m³ of material", source=f"{SOURCE}, table 5.1"),
)
REACTIONS = (
    InputSpec("portlandite_reaction_time", "s", symbol="τ_CH", range=(0, 1e7), guard=(INSTANTANEOUS, np.inf),
              default=4923.0, description="Time constant of portlandite in pure CO2", source=f"{SOURCE}, table 5.7"),
    InputSpec("csh_reaction_time", "s", symbol="τ_CSH", range=(0, 1e7), guard=(INSTANTANEOUS, np.inf),
              default=2691.0, description="Time constant of C-S-H in pure CO2", source=f"{SOURCE}, table 5.7"),
    InputSpec("csh_water_release", "-", symbol="w", range=(0, 2), guard=(0, 4), default=0.0,
              description="Moles of water freed by a mole of C-S-H", source=f"{SOURCE}, §1.4 (0) and eq. 1.79 (1)"),
)
CO2_PRESSURE = InputSpec("co2_pressure", "Pa", symbol="P_CO2", range=(10, 90_000), guard=CO2_GUARD, default=40.0,
                         description="Partial pressure of CO2 in the air: 1000 Pa is 1 %", source=f"{SOURCE}, §5.5")

_COLUMNS = ("porosity", "permeability", "gas_permeability", "portlandite", "csh", "desorption_pressure",
            "desorption_exponent", "diffusion_porosity_exponent", "diffusion_saturation_exponent")
# Table 5.1, with the exponents of table 5.6. B_Che was never calibrated, and keeps those of table 5.2.
_ROWS = {
    "CN":    (0.379, 1.83e-21,  0.10e-16, 3900.0, 2400.0, 32.1, 1.89, 0.20, 2.20),
    "CP":    (0.471, 29.02e-21, 0.10e-16, 2800.0, 2871.0, 13.5, 1.64, 0.81, 2.81),
    "M25":   (0.148, 20.53e-21, 3.69e-16, 992.0,  440.0,  6.2,  1.57, 1.10, 3.10),
    "B_Che": (0.165, 0.92e-21,  0.76e-16, 1040.0, 390.0,  6.2,  1.57, 1.74, 3.20),
}
# fmt: on
MATERIALS = {name: dict(zip(_COLUMNS, row, strict=True)) for name, row in _ROWS.items()}

_SCATTERED = ("porosity", "permeability", "portlandite", "csh", "desorption_pressure", "desorption_exponent")
_GEOMETRY = {"cover": 35.0, "thickness": 100.0}


def _accelerated(material: str, humidity: float, co2_pressure: float) -> dict[str, Any]:
    """The laws of table 5.8, for a specimen whose mean start is in equilibrium with the chamber."""
    isotherm = desorption({name: np.array(value) for name, value in MATERIALS[material].items()})
    saturation = float(np.exp(isotherm.log_saturation_at(np.array(humidity))))
    chamber = {"relative_humidity": humidity, "co2_pressure": co2_pressure, "initial_saturation": saturation}
    return {**_GEOMETRY, **scattered(MATERIALS[material] | chamber, (*_SCATTERED, *chamber))}


def _outdoors(material: str) -> dict[str, Any]:
    """A saturated cover under the yearly cycle of the Cheviré bridge (eq. 5.4)."""
    air = {"relative_humidity": 76.7, "humidity_amplitude": 23.2, "co2_pressure": 40.0}
    return {**_GEOMETRY, **scattered(MATERIALS[material], _SCATTERED), **air}


CASES = {
    "CN": _accelerated("CN", 63.0, 10_000.0),
    "CP": _accelerated("CP", 63.0, 10_000.0),
    "M25": _accelerated("M25", 53.0, 50_000.0),
    "B_Che": _outdoors("B_Che"),
    "M25-cycles": _outdoors("M25"),
}
