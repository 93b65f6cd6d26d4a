"""Imbibition: liquid water drawn into a slab whose face stands in water (Pradelle 2017, eq. 4.10).

The diffusivity D(S) is infinite at saturation, so the flux is written as the gradient of its integral, the
Kirchhoff potential. The unknown is the dryness w = (1 − S)^(1/n_w), in which that potential is straight near S = 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from uqdura.core.declarations import OutputSpec
from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs
from uqdura.core.limit_states import Margin
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.common import COVER
from uqdura.models.moisture import declarations as declared
from uqdura.models.moisture.fluxes import LIQUID_VISCOSITY
from uqdura.models.moisture.materials import IMBIBITION_CASES
from uqdura.models.moisture.permeability import lowest_tortuosity_exponent, mualem_share
from uqdura.models.moisture.sorption import WATER_DENSITY, adsorption
from uqdura.models.moisture.specimen import Resolution, Specimen, Start, as_columns, read_at
from uqdura.models.profiles import Profiles
from uqdura.numerics.fronts import front_depth
from uqdura.numerics.newton import Balance, Faces, Terms

RESOLUTION = Resolution(cells=160, scale=0.3, onset=0.05, growth=0.05)
OVEN_DRY = 1e-3

_TABLE_POINTS = 400
_FILM = 1e-9  # m: the water stands this close to the first node, which holds that node at saturation
_UNRELATED = ("cover", "critical_saturation")

INPUTS = (
    COVER,
    declared.THICKNESS,
    declared.POROSITY,
    replace(declared.PERMEABILITY, source="Pradelle 2017, table 4.7"),
    *declared.ADSORPTION,
    declared.DESORPTION[1],
    declared.TORTUOSITY_EXPONENT,
    declared.CONNECTIVITY_EXPONENT,
    replace(declared.CRITICAL_SATURATION, default=0.5, source="Halfway between dry and saturated"),
)
OUTPUTS = (
    OutputSpec("saturation", "-", description="Saturation at the cover", independent_of=("critical_saturation",)),
    OutputSpec("uptake", "kg/m²", description="Water absorbed per area of wetted face", independent_of=_UNRELATED),
    OutputSpec("mass_loss", "kg/m²", description="The uptake, signed as in drying", independent_of=_UNRELATED),
    OutputSpec(
        "depth", "mm", description="Deepest point wetter than the critical saturation", independent_of=("cover",)
    ),
)


def potential_table(x: Columns, driest: Array) -> dict[str, Array]:
    """The potential ∫D dS = K_l/(φ·μ_l)·∫k_rl dP_c, counted from saturation, at dryness up to `driest`.

    The capillary pressure follows the adsorption curve, and k_rl is Mualem a with the desorption exponent.
    """
    wetting, m = adsorption(x), 1 - 1 / x["desorption_exponent"]
    dryness = driest * (1 - np.linspace(1.0, 0.0, _TABLE_POINTS) ** 2)  # denser where the pressure soars
    log_saturation = np.log1p(-(((dryness[:, 1:] + dryness[:, :-1]) / 2) ** wetting.n))
    exponent = np.maximum(x["tortuosity_exponent"], lowest_tortuosity_exponent(m, x["connectivity_exponent"]))
    relative = np.exp(exponent * log_saturation) * mualem_share(log_saturation, m) ** x["connectivity_exponent"]
    pressure = np.exp(wetting.log_pressure(np.log1p(-(dryness[:, 1:] ** wetting.n))))
    rises = x["permeability"] / (x["porosity"] * LIQUID_VISCOSITY) * relative * np.diff(pressure, prepend=0.0)
    return {
        "table_dryness": dryness,
        "table_suction": np.cumsum(rises, axis=1) - rises,
        "table_slope": rises / np.diff(dryness),
    }


def suction(dryness: Array, x: Columns) -> Array:
    """The tabulated potential, in m²/s, continued straight beyond both ends."""
    place = 1 - np.sqrt(np.fmax(1 - np.fmax(dryness, 0) / x["table_dryness"][:, -1:], 0))
    entry = (
        np.arange(dryness.shape[-2])[:, None],
        np.minimum((place * (_TABLE_POINTS - 1)).astype(int), _TABLE_POINTS - 2),
    )
    return x["table_suction"][entry] + x["table_slope"][entry] * (dryness - x["table_dryness"][entry])


def liquid_balance(unknowns: Array, x: Columns, faces: Faces) -> Terms:
    """∂S/∂t = ∂/∂x [D(S)·∂S/∂x], with S = 1 at the face."""
    saturation = 1 - np.maximum(unknowns[0], 0) ** x["adsorption_exponent"]
    potential = suction(unknowns[0], x)
    return Terms([saturation], [faces.gradient(potential)], [potential[..., :1] / _FILM], {"saturation": saturation})


@dataclass(frozen=True)
class Imbibition:
    """The solver, with its options."""

    specimen: Specimen

    def simulate(self, columns: Columns, ages: Array) -> tuple[Array, dict[str, Array]]:
        """The nodes in mm, and the fields and balances there."""
        x = as_columns(columns)
        nodes = self.specimen.nodes(x)
        dryness = (1 - self.specimen.initial_saturation(x, nodes)) ** (1 / x["adsorption_exponent"])
        x |= potential_table(x, dryness.max(axis=1, keepdims=True))
        return nodes, self.specimen.march(Balance(liquid_balance, (0.3,)), dryness[None], x, nodes, ages)

    def __call__(self, columns: Columns, ages: Array) -> dict[str, Array]:
        x, (nodes, fields) = as_columns(columns), self.simulate(columns, ages)
        saturation, uptake = fields["saturation"], WATER_DENSITY * x["porosity"] * fields["gained"][..., 0]
        return {
            "saturation": np.clip(read_at(nodes, saturation, x["cover"])[..., 0], 0, 1),
            "uptake": uptake,
            "mass_loss": -uptake,
            "depth": front_depth(nodes[:, None], saturation, x["critical_saturation"]),
            **self.specimen.profiles(nodes, {"saturation": (saturation, 1.0)}),
        }

    def saturations(self, columns: Columns) -> tuple[Array, Array]:
        """The saturation inside at the start, and at the face."""
        inside = self.specimen.innermost_saturation(as_columns(columns))
        return inside, np.ones(inside.shape)

    def caution(self, inputs: Inputs) -> list[str]:
        means = dict(inputs.means())
        notes = self.specimen.cautions(means)
        lowest = lowest_tortuosity_exponent(1 - 1 / means["desorption_exponent"], means["connectivity_exponent"])
        if means["tortuosity_exponent"] < lowest:
            notes.append(f"A tortuosity_exponent below {lowest:.3g} has no physical meaning, and is raised to that.")
        if means.get("initial_saturation", 0.0) >= means["critical_saturation"]:
            notes.append(
                "The specimen starts wetter than critical_saturation, so the front is at its far face at once."
            )
        return notes


def build(*, start: Start = "saturation", profiles: Profiles = False, refinement: int = 1) -> PublishedModel:
    """Capillary absorption through one face. docs/models/moisture.md describes the options."""
    specimen = Specimen.from_options(RESOLUTION, start, None, profiles, refinement)
    if specimen.start in ("humidity", "equilibrium"):
        raise InputError("Imbibition starts from initial_saturation, or from pairs of a depth in mm and a saturation.")
    inputs = [*INPUTS, *(replace(spec, default=OVEN_DRY) for spec in specimen.start_inputs)]
    solver = Imbibition(specimen)
    return PublishedModel(
        "imbibition",
        solver,
        summary="Capillary absorption of liquid water by a slab whose face stands in water.",
        source="Pradelle 2017, §4.4",
        inputs=inputs,
        outputs=[*OUTPUTS, *specimen.profile_outputs([("saturation", "-", "Saturation")], _UNRELATED)],
        limit_states={"saturation_front": Margin("cover", "depth")},
        cases=specimen.cases(IMBIBITION_CASES, inputs),
        cost=0.015 * specimen.refinement**2,
        options=specimen.options(),
        batch_size=max(8, 64 // specimen.refinement),
        gradient_step=0.1,
        tolerance=0.02,
        positions=specimen.positions,
        caution=solver.caution,
        stand_ins=specimen.past_from_the_start(solver.saturations, sign=1),
    )
