"""The climate that every weather-dependent model takes as its option `climate=`.

One rule holds in all of them: what the climate holds replaces the model's input, and what it leaves out
stays an input. A replaced input is no longer declared, so giving it is an error, and the cases lose it.

    The climate holds     Input that goes          Input that comes (a constant by default; give it a law)
    temperature           temperature              temperature_shift = 0 K
    relative humidity     relative_humidity        humidity_shift = 0 %
    CO2                   co2 or co2_pressure      co2_factor = 1
    warming               none                     warming_factor = 1
    time of wetness       none: it becomes the default of time_of_wetness, and the cases lose their own

A builder is written once, for no climate and for any:

    def build(*, climate: ClimateLike = None) -> PublishedModel:
        weather = as_climate(climate)  # None gives an empty Climate, which is false and changes nothing
        inputs = weather.declare(INPUTS)
        return PublishedModel(
            name, functools.partial(solve, climate=weather), inputs=inputs,
            cases=weather.adapt(CASES, inputs), options={**weather.as_option()}, ...
        )

Its solver reads `climate.temperature(x, start, end)`, `climate.relative_humidity(x, start, end)` and
`climate.co2_pressure(x, start, end)` in place of `x[name]`: exact means over its steps, shifts included,
whether they come from the climate or from the input. A model with seasonal inputs of its own lists them,
`declare(INPUTS, seasonal={"temperature": ["temperature_amplitude"]})`, and adds its own season only where
`not climate.holds("temperature")`. A closed-form model has no steps and uses `history` instead.
"""

from uqdura.models.climate.climate import Climate, ClimateLike, as_climate
from uqdura.models.climate.shifts import CO2_FACTOR, HUMIDITY_SHIFT, TEMPERATURE_SHIFT, WARMING_FACTOR

__all__ = [
    "CO2_FACTOR",
    "HUMIDITY_SHIFT",
    "TEMPERATURE_SHIFT",
    "WARMING_FACTOR",
    "Climate",
    "ClimateLike",
    "as_climate",
]
