"""The water, CO2 and hydrate balances of the coupled carbonation model, stepped in time.

Finite volumes on a grid of each sample's own. Node 0 is the exposed face and has no width. Hydrates are
known at the ends of the steps, water and gas at their middles, so the seasons are summed by the midpoint rule.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.carbonation.coupled import laws
from uqdura.models.carbonation.coupled.laws import Kinetics, Reacted
from uqdura.models.common import GAS_CONSTANT, SECONDS_PER_YEAR
from uqdura.numerics.diffusion import Multistep, diffuse, pair_sums
from uqdura.numerics.grids import Grid

CELLS = 32
STEPS_PER_YEAR = 12
_FIRST_YEAR_GROWTH = 7  # the first year's steps grow from an hour to a month, by a factor of exp(7)
_GRID_DOSE = 35 * 11 * SECONDS_PER_YEAR  # Pa·s: cells are finest down to the depth of 11 years of natural exposure
_NEWTON_TOLERANCE = 1e-6
_NEWTON_PASSES = 200


class Air(NamedTuple):
    """The air at the exposed face in each step, as `(steps, samples)`: humidity as a fraction, K and Pa."""

    humidity: Array
    temperature: Array
    co2_pressure: Array


class State(NamedTuple):
    """`(samples, nodes)` fields after a step; the saturation and the CO2 pressure are those of its middle."""

    saturation: Array
    pressure: Array
    hydrates: Reacted
    porosity: Array
    uptake: Array
    """The carbon that has come through the face since age 0, in mol/m²."""


def step_edges(years: int, refinement: int) -> Array:
    """The ages between the steps: graded through the first year, then even until one step past `years`."""
    per_year = STEPS_PER_YEAR * refinement
    graded = np.expm1(np.linspace(0, _FIRST_YEAR_GROWTH, _FIRST_YEAR_GROWTH * per_year + 1))
    return np.concatenate([graded[:-1] / graded[-1], np.arange(per_year, years * per_year + 2) / per_year])


def step_middles(edges: Array) -> Array:
    """The ages at which water and gas are known: 0, then the middle of each step."""
    return np.concatenate([[0.0], (edges[1:] + edges[:-1]) / 2])


def binding_stocks(x: Columns) -> tuple[Array, Array]:
    """The carbon that portlandite and the other hydrates can bind, in mol/m³ of concrete (Ngo 2015, eq. II.22)."""
    return x["paste_fraction"] * x["paste_portlandite"], x["paste_fraction"] * x["paste_csh"] / x["csh_per_calcite"]


def sample_grid(x: Columns, air: Air, edges: Array, isotherm: str, refinement: int) -> Grid:
    """Cells, in m, scaled by a sharp-front estimate of each sample's depth under its first year's weather.

    The front then lies at nearly the same node whatever the inputs, which keeps the depth smooth in them.
    """
    weights = np.diff(edges[edges <= 1])[:, None]
    humidity, temperature = (np.cumsum(weights * series[: len(weights)], axis=0)[-1] for series in air[:2])
    air_share = 1 - 0.97 * laws.equilibrium_saturation(x, isotherm, humidity, temperature)
    diffusivity = x["co2_diffusivity"] * laws.arrhenius(x["diffusion_activation_energy"], temperature)
    diffusivity /= laws.tortuosity(
        x["porosity"], air_share, x["diffusion_porosity_exponent"], x["diffusion_saturation_exponent"]
    )
    depth = np.sqrt(2 * diffusivity * _GRID_DOSE / (GAS_CONSTANT * temperature * sum(binding_stocks(x))))
    thickness = 1e-3 * x["thickness"]
    stretch = np.arcsinh(thickness / depth)[:, None]
    position = np.linspace(0, 1, CELLS * refinement + 1)
    return Grid(thickness[:, None] * np.sinh(stretch * position) / np.sinh(stretch))


@dataclass(frozen=True)
class Concrete:
    """What the balances need of each sample, spread over its nodes because NumPy is fastest on equal shapes."""

    widths: Array
    inverse_spacings: Array
    porosity: Array
    portlandite_stock: Array
    csh_stock: Array
    portlandite_pores: Array
    csh_pores: Array
    bound_water: Array
    film: Array
    swelling: Array
    portlandite_rate: Array
    csh_rate: Array
    capillary_exponent: Array
    porosity_exponent: Array
    saturation_exponent: Array

    @classmethod
    def of(cls, x: Columns, grid: Grid, porosity_change: bool) -> "Concrete":
        widths = np.pad(grid.widths, ((0, 0), (1, 0)))
        portlandite, csh = binding_stocks(x)
        calcite = x["calcite_molar_volume"]
        columns = {
            "porosity": x["porosity"],
            "portlandite_stock": portlandite,
            "csh_stock": csh,
            "portlandite_pores": porosity_change * portlandite * (x["portlandite_molar_volume"] - calcite),
            "csh_pores": porosity_change * csh * (x["csh_molar_volume"] * x["csh_per_calcite"] - calcite),
            "bound_water": portlandite * laws.WATER_MOLAR_MASS / x["water_density"],
            "film": x["film_thickness"] / x["crystal_radius"],
            "swelling": calcite / x["portlandite_molar_volume"],
            "portlandite_rate": x["portlandite_molar_volume"] * x["shell_diffusivity"] / x["crystal_radius"] ** 2,
            "csh_rate": x["csh_rate"] / (x["paste_fraction"] * x["paste_csh"]),
            "capillary_exponent": x["capillary_exponent"],
            "porosity_exponent": x["diffusion_porosity_exponent"],
            "saturation_exponent": x["diffusion_saturation_exponent"],
        }
        spread = {name: np.repeat(column[:, None], widths.shape[1], axis=1) for name, column in columns.items()}
        return cls(widths, np.pad(1 / grid.spacings, ((0, 0), (0, 1))), **spread)

    def porosity_with(self, hydrates: Reacted) -> Array:
        """The balance of the solids' volumes (Ngo 2015, eq. II.19 to II.21)."""
        change = self.portlandite_pores * (1 - hydrates.portlandite) + self.csh_pores * (1 - hydrates.csh)
        return (self.porosity + change).clip(*laws.POROSITY_BOUNDS)

    def kinetics(self, hydrates: Reacted, dose_per_pascal: Array) -> Kinetics:
        return Kinetics(
            hydrates.shrinkage,
            *laws.shell_resistance(hydrates.shrinkage, hydrates.portlandite, self.film, self.swelling),
            self.portlandite_rate * dose_per_pascal,
            self.portlandite_stock,
            hydrates.csh,
            self.csh_rate * dose_per_pascal,
            self.csh_stock,
        )


