"""How many runs a default budget allows, and the timing of a model whose cost is not declared."""

import math
import time
from dataclasses import dataclass

from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import evaluate_batch, take

PATIENCE = 100.0
"""Seconds of model time that a default budget may take."""

TIMED_RUNS = (4, 252)  # a few first, in case the function is slow; then enough to hide the overhead
_LONG_ENOUGH = 0.4  # seconds, beside which the overhead of a call is nothing
_ROUNDED_DOWN = 0.3  # decades: a cost of up to twice a power of ten counts as that power


def within_patience(cost: float, wanted: int, least: int) -> int:
    """`wanted`, or as many runs of `cost` seconds as fit in `PATIENCE`."""
    return max(least, min(wanted, round(PATIENCE / cost)))


@dataclass
class Stopwatch:
    """Times the model itself, so that neither the start of workers nor a store counts as its cost."""

    model: BaseModel
    columns: Columns
    times: Array | None

    def __call__(self) -> tuple[float, int]:
        """The seconds per run, as a power of ten so that budgets repeat; and how many of these runs that took."""
        done = 0
        for count in TIMED_RUNS:
            start = time.perf_counter()
            evaluate_batch(self.model, take(self.columns, slice(done, done + count)), self.times)
            elapsed, done = max(time.perf_counter() - start, 1e-9), done + count
            if elapsed > _LONG_ENOUGH:
                break
        return 10.0 ** math.ceil(math.log10(elapsed / count) - _ROUNDED_DOWN), done
