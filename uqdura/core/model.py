"""The model protocol that solvers, users' functions and surrogates share."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs, as_inputs, correlated_as
from uqdura.core.limit_states import LimitState
from uqdura.core.stand_ins import StandIns
from uqdura.core.types import Array, Columns, InputsLike, Times
from uqdura.core.units import conversion

_CACHE_VALUES = 2**16  # 512 kB of doubles: a few temporaries of this size stay in the processor's cache
_YEAR = np.timedelta64(31_557_600, "s")  # 365.25 days


def in_years(times: Any) -> Array:
    """Ages as given, in plain years: the bare numbers of pint's quantities and of durations are in other units."""
    scale = 1.0
    if hasattr(times, "magnitude") and hasattr(times, "units"):
        scale, times = conversion(str(times.units), "years", "times")[0], times.magnitude
    try:
        ages = np.atleast_1d(list(times) if isinstance(times, Iterator | Set) else times)
        if ages.dtype.kind != "M":
            return ages.astype("m8[s]") / _YEAR if ages.dtype.kind == "m" else scale * ages.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"times must be ages in years, such as [10, 25, 50]; got {reprlib.repr(times)}.")


class BaseModel(ABC):
    """Anything that maps samples of named inputs to named outputs.

    `cost` is the time of one run in seconds, where known; default budgets and the choice of workers rest
    on it. `gradient_step` is the finite-difference step in standard normal space, and `tolerance` the
    distance in that space to which a design point can be found despite the solver's noise.
    """

    name: str
    inputs: Mapping[str, InputSpec]
    outputs: Mapping[str, OutputSpec]
    limit_states: Mapping[str, LimitState]
    needs_times: bool = True
    version: str | None = None
    options: Mapping[str, Any] = {}
    cost: float | None = None
    gradient_step: float = 1e-6
    tolerance: float = 1e-4
    batch_size: int | None = None
    positions: Array | None = None
    approximate: bool = False
    """True for a surrogate, whose own error no sampling interval holds."""
    own_code: bool = False
    """True for a user's own code. It names its outputs only when it runs, may hold state, and is taken on no trust."""
    vectorized: bool = True
    """False if each sample is run by a call of its own, so that samples cannot be mixed."""

    @abstractmethod
    def evaluate(self, columns: Columns, times: Array | None) -> dict[str, Array]:
        """The outputs for `(n,)` columns in the declared units; NaN marks a run that failed."""

    @property
    def innermost(self) -> "BaseModel":
        """The model itself; for a wrapper, the one that makes its runs."""
        return self.wrapped.innermost if hasattr(self, "wrapped") else self

    @property
    def in_rounds(self) -> bool:
        """True for a campaign: each request for runs takes days, so an analysis must make few."""
        return self.innermost is not self and self.innermost.in_rounds

    def draw_seed(self) -> int | None:
        """The seed of an analysis that was given none. None draws a fresh one."""
        behind = getattr(self, "wrapped", None) or getattr(self, "full_model", None)  # a surrogate may call on it
        return None if behind is None else behind.draw_seed()

    def reads(self, name: str) -> bool:
        """False only for an input that is never passed to the model, so that runs which differ in it are one."""
        return True

    @property
    def stand_ins(self) -> StandIns:
        """The numbers that it reports where an output has no finite value."""
        return StandIns()

    def without_stand_ins(self, columns: Columns, outputs: Columns, times: Array | None) -> dict[str, Array]:
        """The outputs of these samples, fit for a variance or a surrogate but not for counting failures."""
        return self.stand_ins.removed(columns, outputs, lambda moved: self.evaluate(moved, times))

    def for_events(self, limit_state: LimitState) -> "BaseModel":
        """The model, or a quicker one in which this margin has the same sign. Its outputs serve nothing else."""
        return self

    def cost_for(self, inputs: Inputs, times: Array | None) -> float | None:
        """The time of one run of these inputs and ages, where that differs much from `cost`."""
        return self.cost

    def batch_limit(self, times: Array | None) -> int:
        """The largest number of samples to evaluate at once."""
        return self.batch_size or max(64, _CACHE_VALUES // max(4, 0 if times is None else len(times)))

    def specs_for(self, given: Mapping[str, Any]) -> Mapping[str, InputSpec]:
        """The declarations that apply when these inputs are given."""
        return self.inputs

    def defaults_for(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults of the inputs left out of `given`."""
        specs = self.specs_for(given)
        for name in given:
            check_choice(f"input of {self.name}", name, specs)
        left_out = [spec for spec in specs.values() if spec.name not in given]
        missing = [f"{s.name} ({s.unit})" if s.unit else s.name for s in left_out if s.default is None]
        if missing:
            raise InputError(f"{self.name} has no default for: {', '.join(missing)}. Add them to the inputs.")
        return {spec.name: spec.default for spec in left_out}

    def bind(self, inputs: InputsLike) -> tuple[Inputs, dict[str, Any]]:
        """The inputs completed, converted and checked; and the defaults that completed them."""
        given = as_inputs(inputs)
        defaults = self.defaults_for(given)
        whole = correlated_as(given, {**given.as_written(), **defaults}) if defaults else given
        return whole.declared_as(self.specs_for(given)), defaults

    def anchored(self, given: Inputs) -> Inputs:
        """The inputs with whatever depends on their present values and must stay when they or the options change."""
        return given

    def check_times(self, times: Times | None) -> Array | None:
        """The ages in years, sorted and without repeats."""
        if times is None:
            if self.needs_times:
                raise InputError(f"{self.name} depends on time. Give the ages in years: times=[10, 25, 50].")
            return None
        ages = in_years(times)
        if ages.ndim != 1 or not ages.size or not np.isfinite(ages).all() or (ages < 0).any():
            raise InputError(f"times must be a flat list of finite ages of 0 or more; got {reprlib.repr(times)}.")
        if ages.size > 100_000:
            raise InputError(f"times holds {ages.size:,} ages, over the limit of 100,000. Ask for fewer.")
        return np.unique(ages)

    def unverified(self, inputs: Inputs) -> dict[str, str]:
        """The values in use that nobody has checked against their source: defaults whose source is "Unverified"."""
        specs = self.specs_for(inputs)
        return {
            name: f"{value:.6g} {specs[name].unit or ''}".rstrip(" -") if isinstance(value, float) else repr(value)
            for name, value in inputs.items()
            if name in specs and specs[name].source.startswith("Unverified")
            if value in (specs[name].default, getattr(specs[name].default, "mean", None))
        }

    def cautions(self, inputs: Inputs) -> list[str]:
        """What a user should know about running the model on these inputs."""
        return []

    def sample_cautions(self, columns: Columns) -> list[str]:
        """What a user should know about running the model on these samples."""
        return self.cautions(Inputs({name: float(np.median(values)) for name, values in columns.items()}))

    def output_cautions(self, names: set[str] | None, times: Array | None) -> list[str]:
        """What a user should know about these outputs (None for all) at these ages."""
        return []

    def can_change(self, name: str, outputs: set[str] | None) -> bool:
        """Whether the input can change any of these outputs (None for all)."""
        specs = [spec for spec in self.outputs.values() if outputs is None or spec.name in outputs]
        return name in self.inputs and any(name not in spec.independent_of for spec in specs)

    def ignored(self, inputs: Inputs) -> list[str]:
        """The given inputs that only a limit state could read."""
        return []

    def expected_error(self, inputs: Inputs, columns: Columns, names: set[str], times: Array | None) -> Array | None:
        """The RMS error by age of a surrogate's named outputs on these samples, if it was trained on other laws."""
        return None

    def original(self) -> "BaseModel":
        """The full model behind an approximate one."""
        return self

    def outside_domain(self, columns: Columns) -> Array | None:
        """Which samples lie where a surrogate was not trained; None for other models."""
        return None