class Gas(NamedTuple):
    """One step's CO2 balance (Ngo 2015, eq. II.35): `capacity·p − unbound(p) + outflow(p)/width = carbon`.

    `carbon` is what the pores hold less what the hydrates can still bind, in mol/m³. `uptake` is what has
    come in since age 0, in mol/m².
    """

    widths: Array
    capacity: Array
    conductance: Array
    carbon: Array
    surface: Array
    uptake: Array

    def newton_pass(self, kinetics: Kinetics, guess: Array, at_guess: Reacted) -> tuple[Array, Reacted, Array, Array]:
        """The new pressure and hydrates, the carbon that the fluxes leave in each cell, and the inflow."""
        storage, offset = self.capacity + at_guess.affinity, at_guess.unbound + at_guess.affinity * guess
        pressure = diffuse(self.widths * storage, self.conductance, self.widths * (self.carbon + offset), self.surface)
        inflow = self.conductance[:, 0] * (pressure[:, 0] - pressure[:, 1])
        carbon = storage * pressure - offset
        pressure = np.maximum(pressure, 0.0)
        return pressure, kinetics(pressure), carbon, inflow

    def is_unsettled(self, pressure: Array, hydrates: Reacted, carbon: Array, inflow: Array) -> Array:
        """Which samples leave more of all their carbon unaccounted for than is allowed."""
        residual = np.abs(carbon + hydrates.unbound - self.capacity * pressure)
        return np.einsum("ij,ij->i", residual, self.widths) > _NEWTON_TOLERANCE * (self.uptake + inflow) + 1e-10

    def solve(self, kinetics: Kinetics, guess: Array) -> tuple[Array, Reacted, Array, Array]:
        """Newton's method, each sample stopping on its own. The residual stays in `carbon` for the next step."""
        result = pressure, hydrates, carbon, inflow = self.newton_pass(kinetics, guess, kinetics(guess))
        rows = np.flatnonzero(self.is_unsettled(*result))
        for _ in range(_NEWTON_PASSES):
            if not rows.size:
                break
            gas = Gas(*(field[rows] for field in self))
            part = gas.newton_pass(kinetics.of(rows), pressure[rows], Reacted(*(field[rows] for field in hydrates)))
            for whole, new in zip((pressure, *hydrates, carbon, inflow), (part[0], *part[1], *part[2:]), strict=True):
                whole[rows] = new
            rows = rows[gas.is_unsettled(*part)]
        carbon[rows] = hydrates.shrinkage[rows] = np.nan
        return result


