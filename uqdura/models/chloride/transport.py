"""The eight models of chloride transport in saturated concrete compared by Pradelle 2017.

With a uniform start, a constant surface and a half-space, every field depends on η = x/√(D·t) alone. One solve
per sample therefore serves every age, cover and diffusivity.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import check_choice, check_count
from uqdura.core.inputs import Inputs
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.chloride import fick, multi_ion, single_ion
from uqdura.models.chloride.binding import ISOTHERMS, Isotherm, one_percent
from uqdura.models.chloride.materials import ADSORPTION_CAPACITY, Materials, ion_inputs, transport_inputs
from uqdura.models.chloride.pore_solution import PoreSolution, eight_ions, five_ions
from uqdura.models.chloride.profiles import profile_outputs
from uqdura.models.common import DEPASSIVATION
from uqdura.models.profiles import Profiles, read_positions

OUTPUTS = (
    fick.DEPTH,
    OutputSpec(
        "initiation_time",
        "years",
        description="Age at which the critical content reaches the bar; infinite if it never does",
        dims=(),
        finite=False,
    ),
    fick.CHLORIDE,
)

Similarity = Callable[[Columns, Array, Array | None], tuple[Array, Array, dict[str, Array]]]
"""From the inputs and the (samples, points) values of η at the bar and of the profiles: the critical η, the total
chloride at the bar, and the profiles. The critical η is infinite where that content is there from the start.
"""


def _chloride_alone(
    isotherm: Isotherm, refinement: int, x: Columns, bar: Array, eta: Array | None
) -> tuple[Array, Array, dict[str, Array]]:
    percent, closed_form = one_percent(x["binder_content"]), "linear_binding" in x

    def total(free: Array) -> Array:
        return (isotherm.total(x, free.T) / percent).T

    if closed_form:
        front, at_bar = single_ion.linear_front(x), single_ion.linear_profile(x, bar)
    else:
        front, ingress = single_ion.front(x, isotherm, refinement)
        at_bar = ingress.free(bar)
    front[total(x["initial_free_chloride"]) >= x["critical_chloride"]] = np.inf
    if eta is None:
        return front, total(at_bar), {}
    free = single_ion.linear_profile(x, eta) if closed_form else single_ion.profile(x, isotherm, refinement).free(eta)
    return front, total(at_bar), {"free_chloride_profile": free, "total_chloride_profile": total(free)}


def _several_ions(
    solution: PoreSolution, refinement: int, x: Columns, bar: Array, eta: Array | None
) -> tuple[Array, Array, dict[str, Array]]:
    ingress, percent = multi_ion.solve(solution, x, refinement), one_percent(x["binder_content"])
    front, at_bar = ingress.front(x["critical_chloride"] * percent), ingress.at(bar)[1][0] / percent[:, None]
    if eta is None:
        return front, at_bar, {}
    free, total = ingress.at(eta)
    fields = {"free_chloride_profile": free[0], "total_chloride_profile": total[0] / percent[:, None]}
    return front, at_bar, fields | {f"{ion}_profile": c for ion, c in zip(solution.ions[1:], free[1:], strict=True)}


def _contents_among_ions(solution: PoreSolution, x: Columns) -> tuple[Array, Array]:
    """The total chloride before exposure and at the face, in % of binder."""
    inside, surface = (solution.speciate(x, ions)[1][0] for ions in (solution.initial(x), solution.external(x)))
    return inside / one_percent(x["binder_content"]), surface / one_percent(x["binder_content"])


def _reduced(depth: Array, length: Array) -> Array:
    """η = depth/length for each sample's ages and depths. At age 0 even the face is undisturbed."""
    length = length[:, :, None]
    eta = np.full((*length.shape[:2], depth.shape[-1]), np.inf)
    return np.divide(depth, length, out=eta, where=length > 0).reshape(len(length), -1)


def _solve(similarity: Similarity, positions: Array | None, x: Columns, times: Array) -> dict[str, Array]:
    diffusivity, cover = x["effective_diffusivity"] * fick.TO_MM2_PER_YEAR, np.maximum(x["cover"], 0.0)
    length = np.sqrt(diffusivity)[:, None] * np.sqrt(times)
    eta = None if positions is None else _reduced(positions, length)
    front, chloride, fields = similarity(x, _reduced(cover[:, None, None], length), eta)
    from_start = np.isinf(front)
    depth = np.where(from_start, 0.0, front)[:, None] * length
    depth[from_start] = fick.WHOLE_MEMBER
    rate = diffusivity * front**2
    initiation_time = np.divide(cover**2, rate, out=np.where(cover > 0, np.inf, 0.0), where=rate != 0)
    shaped = {name: values.reshape(*length.shape, -1) for name, values in fields.items()}
    return {"depth": depth, "initiation_time": initiation_time, "chloride": chloride, **shaped}


