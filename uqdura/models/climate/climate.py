"""The climate of a site: a repeated cycle of weather, with trends of warming and CO2."""

import copy
import datetime
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uqdura.core.console import printable
from uqdura.core.declarations import InputSpec
from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.types import Array, Columns
from uqdura.core.units import DENSITY_PER_PPM, PASCALS_PER_PPM, ZERO_CELSIUS
from uqdura.models.climate import lebanon
from uqdura.models.climate.record import reduce_record, typical_days, whole_years
from uqdura.models.climate.scenarios import read_co2_option, read_warming_option, spelt
from uqdura.models.climate.series import Cycle, Trend
from uqdura.models.climate.shifts import CO2_FACTOR, HUMIDITY_SHIFT, TEMPERATURE_SHIFT, WARMING_FACTOR
from uqdura.models.common import DAYS_PER_YEAR, RELATIVE_HUMIDITY, TEMPERATURE, shown

if TYPE_CHECKING:
    import pandas as pd

ByYear: TypeAlias = "Mapping[Any, float] | pd.Series"
"""Values by calendar year, as `uq.read_co2` gives them."""

_WEATHER = {"temperature": (TEMPERATURE, 180, 350), "relative_humidity": (RELATIVE_HUMIDITY, 0, 105)}
"""Each quantity's declaration, and the bounds of a single reading; hygrometers overshoot near saturation."""

_REPLACED = {
    "temperature": ("temperature", TEMPERATURE_SHIFT),
    "relative_humidity": ("relative_humidity", HUMIDITY_SHIFT),
    "co2": ("co2", CO2_FACTOR),
    "co2_pressure": ("co2", CO2_FACTOR),
}
"""A model's input: the quantity of the climate that replaces it, and the input that takes its place."""


