"""One batch of a model's runs, with the checks that the watch has asked for."""

import time

from uqdura.core.calling import Manner, calling
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import Batch, count_of, evaluate_batch, one_by_one
from uqdura.runs.repeats import Finding
from uqdura.runs.watch import Checks, Watch


def checked_batch(
    model: BaseModel, columns: Columns, times: Array | None, checks: Checks, watch: Watch
) -> tuple[Batch, Finding | None]:
    """The batch and what the checks found. It is left unrun if the function is first found to mix the ages."""

    def again(part: Columns, age: int | None, manner: Manner | None) -> Columns:
        try:
            with calling(manner or watch.manner):
                return model.evaluate(part, times if age is None or times is None else times[[age]])
        except Exception:
            return {}

    finding = watch.check_ages(again, columns, times, checks)
    if finding.by_age:
        return Batch(count_of(columns)), finding
    start = time.perf_counter()
    with calling(watch.manner):
        batch = (one_by_one if watch.one_by_one else evaluate_batch)(model, columns, times)
    finding.batch_seconds = time.perf_counter() - start
    return batch, watch.check_samples(again, columns, batch.outputs, checks, finding)
