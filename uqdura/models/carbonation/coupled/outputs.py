"""From the model's inputs to its outputs: the weather, the run, and what is read from the fields."""

from dataclasses import dataclass

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.carbonation.coupled import solver
from uqdura.models.carbonation.coupled.onset import distance_from_corroding, onset_margin
from uqdura.models.carbonation.coupled.solver import Air, State
from uqdura.models.climate import Climate
from uqdura.numerics.fronts import Probe, front_depth
from uqdura.numerics.grids import Grid

PROFILES = ("portlandite_profile", "saturation_profile", "porosity_profile", "co2_pressure_profile")


def seasonal_air(x: Columns, climate: Climate, edges: Array) -> Air:
    """Each step's mean weather: the climate's, or else the cycles of Ngo 2015, eq. IV.4 to IV.8."""
    start, end = edges[:-1], edges[1:]

    def cycle(amplitude: str, per_year: int) -> Array:
        return x[amplitude][:, None] * (np.cos(np.pi * per_year * (start + end)) * np.sinc(per_year * (end - start)))

    humidity, temperature = climate.relative_humidity(x, start, end), climate.temperature(x, start, end)
    if not climate.holds("relative_humidity"):
        humidity = humidity + cycle("humidity_amplitude", 1) + cycle("quarterly_humidity_amplitude", 4)
    if not climate.holds("temperature"):
        temperature = temperature - cycle("temperature_amplitude", 1)
    series = humidity / 100, temperature, climate.co2_pressure(x, start, end)
    return Air(*(np.ascontiguousarray(values.T) for values in series))


@dataclass(frozen=True)
class Bracket:
    """Linear interpolation to `ages` from the two knots around each; the end values hold beyond the ends."""

    before: Array
    after: Array
    share: Array

    @classmethod
    def of(cls, knots: Array, ages: Array) -> "Bracket":
        before = np.maximum(np.searchsorted(knots, ages, side="right") - 1, 0)
        after = np.minimum(np.searchsorted(knots, ages), len(knots) - 1)
        gap = np.where(after > before, knots[after] - knots[before], np.inf)
        return cls(before, after, (ages - knots[before]) / gap)

    def __call__(self, values: Array) -> Array:
        """`values` has the knots as its second axis."""
        share = self.share.reshape(-1, *[1] * (values.ndim - 2))
        return values[:, self.before] + share * (values[:, self.after] - values[:, self.before])


def carbonation_depth(x: Columns, grid: Grid, shrinkage: Array, threshold: float) -> Array:
    """In mm, where the portlandite left is `threshold` of the initial, from `(ages, samples, nodes)` shrinkages.

    The crossing is found on the logarithm of the CO2 dose, which is nearly straight through the front.
    """
    film = (x["film_thickness"] / x["crystal_radius"])[:, None]
    swelling = (x["calcite_molar_volume"] / x["portlandite_molar_volume"])[:, None]

    def log_dose(shrinkage: Array | float) -> Array:
        return np.log((shrinkage - 1) * (film + swelling * (shrinkage - 1) / 2) + 1e-30)

    doses = log_dose(shrinkage)
    at_sealed_face = doses[..., -1:] - (doses[..., -2:-1] - doses[..., -1:]) / 8
    positions = 1e3 * np.concatenate([grid.faces[:, :1], grid.centres, grid.faces[:, -1:]], axis=1)
    level = log_dose(threshold ** (-1 / 3))[:, 0]
    return front_depth(positions, np.concatenate([doses, at_sealed_face], axis=-1), level).T


def last_year(series: Array, per_year: int, times: Array) -> tuple[Array, Array]:
    """The mean and the peak-to-peak range of an even series over the year before each age, or since age 0."""
    counts = np.arange(1, series.shape[1] + 1)
    ends = Bracket.of(counts / per_year, times)
    mean, spread = np.zeros(series.shape), np.zeros(series.shape)
    for last in np.union1d(ends.before, ends.after):
        year = np.ascontiguousarray(series[:, max(last + 1 - per_year, 0) : last + 1])
        mean[:, last], spread[:, last] = year.mean(axis=1), np.ptp(year, axis=1)
    return ends(mean), ends(spread)


def _profiles(state: State, probe: Probe) -> Array:
    fields = state.hydrates.portlandite, state.saturation, state.porosity, state.pressure
    return np.stack(
        [np.clip(probe(field), field.min(axis=1)[:, None], field.max(axis=1)[:, None]) for field in fields], axis=1
    )


@dataclass(frozen=True)
class Simulation:
    """The model's solver, with its options."""

    threshold: float
    isotherm: str
    porosity_change: bool
    refinement: int
    climate: Climate
    positions: Array | None

    def __call__(self, x: Columns, times: Array) -> dict[str, Array]:
        years, per_year = max(int(np.ceil(times[-1])), 1), solver.STEPS_PER_YEAR * self.refinement
        edges = solver.step_edges(years, self.refinement)
        middles = np.concatenate([[0.0], (edges[1:] + edges[:-1]) / 2])
        air = seasonal_air(x, self.climate, edges)
        grid = solver.sample_grid(x, air, edges, self.isotherm, self.refinement)
        nodes = 1e3 * np.pad(grid.centres, ((0, 0), (1, 0)))
        samples = len(nodes)

        at_ages, birthdays = Bracket.of(edges, times), np.searchsorted(edges, np.arange(years + 1))
        wanted = np.unique(np.concatenate([at_ages.before, at_ages.after, birthdays]))
        bar = Probe.at(nodes, x["cover"][:, None])
        depth, at_bar = np.zeros((samples, len(edges))), np.empty((samples, len(edges)))
        shrinkages, is_wanted = [], set(wanted.tolist())

        for step, state in enumerate(solver.march(x, air, edges, grid, self.isotherm, self.porosity_change)):
            at_bar[:, step] = bar(state.saturation)[:, 0]
            if step in is_wanted:
                shrinkages.append(state.hydrates.shrinkage)
        for start in range(0, len(wanted), 16):  # a few ages at a time stay in the cache
            some = slice(start, start + 16)
            depth[:, wanted[some]] = carbonation_depth(x, grid, np.array(shrinkages[some]), self.threshold)

        months = (np.arange(years * per_year) + 0.5) / per_year
        monthly_saturation = Bracket.of(middles, months)(at_bar)
        monthly_depth = np.sqrt(Bracket.of(edges[birthdays], months)(depth[:, birthdays] ** 2))
        distances = distance_from_corroding(x, monthly_depth, monthly_saturation)
        mean_saturation, saturation_range = last_year(monthly_saturation, per_year, times)
        return {
            "depth": at_ages(depth),
            "mean_saturation": mean_saturation,
            "saturation_range": saturation_range,
            "onset_margin": onset_margin(distances, per_year, x["onset_moist_time"], times),
        }
