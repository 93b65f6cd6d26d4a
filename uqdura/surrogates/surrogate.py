"""A fitted surrogate: a model like any other, which also knows where it can be trusted."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura import models
from uqdura.core.arguments import PathLike, TableLike, Times
from uqdura.core.console import printable
from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs, as_inputs, typical_draws
from uqdura.core.limit_states import LimitState, implied_units
from uqdura.core.model import BaseModel
from uqdura.core.published_model import PublishedModel
from uqdura.core.results import Tabular, labelled
from uqdura.core.stand_ins import StandIns
from uqdura.core.types import Array, Columns, InputsLike
from uqdura.runs.batches import Batch
from uqdura.runs.runs import Runs, collect, read_samples, run_model
from uqdura.surrogates.ages import interpolation_doubt, interpolation_matrix
from uqdura.surrogates.cautions import gap_note, gap_notes, off_dependence, stand_in_notes
from uqdura.surrogates.choice import learning_curve
from uqdura.surrogates.gp import GP
from uqdura.surrogates.learnt import Learnt, predictivity
from uqdura.surrogates.pce import PCE
from uqdura.surrogates.saving import write_surrogate
from uqdura.surrogates.support import Gap, design_gaps
from uqdura.surrogates.validation import Validation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POOR_Q2 = 0.9


@dataclass(eq=False, repr=False, kw_only=True)
class Surrogate(BaseModel, Tabular):
    """What `fit_surrogate` and `load_surrogate` return. Every analysis takes it in place of its model.

    Attributes:
        name: What it is a surrogate of.
        inputs: The declaration of each input, with its unit.
        outputs: The declaration of each output that it learnt.
        limit_states: The margins that it inherited or was given.
        learnt: Each output's estimator, with its cross-validated predictions.
        trained_on: The laws of the fit.
        domain: The range of each input that the runs cover, in its unit. A table's design may cover less than this
            box: `outside_domain` tells.
        times: The training ages, in years.
        training: The columns of inputs and of outputs of the training runs; `runs` gives them as `Runs`.
        origin: The name, version and options of a built-in model; empty for a user's function or a table.
        seed: The seed of the design.
        model_runs: The runs that the fit took; 0 for runs that already existed.
        warnings: What the fit warned of.
        validation: The result of the last `validate`.
        full_model: The model of the fit, while it is at hand.
    """

    name: str
    inputs: Mapping[str, InputSpec]
    outputs: Mapping[str, OutputSpec]
    limit_states: Mapping[str, LimitState]
    learnt: Mapping[str, Learnt]
    trained_on: Inputs
    domain: Mapping[str, tuple[float, float]]
    times: Array | None
    training: tuple[Columns, Columns]
    origin: Mapping[str, Any]
    seed: int | None = None
    model_runs: int = 0
    warnings: tuple[str, ...] = ()
    validation: Validation | None = None
    full_model: BaseModel | None = None
    _weights: dict[bytes, Array] = field(default_factory=dict)

    approximate = True

    def __post_init__(self) -> None:
        self.needs_times = self.times is not None
        kernel_points = sum(len(f.estimator.points_) for f in self.learnt.values() if isinstance(f.estimator, GP))
        self.cost = 1e-6 + 5e-9 * kernel_points
        # A kernel sum cancels to a few digits, which too fine a step would differentiate.
        self.gradient_step, self.tolerance = (2e-3, 5e-4) if kernel_points else (1e-6, 1e-4)

    def __getstate__(self) -> dict[str, Any]:
        """A user's function often cannot be pickled, and workers have no use for the full model."""
        state = {name: value for name, value in self.__dict__.items() if name != "gaps"}
        return {**state, "full_model": self.full_model if self.origin else None}

    @cached_property
    def gaps(self) -> list[tuple[list[str], Gap]]:
        """What the design of a table cannot show, each with the inputs that its test reads."""
        columns, values = self.training
        return [
            (item.names, gap)
            for name, item in ({} if self.model_runs else self.learnt).items()
            for gap in design_gaps(item.matrix(columns), values[name].reshape(len(values[name]), -1), item.names)
        ]

    @cached_property
    def outlier_notes(self) -> dict[str, list[str]]:
        """For each output of a user's model or table, the warning that a few runs carry its variance."""
        return {
            name: stand_in_notes(name, self.training[1][name], self.predictivity(name, self.times))
            for name in ({} if self.origin else self.learnt)
        }

    @property
    def estimators(self) -> dict[str, PCE | GP]:
        """The scikit-learn estimator of each output."""
        return {name: item.estimator for name, item in self.learnt.items()}

    @property
    def kind(self) -> str:
        """The kind of the first output's estimator: "pce" or "gp"."""
        return "gp" if isinstance(next(iter(self.estimators.values())), GP) else "pce"

    @property
    def runs(self) -> Runs:
        """The training runs, without failed or copied ones."""
        columns, outputs = self.training
        return collect(self, columns, self.times, Batch(len(next(iter(columns.values()))), dict(outputs)))

    @property
    def q2(self) -> xr.DataArray:
        """The cross-validated Q² of the first output, by age."""
        return labelled(self.predictivity(next(iter(self.learnt)), self.times), self.times)

    def predictivity(self, output: str, times: Array | None) -> Array:
        """The cross-validated Q² of an output at these ages."""
        item = self.learnt[output]
        scores = predictivity(self.at_ages(output, item.observed, times), self.at_ages(output, item.predicted, times))
        return np.broadcast_to(scores, 1 if times is None else len(times))

    def at_ages(self, output: str, values: Array, times: Array | None) -> Array:
        """Values whose last axis runs over the training ages, interpolated to `times`."""
        if self.times is None or times is None or not self.outputs[output].dims or np.array_equal(times, self.times):
            return values
        if times.tobytes() not in self._weights:
            self._weights = {times.tobytes(): interpolation_matrix(self.times, times)}
        return values @ self._weights[times.tobytes()]

    def specs_for(self, given: Mapping[str, Any]) -> Mapping[str, InputSpec]:
        if self.origin or any(name not in given and spec.default is None for name, spec in self.inputs.items()):
            return self.inputs
        units = implied_units(self.limit_states, self.outputs)
        return {**self.inputs, **{name: InputSpec(name, units.get(name)) for name in given if name not in self.inputs}}

    def bind(self, inputs: InputsLike) -> tuple[Inputs, dict[str, Any]]:
        model = self.original() if self.origin else None
        return super().bind(model.reconciled(as_inputs(inputs)) if isinstance(model, PublishedModel) else inputs)

    def ignored(self, inputs: Inputs) -> list[str]:
        return [name for name in inputs if name not in self.inputs]

    def check_times(self, times: Times | None) -> Array | None:
        ages = super().check_times(times)
        if self.times is not None and ages is not None:
            first, last = self.times[[0, -1]]
            if ages[0] < first * (1 - 1e-9) or ages[-1] > last * (1 + 1e-9):
                raise InputError(
                    f"The surrogate was trained from {first:g} to {last:g} years, and {ages[0]:g} to {ages[-1]:g} "
                    "is outside that time span. Ask for ages within it, or fit again with those times."
                )
        return ages

    def cautions(self, inputs: Inputs) -> list[str]:
        notes = self.original().cautions(inputs) if self.origin else []
        if not self.gaps:
            return notes
        # Of given samples only the middle one is shown here, so what the fit found is repeated.
        found = [] if inputs.dimension else [gap_note(gap) for _, gap in self.gaps if gap_note(gap) in self.warnings]
        return list(dict.fromkeys([*notes, *found, *gap_notes(self.gaps, typical_draws(inputs))]))

    def output_cautions(self, names: set[str] | None, times: Array | None) -> list[str]:
        notes = []
        for name in (name for name in self.learnt if names is None or name in names):
            notes += self.outlier_notes.get(name, [])
            if (worst := np.fmin.reduce(self.predictivity(name, times))) < POOR_Q2:
                notes.append(
                    f"The surrogate of {name!r} is poor: its lowest cross-validated Q² is {worst:.3f}. "
                    "Fit it on more distinct runs, with the kind, degree and transform left open."
                )
            if self.times is None or times is None or not self.outputs[name].dims or np.isin(times, self.times).all():
                continue
            if (doubt := interpolation_doubt(self.times, times, self.training[1][name]).max()) > 0.03:
                notes.append(
                    f"Between its training ages the surrogate may be off by {doubt:.0%} of the standard deviation "
                    f"of {name!r}. Fit it on more ages."
                )
        return notes

    def original(self) -> BaseModel:
        """The full model: the one of the fit, or after loading the catalogue's."""
        if self.full_model is None and not self.origin:
            raise InputError(
                "This surrogate does not hold its full model. Give both to validate(..., correction_runs=500)."
            )
        self.full_model = self.full_model or models.get(self.origin["model"], **self.origin["options"])
        return self.full_model

    def _check_fixed(self, columns: Columns) -> None:
        for name, value in self.trained_on.constants.items():
            free = all(name in spec.independent_of for spec in self.outputs.values())
            if not free and name in columns and (np.abs(columns[name] - value) > 1e-9 * abs(value)).any():
                raise InputError(
                    f"The surrogate was trained with {name!r} fixed at {value:g}, so it cannot tell what another "
                    f"value does. Keep that value, or fit again on runs in which {name!r} varies."
                )

    @property
    def stand_ins(self) -> StandIns:
        """Those of its built-in model. It learns the outputs without them, and puts them back."""
        return self.original().stand_ins if self.origin else StandIns()

    def evaluate(self, columns: Columns, times: Array | None) -> dict[str, Array]:
        return self.stand_ins.restored(columns, self._learnt_values(columns, times))

    def without_stand_ins(self, columns: Columns, outputs: Columns, times: Array | None) -> dict[str, Array]:
        learnt = self._learnt_values(columns, times) if self.stand_ins.found(columns, outputs) else {}
        return {name: learnt.get(name, values) for name, values in outputs.items()}

    def _learnt_values(self, columns: Columns, times: Array | None) -> dict[str, Array]:
        self._check_fixed(columns)
        outputs = {}
        for name, item in self.learnt.items():
            values = self.at_ages(name, item.estimator.predict(item.matrix(columns)), times)
            outputs[name] = values if self.outputs[name].dims else values[:, 0]
        return outputs

    def outside_domain(self, columns: Columns) -> Array:
        """Beyond an input's range, far off the line of two correlated inputs, or where a table's design is blind."""
        outside = [(columns[name] < low) | (columns[name] > high) for name, (low, high) in self.domain.items()]
        outside += [gap.outside(np.column_stack([columns[name] for name in names])) for names, gap in self.gaps]
        outside += off_dependence(self.trained_on, list(self.domain), columns)
        return np.any(outside, axis=0)

    def expected_error(self, inputs: Inputs, columns: Columns, names: set[str], times: Array | None) -> Array | None:
        read = [name for name in self.learnt if name in names]
        if all(inputs[key] == self.trained_on[key] for name in read for key in self.learnt[name].names):
            return None
        return np.sqrt(sum((self.spread(name, columns, times) ** 2).mean(axis=0) for name in read))

    def predict(self, samples: "TableLike | pd.Series", *, times: Times | None = None) -> xr.Dataset:
        """The outputs by sample and age; by default at the training ages."""
        return run_model(self, samples, times=self.times if times is None else times).outputs

    def predict_std(self, samples: "TableLike | pd.Series", *, times: Times | None = None) -> xr.Dataset:
        """The standard deviation of the prediction's error: local for a GP, the cross-validated one for a PCE."""
        means = self.predict(samples, times=times)
        columns, ages = read_samples(self, samples)[0], means["time"].values if "time" in means.coords else None
        spreads = {name: self.spread(name, columns, ages).reshape(means[name].shape) for name in self.learnt}
        return means.copy(data=spreads)

    def spread(self, output: str, columns: Columns, times: Array | None) -> Array:
        """The standard deviation of one output's error, (samples, ages)."""
        item = self.learnt[output]
        if isinstance(item.estimator, GP):
            values = item.estimator.predict(item.matrix(columns), return_std=True)[1]
        else:
            error = np.sqrt(((item.observed - item.predicted) ** 2).mean(axis=0))
            values = np.tile(error, (len(columns[item.names[0]]), 1))
        return np.abs(self.at_ages(output, values, times))

    def save(self, path: PathLike) -> None:
        """Write the surrogate to one file of plain data, which `load_surrogate` reads."""
        write_surrogate(vars(self), path)

    def to_frame(self) -> pd.DataFrame:
        """The cross-validated Q² of each output by age."""
        scores = {f"q2_{name}": self.predictivity(name, self.times) for name in self.learnt}
        return pd.DataFrame(scores, index=None if self.times is None else pd.Index(self.times, name="time"))

    def _chosen(self, output: str | None) -> str:
        return next(iter(self.learnt)) if output is None else check_choice("output", output, self.learnt)

    def plot(self, ax: "Axes | None" = None, *, output: str | None = None) -> "Axes":
        """The parity plot of cross-validated predictions."""
        from uqdura.plots.surrogates import plot_parity

        name = self._chosen(output)
        item, spec = self.learnt[name], self.outputs[name]
        return plot_parity(item.observed, item.predicted, self.times if spec.dims else None, name, spec.unit, ax)

    def plot_error(self, ax: "Axes | None" = None, *, output: str | None = None) -> "Axes":
        """The cross-validated error 1 − Q² over time."""
        from uqdura.plots.surrogates import plot_error

        return plot_error(labelled(self.predictivity(self._chosen(output), self.times), self.times), ax)

    def learning_curve(self, *, output: str | None = None) -> xr.DataArray:
        """The cross-validated error 1 − Q² of fits on an eighth, a quarter, a half and all of the runs."""
        name = self._chosen(output)
        item, (columns, values) = self.learnt[name], self.training
        return learning_curve(item.estimator, item.matrix(columns), values[name], table=not self.model_runs)

    def plot_learning_curve(self, ax: "Axes | None" = None, *, output: str | None = None) -> "Axes":
        """The learning curve of an output; by default the first."""
        from uqdura.plots.surrogates import plot_learning_curve

        return plot_learning_curve(self.learning_curve(output=output), ax)

    def describe(self) -> str:
        """One sentence for each output."""
        sentences = []
        for name, item in self.learnt.items():
            transform = item.estimator.transform_.kind
            target = name if transform == "none" else f"{transform}({name})"
            worst = np.fmin.reduce(self.predictivity(name, self.times))
            sentences.append(
                f"{target}: {item.estimator.describe()}, on {len(self.training[1][name]):,} runs; "
                f"lowest cross-validated Q² {worst:.4f}."
            )
        return " ".join(sentences)

    def __repr__(self) -> str:
        return printable(f"<{self.name}. {self.describe()}>")

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(float_format="{:.5f}".format, max_rows=12)
        return f"<p><b>{html.escape(self.name)}</b>. {html.escape(self.describe())}</p>{table}"
