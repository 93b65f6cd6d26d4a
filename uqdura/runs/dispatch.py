"""Splitting runs into batches and handing them to joblib's workers."""

import math
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import pairwise
from pickle import PicklingError
from typing import Any

import joblib
import numpy as np
from joblib.parallel import get_active_backend
from threadpoolctl import threadpool_limits

from uqdura.core.errors import InputError, RunError, check_size
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import Batch, count_of, evaluate_batch, join, take
from uqdura.runs.store import open_store

_WORTH_WORKERS = 2.0  # seconds of work; starting the workers takes about half of it


_rehearsing = ContextVar("rehearsing", default=False)


class _FirstRun(Exception):
    """A rehearsal has passed every check that precedes the first run."""


@contextmanager
def rehearsal() -> Iterator[None]:
    """Call an analysis only to check its arguments: it ends, in silence, where it would first run the model."""
    token = _rehearsing.set(True)
    try:
        with suppress(_FirstRun):
            yield
    finally:
        _rehearsing.reset(token)


class Dispatcher:
    """Runs a model for one analysis, counting the runs and showing one progress bar for them all.

    With `n_jobs=None`, a `joblib.parallel_config` decides if there is one; otherwise all cores are used
    once the model's cost makes that worthwhile. With `progress=None` the bar shows in terminals and
    notebooks only, and only after a second.
    """

    def __init__(self, model: BaseModel, n_jobs: int | None, progress: bool | None, store: Any = None) -> None:
        if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            raise InputError(f"n_jobs must be a number of workers, or -1 for all cores; got {n_jobs!r}.")
        self.model, self.n_jobs, self.progress = model, n_jobs, progress
        self.cost, self.store = model.cost, open_store(model, store)
        self.runs = 0
        self._expected = 0
        self._bar: Any = None

    def expect(self, runs: int) -> None:
        """Announce further runs, so that the bar can show how much is left."""
        self._expected = self.runs + runs

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def run(self, columns: Columns, times: Array | None) -> Batch:
        """Evaluate all samples, in order."""
        check_size(f"{count_of(columns):,} runs", count_of(columns) * (1 if times is None else len(times)))
        return join([batch for _, batch in sorted(self.batches(columns, times), key=lambda item: item[0].start)])

    def batches(self, columns: Columns, times: Array | None) -> Iterator[tuple[slice, Batch]]:
        """Each batch with its rows, from the store or as soon as it is finished, while it is still in the cache."""
        if _rehearsing.get():
            raise _FirstRun
        count = count_of(columns)
        self._expected = max(self._expected, self.runs + count)
        workers = self._workers(count)
        edges = np.linspace(0, count, min(self._pieces(count, times, workers), count) + 1).astype(int)
        rows, pending = [slice(*ends) for ends in pairwise(edges.tolist())], {}
        for number, part in enumerate(take(columns, each) for each in rows):
            if self.store and (batch := self.store.load(part, times)):
                self._advance(batch.count)
                yield rows[number], batch
            else:
                pending[number] = part
        for number, batch in self._evaluate(pending, times, workers):
            if self.store:
                self.store.save(pending[number], times, batch)
            self._advance(batch.count)
            yield rows[number], batch

    def _pieces(self, count: int, times: Array | None, workers: int) -> int:
        """How many batches: a whole number for each worker, each small enough for the cache."""
        solver = self.model.batch_size is not None and not self.model.own_code
        if self.store:  # stored batches must not depend on the number of workers
            workers = (2 if count > 64 else 1) if solver else 32
        elif workers > 1 and not solver:  # runs of unknown and uneven cost balance better in small batches
            workers *= 4
        return workers * math.ceil(count / (workers * self.model.batch_limit(times)))

    def _workers(self, count: int) -> int:
        declared = None if self.model.cost is None else (self.cost or 0.0) * count
        if declared is not None and declared < 0.05:
            return 1
        if self.n_jobs is not None:
            return joblib.effective_n_jobs(self.n_jobs)
        backend, configured = get_active_backend()
        if configured is not None or type(backend).__name__ != "LokyBackend":
            return joblib.effective_n_jobs(configured or -1)
        # A user's function may hold state or files of its own, so it goes to workers on request only.
        worthwhile = not self.model.own_code and declared is not None and declared > _WORTH_WORKERS
        return joblib.effective_n_jobs(-1) if worthwhile else 1

    def _evaluate(self, parts: Mapping[int, Columns], times: Array | None, workers: int) -> Iterator[tuple[int, Batch]]:
        """Each batch with its number, as soon as it is finished."""
        if workers == 1 or not parts:
            yield from ((number, evaluate_batch(self.model, part, times)) for number, part in parts.items())
            return
        parallel = joblib.Parallel(n_jobs=workers, return_as="generator_unordered", max_nbytes=None, batch_size=1)
        try:
            yield from parallel(joblib.delayed(_in_worker)(self.model, *item, times) for item in parts.items())
        except BrokenExecutor as error:
            kept = "Run again to resume from the store" if self.store else "With a run store, finished runs are kept"
            raise RunError(
                f"A worker died while running {self.model.name}: it crashed, was killed or ran out of memory. "
                f"{kept}; n_jobs=1 shows a crash's cause."
            ) from error
        except PicklingError as error:
            raise InputError(
                f"{self.model.name} holds something that cannot be sent to workers, such as an open file or a lock. "
                "Open it inside the function, or use n_jobs=1."
            ) from error

    def _advance(self, runs: int) -> None:
        self.runs += runs
        if self._bar is None:
            interactive = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
            if not (interactive if self.progress is None else self.progress):
                return
            from tqdm import tqdm  # the text bar works in notebooks without any widget extension

            self._bar = tqdm(desc=self.model.name, unit="run", delay=0 if self.progress else 1, leave=False)
        self._bar.total = self._expected
        self._bar.update(runs)


def _in_worker(model: BaseModel, number: int, columns: Columns, times: Array | None) -> tuple[int, Batch]:
    with threadpool_limits(1):  # the workers already fill the cores
        return number, evaluate_batch(model, columns, times)
