"""The inputs of the moisture models, most of which `carbonation-ternary` shares."""

from dataclasses import replace

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.models.common import RELATIVE_HUMIDITY

SOURCE = "Pradelle 2017"
WETTEST_START = 0.999
"""The saturation of a specimen called saturated. At 1 there would be no gas, and no gas pressure to solve for."""
HUMIDITY_GUARD = (1.0, 99.99)

# fmt: off
THICKNESS = InputSpec("thickness", "mm", symbol="L", range=(2, 2000), guard=(0.5, np.inf),
                      description="From the exposed face to the sealed one, or to the mid-plane if both are exposed")
POROSITY = InputSpec("porosity", "-", symbol="φ", range=(0.01, 0.7), guard=(0.002, 0.95),
                     description="Porosity accessible to water", source=f"{SOURCE}, table 4.5")
PERMEABILITY = InputSpec("permeability", "m²", symbol="K_l", range=(1e-25, 1e-15), guard=(1e-27, np.inf),
                         description="Intrinsic permeability to liquid water", source=f"{SOURCE}, table 4.6")
GAS_PERMEABILITY = InputSpec("gas_permeability", "m²", symbol="K_g", range=(1e-20, 1e-12), guard=(1e-22, np.inf),
                             description="Intrinsic permeability to gas", source=f"{SOURCE}, table 4.5")
DESORPTION = (
    InputSpec("desorption_pressure", "MPa", symbol="a_d", range=(0.1, 500), guard=(0.01, np.inf),
              description="Van Genuchten pressure of the main desorption curve", source=f"{SOURCE}, table 4.5"),
    InputSpec("desorption_exponent", "-", symbol="n_d", range=(1.1, 4), guard=(1.1, 5),
              description="Van Genuchten exponent of the main desorption curve", source=f"{SOURCE}, table 4.5"),
)
ADSORPTION = (
    InputSpec("adsorption_pressure", "MPa", symbol="a_w", range=(0.1, 500), guard=(0.01, np.inf),
              description="Van Genuchten pressure of the main adsorption curve", source=f"{SOURCE}, table 4.5"),
    InputSpec("adsorption_exponent", "-", symbol="n_w", range=(1.1, 4), guard=(1.1, 5),
              description="Van Genuchten exponent of the main adsorption curve", source=f"{SOURCE}, table 4.5"),
)
TORTUOSITY_EXPONENT = InputSpec("tortuosity_exponent", "-", symbol="l", range=(-10, 10), default=0.5,
                                description="Power of S in the relative permeability", source=f"{SOURCE}, eq. 1.37")
CONNECTIVITY_EXPONENT = InputSpec("connectivity_exponent", "-", symbol="q", range=(0.5, 6), guard=(0.1, np.inf),
                                  default=2.0, description="Power of Mualem's integral in the relative permeability",
                                  source=f"{SOURCE}, eq. 1.37")
DIFFUSION_EXPONENTS = (
    InputSpec("diffusion_porosity_exponent", "-", symbol="x_D1", range=(-1, 8), guard=(-1, np.inf),
              description="Gas diffusivity goes as φ^(x_D1 + 1)", source=f"{SOURCE}, eq. 1.34"),
    InputSpec("diffusion_saturation_exponent", "-", symbol="x_D2", range=(-1, 10), guard=(-1, np.inf),
              description="Gas diffusivity goes as (1 − S)^(x_D2 + 2)", source=f"{SOURCE}, eq. 1.34"),
)
EMISSIVITY = InputSpec("emissivity", "s/m", symbol="E", range=(1e-11, 1e-4), guard=(1e-13, np.inf), default=2.188e-8,
                       description="Mass transfer coefficient of the exposed face", source=f"{SOURCE}, eq. 1.51")
HUMIDITY = replace(RELATIVE_HUMIDITY, guard=HUMIDITY_GUARD, description="Mean relative humidity of the air")
HUMIDITY_AMPLITUDE = InputSpec("humidity_amplitude", "%", symbol="ΔRH", range=(0, 50), guard=(0, np.inf), default=0.0,
                               difference=True, description="Half the yearly range of humidity, highest at age 0",
                               source=f"{SOURCE}, eq. 5.4")
INITIAL_SATURATION = InputSpec("initial_saturation", "-", symbol="S_0", range=(0, 1), guard=(1e-3, WETTEST_START),
                               default=WETTEST_START, description="Uniform saturation at age 0")
INITIAL_HUMIDITY = replace(HUMIDITY, name="initial_humidity", symbol="RH_0", default=100.0,
                           description="Uniform relative humidity in the pores at age 0")
CRITICAL_SATURATION = InputSpec("critical_saturation", "-", symbol="S_c", range=(0.01, 0.99), guard=(0.002, 0.998),
                                default=0.8, description="Saturation that marks the front", source=f"{SOURCE}, eq. 4.2")
RUBIN_WETTING_SHAPE = InputSpec("rubin_wetting_shape", "-", symbol="γ_w", range=(1, 200), guard=(0.1, np.inf),
                                default=33.24, description="How fast a wetting scan joins the main curve",
                                source=f"{SOURCE}, table 4.5")
RUBIN_DRYING_SHAPE = replace(RUBIN_WETTING_SHAPE, name="rubin_drying_shape", symbol="γ_d", default=None,
                             description="How fast a drying scan joins the main curve", source="The user")
# fmt: on
