"""Splitting runs into batches and handing them to joblib's workers."""

import math
import sys
from collections.abc import Iterator
from typing import Any

import joblib
import numpy as np
from joblib.parallel import get_active_backend
from threadpoolctl import threadpool_limits

from uqdura.core.errors import InputError
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import Batch, count_of, evaluate_batch, join, take

_WORTH_WORKERS = 2.0  # seconds of work; starting the workers takes about half of it


class Dispatcher:
    """Runs a model for one analysis, counting the runs and showing one progress bar for them all.

    With `n_jobs=None`, a `joblib.parallel_config` decides if there is one; otherwise all cores are used
    once the model's cost makes that worthwhile. With `progress=None` the bar shows in terminals and
    notebooks only, and only after a second.
    """

    def __init__(self, model: BaseModel, n_jobs: int | None, progress: bool | None) -> None:
        if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            raise InputError(f"n_jobs must be a number of workers, or -1 for all cores; got {n_jobs!r}.")
        self.model, self.n_jobs, self.progress = model, n_jobs, progress
        self.cost = model.cost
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
        count = count_of(columns)
        self._expected = max(self._expected, self.runs + count)
        workers = self._workers(count)
        pieces = workers * math.ceil(count / (workers * self.model.batch_limit(times)))
        edges = np.linspace(0, count, min(pieces, count) + 1).astype(int)
        parts = [take(columns, slice(edges[i], edges[i + 1])) for i in range(len(edges) - 1)]
        batches = []
        for batch in self._evaluate(parts, times, workers):
            batches.append(batch)
            self._advance(batch.count)
        return join(batches)

    def _workers(self, count: int) -> int:
        if self.cost is not None and self.cost * count < 0.05 and self.model.cost is not None:
            return 1
        if self.n_jobs is not None:
            return joblib.effective_n_jobs(self.n_jobs)
        backend, configured = get_active_backend()
        if configured is not None or type(backend).__name__ != "LokyBackend":
            return joblib.effective_n_jobs(configured or -1)
        # A user's function may hold state or files of its own, so it goes to workers on request only.
        worthwhile = self.model.cost is not None and self.model.cost * count > _WORTH_WORKERS
        return joblib.effective_n_jobs(-1) if worthwhile else 1

    def _evaluate(self, parts: list[dict[str, Array]], times: Array | None, workers: int) -> Iterator[Batch]:
        if workers == 1:
            return (evaluate_batch(self.model, part, times) for part in parts)
        parallel = joblib.Parallel(n_jobs=workers, return_as="generator", max_nbytes=None)
        return parallel(joblib.delayed(_in_worker)(self.model, part, times) for part in parts)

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


def _in_worker(model: BaseModel, columns: Columns, times: Array | None) -> Batch:
    with threadpool_limits(1):  # the workers already fill the cores
        return evaluate_batch(model, columns, times)
