"""Drying of a slab, by Richards' equation or with the flow of gas (Pradelle 2017, eq. 1.47 and 1.49)."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.inputs import Inputs
from uqdura.core.limit_states import Margin
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.climate import ClimateLike
from uqdura.models.common import COVER
from uqdura.models.moisture import declarations as declared
from uqdura.models.moisture import fluxes
from uqdura.models.moisture.materials import DRYING_CASES
from uqdura.models.moisture.permeability import diffusion_resistance, lowest_tortuosity_exponent
from uqdura.models.moisture.retention import HYSTERESES, RELATIVE_PERMEABILITIES, Retention
from uqdura.models.moisture.sorption import (
    ATMOSPHERE,
    LIQUID_CONCENTRATION,
    SATURATED_VAPOUR_PRESSURE,
    THERMAL_ENERGY,
    WATER_DENSITY,
    WATER_MOLAR_MASS,
    desorption,
    vapour_pressure,
)
from uqdura.models.moisture.specimen import Resolution, Specimen, Start, as_columns, read_at
from uqdura.models.profiles import Profiles
from uqdura.numerics.fronts import front_depth
from uqdura.numerics.newton import Balance, Faces, Terms

RESOLUTION = Resolution(cells=48, scale=1.5, onset=100.0, growth=0.11)

_UNRELATED = ("cover", "critical_saturation")
OUTPUTS = (
    OutputSpec("saturation", "-", description="Saturation at the cover", independent_of=("critical_saturation",)),
    OutputSpec("mass_loss", "kg/m²", description="Water lost per area of exposed face", independent_of=_UNRELATED),
    OutputSpec(
        "relative_mass_loss",
        "-",
        description="Mass loss over that from saturation to equilibrium with the mean humidity",
        independent_of=_UNRELATED,
    ),
    OutputSpec(
        "depth", "mm", description="Deepest point drier than the critical saturation", independent_of=("cover",)
    ),
)
PROFILES = (
    ("saturation", "-", "Saturation"),
    ("relative_humidity", "%", "Relative humidity in the pores"),
    ("gas_pressure", "Pa", "Total pressure of the gas"),
)
LIMIT_STATES = {
    "saturation_front": Margin("saturation", "critical_saturation"),
    "half_mass_loss": Margin(0.5, "relative_mass_loss"),
}


def richards(retention: Retention, unknowns: Array, x: Columns, faces: Faces) -> Terms:
    """The balance of water, as liquid flow and vapour diffusion at atmospheric pressure (eq. 1.49)."""
    water = retention.water(unknowns[0], x)
    content, liquid_pressure = x["porosity"] * water.saturation, -water.capillary_pressure
    vapour = vapour_pressure(liquid_pressure)
    liquid = fluxes.liquid_flux(faces, x["permeability"] * retention.liquid_permeability(water, x), liquid_pressure)
    return Terms(
        storage=[LIQUID_CONCENTRATION * content],
        flux=[liquid + _vapour_diffusion(x, faces, water.log_gas_saturation, vapour / ATMOSPHERE)],
        inflow=[fluxes.condensation(x, content, vapour)],
        fields={"saturation": water.saturation, "vapour_pressure": vapour},
    )


def multiphase(retention: Retention, unknowns: Array, x: Columns, faces: Faces) -> Terms:
    """The balances of water and of dry air, with Darcy flow of the gas (eq. 1.47)."""
    water, overpressure = retention.water(unknowns[0], x), ATMOSPHERE * np.expm1(unknowns[1])
    gas_pressure, liquid_pressure = ATMOSPHERE + overpressure, overpressure - water.capillary_pressure
    content, vapour = x["porosity"] * water.saturation, vapour_pressure(liquid_pressure)
    gas_per_pascal = x["porosity"] * np.exp(water.log_gas_saturation) / THERMAL_ENERGY
    vapour_fraction = vapour / gas_pressure

    liquid = fluxes.liquid_flux(faces, x["permeability"] * retention.liquid_permeability(water, x), liquid_pressure)
    gas = fluxes.gas_flux(faces, x["gas_permeability"] * retention.gas_permeability(water, x), overpressure)
    vapour_flux = gas * faces.mean(vapour_fraction)
    vapour_flux += _vapour_diffusion(x, faces, water.log_gas_saturation, vapour_fraction)
    return Terms(
        storage=[LIQUID_CONCENTRATION * content + gas_per_pascal * vapour, gas_per_pascal * (gas_pressure - vapour)],
        flux=[liquid + vapour_flux, gas - vapour_flux],
        inflow=[fluxes.condensation(x, content, vapour), fluxes.air_inflow(overpressure)],
        fields={"saturation": water.saturation, "vapour_pressure": vapour, "gas_pressure": gas_pressure},
    )


def _vapour_diffusion(x: Columns, faces: Faces, log_gas_saturation: Array, fraction: Array) -> Array:
    exponents = x["diffusion_porosity_exponent"], x["diffusion_saturation_exponent"]
    conductance = fluxes.diffusive_conductance(
        faces, diffusion_resistance(x["porosity"], log_gas_saturation, *exponents)
    )
    return -fluxes.AIR_VAPOUR_DIFFUSIVITY * conductance * faces.gradient(fraction)


FLOWS = {"richards": (richards, (1.0,)), "multiphase": (multiphase, (1.0, 0.5))}
"""The balance of each flow, and the largest Newton update of its unknowns: ln P_c and ln(P_g/P_atm)."""


@dataclass(frozen=True)
class Drying:
    """The solver, with its options."""

    flow: str
    retention: Retention
    specimen: Specimen

    def simulate(self, columns: Columns, ages: Array) -> tuple[Array, dict[str, Array]]:
        """The nodes in mm, and the fields and balances there."""
        x = as_columns(columns)
        x["tortuosity_exponent"] = np.maximum(x["tortuosity_exponent"], self._lowest_exponent(x))
        nodes = self.specimen.nodes(x)
        terms, largest_update = FLOWS[self.flow]
        start = np.zeros((len(largest_update), *nodes.shape))
        start[0] = desorption(x).log_pressure(np.log(self.specimen.initial_saturation(x, nodes)))
        balance = Balance(
            partial(terms, self.retention),
            largest_update,
            prepare=self.specimen.weather,
            remember=None if self.retention.hysteresis == "none" else self.retention.remember,
        )
        return nodes, self.specimen.march(balance, start, self.retention.begin(start[0], x), nodes, ages)

    def __call__(self, columns: Columns, ages: Array) -> dict[str, Array]:
        x, (nodes, fields) = as_columns(columns), self.simulate(columns, ages)
        saturation, mass_loss = fields["saturation"], -WATER_MOLAR_MASS * fields["gained"][..., 0]
        emptied = -np.expm1(desorption(x).log_saturation_at(self.specimen.mean_humidity(x)))
        greatest_loss = WATER_DENSITY * x["porosity"] * 1e-3 * x["thickness"] * emptied  # eq. 4.4
        profiles = {
            "saturation": (saturation, 1.0),
            "relative_humidity": (100 * fields["vapour_pressure"] / SATURATED_VAPOUR_PRESSURE, 100.0),
        }
        if "gas_pressure" in fields:
            profiles["gas_pressure"] = (fields["gas_pressure"], np.inf)
        return {
            "saturation": np.clip(read_at(nodes, saturation, x["cover"])[..., 0], 0, 1),
            "mass_loss": mass_loss,
            "relative_mass_loss": mass_loss / greatest_loss,
            "depth": front_depth(nodes[:, None], -saturation, -x["critical_saturation"]),
            **self.specimen.profiles(nodes, profiles),
        }

    def saturations(self, columns: Columns) -> tuple[Array, Array]:
        """The saturation inside at the start, and that in equilibrium with the air.

        The latter is NaN where the air can wet the specimen past the critical saturation, which then need not last.
        """
        x = as_columns(columns)
        outside = np.exp(desorption(x).log_saturation_at(self.specimen.mean_humidity(x)))[:, 0]
        return self.specimen.innermost_saturation(x), np.where(
            outside <= columns["critical_saturation"], outside, np.nan
        )

    def _lowest_exponent(self, x: Columns) -> Array:
        if self.retention.relative_permeability == "burdine":
            return np.zeros(1)  # the gas shares the exponent, and its permeability must not grow as it vanishes
        return lowest_tortuosity_exponent(desorption(x).m, x["connectivity_exponent"])

    def caution(self, inputs: Inputs) -> list[str]:
        means = dict(inputs.means())
        notes, lowest = self.specimen.cautions(means), self._lowest_exponent(means).item()
        if means["tortuosity_exponent"] < lowest:
            notes.append(f"A tortuosity_exponent below {lowest:.3g} has no physical meaning, and is raised to that.")
        if self.retention.relative_permeability != "mualem-a":
            notes.append(
                f"With {self.retention.relative_permeability}, results depend strongly on cutoff_pressure, and the "
                "permeability must have been fitted with the same law and cut-off."
            )
        return notes


def _read_retention(hysteresis: str | None, relative_permeability: str, cutoff: float | None) -> Retention:
    hysteresis = check_choice("hysteresis", hysteresis or "none", HYSTERESES)
    if check_choice("relative_permeability", relative_permeability, RELATIVE_PERMEABILITIES) == "mualem-a":
        if cutoff is not None:
            raise InputError("cutoff_pressure goes with relative_permeability 'mualem-b' or 'burdine'. Leave it out.")
        return Retention(hysteresis)
    if cutoff is None:
        raise InputError(
            f"The integral of {relative_permeability} diverges at saturation for most concretes, so the result depends "
            "on where it is cut off. Give cutoff_pressure in Pa, such as 1e3, or use 'mualem-a'."
        )
    if not 1e-3 <= check_number("cutoff_pressure", cutoff) <= 1e7:
        raise InputError(f"cutoff_pressure is a capillary pressure in Pa, from 0.001 to 1e7; got {cutoff!r}.")
    return Retention(hysteresis, relative_permeability, float(cutoff))


def _rubin_inputs(hysteresis: str, drying_shape: float | None) -> list[InputSpec]:
    if hysteresis != "rubin":
        if drying_shape is not None:
            raise InputError("rubin_drying_shape goes with hysteresis='rubin'. Leave it out.")
        return []
    if drying_shape is None:
        raise InputError(
            "Rubin's law needs rubin_drying_shape, which has no published value. Fit it to a drying scan, "
            "or use hysteresis='mualem', which has no parameter."
        )
    declared.RUBIN_DRYING_SHAPE.check_typical(check_number("rubin_drying_shape", drying_shape))
    return [declared.RUBIN_WETTING_SHAPE, replace(declared.RUBIN_DRYING_SHAPE, default=float(drying_shape))]


def build(
    *,
    flow: str = "richards",
    relative_permeability: str = "mualem-a",
    cutoff_pressure: float | None = None,
    hysteresis: str | None = "none",
    rubin_drying_shape: float | None = None,
    start: Start = "saturation",
    climate: ClimateLike = None,
    profiles: Profiles = False,
    refinement: int = 1,
) -> PublishedModel:
    """Drying, or cycles of wetting and drying, through one face. docs/models/moisture.md describes the options."""
    gas_flows = check_choice("flow", flow, FLOWS) == "multiphase"
    retention = _read_retention(hysteresis, relative_permeability, cutoff_pressure)
    depths = np.linspace(0.0, 70.0, 36) if profiles is True else profiles
    specimen = Specimen.from_options(RESOLUTION, start, climate, depths, refinement)
    inputs = [COVER, declared.THICKNESS, declared.POROSITY, declared.PERMEABILITY]
    inputs += [declared.GAS_PERMEABILITY] * gas_flows + [*declared.DESORPTION]
    if retention.hysteresis != "none" or relative_permeability == "mualem-b":
        inputs += declared.ADSORPTION
    inputs += [*_rubin_inputs(retention.hysteresis, rubin_drying_shape), declared.TORTUOSITY_EXPONENT]
    inputs += [declared.CONNECTIVITY_EXPONENT] * (relative_permeability != "burdine")
    inputs += [*declared.DIFFUSION_EXPONENTS, declared.EMISSIVITY, declared.HUMIDITY, declared.HUMIDITY_AMPLITUDE]
    specs = specimen.declare([*inputs, *specimen.start_inputs, declared.CRITICAL_SATURATION])

    options: dict[str, Any] = {"flow": flow, "relative_permeability": relative_permeability}
    options["hysteresis"] = retention.hysteresis
    numbers = {"cutoff_pressure": cutoff_pressure, "rubin_drying_shape": rubin_drying_shape}
    options |= {name: float(value) for name, value in numbers.items() if value is not None}
    cost = (0.01 if gas_flows else 0.003) * (1 if retention.hysteresis == "none" else 2.5)
    solver = Drying(flow, retention, specimen)
    return PublishedModel(
        "drying",
        solver,
        summary="Drying of a slab by liquid flow and vapour diffusion, on van Genuchten isotherms.",
        source="Pradelle 2017, §1.3 and chapter 4",
        inputs=specs,
        outputs=[*OUTPUTS, *specimen.profile_outputs(PROFILES[: 2 + gas_flows], _UNRELATED)],
        limit_states=LIMIT_STATES,
        cases=specimen.cases(DRYING_CASES, specs),
        cost=cost * specimen.refinement**2 * (5 if specimen.climate.has_seasons else 1),
        options=options | specimen.options(),
        batch_size=max(8, 128 // specimen.refinement),
        gradient_step=0.02,
        tolerance=0.01,
        positions=specimen.positions,
        caution=solver.caution,
        stand_ins=specimen.past_from_the_start(solver.saturations, sign=-1),
        slowdown=specimen.slowdown,
    )
