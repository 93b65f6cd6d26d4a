"""How many runs a default budget allows, and the timing of a model whose cost is not declared."""

import math
import time
from collections.abc import Callable

PATIENCE = 100.0
"""Seconds of model time that a default budget may take."""

_TIMED_RUNS = (4, 252)  # a few first, in case the function is slow; then enough to hide the overhead
_LONG_ENOUGH = 0.4  # seconds, beside which the overhead of a call is nothing
_ROUNDED_DOWN = 0.3  # decades: a cost of up to twice a power of ten counts as that power


def within_patience(cost: float, wanted: int, least: int) -> int:
    """`wanted`, or as many runs of `cost` seconds as fit in `PATIENCE`."""
    return max(least, min(wanted, round(PATIENCE / cost)))


def time_one_run(run: Callable[[int], object]) -> float:
    """The seconds per run of `run(count)`, as a power of ten so that budgets repeat."""
    for count in _TIMED_RUNS:
        start = time.perf_counter()
        run(count)
        elapsed = max(time.perf_counter() - start, 1e-9)
        if elapsed > _LONG_ENOUGH:
            break
    return 10.0 ** math.ceil(math.log10(elapsed / count) - _ROUNDED_DOWN)