class Climate:
    """The weather that a structure meets over its life. Whatever is left out stays an input of the model.

    Args:
        temperature: A constant or twelve monthly means from January, in `temperature_unit`.
        relative_humidity: The same, in %.
        temperature_unit: "K", "°C" or "°F".
        site: "beirut", "rayak" or "bcharre", which gives both.
        record: The table of `uq.read_weather`, which gives both too. Its whole years are repeated.
        time_of_wetness: The share of days with 2.5 mm of rain or more. A record that has rain gives it.
        warming: Added to the temperature: K by calendar year, such as `{2025: 0, 2100: 3}`, level beyond its ends;
            or a city of Nacib 2024 with its pathway, such as "tebessa/RCP8.5".
        co2: A pathway ("RCP4.5", "SSP2-4.5", ...), ppm by calendar year, or a constant in ppm.
        start_year: The date of age 0, which a trend needs; 2025.5 is the middle of 2025. Without it, age 0 is
            1 January, or the first day of the record.

    Examples:
        >>> import uqdura as uq
        >>> uq.Climate(temperature=291, relative_humidity=70, warming="tebessa", co2="RCP8.5", start_year=2025)
        Climate(temperature=291, relative_humidity=70, warming='tebessa/RCP8.5', co2='RCP8.5', start_year=2025)
    """

    def __init__(
        self,
        *,
        temperature: ArrayLike | None = None,
        relative_humidity: ArrayLike | None = None,
        temperature_unit: str = "K",
        site: str | None = None,
        record: "pd.DataFrame | Mapping[str, Any] | None" = None,
        time_of_wetness: float | None = None,
        warming: "str | ByYear | None" = None,
        co2: "str | float | ByYear | None" = None,
        start_year: float | None = None,
    ) -> None:
        self._plain: dict[str, Any] = {}
        self._cycles: dict[str, Cycle] = {}
        self._trends: dict[str, Trend] = {}
        if temperature is None and temperature_unit != "K":
            raise InputError("temperature_unit is the unit of temperature=, which is not given. A record is in K.")
        if site is not None:
            self._take_site(site)
        first_day = None
        if record is not None:
            first_day, recorded_wetness = self._take_record(record)
            time_of_wetness = recorded_wetness if time_of_wetness is None else time_of_wetness
        if temperature is not None:
            self._take_means("temperature", temperature, temperature_unit)
        if relative_humidity is not None:
            self._take_means("relative_humidity", relative_humidity, "%")
        if time_of_wetness is not None:
            self._plain["time_of_wetness"] = _within("time_of_wetness, a share of days,", time_of_wetness, 0, 1)
        if co2 is not None:
            self._plain["co2"], self._trends["co2"] = read_co2_option(co2)
        if warming is not None:
            self._plain["warming"], self._trends["warming"] = read_warming_option(warming, self._plain.get("co2"))
        self._start = first_day or 0.0
        if start_year is not None:
            self._start = self._plain["start_year"] = _within("start_year, a calendar year,", start_year, 1500, 3000)
        elif self.has_trend:
            raise InputError("A climate with warming or a CO2 pathway needs start_year, the year when exposure begins.")
        recorded = self._plain.get("record", {})
        self._phases = {
            name: (self._start - (first_day if first_day and name in recorded else 0.0)) % cycle.years
            for name, cycle in self._cycles.items()
        }
        self.check_ages(np.zeros(1))

    @classmethod
    def lebanon(
        cls, altitude: float, *, slope: Literal["western", "interior"] = "western", **options: Any
    ) -> "Climate":
        """The monthly climate of a place in Lebanon (El Hassan 2010).

        Args:
            altitude: In m.
            slope: The side of Mount Lebanon.
            **options: Further keywords of `Climate`, such as `warming`.

        Returns:
            The climate, with twelve monthly means of temperature and humidity.
        """
        humidity = lebanon.humidity_at(altitude, slope)
        temperature = lebanon.temperature_at(altitude) + ZERO_CELSIUS
        return cls(temperature=temperature, relative_humidity=humidity, **options)

    def _take_site(self, site: str) -> None:
        self._plain["site"] = spelt("site", site, lebanon.SITES)
        celsius, humidity = lebanon.SITES[self._plain["site"]]
        self._add_cycle("temperature", np.array(celsius) + ZERO_CELSIUS)
        self._add_cycle("relative_humidity", np.array(humidity, dtype=float))

    def _take_means(self, name: str, given: Any, unit: str) -> None:
        values = _numbers(name, given)
        if len(values) not in (1, 12):
            raise InputError(
                f"The climate's {name} is one value or twelve monthly means, not {len(values)} values. "
                "Give dated values as record=, a table with the columns temperature (K) and relative_humidity (%)."
            )
        scale, shift = _WEATHER[name][0].conversion_from(unit)
        values = scale * values + shift
        self._add_cycle(name, values)
        self._plain[name] = values.tolist() if len(values) > 1 else float(values[0])

    def _take_record(self, record: Any) -> tuple[float, float | None]:
        """Add the record's cycles; return its first day as a calendar year, and its time of wetness."""
        wetness = None
        if hasattr(record, "columns"):
            record, wetness = reduce_record(record)
        try:
            day = datetime.date.fromisoformat(str(record["start"]))
            names = [name for name in record if name != "start"]
        except (TypeError, KeyError, ValueError, IndexError):
            names = []
        if not names:
            raise InputError(
                "A record is the table that uq.read_weather(path) returns, or daily values with their first day: "
                "{'start': '2020-01-01', 'temperature': [...], 'relative_humidity': [...]}."
            )
        self._plain["record"] = {"start": day.isoformat()}
        for name in names:
            values = _numbers(check_choice("column of the record", name, _WEATHER), record[name])
            if len(values) != len(record[names[0]]):
                raise InputError("The record's temperature and relative_humidity must cover the same days.")
            years = whole_years(len(values))
            if len(values) > years * DAYS_PER_YEAR + 3:
                raise InputError(f"The record's {len(values)} daily values of {name} do not make whole years.")
            self._add_cycle(name, values, years)
            self._plain["record"][name] = values.tolist()
        return day.year + (day.timetuple().tm_yday - 1) / DAYS_PER_YEAR, wetness

    def _add_cycle(self, name: str, values: Array, years: int = 1) -> None:
        if name in self._cycles:
            raise InputError(f"The climate's {name} is given twice. Keep one of site, record and {name}.")
        spec, lowest, highest = _WEATHER[name]
        spec.check_typical(float(values.mean()))
        for value in values[(values < lowest) | (values > highest)]:
            raise InputError(
                f"The climate holds a {name} of {value:g} {spec.unit}. Correct it; in a dated table, mark a gap as NaN."
            )
        self._cycles[name] = Cycle(values, years)

    # What it holds

    def holds(self, quantity: str) -> bool:
        """Whether it gives "temperature", "relative_humidity", "warming", "co2" or "time_of_wetness"."""
        check_choice("quantity of a climate", quantity, [*_WEATHER, "warming", "co2", "time_of_wetness"])
        return quantity in self._cycles or quantity in self._plain

    @property
    def time_of_wetness(self) -> float | None:
        """The share of days with 2.5 mm of rain or more; None where the rain is not known."""
        return self._plain.get("time_of_wetness")

    @property
    def has_seasons(self) -> bool:
        """Whether temperature or humidity varies within the year."""
        return any(len(cycle.values) > 1 for cycle in self._cycles.values())

    @property
    def has_trend(self) -> bool:
        """Whether it warms, or its CO2 changes."""
        return any(len(trend.years) > 1 for trend in self._trends.values())

    def check_ages(self, ages: Array) -> None:
        """Refuse ages that the CO2 table does not cover."""
        years = self._trends["co2"].years if "co2" in self._trends else np.zeros(1)
        if len(years) > 1 and np.size(ages):
            last = self._start + np.max(ages)
            if self._start < years[0] or last > years[-1] + 1e-6:
                raise InputError(
                    f"The CO2 table covers {years[0]:g} to {years[-1]:g}, but the exposure runs from {self._start:g} "
                    f"to {last:g}. Change start_year or the ages, or give co2 as ppm by year over the whole span."
                )

    # For solvers. `start` and `end` are ages in years, of shape (steps,) or (samples, steps), and `x` the model's
    # input columns. The result is the exact mean over each step, of shape (samples, steps), and may be read-only.

    def temperature(self, x: Columns, start: ArrayLike, end: ArrayLike) -> Array:
        """The mean temperature in K between two ages, with the warming and the shifts in `x`."""
        start, end = _steps(start, end)
        mean = self._weather("temperature", x, start, end)
        if "warming" in self._trends:
            warming = self._trends["warming"].mean(self._start + start, self._start + end)
            mean = mean + _column(x, WARMING_FACTOR) * warming
        return mean

    def relative_humidity(self, x: Columns, start: ArrayLike, end: ArrayLike) -> Array:
        """The mean relative humidity in % between two ages, with the shift in `x`, kept within 0 to 100."""
        return np.clip(self._weather("relative_humidity", x, *_steps(start, end)), 0.0, 100.0)

    def co2(self, x: Columns, start: ArrayLike, end: ArrayLike) -> Array:
        """The mean CO2 concentration in kg/m³ between two ages, with the factor in `x`."""
        return self._co2("co2", DENSITY_PER_PPM, x, *_steps(start, end))

    def co2_pressure(self, x: Columns, start: ArrayLike, end: ArrayLike) -> Array:
        """The mean partial pressure of CO2 in Pa between two ages, with the factor in `x`."""
        return self._co2("co2_pressure", PASCALS_PER_PPM, x, *_steps(start, end))

    def _weather(self, name: str, x: Columns, start: Array, end: Array) -> Array:
        if name not in self._cycles:
            return x[name][:, None] + np.zeros(start.shape)
        phase = self._phases[name]
        return _column(x, _REPLACED[name][1]) + self._cycles[name].mean(phase + start, phase + end)

    def _co2(self, name: str, per_ppm: float, x: Columns, start: Array, end: Array) -> Array:
        if "co2" not in self._trends:
            return x[name][:, None] + np.zeros(start.shape)
        self.check_ages(end)
        return _column(x, CO2_FACTOR) * (per_ppm * self._trends["co2"].mean(self._start + start, self._start + end))

    # For closed-form models, through `history.yearly_rates`

    @cached_property
    def seasons(self) -> tuple[Array, dict[str, Array]]:
        """Shares of time, and the temperature and humidity that hold in them, as far as the climate gives them."""
        if not self._cycles:
            return np.ones(1), {}
        finest = max(self._cycles, key=lambda name: len(self._cycles[name].values))
        count, years = len(self._cycles[finest].values), self._cycles[finest].years
        ages = (np.arange(count) + 0.5) * (years / count) - self._phases[finest]
        states = np.array([cycle.mean(*[ages + self._phases[name]] * 2) for name, cycle in self._cycles.items()])
        weights, states = typical_days(states) if count > 12 else (np.full(count, 1 / count), states)
        return weights, dict(zip(self._cycles, states, strict=True))

    def trend_ages(self, quantities: Sequence[str], until: float = np.inf) -> Array:
        """Ages from 0, a year apart at most, that follow "warming" or "co2" until they level off or `until` is past."""
        knots = [trend.years - self._start for name, trend in self._trends.items() if name in quantities]
        ages = np.concatenate([[0.0], *knots])
        ages = np.unique(np.round(np.concatenate([ages[ages >= 0], np.arange(ages.max())]), 9))
        return ages[: np.searchsorted(ages, until, "right") + 1]

    def co2_level(self, x: Columns, ages: Array) -> Array:
        """CO2 in kg/m³ at each of `ages`, level beyond its table; one column if it comes from the input."""
        if "co2" not in self._trends:
            return x["co2"][:, None]
        return _column(x, CO2_FACTOR) * (DENSITY_PER_PPM * self._trends["co2"].at(self._start + ages))

    def warming_basis(self, ages: Array, count: int) -> tuple[Array, Array]:
        """`count` levels of warming in K, and the weights (levels, ages) that interpolate between them."""
        trend = self._trends["warming"]
        middle, half = (trend.values.max() + trend.values.min()) / 2, max(np.ptp(trend.values) / 2, 0.01)
        nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        gaps = (trend.at(self._start + ages) - middle) / half - nodes[:, None]
        basis = [np.delete(gaps, j, 0).prod(axis=0) / np.delete(nodes[j] - nodes, j).prod() for j in range(count)]
        return middle + half * nodes, np.array(basis)

    # For builders

    def declare(
        self, inputs: Sequence[InputSpec], *, seasonal: Mapping[str, Sequence[str]] | None = None
    ) -> tuple[InputSpec, ...]:
        """A model's inputs under this climate.

        `seasonal` names the model's further inputs that go with "temperature" or "relative_humidity".
        """
        dropped = {name for quantity, names in (seasonal or {}).items() if self.holds(quantity) for name in names}
        declared = []
        for spec in inputs:
            if spec.name in _REPLACED and self.holds(_REPLACED[spec.name][0]):
                declared.append(_REPLACED[spec.name][1])
            elif spec.name == "time_of_wetness" and self.holds(spec.name):
                declared.append(replace(spec, default=self.time_of_wetness, source="The climate"))
            elif spec.name not in dropped:
                declared.append(spec)
            if spec.name == "temperature" and self.holds("warming"):
                declared.append(WARMING_FACTOR)
        if self and declared == list(inputs):
            used = [spec.name for spec in inputs if spec.name in _REPLACED]
            raise InputError(f"{self!r} would change nothing in this model, which depends on {', '.join(used)}.")
        return tuple(declared)

    def adapt(self, cases: Mapping[str, Mapping[str, Any]], inputs: Sequence[InputSpec]) -> dict[str, dict[str, Any]]:
        """A model's cases without what this climate replaces; `inputs` are those that `declare` returned."""
        if not self:
            return {name: dict(case) for name, case in cases.items()}
        kept = {spec.name for spec in inputs} - self._plain.keys()
        return {name: {key: value for key, value in case.items() if key in kept} for name, case in cases.items()}

    def as_option(self) -> dict[str, Any]:
        """The entry of a model's `options`; none for an empty climate."""
        return {"climate": self.to_dict()} if self else {}

    # As data

    def to_dict(self) -> dict[str, Any]:
        """Plain data from which `Climate(**data)` rebuilds it."""
        return copy.deepcopy(self._plain)

    def __bool__(self) -> bool:
        return bool(self._plain)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Climate) and self._plain == other._plain

    def __hash__(self) -> int:
        return hash(frozenset(self._plain))

    def __repr__(self) -> str:
        names = [name for name in inspect.signature(Climate).parameters if name in self._plain]
        return printable(f"Climate({', '.join(f'{name}={_brief(self._plain[name])}' for name in names)})")


