"""Timing, and the row that every benchmark reports."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from benchmarks.common_case import CASES, Case


@dataclass(frozen=True)
class Row:
    """One comparison. `ratio` is the peer's time over ours, and meets its target at `target` or more."""

    work: str
    peer: str
    ours: float
    theirs: float
    target: float
    accuracy: str
    highest: float | None = None
    """The greatest ratio among several cases, of which this row is the least."""

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def least_of(measure: Callable[[Case], Iterable[Row]]) -> Iterator[Row]:
    """Each row on the case where its ratio is smallest, with the accuracy on every case."""
    for rows in zip(*map(list, map(measure, CASES)), strict=True):
        least = min(range(len(rows)), key=lambda number: rows[number].ratio)
        accuracy = "; ".join(row.accuracy for row in rows if row.accuracy)
        work = f"{rows[least].work} ({CASES[least].name})"
        yield replace(rows[least], work=work, accuracy=accuracy, highest=max(row.ratio for row in rows))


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
