"""Keeping a model's stand-in values out of variances and surrogates, and saying when there are many."""

from collections import Counter
from dataclasses import replace

from uqdura.core.model import BaseModel
from uqdura.core.stand_ins import Ceiling
from uqdura.core.types import Array, Columns
from uqdura.runs.runs import Runs


class StandInFilter:
    """Takes the stand-ins out of one model's outputs, and counts the runs that had any."""

    def __init__(self, model: BaseModel) -> None:
        self.model = model
        self._runs = 0
        self._counts: Counter[Ceiling] = Counter()

    def __call__(self, columns: Columns, outputs: Columns, times: Array | None, read: set[str] | None) -> Columns:
        """The outputs without stand-ins in those that are `read` (None for all)."""
        studied = {name: values for name, values in outputs.items() if read is None or name in read}
        found = self.model.stand_ins.found(columns, studied)
        self._runs += len(next(iter(columns.values()), ()))
        self._counts.update({item: int(mask.any(axis=1).sum()) for item, mask in found.items()})
        return {**outputs, **self.model.without_stand_ins(columns, studied, times)} if found else outputs

    def notes(self) -> list[str]:
        shares = {item: count / self._runs for item, count in self._counts.items()}
        return [
            f"In {100 * share:.3g} % of the runs {item.remark}"
            for item, share in shares.items()
            if share > item.notable
        ]


def without_stand_ins(runs: Runs, read: set[str] | None = None) -> tuple[Runs, list[str]]:
    """Runs fit for a variance or a surrogate of the outputs that are `read`, and what to say of them."""
    if runs.model is None or not runs.model.stand_ins.items:
        return runs, []
    clean, names = StandInFilter(runs.model), {item.output for item in runs.model.stand_ins.items}
    columns = {name: runs.inputs[name].to_numpy() for name in runs.inputs}
    values = clean(columns, {name: runs.outputs[name].values for name in names & set(runs.outputs)}, runs.times, read)
    outputs = runs.outputs.assign({name: runs.outputs[name].copy(data=each) for name, each in values.items()})
    return replace(runs, outputs=outputs), clean.notes()
