"""The diffusivity of Life-365, and its sum over the ages: the spread τ = ∫D dt, in mm²."""

import copy
from functools import cached_property

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.chloride import fick
from uqdura.models.climate import Climate
from uqdura.models.climate.history import RateHistory, yearly_rates

_MOST_AGEING = 0.95  # assumed, for the tail of its law
_KELVIN_OFFSET = 0.15  # the program takes 0 °C as 273 K
_MONTHS = np.linspace(0.0, 1.0, 13)


def early_diffusivity(x: Columns) -> Array:
    """The diffusivity of the mix at 28 days and 20 °C, in m²/s."""
    plain = 10 ** (x["diffusivity_intercept"] + x["diffusivity_slope"] * x["water_binder_ratio"])
    return plain * np.exp(-x["silica_fume_effect"] * x["silica_fume"])


def ageing_exponent(x: Columns) -> Array:
    """The decay of the instantaneous diffusivity with age, for the mix."""
    added = x["fly_ash_ageing"] * x["fly_ash"] / 50 + x["slag_ageing"] * x["slag"] / 70
    return np.minimum(x["plain_ageing"] + added, x["ageing_limit"])


def crack_factor(width: Array) -> Array:
    """The diffusivity at a crack of that width in mm, over the sound one (Papakonstantinou and Shinozuka 2013)."""
    return np.minimum(1 + 8.3186 * width + 16.3894 * width**2, 20.0)


def _month_of(ages: Array) -> tuple[Array, Array]:
    """The month of the year from 0, and the share of it that has passed."""
    months = 12 * (ages - np.floor(ages))
    whole = months.astype(int)
    return whole, months - whole


class Spread:
    """τ of each sample at ages `(..., samples, any)`: a smooth part at the year's mean rate, and what the seasons add.

    The seasons' part is summed by the month through the first year. From then on the ageing is slow beside them,
    and summing by parts twice leaves a constant, and periodic functions times the ageing factor and its slope.
    """

    def __init__(self, x: Columns, climate: Climate) -> None:
        self._x, self._climate = x, climate
        diffusivity = x["diffusivity_factor"] * early_diffusivity(x) * crack_factor(x["initial_crack_width"])
        self._scale = fick.TO_MM2_PER_YEAR * diffusivity[:, None]
        self._exponent = np.minimum(x["ageing_factor"] * ageing_exponent(x), _MOST_AGEING)[:, None]
        self._young, self._old = (
            x["reference_age"][:, None],
            np.maximum(x["hydration_time"], x["reference_age"])[:, None],
        )
        self._knots = climate.trend_ages(["warming"])
        rates = yearly_rates(climate, x, self._knots, of_temperature=self._warmth)
        self._rates = np.broadcast_to(rates, (len(diffusivity), len(self._knots)))
        self._last = self._ageing(self._old)
        self._seasons = self._seasonal_tables() if climate.has_seasons and climate.holds("temperature") else None

    def of(self, rows: Array) -> "Spread":
        """The same for some of the samples."""
        part = copy.copy(self)
        vars(part).pop("_histories", None)
        for name in ("_scale", "_exponent", "_young", "_old", "_rates", "_last"):
            setattr(part, name, getattr(self, name)[rows])
        part._seasons = self._seasons and tuple(each[rows] for each in self._seasons)
        return part

    def _warmth(self, temperature: Array) -> Array:
        return fick.arrhenius(temperature - _KELVIN_OFFSET, self._x["temperature_coefficient"][:, None])

    def _ageing(self, ages: Array) -> Array:
        return np.exp(self._exponent * np.log(self._young / np.clip(ages, self._young, self._old)))

    def _aged_years(self, ages: Array) -> Array:
        """The integral of the ageing factor."""
        held = np.clip(ages, self._young, self._old)
        middle = (held * self._ageing(held) - self._young) / (1 - self._exponent)
        return np.minimum(ages, self._young) + middle + self._last * np.maximum(ages - self._old, 0)

    @cached_property
    def _histories(self) -> tuple[RateHistory, RateHistory, Array]:
        plain, aged = RateHistory(self._knots, self._rates), RateHistory(self._knots, self._rates, 1 - self._exponent)
        weight = self._young**self._exponent / (1 - self._exponent)
        return plain, aged, weight * aged.total(self._young) + self._last * plain.total(self._old)

    def _smooth(self, ages: Array) -> Array:
        if len(self._knots) == 1:
            return self._rates * self._aged_years(ages)
        if ages.ndim == 3:
            side_by_side = self._smooth(np.concatenate(ages, axis=1))
            return np.array(np.split(side_by_side, len(ages), axis=1))
        plain, aged, offset = self._histories
        middle = self._young**self._exponent / (1 - self._exponent) * aged.total(np.clip(ages, self._young, self._old))
        late = self._last * plain.total(np.maximum(ages, self._old))
        return plain.total(np.minimum(ages, self._young)) + middle + late - offset

    def _seasonal_tables(self) -> tuple[Array, ...]:
        """The lasting offset; and by month's end, the first year's departure from it and the periodic functions."""
        rates = self._warmth(np.clip(self._climate.temperature(self._x, _MONTHS[:-1], _MONTHS[1:]), 200, 373))
        excess = self._rates[:, :1] * (rates / rates.mean(axis=1, keepdims=True) - 1)
        first, wave, swell = np.zeros((3, len(excess), len(_MONTHS)))
        np.cumsum(excess * np.diff(self._aged_years(_MONTHS[None, :])), axis=1, out=first[:, 1:])
        np.cumsum(excess / 12, axis=1, out=wave[:, 1:])
        wave -= wave[:, 1:].mean(axis=1, keepdims=True)
        np.cumsum(self._exponent * (wave[:, 1:] + wave[:, :-1]) / 24, axis=1, out=swell[:, 1:])
        swell -= swell[:, 1:].mean(axis=1, keepdims=True)
        offset = first[:, -1:] - self._ageing(np.ones((1, 1))) * (wave + swell)[:, :1]
        return offset, first - offset, wave, swell

    def __call__(self, ages: Array, seasons: Array | float = 1.0) -> Array:
        """τ at these ages. `seasons` under 1 damps its swing within the year, and keeps its mean."""
        total = self._smooth(ages)
        if self._seasons is None:
            return self._scale * total
        (offset, first, wave, swell), (month, within) = self._seasons, _month_of(ages)
        index = month + len(_MONTHS) * np.arange(len(offset))[:, None]

        def read(table: Array) -> Array:
            return table.take(index) * (1 - within) + table.take(index + 1) * within

        swing = self._ageing(ages) * (read(wave) + read(swell) / np.maximum(ages, 1))
        if (young := ages < 1).any():
            swing = np.where(young, read(first), swing)
        return self._scale * (total + offset + seasons * swing)
