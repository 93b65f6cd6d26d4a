"""`life-365` as an entry of the catalogue: its options, its cases and its warnings."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from uqdura.core.errors import InputError, check_choice, check_count, check_number
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.laws import LogNormal
from uqdura.core.limit_states import LimitState, Margin
from uqdura.core.published_model import PublishedModel
from uqdura.core.stand_ins import Ceiling
from uqdura.core.types import Array, Columns
from uqdura.models.climate import ClimateLike, as_climate
from uqdura.models.common import COVER, DEPASSIVATION, TEMPERATURE
from uqdura.models.life365 import declarations as declared
from uqdura.models.life365.solver import Solver
from uqdura.models.life365.spread import Spread
from uqdura.models.mixes.description import cement_option, check_binder, extrapolation, mix_inputs, untested_mix

if TYPE_CHECKING:
    import pandas as pd

NAME = "life-365"
_RATIOS, _SHARES = (0.25, 0.6), {"fly_ash": 50, "slag": 70, "silica_fume": 15}
_OPTIONAL = ("side_cover", "thickness")
_AGES = np.arange(1.0, 151)  # years within which a far face is warned of
_AS_BINDER = 0.2  # % of concrete: four times black steel's threshold, and the lowest usual one in % of binder
_PER_AGE = {"slab": 1e-6, "corner": 2e-6, "circle": 6e-6}  # seconds
_SOLVED_ONCE = 8  # the initiation costs as much as so many ages
_EVENT_AGE = 0.01  # the cost of an age without its depth, over that with it
_BATCH, _BATCH_VALUES = 4096, 2**19  # samples that hide the search's overhead, and the most values of one output
_THROUGH = Ceiling("depth", itemgetter("radius"), "the critical content has reached the axis, where the depth stops.")


class Life365(PublishedModel):
    """`side_cover` and `thickness` have no default: its solver sees them only when they are given."""

    timed_margins = ("repair_margin",)
    _solver: Solver

    def defaults_for(self, given: Mapping[str, Any]) -> dict[str, Any]:
        optional = {name: 1.0 for name in _OPTIONAL if name in self.inputs}
        if "peak_surface_content" not in given and self.inputs["peak_surface_content"].default is None:
            raise InputError(
                f"{NAME} needs the surface content. Give the inputs peak_surface_content (% of concrete) and "
                f"build_up_time (years), or the option zone=, one of {', '.join(declared.ZONES)}."
            )
        return super().defaults_for({**optional, **given})

    def evaluate(self, columns: Columns, times: Array | None) -> dict[str, Array]:
        assert times is not None
        return self._solver(self.stand_ins.guarded(columns), times)

    def cost_for(self, inputs: Inputs, times: Array | None) -> float | None:
        phases = 1 + min(_middle(inputs.get("barrier_applications", 0.0)), 10)
        ages = (1 if times is None else len(times)) * (_EVENT_AGE if self._solver.events_only else 1)
        return _PER_AGE[self._solver.geometry] * phases * (_SOLVED_ONCE + ages)

    def batch_limit(self, times: Array | None) -> int:
        return int(np.clip(_BATCH_VALUES // (1 if times is None else len(times)), 64, _BATCH))

    def for_events(self, limit_state: LimitState) -> "Life365":
        """Its own limit states follow from the age of initiation, so no depth need be solved for."""
        if limit_state not in self.limit_states.values():
            return self
        quick = copy.copy(self)
        quick._solver = replace(self._solver, events_only=True)
        return quick

    def cautions(self, inputs: Inputs) -> list[str]:
        return self.sample_cautions({name: np.array([_middle(value)]) for name, value in inputs.items()})

    def sample_cautions(self, columns: Columns) -> list[str]:
        x = {name: np.array([np.median(values)]) for name, values in columns.items()}
        if "radius" in x and x["cover"] >= x["radius"]:
            raise InputError(f"The cover of {x['cover'][0]:g} mm is no less than the radius. Give both in mm.")
        notes = check_binder(columns, self.options.get("cement"))
        notes += extrapolation(NAME, untested_mix(columns, _RATIOS, _SHARES))
        if x["initial_crack_width"] > 0:
            notes.append("With initial_crack_width the result holds at the crack alone, not for the whole surface.")
        return notes + self._protection_notes(x) + self._far_face_notes(x)

    def _protection_notes(self, x: Columns) -> list[str]:
        """An input that was written for black steel must not undo a protection in silence."""
        notes, threshold, black = [], _middle(self.inputs["critical_content"].default), declared.BARS["black"]
        for name, plain in zip(("critical_content", "propagation_time"), black, strict=True):
            usual = _middle(self.inputs[name].default)
            if usual > 1.1 * plain and x[name] < (usual + plain) / 2:
                notes.append(
                    f"The given {name} of {x[name][0]:.3g} replaces the {usual:.3g} of the chosen bar or inhibitor, "
                    "and so takes away much of its effect. Leave it out of the inputs to get that."
                )
        if threshold < black[0] * 1.1 and x["critical_content"] >= _AS_BINDER:
            notes.append(
                f"critical_content is {x['critical_content'][0]:.3g} % of concrete, where black steel has {black[0]}. "
                "If it is in % of binder, divide it by about 6.7; for a protection, use bar= or inhibitor=."
            )
        return notes

    def _far_face_notes(self, x: Columns) -> list[str]:
        if "thickness" not in x:
            return []
        deep = np.sqrt(Spread(self.stand_ins.guarded(x), self._solver.climate)(_AGES[None, :])[0]) > x["thickness"] / 4
        if not deep.any():
            return []
        return [
            f"From {_AGES[deep][0]:g} years on the chloride has spread over a quarter of the thickness. The far face "
            'is ignored, so later contents are too low; "chloride-transient" has one.'
        ]

    def to_frame(self) -> "pd.DataFrame":
        frame = super().to_frame()
        frame.loc[frame.index.isin(_OPTIONAL), "default"] = "optional"
        return frame


def _middle(value: Any) -> float:
    return float(value.median if isinstance(value, Law) else value)


def build(
    *,
    geometry: str = "slab",
    zone: str | None = None,
    cement: str | None = None,
    bar: str = "black",
    inhibitor: float = 0.0,
    barrier: str | None = None,
    applications: int | None = None,
    climate: ClimateLike = None,
) -> Life365:
    """`zone` sets the defaults of the surface content, and `cement` those of the additions.

    `bar`, and the `inhibitor`'s dose of calcium nitrite in L/m³, set those of the critical content and of the time to
    the first repair. A `barrier` is applied `applications` times. Of a `climate`, the temperature is used.
    """
    check_choice("geometry", geometry, declared.SHAPES)
    check_choice("bar", bar, declared.BARS)
    zone, weather = None if zone is None else check_choice("zone", zone, declared.ZONES), as_climate(climate)
    if not 0 <= (dose := check_number("inhibitor", inhibitor)) <= max(declared.NITRITE):
        raise InputError(f"inhibitor is the dose of a 30 % solution of calcium nitrite, 0 to 30 L/m³; got {dose:g}.")
    if applications is not None:
        if barrier is None:
            raise InputError('applications counts those of a barrier. Add barrier="membrane" or "sealer".')
        applications = check_count("applications", applications, maximum=100)
    inputs = weather.declare(
        (
            COVER,
            *declared.SHAPES[geometry],
            *mix_inputs(cement),
            TEMPERATURE,
            *declared.surface_inputs(zone),
            *declared.steel_inputs(bar, dose),
            *declared.SCATTER,
            declared.CRACK,
            *(
                declared.barrier_inputs(check_choice("barrier", barrier, declared.BARRIERS), applications)
                if barrier
                else ()
            ),
            *declared.CONSTANTS,
        )
    )
    case = {"cover": LogNormal(mean=50, cov=0.08), "water_binder_ratio": 0.4, "temperature": 283.15}
    case |= {} if cement else {"slag": 35.0}
    case |= {} if zone else {"peak_surface_content": LogNormal(mean=0.8, cov=0.3), "build_up_time": 8.0}
    case |= {"radius": 200.0} if geometry == "circle" else {}
    chosen = {"geometry": geometry, "zone": zone, "bar": bar, "inhibitor": dose, "barrier": barrier}
    return Life365(
        NAME,
        Solver(geometry, weather),
        summary="Life-365's equations: chloride in a slab, a corner or a column, with barriers, inhibitors and bars.",
        source="Life-365 2024",
        inputs=inputs,
        outputs=declared.outputs(geometry),
        limit_states={**DEPASSIVATION, "first_repair": Margin("repair_margin")},
        cases=weather.adapt({"deck": case}, inputs),
        options={**chosen, "applications": applications, **cement_option(cement), **weather.as_option()},
        stand_ins=[_THROUGH] if geometry == "circle" else [],
        cost=_PER_AGE[geometry] * 2 * _SOLVED_ONCE,
        gradient_step=1e-4,
        version="2",
    )
