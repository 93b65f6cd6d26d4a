"""The same random numbers through many values of one input's mean."""

from itertools import pairwise

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs
from uqdura.core.limit_states import Margin
from uqdura.core.types import Array, Columns
from uqdura.reliability.monte_carlo import count_failures
from uqdura.runs.batches import Batch
from uqdura.runs.response import Response


class Sweep:
    """Margins of fixed points under other laws for one input. The model runs once if that input cannot change it."""

    def __init__(self, response: Response, name: str, u: Array) -> None:
        self.response, self.name, self.u = response, name, u
        self._columns: Columns = {}
        self._scores = u
        self._batch: Batch | None = None

    @property
    def reusable(self) -> bool:
        response = self.response
        # Pearson's correlations depend on the laws, so the other inputs' values move too. Ranks and copulas do not.
        correlated = any(self.name in pair for pair in response.inputs.correlation)
        read = None if response.quantity is None else response.quantity.names()
        return not correlated and not response.model.can_change(self.name, read)

    def _values(self, inputs: Inputs) -> Array:
        if self.name in inputs.constants:
            return np.full(len(self.u), inputs.constants[self.name])
        return inputs.laws[self.name].from_standard(self._scores[:, list(inputs.laws).index(self.name)])

    def _ran(self, inputs: Inputs) -> tuple[Columns, Batch]:
        if inputs.dimension != self.u.shape[1]:
            raise InputError(f"The values of {self.name!r} must be all laws or all numbers.")
        if self._batch is None or not self.reusable:
            if self._batch is None or inputs.cholesky is not None:
                self._scores = inputs.scores(self.u)
            self._columns = inputs.from_scores(self._scores)
            self._batch = self.response.run(self._columns)
            return self._columns, self._batch
        return {**self._columns, self.name: self._values(inputs)}, self._batch

    def margins(self, inputs: Inputs) -> Array:
        columns, batch = self._ran(inputs)
        return self.response.measure(columns, batch)

    def failures(self, variants: list[Inputs]) -> Array:
        """First failures (variants, ages) by each age."""
        quantity, batch = self.response.quantity, self._ran(variants[0])[1] if self.reusable else None
        if (
            batch
            and isinstance(quantity, Margin)
            and quantity.capacity == self.name
            and quantity.demand in batch.outputs
        ):
            # Cover against depth: the running maximum is taken once, and each cover costs one comparison.
            demand = batch.outputs[str(quantity.demand)].reshape(len(self.u), -1)
            deepest = np.array(np.broadcast_to(demand, (len(self.u), self.response.columns)).T, order="C")
            for earlier, row in pairwise(deepest):
                np.maximum(earlier, row, out=row)
            bits = (np.packbits(deepest >= self._values(each), axis=1) for each in variants)
            return np.array([np.bitwise_count(each).sum(axis=1, dtype=np.int64) for each in bits])
        return np.array([count_failures(self.margins(each), first_failure=True) for each in variants])
