"""How a closed-form model meets a climate: its rate is averaged over the seasons, then summed over the years."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.climate.climate import Climate
from uqdura.models.climate.shifts import HUMIDITY_SHIFT, TEMPERATURE_SHIFT, WARMING_FACTOR
from uqdura.models.common import TEMPERATURE

_WARMING_LEVELS = 7  # a polynomial through them follows an Arrhenius factor over 25 K to 1e-6
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class RateHistory:
    """A rate r(τ) for each sample: straight lines between `rates` (samples, ages), level after the last of `ages`.

    `ages` start at 0. The sum of the rate is ∫₀ᵗ r d(τᵖ), where the `power` p, a column, is 1 for a plain
    integral and 1 − m for a material that ages as τ⁻ᵐ.
    """

    ages: Array
    rates: Array
    power: Array | None = None

    def _raised(self, ages: Array) -> Array:
        if self.power is None:
            return ages
        return np.exp(self.power * np.log(np.where(ages > 0, ages, 1.0))) * (ages > 0)

    def _lowered(self, raised: Array) -> Array:
        return raised if self.power is None else np.exp(np.log(raised) / self.power)

    @cached_property
    def _slopes(self) -> Array:
        slopes = np.zeros(self.rates.shape)
        slopes[:, :-1] = np.diff(self.rates) / np.diff(self.ages)
        return slopes

    @cached_property
    def _sums(self) -> Array:
        """The sum up to each of `ages`."""
        raised = self._raised(self.ages[None, :])
        pieces = self._piece(
            self.rates[:, :-1], self._slopes[:, :-1], self.ages[:-1], self.ages[1:], raised[:, :-1], raised[:, 1:]
        )
        sums = np.zeros((len(pieces), len(self.ages)))
        np.cumsum(pieces, axis=1, out=sums[:, 1:])
        return sums

    def _piece(self, rate: Array, slope: Array, start: Array, end: Array, low: Array, high: Array) -> Array:
        """The sum of rate + slope·(τ − start) from `start` to `end`; `low` and `high` are their powers."""
        p = 1.0 if self.power is None else self.power
        return rate * (high - low) + slope * (p / (p + 1) * (high * end - low * start) - start * (high - low))

    def _line(self, index: Array) -> tuple[Array, Array, Array, Array]:
        """The sum, the rate, its slope and the age at the start of the lines `index`."""
        total, rate, slope = (np.take_along_axis(a, index, axis=1) for a in (self._sums, self.rates, self._slopes))
        return total, rate, slope, self.ages[index]

    def total(self, ages: Array) -> Array:
        """The sum up to finite `ages` of shape (times,) or (samples, times)."""
        ages = np.atleast_2d(ages)
        if len(self.ages) == 1:
            return self.rates * self._raised(ages)
        before, rate, slope, start = self._line(np.searchsorted(self.ages, ages, "right") - 1)
        return before + self._piece(rate, slope, start, ages, self._raised(start), self._raised(ages))

    def age_at(self, total: Array) -> Array:
        """The age at which the sum reaches the column `total`; infinite if it never does. Needs p > 0."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            if len(self.ages) == 1:
                return self._lowered(np.where(total > 0, total / self.rates, 0.0))
            index = (self._sums[:, 1:] < total).sum(axis=1, keepdims=True)
            before, rate, slope, start = self._line(index)
            low, limit = self._raised(start), self._raised(self.ages[np.minimum(index + 1, len(self.ages) - 1)])
            high = level = low + np.where(total > 0, (total - before) / rate, 0.0)
            for _ in range(_NEWTON_STEPS):
                high = np.clip(high, low, limit)
                age = self._lowered(high)
                excess = before + self._piece(rate, slope, start, age, low, high) - total
                high = high - excess / (rate + slope * (age - start))
            return self._lowered(np.where((slope == 0) | (total <= 0), level, np.clip(high, low, limit)))


def yearly_rates(
    climate: Climate,
    x: Columns,
    ages: Array,
    *,
    of_temperature: Callable[[Array], Array] | None = None,
    of_humidity: Callable[[Array], Array] | None = None,
) -> Array:
    """The mean over the seasons of `of_temperature(T) · of_humidity(RH)`, around each of `ages`.

    The factors get K and % with one row a sample, or a single row for all. The result has a shape that
    broadcasts to (samples, ages). The factors are averaged, never the weather, because they are not linear.
    """
    weights, seasons = climate.seasons
    shares = weights[None, :]
    if of_humidity is not None:
        humidity = _by_season(x, seasons, "relative_humidity", HUMIDITY_SHIFT.name)
        shares = shares * of_humidity(np.clip(humidity, 0.0, 100.0))
    if of_temperature is None:
        return shares.sum(axis=1, keepdims=True)
    temperature = _by_season(x, seasons, "temperature", TEMPERATURE_SHIFT.name)

    def rate(warming: Array | float) -> Array:
        assert TEMPERATURE.guard is not None
        return (shares * of_temperature(np.clip(temperature + warming, *TEMPERATURE.guard))).sum(axis=1, keepdims=True)

    if not climate.holds("warming"):
        return rate(0.0)
    factor = _shared(x[WARMING_FACTOR.name])
    levels, basis = climate.warming_basis(ages, _WARMING_LEVELS)
    rates = rate(factor * levels[0]) * basis[0]
    for level, row in zip(levels[1:], basis[1:], strict=True):  # a matrix product would round by batch size
        rates += rate(factor * level) * row
    return np.maximum(rates, 0.0)


def _by_season(x: Columns, seasons: Columns, name: str, shift: str) -> Array:
    return _shared(x[shift]) + seasons[name] if name in seasons else _shared(x[name])


def _shared(values: Array) -> Array:
    """The values as a column, of one row if they are all the same."""
    return values[:1, None] if (values == values[:1]).all() else values[:, None]
