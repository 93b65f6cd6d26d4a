"""The Lebanese climates of El Hassan 2010, as monthly means from January."""

import numpy as np

from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.types import Array

# fmt: off
SITES = {
    "beirut": ((13.03, 13.40, 15.36, 17.98, 20.47, 23.21, 25.28, 25.99, 25.36, 24.97, 19.08, 15.78),
               (71.5, 71.8, 71.6, 71.2, 71.6, 69.6, 68.6, 67.3, 65.5, 67.3, 65.5, 67.3)),
    "rayak": ((8.14, 8.47, 10.37, 13.40, 17.01, 20.51, 23.10, 23.83, 21.64, 18.93, 13.26, 9.68),
              (85, 77, 75, 69, 68, 64, 57, 57, 63, 63, 70, 84)),
    "bcharre": ((5.04, 5.44, 7.50, 10.77, 14.64, 18.37, 21.07, 21.71, 19.12, 16.38, 10.40, 6.64),
                (61.6, 61.6, 61.1, 61.1, 61.1, 55.2, 55.2, 55.2, 61.0, 61.0, 61.0, 61.6)),
}
"""Temperature in °C and relative humidity in %, as printed in tables III-4, III-6 and III-7."""

_HUMIDITY = {
    "western": ((67.02, 0.003), (68.6, 0.005), (73.0, 0.0119), (67.04, 0.004)),
    "interior": ((119.8, 0.043), (102.9, 0.0375), (142.0, 0.0917), (68.0, 0.0061)),
}
"""Relative humidity at sea level and its fall per metre, from winter to autumn (table III-5)."""
# fmt: on


def temperature_at(altitude: float) -> Array:
    """Monthly temperatures in °C at an altitude in m (eq. III-5 to III-7, whose month 1 is October)."""
    month = (np.arange(12) + 3) % 12 + 1
    sea_level = np.polyval([-0.0042, 0.0316, 0.843, -7.76, 30.73], month)
    return sea_level - altitude / 1000 * np.polyval([0.0012, -0.0147, -0.069, 0.939, 4.47], month)


def humidity_at(altitude: float, slope: str) -> Array:
    """Monthly relative humidities in % at an altitude in m, on the western slope or in the interior."""
    sea_level, fall = np.transpose(_HUMIDITY[check_choice("slope", slope, _HUMIDITY)])
    humidity = (sea_level - fall * check_number("altitude", altitude))[(np.arange(12) + 1) % 12 // 3]
    if not 0 <= altitude <= 3100 or humidity.min() < 5 or humidity.max() > 100:
        raise InputError(
            f"The regressions do not hold at {altitude:g} m: they cover 0 to 3100 m on the western slope "
            "and 465 to 1490 m in the interior."
        )
    return humidity
