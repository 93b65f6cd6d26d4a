"""Timing, and the row that every benchmark reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack


@dataclass(frozen=True)
class Row:
    """One comparison. `ratio` is the peer's time over ours, and meets its target at `target` or more."""

    work: str
    peer: str
    ours: float
    theirs: float
    target: float
    accuracy: str

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def seconds(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time) -> float:
    """The shortest of several timings; processor time by default, which other programs disturb least."""
    timings = []
    for _ in range(repeats):
        start = clock()
        work()
        timings.append(clock() - start)
    return min(timings)


def dgtsv_seconds(unknowns: int) -> float:
    """What LAPACK takes for that many unknowns, solved as systems that fit the cache."""
    size = 10_000
    off, diagonal, right = np.full(size - 1, -1.0), np.full(size, 2.5), np.ones(size)

    def solve() -> None:
        for _ in range(100):
            lapack.dgtsv(off, diagonal, off, right)

    return seconds(solve, repeats=7) * unknowns / (100 * size)
