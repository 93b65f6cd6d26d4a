"""The solver and the builder of `carbonation-ternary`."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.carbonation.ternary import declarations as own
from uqdura.models.carbonation.ternary import laws
from uqdura.models.carbonation.ternary.balance import HYDRATES, VARIANTS, balances
from uqdura.models.climate import ClimateLike
from uqdura.models.common import CARBONATED_THROUGH, COVER, DEPASSIVATION, SECONDS_PER_YEAR
from uqdura.models.moisture import declarations as shared
from uqdura.models.moisture.permeability import diffusion_resistance
from uqdura.models.moisture.sorption import ATMOSPHERE, THERMAL_ENERGY, desorption
from uqdura.models.moisture.specimen import Resolution, Specimen, Start, as_columns, flat
from uqdura.models.profiles import Profiles
from uqdura.numerics.fronts import front_depth
from uqdura.numerics.newton import Balance

RESOLUTION = Resolution(cells=64, scale=4.0, onset=2000.0, growth=0.1, steps_per_year=18)

DEPTH = OutputSpec("depth", "mm", description="Deepest point with half of its carbonate", independent_of=("cover",))
PROFILES = (
    ("carbonate", "mol/m³", "Calcium carbonate formed"),
    ("portlandite", "mol/m³", "Portlandite left"),
    ("csh", "mol/m³", "C-S-H left"),
    ("saturation", "-", "Saturation"),
    ("porosity", "-", "Porosity"),
    ("co2_pressure", "Pa", "Partial pressure of CO2"),
    ("gas_pressure", "Pa", "Total pressure of the gas"),
)
_LARGEST_UPDATE = (1.0, 1.0, 0.5)
_MUALEM_A = {"tortuosity_exponent": 0.5, "connectivity_exponent": 2.0}


def half_carbonated_depth(nodes: Array, degree: Array) -> Array:
    """The deepest point where the degree of carbonation is one half (Pradelle 2017, §5.5.1).

    It is sought among the means of neighbouring nodes, midway between them. A sharp front then crosses each
    node's volume as that volume fills, instead of leaping from node to node.
    """

    def midway(values: Array) -> Array:
        return np.concatenate([values[..., :1], (values[..., 1:] + values[..., :-1]) / 2, values[..., -1:]], axis=-1)

    return front_depth(midway(nodes)[:, None], midway(degree), 0.5)


@dataclass(frozen=True)
class Carbonation:
    """The solver of the four variants with transport."""

    variant: str
    specimen: Specimen

    def simulate(self, columns: Columns, ages: Array) -> tuple[Array, dict[str, Array]]:
        """The nodes in mm, and the fields and balances there."""
        self.specimen.climate.check_ages(ages)
        variant, x = VARIANTS[self.variant], as_columns(columns)
        nodes = self.specimen.nodes(x)
        x |= {name: np.full((len(nodes), 1), value) for name, value in _MUALEM_A.items()}
        x |= {name: np.ones(nodes.shape) for name in HYDRATES}
        x["first_co2_fraction"] = self._co2_pressure(x, np.zeros(1)) / ATMOSPHERE
        start = np.zeros((2 + variant.gas_flows, *nodes.shape))
        start[0] = desorption(x).log_pressure(np.log(self.specimen.initial_saturation(x, nodes)))
        balance = Balance(
            partial(balances, variant),
            _LARGEST_UPDATE[: len(start)],
            local=HYDRATES,
            prepare=partial(self._air, last_age=ages[-1]),
        )
        return nodes, self.specimen.march(balance, start, x, nodes, ages)

    def _air(self, x: Columns, last_age: float) -> dict[str, Array]:
        age = np.minimum(x["time"] / SECONDS_PER_YEAR, last_age)  # the last step may end beyond the CO2 table
        return {**self.specimen.weather(x), "outside_co2_pressure": self._co2_pressure(x, age)}

    def _co2_pressure(self, x: Columns, age: Array) -> Array:
        if "co2_pressure" in x:
            return x["co2_pressure"]
        return np.clip(self.specimen.climate.co2_pressure(flat(x), age, age), *own.CO2_GUARD)

    def __call__(self, columns: Columns, ages: Array) -> dict[str, Array]:
        nodes, fields = self.simulate(columns, ages)
        portlandite, csh, porosity = (columns[name][:, None, None] for name in ("portlandite", "csh", "porosity"))
        used = portlandite * (1 - fields["portlandite_left"]), csh * (1 - fields["csh_left"])
        carbonate, capacity = laws.carbonate(*used), laws.carbonate(portlandite, csh)
        profiles: dict[str, tuple[Array, float | Array]] = {
            "carbonate": (carbonate, capacity),
            "portlandite": (portlandite - used[0], portlandite),
            "csh": (csh - used[1], csh),
            "saturation": (fields["saturation"], 1.0),
            "porosity": (laws.carbonated_porosity(porosity, *used), porosity),
            **{name: (fields[name], np.inf) for name in ("co2_pressure", "gas_pressure") if name in fields},
        }
        return {"depth": half_carbonated_depth(nodes, carbonate / capacity), **self.specimen.profiles(nodes, profiles)}


def papadakis(specimen: Specimen, columns: Columns, ages: Array) -> dict[str, Array]:
    """A sharp front in a material at equilibrium with the mean humidity (Pradelle 2017, eq. 1.64 and 1.65)."""
    x = as_columns(columns)
    porosity = laws.carbonated_porosity(x["porosity"], x["portlandite"], x["csh"])
    log_gas_saturation = np.log(-np.expm1(desorption(x).log_saturation_at(specimen.mean_humidity(x))))
    exponents = x["diffusion_porosity_exponent"], x["diffusion_saturation_exponent"]
    diffusivity = laws.AIR_CO2_DIFFUSIVITY * diffusion_resistance(porosity, log_gas_saturation, *exponents)
    concentration = specimen.climate.co2_pressure(columns, np.zeros(len(ages)), ages) / THERMAL_ENERGY
    capacity = laws.carbonate(x["portlandite"], x["csh"])
    return {"depth": 1e3 * np.sqrt(2 * diffusivity * concentration * ages * SECONDS_PER_YEAR / capacity)}


def caution(variant: str, specimen: Specimen, inputs: Inputs) -> list[str]:
    means = dict(inputs.means())
    notes, co2_pressure = specimen.cautions(means), means.get("co2_pressure", 0.0)
    if laws.pore_filling(means["portlandite"], means["csh"]) > 0.3 * means["porosity"]:
        notes.append(
            "Carbonation fills over 30 % of the pores, which stops all liquid flow in this model. Check that "
            "portlandite and csh are per m³ of the material whose porosity is given."
        )
    if variant == "ternary" and co2_pressure > 0.6 * ATMOSPHERE:
        notes.append("Beyond 50 % CO2 the gas inside falls to the vapour pressure, which is the edge of this model.")
    if variant in ("constant-pressure", "liquid-co2") and co2_pressure > 0.05 * ATMOSPHERE:
        notes.append(f"The {variant} variant leaves out gas flow, and so understates accelerated carbonation.")
    if variant == "papadakis" and specimen.climate.has_seasons:
        notes.append("The papadakis variant takes the climate's mean humidity, and ignores its seasons.")
    return notes


def _inputs(variant: str, specimen: Specimen) -> list[InputSpec]:
    material = [shared.POROSITY, *own.HYDRATES, *shared.DESORPTION, *shared.DIFFUSION_EXPONENTS]
    if variant == "papadakis":
        return [COVER, *material, shared.HUMIDITY, own.CO2_PRESSURE]
    flow = [shared.PERMEABILITY, *[shared.GAS_PERMEABILITY] * VARIANTS[variant].gas_flows]
    air = [shared.EMISSIVITY, shared.HUMIDITY, shared.HUMIDITY_AMPLITUDE, own.CO2_PRESSURE]
    return [COVER, shared.THICKNESS, *material, *flow, *own.REACTIONS, *air, *specimen.start_inputs]


def build(
    *,
    variant: str = "ternary",
    start: Start = "saturation",
    climate: ClimateLike = None,
    profiles: Profiles = False,
    refinement: int = 1,
) -> PublishedModel:
    """Accelerated or natural carbonation through one face. docs/models/carbonation-ternary.md describes the options."""
    closed_form = check_choice("variant", variant, [*VARIANTS, "papadakis"]) == "papadakis"
    specimen = Specimen.from_options(RESOLUTION, start, climate, profiles, refinement)
    if closed_form and (specimen.positions is not None or specimen.start not in ("saturation", "equilibrium")):
        raise InputError("The papadakis variant is a formula, with no profiles and no start. Leave those options out.")
    gas_flows = not closed_form and VARIANTS[variant].gas_flows
    inputs = specimen.declare(_inputs(variant, specimen))
    cost = (0.025 if gas_flows else 0.012) * specimen.refinement**2 * (20 if specimen.climate.has_seasons else 1)
    return PublishedModel(
        "carbonation-ternary",
        partial(papadakis, specimen) if closed_form else Carbonation(variant, specimen),
        summary="Carbonation coupled to the transport of liquid water, vapour, CO2 and air.",
        source="Pradelle 2017, §1.4 and chapter 5",
        inputs=inputs,
        outputs=[DEPTH, *specimen.profile_outputs(PROFILES if gas_flows else PROFILES[:-1], ("cover",))],
        limit_states=DEPASSIVATION,
        cases=specimen.cases(own.CASES, inputs),
        cost=1e-6 if closed_form else cost,
        options={"variant": variant, **specimen.options()},
        batch_size=None if closed_form else max(8, 64 // specimen.refinement),
        gradient_step=1e-6 if closed_form else 0.2,
        tolerance=1e-4 if closed_form else 0.03,
        positions=specimen.positions,
        caution=partial(caution, variant, specimen),
        stand_ins=[] if closed_form else [CARBONATED_THROUGH],
        slowdown=None if closed_form else specimen.slowdown,
    )
