"""A slab exposed on one face: how it starts, the air that it meets, and how its profiles are read."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, check_choice, check_count
from uqdura.core.inputs import Inputs
from uqdura.core.stand_ins import FromTheStart
from uqdura.core.types import Array, Columns
from uqdura.models.climate import Climate, ClimateLike, as_climate
from uqdura.models.common import SECONDS_PER_YEAR, shown
from uqdura.models.moisture.declarations import HUMIDITY_GUARD, INITIAL_HUMIDITY, INITIAL_SATURATION, WETTEST_START
from uqdura.models.moisture.sorption import SATURATED_VAPOUR_PRESSURE, TEMPERATURE, desorption
from uqdura.models.profiles import Profiles, read_positions
from uqdura.numerics.fronts import Probe
from uqdura.numerics.newton import Balance
from uqdura.numerics.stepping import Schedule, graded_nodes, march

Start: TypeAlias = str | Sequence[Sequence[float]]
STARTS = {"saturation": (INITIAL_SATURATION,), "humidity": (INITIAL_HUMIDITY,), "equilibrium": ()}

_LONGEST_STEP_OF_A_TREND = 2.0  # years
_MANY_YEARS = 1000.0  # over which any cycle of weather averages out


@dataclass(frozen=True)
class Resolution:
    """A model's grid and steps at refinement 1: cells widen with depth + `scale` (mm), steps with age + `onset` (s)."""

    cells: int
    scale: float
    onset: float
    growth: float
    steps_per_year: int = 36
    """The fewest, when the humidity has seasons."""


@dataclass(frozen=True, eq=False)
class Specimen:
    """The options that the models built on moisture transport share."""

    resolution: Resolution
    start: Start
    climate: Climate
    positions: Array | None
    refinement: int

    @classmethod
    def from_options(
        cls, resolution: Resolution, start: Start, climate: ClimateLike, profiles: Profiles, refinement: int
    ) -> "Specimen":
        start = check_choice("start", start, STARTS) if isinstance(start, str) else _read_profile(start)
        refinement = check_count("refinement", refinement, maximum=64)
        return cls(resolution, start, as_climate(climate), read_positions(profiles), refinement)

    # For builders

    def options(self) -> dict[str, Any]:
        profiles = False if self.positions is None else self.positions.tolist()
        return {"start": self.start, "profiles": profiles, "refinement": self.refinement, **self.climate.as_option()}

    def declare(self, inputs: Iterable[InputSpec]) -> tuple[InputSpec, ...]:
        """A model's inputs under this climate."""
        return self.climate.declare(list(inputs), seasonal={"relative_humidity": ["humidity_amplitude"]})

    @property
    def start_inputs(self) -> tuple[InputSpec, ...]:
        return STARTS[self.start] if isinstance(self.start, str) else ()

    def cases(self, cases: Mapping[str, Mapping[str, Any]], inputs: Sequence[InputSpec]) -> dict[str, dict[str, Any]]:
        """The cases without what these options leave unused."""
        kept = {spec.name for spec in inputs}
        if self.start == "humidity":
            cases = {name: {**case, **_starting_humidity(case)} for name, case in cases.items()}
        return {name: {key: value for key, value in case.items() if key in kept} for name, case in cases.items()}

    def profile_outputs(self, fields: Iterable[tuple[str, str, str]], unrelated: tuple[str, ...]) -> list[OutputSpec]:
        """One output per (name, unit, description), if profiles were asked for."""
        return [
            OutputSpec(f"{name}_profile", unit, description=text, dims=("time", "position"), independent_of=unrelated)
            for name, unit, text in (() if self.positions is None else fields)
        ]

    def slowdown(self, inputs: Inputs, times: Array) -> float:
        """Steps lengthen with age, unless they must follow the seasons: then their number grows with the horizon."""
        if self.climate.has_seasons:
            return times[-1] / 50
        return times[-1] / 2.5 if inputs.means().get("humidity_amplitude") else 1.0

    def past_from_the_start(self, levels: Callable[[Columns], tuple[Array, Array]], sign: int) -> list[FromTheStart]:
        """The stand-in depth of a specimen that starts wetter (`sign` 1) or drier (−1) than the critical saturation."""
        remark = (
            f"the specimen starts {'wetter' if sign > 0 else 'drier'} than critical_saturation. They have no front: "
            "their depth here is that which the change of moisture has reached. The output saturation needs no front."
        )
        return [FromTheStart("depth", itemgetter("thickness"), remark, "critical_saturation", levels, sign)]

    def cautions(self, means: Mapping[str, float]) -> list[str]:
        notes = []
        if means["cover"] > means.get("thickness", np.inf):
            notes.append("The cover lies beyond the thickness, where nothing is computed. Give a greater thickness.")
        if self.positions is not None and self.positions[-1] > means["thickness"] * (1 + 1e-9):
            notes.append("Profile depths beyond the thickness repeat the value at the sealed face.")
        amplitude = means.get("humidity_amplitude", 0.0)
        if amplitude and not 0 <= means["relative_humidity"] - amplitude <= 100.5 - 2 * amplitude:
            notes.append("The yearly cycle of humidity leaves 0 to 100 %, and is cut off there.")
        if self.climate.holds("temperature"):
            mean = self.climate.temperature({"temperature_shift": np.zeros(1), "warming_factor": np.zeros(1)}, 0, 1)
            if abs(mean.item() - TEMPERATURE) > 5:
                notes.append(f"This model is isothermal at 20 °C. It ignores the climate's {mean.item():.0f} K.")
        if self.climate.holds("warming"):
            notes.append("This model is isothermal at 20 °C. It ignores the climate's warming.")
        return notes

    # For solvers. `x` holds the inputs as (samples, 1) columns.

    def nodes(self, x: Columns) -> Array:
        """The nodes' depths in mm."""
        return graded_nodes(x["thickness"][:, 0], self.resolution.scale, self.resolution.cells * self.refinement)

    def initial_saturation(self, x: Columns, nodes: Array) -> Array:
        if not isinstance(self.start, str):
            saturation = np.interp(nodes, *np.transpose(self.start))
        elif self.start == "saturation":
            saturation = x["initial_saturation"]
        else:
            humidity = x["initial_humidity"] if self.start == "humidity" else self.mean_humidity(x)
            saturation = np.exp(desorption(x).log_saturation_at(humidity))
        return np.clip(saturation, 1e-3, WETTEST_START) + np.zeros(nodes.shape)

    def innermost_saturation(self, x: Columns) -> Array:
        """That at the sealed face before any exposure."""
        return self.initial_saturation(x, x["thickness"])[:, 0]

    def mean_humidity(self, x: Columns) -> Array:
        """The air's relative humidity over the years, in %."""
        return np.clip(self.climate.relative_humidity(flat(x), np.zeros(1), np.full(1, _MANY_YEARS)), *HUMIDITY_GUARD)

    def weather(self, x: Columns) -> dict[str, Array]:
        """The air's vapour pressure at the end of a step (Pradelle 2017, eq. 5.4).

        A climate's humidity is averaged over one step's length around that moment.
        """
        age, reach = x["time"] / SECONDS_PER_YEAR, x["span"] / (2 * SECONDS_PER_YEAR)
        if self.climate.holds("relative_humidity"):
            humidity = self.climate.relative_humidity(flat(x), age - reach, age + reach)
        else:
            humidity = x["relative_humidity"] + x["humidity_amplitude"] * np.cos(2 * np.pi * age)
        return {"outside_vapour_pressure": np.clip(humidity, *HUMIDITY_GUARD) / 100 * SATURATED_VAPOUR_PRESSURE}

    def march(self, balance: Balance, start: Array, x: Columns, nodes: Array, ages: Array) -> dict[str, Array]:
        """The fields and balances at the ages, in years."""
        seasons = np.full(len(nodes), self.climate.has_seasons and self.climate.holds("relative_humidity"))
        if "humidity_amplitude" in x:
            seasons = x["humidity_amplitude"][:, 0] > 0
        steady = _LONGEST_STEP_OF_A_TREND if self.climate.has_trend else np.inf
        longest = np.where(seasons, 1 / self.resolution.steps_per_year, steady) * SECONDS_PER_YEAR / self.refinement
        schedule = Schedule(self.resolution.onset, self.resolution.growth / self.refinement)
        return march(balance, start, x, 1e-3 * nodes, ages * SECONDS_PER_YEAR, schedule, longest)

    def profiles(self, nodes: Array, fields: Mapping[str, tuple[Array, float | Array]]) -> dict[str, Array]:
        """Each field at the profile depths, between 0 and its greatest possible value."""
        if self.positions is None:
            return {}
        depths = np.broadcast_to(self.positions, (len(nodes), len(self.positions)))
        return {
            f"{name}_profile": np.clip(read_at(nodes, values, depths), 0, greatest)
            for name, (values, greatest) in fields.items()
        }


