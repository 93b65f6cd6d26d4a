"""The inputs through which a climate is uncertain. Each leaves the climate as given by default."""

import numpy as np

from uqdura.core.declarations import InputSpec

_SOURCE = "Neutral by default"

# fmt: off
TEMPERATURE_SHIFT = InputSpec("temperature_shift", "K", symbol="δT", range=(-30, 30), guard=(-50, 50), default=0.0,
                              difference=True, description="Added to the climate's temperature", source=_SOURCE)
HUMIDITY_SHIFT = InputSpec("humidity_shift", "%", symbol="δRH", range=(-50, 50), default=0.0, difference=True,
                           description="Points added to the climate's relative humidity", source=_SOURCE)
WARMING_FACTOR = InputSpec("warming_factor", "-", symbol="k_ΔT", range=(0, 5), guard=(-5, 10), default=1.0,
                           description="Multiplies the climate's warming", source=_SOURCE)
CO2_FACTOR = InputSpec("co2_factor", "-", symbol="k_CO2", range=(0.1, 10), guard=(0, np.inf), default=1.0,
                       description="Multiplies the climate's CO2: site effect and uncertainty", source=_SOURCE)
# fmt: on