class Water:
    """The balance of the water in the pores and in portlandite (Ngo 2015, eq. II.34), one linear solve a step."""

    def __init__(self, x: Columns, concrete: Concrete, air: Air, edges: Array, isotherm: str) -> None:
        self.concrete, self.steps = concrete, Multistep.between(SECONDS_PER_YEAR * step_middles(edges))
        self.surface = laws.equilibrium_saturation(x, isotherm, air.humidity, air.temperature)
        viscosity = x["water_viscosity"] * laws.arrhenius(x["viscosity_activation_energy"], air.temperature)
        suction = x["capillary_modulus"] * (x["capillary_exponent"] - 1)
        diffusivity = x["permeability"] / laws.kozeny_carman(x["porosity"]) * suction / viscosity
        self.transfer = diffusivity * self.steps.implicit[:, None] / 2

        start = laws.equilibrium_saturation(x, isotherm, x["initial_humidity"] / 100, x["initial_temperature"])
        saturation = start[:, None] + np.zeros(concrete.widths.shape)
        per_year = round(1 / (edges[-1] - edges[-2]))
        self.first_repeat = np.searchsorted(edges, 1.0) + per_year + 1
        self.saturations = deque([saturation, saturation], maxlen=per_year + 1)
        self.content = concrete.porosity * saturation + concrete.bound_water
        self.change = self.gain = np.zeros(saturation.shape)

    def foresee(self, step: int) -> Array:
        """The saturation at which to take the mobility: it changes as it did a year before, or at first in a line."""
        past = self.saturations
        trend = past[1] - past[0] if step >= self.first_repeat else self.steps.ratio[step] * (past[-1] - past[-2])
        saturation = past[-1] + trend
        saturation[:, 0] = self.surface[step]
        return saturation.clip(*laws.SATURATION_BOUNDS)

    def advance(self, step: int, porosity: Array, portlandite: Array) -> Array:
        """The saturation at the middle of the step."""
        concrete, steps = self.concrete, self.steps
        mobility = laws.capillary_mobility(self.foresee(step), concrete.capillary_exponent)
        conductance = pair_sums(mobility * laws.kozeny_carman(porosity)) * concrete.inverse_spacings
        conductance *= self.transfer[step, :, None]
        bound = concrete.bound_water * portlandite
        supply = self.content + steps.inertia[step] * self.change + steps.recall[step] * self.gain - bound
        solved = diffuse(concrete.widths * porosity, conductance, concrete.widths * supply, self.surface[step])
        saturation = solved.clip(*laws.SATURATION_BOUNDS)
        content = porosity * saturation + bound
        self.content, self.change, self.gain = content, content - self.content, porosity * solved - supply
        self.saturations.append(saturation)
        return saturation


def march(x: Columns, air: Air, edges: Array, grid: Grid, isotherm: str, porosity_change: bool) -> Iterator[State]:
    """The state at age 0, then after each step. The concrete has the air's temperature throughout."""
    concrete = Concrete.of(x, grid, porosity_change)
    water = Water(x, concrete, air, edges, isotherm)
    widths, durations = concrete.widths, SECONDS_PER_YEAR * np.diff(edges)[:, None]
    molarity = 1 / (GAS_CONSTANT * air.temperature)
    diffusivity = x["co2_diffusivity"] * laws.arrhenius(x["diffusion_activation_energy"], air.temperature)
    transfer = 2 * diffusivity * molarity * durations
    activation = laws.arrhenius(x["reaction_activation_energy"] + x["solubility_activation_energy"], air.temperature)
    dissolution = x["henry_constant"] * activation * durations

    whole, pressure = np.ones(widths.shape), np.zeros(widths.shape)
    hydrates = Reacted(whole, whole, whole, concrete.portlandite_stock + concrete.csh_stock, pressure)
    porosity, carbon, uptake = concrete.porosity, -hydrates.unbound, np.zeros(len(widths))
    yield State(water.saturations[-1], pressure, hydrates, porosity, uptake)

    for step in range(len(durations)):
        saturation = water.advance(step, porosity, hydrates.portlandite)
        air_share = 1 - saturation
        tortuosity = laws.tortuosity(porosity, air_share, concrete.porosity_exponent, concrete.saturation_exponent)
        conductance = transfer[step, :, None] / pair_sums(widths * tortuosity)
        capacity = porosity * air_share * molarity[step, :, None]
        gas = Gas(widths, capacity, conductance, carbon, air.co2_pressure[step], uptake)
        kinetics = concrete.kinetics(hydrates, laws.wetting_factor(air_share) * dissolution[step, :, None])
        pressure, hydrates, carbon, inflow = gas.solve(kinetics, pressure)
        porosity, uptake = concrete.porosity_with(hydrates), uptake + inflow
        yield State(saturation, pressure, hydrates, porosity, uptake)