def as_columns(x: Columns) -> dict[str, Array]:
    """`(samples,)` inputs as `(samples, 1)`, to broadcast over nodes or ages."""
    return {name: values[:, None] for name, values in x.items()}


def flat(x: Columns) -> dict[str, Array]:
    """The inputs as a climate takes them."""
    return {name: values[:, 0] for name, values in x.items() if values.shape[1:] == (1,)}


def read_at(nodes: Array, values: Array, depths: Array) -> Array:
    """`(samples, times, nodes)` values at `(samples, depths)` depths."""
    probe = Probe.at(nodes, depths)
    return np.stack([probe(values[:, index]) for index in range(values.shape[1])], axis=1)


def _starting_humidity(case: Mapping[str, Any]) -> dict[str, Any]:
    """A published test starts saturated, or else in equilibrium with its chamber."""
    return {"initial_humidity": case["relative_humidity"]} if "initial_saturation" in case else {}


def _read_profile(start: Any) -> list[list[float]]:
    try:
        points = np.array(start, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points) or not np.isfinite(points).all():
        raise InputError(
            f"start is one of {', '.join(STARTS)}, or pairs of a depth in mm and a saturation, "
            f"such as [[0, 0.4], [20, 0.7]]; got {shown(start)}."
        )
    depths, saturations = points.T
    if depths[0] < 0 or (np.diff(depths) <= 0).any() or (saturations < 0).any() or (saturations > 1).any():
        raise InputError("A starting profile needs increasing depths of 0 mm or more, and saturations from 0 to 1.")
    return points.tolist()