ClimateLike: TypeAlias = Climate | Mapping[str, Any] | str | None


def as_climate(value: Any) -> Climate:
    """A climate from itself, a table of its keywords, a site's name or a weather record; an empty one from None."""
    if value is None or isinstance(value, Climate):
        return value or Climate()
    if isinstance(value, str):
        return Climate(site=value)
    if hasattr(value, "columns"):
        return Climate(record=value)
    if not isinstance(value, Mapping):
        raise InputError(
            f"climate is a uq.Climate, a table of its keywords, a site's name or a weather record, not {shown(value)}."
        )
    for key in value:
        check_choice("entry of a climate", key, inspect.signature(Climate).parameters)
    return Climate(**value)


def _numbers(name: str, given: Any) -> Array:
    try:
        values = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"The climate's {name} must be plain numbers, not {shown(given)}. "
            f"To make it uncertain, give a law to the input {_REPLACED[name][1].name}."
        ) from None
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(f"The climate's {name} must be a flat list of finite numbers.")
    return values


def _within(name: str, value: Any, lower: float, upper: float) -> float:
    number = check_number(name, value)
    if not lower <= number <= upper:
        raise InputError(f"{name} must lie from {lower:g} to {upper:g}, not {number:g}.")
    return number


def _steps(start: ArrayLike, end: ArrayLike) -> tuple[Array, Array]:
    first, last = np.broadcast_arrays(np.atleast_1d(np.asarray(start, dtype=float)), np.asarray(end, dtype=float))
    return first, last


def _column(x: Columns, spec: InputSpec) -> Array:
    return x[spec.name][:, None] if spec.name in x else np.full((1, 1), spec.default)


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return "<monthly>"
    if isinstance(value, dict):
        return f"<daily from {value['start']}>" if "start" in value else f"<{min(value)} to {max(value)}>"
    return f"{value:g}" if isinstance(value, float) else repr(value)
