"""β(t) as the means and scatters of the inputs move, quick enough to follow a slider."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, Times
from uqdura.core.errors import UqduraError, check_choice, collecting
from uqdura.core.function_model import as_model
from uqdura.core.inputs import Inputs
from uqdura.core.model import BaseModel
from uqdura.decisions.moving import possible_means, scatter_notes, with_mean
from uqdura.reliability.analysis import reliability_curve
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.runs.response import Response

_RUNS = 40_000
"""For each redraw: β within about 0.03, which is a line's width in the figure."""

_COSTLY = 5e-5
"""The seconds per run from which a redraw would take two seconds, and a surrogate stands in."""

_WIDER = 1.6
"""A surrogate is trained on laws this much wider, so that a mean can move by about one deviation within its domain."""

_AGES = np.geomspace(2, 100, 12).round()


@dataclass(frozen=True)
class Dial:
    """A mean or a standard deviation that can be moved, in the input's unit."""

    input: str
    moment: str
    value: float
    lowest: float
    highest: float
    unit: str | None


def _dials(model: BaseModel, inputs: Inputs, name: str) -> list[Dial]:
    law, unit = inputs.laws.get(name), inputs.units.get(name)
    mean, std = (inputs.constants[name], 0.0) if law is None else (law.mean, law.std)
    lower, upper = possible_means(model, inputs, name)
    span = (upper - lower) / 2 if np.isfinite(upper - lower) else 1.0
    reach = max(3 * std, 10.0 if unit == "K" else 0.6 * abs(mean)) or span
    dials = [Dial(name, "mean", mean, max(lower, mean - reach), min(upper, mean + reach), unit)]
    return dials if law is None else [*dials, Dial(name, "std", std, std / 10, 3 * std, unit)]


class Exploration:
    """A model, or its surrogate if it is costly, with the `dials` that move its inputs."""

    def __init__(
        self,
        model: ModelLike,
        inputs: InputsLike,
        times: Times | None,
        limit_state: LimitStateLike | None,
        vary: Sequence[str] | None,
        seed: int | None,
        n_jobs: int | None,
        progress: bool | None,
    ) -> None:
        model = as_model(model)
        if times is None and model.needs_times:
            times = getattr(model, "times", _AGES)
        with Response(model, inputs, times, seed=seed, n_jobs=n_jobs, progress=progress) as response:
            response.study_margin(limit_state).affordable(_RUNS)  # which times a function that declares no cost
        self.model, self.inputs, self.times, self.seed = model, response.inputs, response.times, response.seed
        self.limit_state = response.quantity
        costly = not model.approximate and (response.dispatcher.cost or 0.0) > _COSTLY
        names = self._movable(costly or model.approximate) if vary is None else vary
        names = [check_choice("input", name, self.inputs) for name in ([names] if isinstance(names, str) else names)]
        self.dials = [dial for name in names for dial in _dials(model, self.inputs, name)]
        if costly:
            self.model = self._surrogate(n_jobs, progress)

    def _movable(self, learnt: bool) -> list[str]:
        """Every continuous law, and the constants unless a surrogate would have to learn them too."""
        laws = [name for name, law in self.inputs.laws.items() if not law.discrete]
        return laws + [name for name in self.inputs.constants if not (learnt and self.model.can_change(name, None))]

    def _surrogate(self, n_jobs: int | None, progress: bool | None) -> BaseModel:
        from uqdura.core.laws import Uniform
        from uqdura.surrogates.fitting import fit_surrogate

        wide = self.inputs
        for dial in self.dials:
            if dial.moment == "std":
                wide = with_mean(self.model, wide, dial.input, wide.laws[dial.input].mean, _WIDER * dial.value)
            elif dial.input in wide.constants and self.model.can_change(dial.input, None):
                wide = wide.replace(**{dial.input: Uniform(lower=dial.lowest, upper=dial.highest, unit=dial.unit)})
        read = None if self.limit_state is None else self.limit_state.names()
        outputs = [name for name in self.model.outputs if name in (read or ())] or None
        with collecting([]):  # a poor fit speaks up again in every curve
            return fit_surrogate(
                self.model, wide, times=self.times, outputs=outputs, seed=self.seed, n_jobs=n_jobs, progress=progress
            )

    def inputs_at(self, values: Mapping[Dial, float], notes: list[str]) -> Inputs:
        """The inputs with the dials at these values."""
        inputs = self.inputs
        for name in dict.fromkeys(dial.input for dial, value in values.items() if value != dial.value):
            moments = {dial.moment: values.get(dial, dial.value) for dial in self.dials if dial.input == name}
            inputs = with_mean(self.model, inputs, name, moments["mean"], moments.get("std"))
            notes += scatter_notes(self.inputs, inputs, name, moments["mean"], moments.get("std"))
        return inputs

    def curve(self, values: Mapping[Dial, float]) -> tuple[Inputs, ReliabilityCurve | None, list[str]]:
        """The inputs, their β(t), and what to say of it. Refused values give the reason, and no curve."""
        notes: list[str] = []
        try:
            with collecting(notes):
                inputs = self.inputs_at(values, notes)
                options: dict[str, Any] = {"times": self.times, "limit_state": self.limit_state, "seed": self.seed}
                curve = reliability_curve(self.model, inputs, max_runs=_RUNS, n_jobs=1, progress=False, **options)
        except UqduraError as error:
            return self.inputs, None, [str(error)]
        # The band already shows a wide interval, or a bound.
        return inputs, curve, [note for note in notes if not note.startswith("β has not converged")]
