"""A model from the literature: a solver function with its declarations and cases."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from uqdura.core.console import printable
from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import check_choice
from uqdura.core.inputs import Inputs
from uqdura.core.limit_states import Margin
from uqdura.core.model import BaseModel
from uqdura.core.stand_ins import Ceiling, StandIns
from uqdura.core.types import Array, Columns

if TYPE_CHECKING:
    import pandas as pd


class PublishedModel(BaseModel):
    """An entry of the catalogue, as `uq.models.get` returns it.

    Args:
        name: Its name in the catalogue.
        solver: Gets every declared input as an `(n,)` column, in its declared unit and within its guard, and sorted
            ages in years, which may start at 0. Returns each output with the shape that its `dims` say, and NaN for
            a sample that it could not solve.
        summary: One sentence on what it is.
        source: The publication, for the inputs that name none.
        inputs: The declarations of its inputs.
        outputs: Those of its outputs; the first is the default.
        limit_states: Its margins by name; the first is the default.
        cases: Published sets of inputs by name.
        cost: The time of one run, in seconds.
        options: The keywords that built it, as plain data.
        version: Raised whenever its results change, so that stored runs are not reused.
        batch_size: The most samples to solve at once.
        gradient_step: The step of finite differences, in standard normal space.
        tolerance: The distance in that space to which a design point can be found.
        positions: The depths of its profile outputs, in mm.
        caution: Words the warnings for inputs outside its validity, or refuses them with an `InputError`.
        slowdown: How many times `cost` a run of given inputs and ages takes.
        stand_ins: The numbers that it reports where an output has no finite value.
        first_age: The age in years before which it knows nothing.

    Attributes:
        name: Its name in the catalogue.
        summary: One sentence on what it is.
        source: The publication.
        inputs: The declaration of each input by name: unit, range, default.
        outputs: The declaration of each output by name.
        limit_states: Its margins by name; the first is the default.
        options: The keywords with which `uq.models.get` builds it again.

    Examples:
        >>> import uqdura as uq
        >>> model = uq.models.get("fib-chloride")
        >>> model.cases, model.inputs["cover"].unit
        (['L1'], 'mm')
    """

    def __init__(
        self,
        name: str,
        solver: Callable[[Columns, Array], dict[str, Array]],
        *,
        summary: str,
        source: str,
        inputs: Sequence[InputSpec],
        outputs: Sequence[OutputSpec],
        limit_states: Mapping[str, Margin],
        cases: Mapping[str, Mapping[str, Any]],
        cost: float,
        options: Mapping[str, Any] | None = None,
        version: str = "1",
        batch_size: int | None = None,
        gradient_step: float = BaseModel.gradient_step,
        tolerance: float = BaseModel.tolerance,
        positions: Array | None = None,
        caution: Callable[[Inputs], list[str]] | None = None,
        slowdown: Callable[[Inputs, Array], float] | None = None,
        stand_ins: Sequence[Ceiling] = (),
        first_age: float = 0.0,
    ) -> None:
        self.name, self.summary, self.source, self.version = name, summary, source, version
        self.inputs = {spec.name: spec for spec in inputs}
        self.outputs = {spec.name: spec for spec in outputs}
        self.limit_states, self.options, self.positions = dict(limit_states), dict(options or {}), positions
        self.cost, self.batch_size = cost, batch_size
        self.gradient_step, self.tolerance = gradient_step, tolerance
        self._stand_ins = StandIns(stand_ins, {spec.name: spec.guard for spec in inputs if spec.guard})
        self._slowdown, self.first_age = slowdown, first_age
        self._solver, self._cases, self._caution = solver, cases, caution

    @property
    def cases(self) -> list[str]:
        """The names of the published input sets."""
        return list(self._cases)

    @property
    def stand_ins(self) -> StandIns:
        """The numbers that it reports where an output has no finite value."""
        return self._stand_ins

    def case(self, name: str) -> Inputs:
        """A published input set.

        Args:
            name: One of `cases`.

        Returns:
            Every input of the model, in its units. `replace` gives a copy with other laws.
        """
        return self.bind(self._cases[check_choice(f"case of {self.name}", name, self._cases)])[0]

    def reconciled(self, given: Inputs) -> Inputs:
        """The inputs with any default that a later change has outdated put right. Its surrogates ask too."""
        return given

    def evaluate(self, columns: Columns, times: Array | None) -> dict[str, Array]:
        assert times is not None
        return self._solver(self._stand_ins.guarded({name: columns[name] for name in self.inputs}), times)

    def cost_for(self, inputs: Inputs, times: Array | None) -> float | None:
        slower = self._slowdown(inputs, times) if self._slowdown and times is not None else 1.0
        return self.cost and self.cost * max(slower, 1.0)

    def cautions(self, inputs: Inputs) -> list[str]:
        return self._caution(inputs) if self._caution else []

    def to_frame(self) -> "pd.DataFrame":
        """One row per input: symbol, unit, range, guard, default and source.

        Returns:
            The table, indexed by the inputs' names.
        """
        import pandas as pd

        rows = {
            name: {
                "symbol": spec.symbol,
                "unit": spec.unit,
                "range": "{:g} to {:g}".format(*spec.range),
                "guard": "" if spec.guard is None else "{:g} to {:g}".format(*spec.guard),
                "default": "required" if spec.default is None else str(spec.default),
                "description": spec.description,
                "source": spec.source or self.source,
            }
            for name, spec in self.inputs.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input")

    def __repr__(self) -> str:
        return printable(f"<model {self.name}: {self.summary}>")

    def _repr_html_(self) -> str:
        heading = html.escape(f"{self.name}: {self.summary} Cases: {', '.join(self.cases) or 'none'}.")
        return f"<p>{heading}</p>{self.to_frame().to_html()}"