def _acid_surface(inputs: Inputs) -> list[str]:
    means = inputs.means()
    excess = means["external_chloride"] - means["external_sodium"] - means["external_potassium"]
    if excess <= 1e-3 * means["external_chloride"]:
        return []
    return [
        f"The external solution is not charge-balanced: its chloride exceeds sodium and potassium by {excess:.3g} "
        f"mol/m³, which five ions can only balance as an acid of pH {3 - np.log10(excess):.1f}. The published lives "
        "include this artefact. To avoid it, raise external_sodium by that much or use chloride-eight-ion."
    ]


def _model(
    name: str,
    similarity: Similarity,
    inputs: Sequence[InputSpec],
    positions: Array | None,
    options: dict[str, Any],
    other_ions: Sequence[str] = (),
    **declarations: Any,
) -> PublishedModel:
    return PublishedModel(
        name,
        partial(_solve, similarity, positions),
        source="Pradelle 2017",
        inputs=inputs,
        outputs=(*OUTPUTS, *profile_outputs(positions, other_ions)),
        limit_states=DEPASSIVATION,
        cases=Materials(inputs),
        options={**options, "profiles": False if positions is None else positions.tolist()},
        positions=positions,
        **declarations,
    )


def _isotherm(binding: str) -> Isotherm:
    return ISOTHERMS[check_choice("binding", binding, ISOTHERMS)]


def build_erf(*, profiles: Profiles = False) -> PublishedModel:
    """Linear binding, in closed form. `profiles` lists the depths in mm of the profile outputs."""
    isotherm = ISOTHERMS["linear"]
    return _model(
        "chloride-erf",
        partial(_chloride_alone, isotherm, 1),
        transport_inputs(isotherm.inputs),
        read_positions(profiles),
        {},
        summary="Chloride diffusion with linear binding: the error-function solution.",
        stand_ins=fick.whole_member(isotherm.contents),
        cost=5e-7,
    )


def build_diffusion(*, binding: str = "freundlich", profiles: Profiles = False, refinement: int = 1) -> PublishedModel:
    """Chloride alone, with "freundlich", "langmuir", "double-layer" or "linear" binding."""
    isotherm, refinement = _isotherm(binding), check_count("refinement", refinement, maximum=32)
    positions = read_positions(profiles)
    return _model(
        "chloride-diffusion",
        partial(_chloride_alone, isotherm, refinement),
        transport_inputs(isotherm.inputs),
        positions,
        {"binding": binding, "refinement": refinement},
        summary="Chloride diffusion with a non-linear binding isotherm.",
        stand_ins=fick.whole_member(isotherm.contents),
        cost=(2.2e-5 if positions is None else 2e-4) * refinement,
        batch_size=256 if positions is None else 32,
    )


def _multi_ion_model(
    name: str,
    solution: PoreSolution,
    binding: Sequence[InputSpec],
    profiles: Profiles,
    options: dict[str, Any],
    cost: float,
    **declarations: Any,
) -> PublishedModel:
    refinement = options["refinement"] = check_count("refinement", options["refinement"], maximum=32)
    return _model(
        name,
        partial(_several_ions, solution, refinement),
        [*transport_inputs(binding), *ion_inputs(solution.conserved[1:])],
        read_positions(profiles),
        options,
        solution.ions[1:],
        stand_ins=fick.whole_member(partial(_contents_among_ions, solution)),
        cost=cost * refinement,
        batch_size=32,
        gradient_step=1e-3,
        tolerance=2e-3,
        **declarations,
    )


def build_five_ion(*, binding: str = "freundlich", profiles: Profiles = False, refinement: int = 1) -> PublishedModel:
    """Cl, Na, K, HO and H, with "freundlich", "langmuir", "double-layer" or "linear" binding of chloride."""
    isotherm = _isotherm(binding)
    return _multi_ion_model(
        "chloride-five-ion",
        PoreSolution(("chloride", "sodium", "potassium"), ("hydroxide", "hydrogen"), partial(five_ions, isotherm)),
        isotherm.inputs,
        profiles,
        {"binding": binding, "refinement": refinement},
        cost=1e-3,
        summary="Nernst–Planck transport of five ions, with a chloride binding isotherm.",
        caution=_acid_surface,
    )


def build_eight_ion(*, profiles: Profiles = False, refinement: int = 1) -> PublishedModel:
    """The five ions with Mg, SO4 and Ca, competitive binding and portlandite."""
    conserved = ("chloride", "sodium", "potassium", "magnesium", "sulphate")
    return _multi_ion_model(
        "chloride-eight-ion",
        PoreSolution(conserved, ("calcium", "hydroxide", "hydrogen"), eight_ions),
        [ADSORPTION_CAPACITY],
        profiles,
        {"refinement": refinement},
        cost=2.5e-3,
        summary="Nernst–Planck transport of eight ions, with competitive binding and portlandite.",
    )
