"""Chloride ingress by time stepping, for what the self-similar models cannot do."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, check_choice, check_count, check_number
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.chloride import fick
from uqdura.models.chloride.binding import ISOTHERMS, Isotherm, from_unknown, newton_exponent, one_percent, to_unknown
from uqdura.models.chloride.exposure import Exposure, read_pairs
from uqdura.models.chloride.layers import Layer, Stack, State, step
from uqdura.models.chloride.materials import (
    BINDER_CONTENT,
    DIFFUSIVITY,
    INITIAL_FREE_CHLORIDE,
    OVERLAY,
    POROSITY,
    Materials,
    transport_inputs,
)
from uqdura.models.chloride.measured_start import disagreement
from uqdura.models.chloride.profiles import profile_outputs
from uqdura.models.climate import ClimateLike, as_climate
from uqdura.models.common import DEPASSIVATION, TEMPERATURE
from uqdura.models.profiles import Profiles, read_positions
from uqdura.numerics.fronts import Probe, front_depth
from uqdura.numerics.grids import Grid

_CELLS = 240
_OVERLAY_CELLS = 50  # from each of its two faces
_SHORTEST = 0.1  # years: the penetration after so long is the length over which cells stay even
_HORIZON = 128.0  # years: the grid is deep enough for this, and is the same for any earlier ages
_REACH = 7.0  # depth of the grid, in diffusion lengths of chloride that does not bind
_OPENING_STEPS = 20

# fmt: off
_AGEING = replace(fick.INSTANTANEOUS_AGEING, default=0.0, source="Assumed: no ageing")
_FURTHER_INPUTS = (
    InputSpec("thickness", "mm", symbol="L", range=(2, 10_000), guard=(0.1, np.inf), default=10_000.0,
              description="Depth of the sealed face: half the member if both faces are exposed",
              source="Assumed: as good as a half-space"),
    _AGEING,
    fick.REFERENCE_AGE,
    replace(TEMPERATURE, default=293.0, source="Assumed: that at which the diffusivity is given"),
    InputSpec("temperature_coefficient", "K", symbol="b_e", range=(0, 12_000), guard=(0, 30_000), difference=True,
              default=4800.0, description="Activation energy over the gas constant", source="fib Bulletin 34"),
)
_OVERLAY_THICKNESS = InputSpec("overlay_thickness", "mm", symbol="L_o", range=(0.05, 500), guard=(0.01, np.inf),
                               description="Thickness of the layer on the original face")
_UPTAKE = OutputSpec("chloride_uptake", "mol/m²", description="Chloride that has come in through the exposed face",
                     independent_of=("cover", "critical_chloride"))
# fmt: on


def _graded(length: Array, scale: Array, cells: int) -> Array:
    """Faces from 0 to `length`: even over `scale`, then widening in proportion to the depth."""
    return scale * np.sinh(np.arcsinh(length / scale) * np.linspace(0.0, 1.0, cells + 1))


def _whole_member(x: Columns) -> Array:
    return np.minimum(x["thickness"], fick.WHOLE_MEMBER)


@dataclass(frozen=True, eq=False)
class Solver:
    """The options of the model, and the march from the start of exposure through the ages."""

    isotherm: Isotherm
    exposure: Exposure
    initial_profile: Array | None
    positions: Array | None
    refinement: int

    def __call__(self, x: Columns, times: Array) -> dict[str, Array]:
        exposure = self.exposure
        if self.initial_profile is not None and times[0] < exposure.start:
            raise InputError(
                f"The initial profile holds at start_age={exposure.start:g} years, so nothing is known at "
                f"{times[0]:g}. Ask for ages of the concrete from {exposure.start:g} on."
            )
        state = self._start(x, times[-1])
        readings = [self._read(x, state) for _ in times[times < exposure.start]]
        for begin, end in pairwise(exposure.step_ends(times[-1], self.refinement)):
            if begin == exposure.overlay_age:
                state = state.covered(self._overlay(x))
            if exposure.is_shock(begin):
                state = state.restarted()
            # Each age gets a step of its own to the side, so that it does not disturb the others.
            for age in times[(begin <= times) & (times < end)]:
                readings.append(self._read(x, state if age == begin else self._advance(x, state, begin, age)))
            if end > times[-1]:
                break
            state = self._advance(x, state, begin, end)
        return {name: np.stack([reading[name] for reading in readings], axis=1) for name in readings[0]}

    def contents(self, x: Columns) -> tuple[Array, Array]:
        """The total chloride at the sealed face before exposure, and at the exposed one, in % of binder."""
        if self.initial_profile is None:
            return self.isotherm.contents(x)
        surface = self.isotherm.total(x, x["external_chloride"]) / one_percent(x["binder_content"])
        return np.interp(x["thickness"], *self.initial_profile.T), surface

    def _spread(self, x: Columns, own: Columns, cast: float, begin: float, end: float, exact: bool = True) -> Array:
        """∫D·dt in mm² of the layer whose columns are `own`."""
        years = self.exposure.effective_years(x, begin, end, cast, own["ageing_exponent"], exact)
        return own["effective_diffusivity"] * fick.TO_MM2_PER_YEAR * years

    def _scale(self, x: Columns, own: Columns, cast: float, begin: float) -> Array:
        typical = x["external_chloride"][:, None] + 1.0
        capacity = self.isotherm.total(own, typical) / typical
        return np.sqrt(self._spread(x, own, cast, begin, begin + _SHORTEST, exact=False) / capacity)

    def _start(self, x: Columns, last_age: float) -> State:
        own, start = {name: values[:, None] for name, values in x.items()}, self.exposure.start
        horizon = _HORIZON * 2 ** np.ceil(np.log2(max(last_age - start, _HORIZON) / _HORIZON))
        reach = _REACH * np.sqrt(self._spread(x, own, 0.0, start, start + horizon, exact=False) / own["porosity"])
        scale = self._scale(x, own, 0.0, start)
        if self.initial_profile is not None:  # the cells must resolve it, however little it moves
            deepest = self.initial_profile[-1, 0]
            reach, scale = reach + 1.2 * deepest, np.hypot(scale, deepest / 100)
        grid = Grid(_graded(np.minimum(reach, own["thickness"]), scale, _CELLS * self.refinement))
        if self.initial_profile is None:
            free = own["initial_free_chloride"] + np.zeros(grid.widths.shape)
        else:
            total = np.interp(grid.centres, *self.initial_profile.T) * one_percent(own["binder_content"])
            free = self.isotherm.free(own, total)
        return State.at_rest(Stack(self.isotherm, (Layer(grid, own, 0.0),)), free)

    def _overlay(self, x: Columns) -> Layer:
        own = {name.removeprefix(OVERLAY): values[:, None] for name, values in x.items() if name.startswith(OVERLAY)}
        cast = self.exposure.overlay_age or 0.0
        half = _graded(own["thickness"] / 2, self._scale(x, own, cast, cast), _OVERLAY_CELLS * self.refinement)
        return Layer(Grid(np.hstack([half - own["thickness"], -half[:, -2::-1]])), own, cast)

    def _advance(self, x: Columns, state: State, begin: float, end: float) -> State:
        spreads = [self._spread(x, layer.x, layer.cast, begin, end) for layer in state.stack.layers]
        first, last = self.exposure.surface_factor(begin, "right"), self.exposure.surface_factor(end)
        # The step after a shock is cut into growing parts, since an ageing diffusivity makes it a long one.
        parts = _OPENING_STEPS * self.refinement if state.past is None else 1
        for before, after in pairwise(np.linspace(0.0, 1.0, parts + 1) ** 2):
            surface = x["external_chloride"][:, None] * (first + after * (last - first))
            state = step(state, [(after - before) * spread for spread in spreads], surface)
        return state

    def _read(self, x: Columns, state: State) -> dict[str, Array]:
        concrete, count = state.stack.layers[-1], len(state.uptake)
        critical = concrete.x["critical_chloride"] * one_percent(concrete.x["binder_content"])
        critical_free = self.isotherm.free(concrete.x, critical)
        points = x["cover"][:, None]
        if self.positions is not None:
            points = np.hstack([points, np.tile(self.positions, (count, 1))])
        depth, (free, total) = np.zeros(count), np.zeros((2, *points.shape))
        for index, (layer, values) in enumerate(zip(state.stack.layers, state.free_by_layer(), strict=True)):
            faces, exponent = layer.grid.faces, newton_exponent(layer.x)
            nodes = np.hstack([faces[:, :1], layer.grid.centres, faces[:, -1:]])
            unknown, level = to_unknown(values, exponent), to_unknown(critical_free, exponent)
            absent = (unknown <= level).all(axis=1) & (index > 0)
            depth = np.where(absent, depth, front_depth(nodes, unknown, level[:, 0]))
            inside = (points >= faces[:, :1]) | (index == 0)
            local = from_unknown(np.maximum(Probe.at(nodes, points)(unknown), 0.0), exponent)
            free = np.where(inside, local, free)
            total = np.where(
                inside, self.isotherm.total(layer.x, local) / one_percent(layer.x["binder_content"]), total
            )
        throughout = unknown[:, -1] >= level[:, 0]
        depth = np.where(throughout, _whole_member(x), depth)
        reading = {"depth": depth, "chloride": total[:, 0], "chloride_uptake": state.uptake / 1000}
        if self.positions is not None:
            reading |= {"free_chloride_profile": free[:, 1:], "total_chloride_profile": total[:, 1:]}
        return reading


def _age(name: str, value: Any, earliest: float) -> float:
    age = check_number(name, value)
    if not earliest <= age <= 1000:
        raise InputError(f"{name} is an age of the concrete in years, from {earliest:g} to 1000, not {age:g}.")
    return age


def _inputs(isotherm: Isotherm, measured: bool, overlay: bool) -> list[InputSpec]:
    inputs = [*transport_inputs(isotherm.inputs), *_FURTHER_INPUTS]
    if measured:
        inputs.remove(INITIAL_FREE_CHLORIDE)
    if overlay:
        inputs.append(_OVERLAY_THICKNESS)
        for spec in (POROSITY, DIFFUSIVITY, *isotherm.inputs, BINDER_CONTENT, _AGEING):
            inputs.append(replace(spec, name=OVERLAY + spec.name, description=f"As {spec.name}, for the overlay"))
    return inputs


def build(
    *,
    binding: str = "freundlich",
    start_age: float = 0.0,
    surface_history: Any = None,
    initial_profile: Any = None,
    overlay_age: float | None = None,
    climate: ClimateLike = None,
    profiles: Profiles = False,
    refinement: int = 1,
) -> PublishedModel:
    """All ages are those of the concrete, in years, and all depths are in mm below its original face.

    Exposure begins at `start_age`, when the concrete holds `initial_profile`: pairs of a depth and a total content
    in % of binder. `surface_history` holds pairs of an age and a factor on `external_chloride`. A second layer,
    with inputs of its own, is cast on the face at `overlay_age`. Of a `climate`, the temperature is used.
    """
    isotherm, weather = ISOTHERMS[check_choice("binding", binding, ISOTHERMS)], as_climate(climate)
    refinement, start_age = check_count("refinement", refinement, maximum=32), _age("start_age", start_age, 0.0)
    overlay_age = None if overlay_age is None else _age("overlay_age", overlay_age, start_age)
    history = read_pairs("surface_history", surface_history, "[[0, 0], [10, 1]] (years, factor)", 20, repeats=True)
    measured = read_pairs("initial_profile", initial_profile, "[[5, 2.1], [40, 0.1]] (mm, % of binder)", 20, False)
    if measured is not None and 0 < measured[-1, 0] < 1:
        raise InputError(f"The depths of initial_profile end at {measured[-1, 0]:g}. Give them in mm, not in metres.")
    positions = read_positions(profiles, shallowest=0.0 if overlay_age is None else -np.inf)
    exposure = Exposure(start_age, history, weather, overlay_age)
    inputs = weather.declare(_inputs(isotherm, measured is not None, overlay_age is not None))
    steps = len(exposure.step_ends(start_age + 100, refinement))
    solver = Solver(isotherm, exposure, measured, positions, refinement)
    return PublishedModel(
        "chloride-transient",
        solver,
        summary="Chloride diffusion and binding with a varying exposure, ageing, a measured start or two layers.",
        source="Pradelle 2017",
        inputs=inputs,
        outputs=(*fick.OUTPUTS, _UPTAKE, *profile_outputs(positions)),
        limit_states=DEPASSIVATION,
        cases=Materials(inputs),
        options={
            "binding": binding,
            "start_age": start_age,
            "surface_history": None if history is None else history.tolist(),
            "initial_profile": None if measured is None else measured.tolist(),
            "overlay_age": overlay_age,
            **weather.as_option(),
            "profiles": False if positions is None else positions.tolist(),
            "refinement": refinement,
        },
        stand_ins=fick.whole_member(solver.contents, _whole_member),
        cost=3.5e-5 * steps * refinement,
        batch_size=64,
        gradient_step=1e-2,
        tolerance=5e-3,
        positions=positions,
        caution=None if measured is None else partial(disagreement, isotherm, exposure, measured),
        first_age=0.0 if measured is None else start_age,
    )
