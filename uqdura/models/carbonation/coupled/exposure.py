"""The air at the exposed face: the user's climate, completed by the seasonal cycles of Ngo 2015."""

import datetime

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.types import Array, Columns
from uqdura.models.carbonation.coupled.solver import Air
from uqdura.models.climate import Climate
from uqdura.models.common import DAYS_PER_YEAR

_TEMPERATURE_BOUNDS = (200.0, 373.0)


def _season_at_start(climate: Climate) -> float:
    """The time from 1 January to age 0, in years."""
    given = climate.to_dict()
    if "start_year" in given or "record" not in given:
        return given.get("start_year", 0.0) % 1
    return (datetime.date.fromisoformat(given["record"]["start"]).timetuple().tm_yday - 1) / DAYS_PER_YEAR


def exposure(x: Columns, climate: Climate, edges: Array, last_age: float) -> Air:
    """Each step's weather. What the climate leaves out follows Ngo 2015, eq. IV.4 to IV.8, from midwinter."""
    start, end = edges[:-1], edges[1:]
    angle = 2 * np.pi * (_season_at_start(climate) + (start + end) / 2)
    humidity, temperature = climate.relative_humidity(x, start, end), climate.temperature(x, start, end)
    if not climate.holds("relative_humidity"):
        humidity = humidity + np.outer(x["humidity_amplitude"], np.cos(angle))
        humidity += np.outer(x["quarterly_humidity_amplitude"], np.cos(4 * angle))
    if not climate.holds("temperature"):
        temperature = temperature - np.outer(x["temperature_amplitude"], np.cos(angle))
    try:
        pressure = climate.co2_pressure(x, start, end)
    except InputError:  # the run ends with a whole year, but the CO2 table need only reach the last age
        pressure = climate.co2_pressure(x, np.minimum(start, last_age), np.minimum(end, last_age))
    series = humidity / 100, temperature.clip(*_TEMPERATURE_BOUNDS), pressure
    return Air(*(np.ascontiguousarray(values.T) for values in series))
