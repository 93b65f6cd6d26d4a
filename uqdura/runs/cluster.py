"""Sending joblib's work to a Dask cluster."""

import queue
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pickle import PicklingError
from typing import Any, TypeVar

import joblib
from joblib.parallel import get_active_backend

from uqdura.core.errors import InputError
from uqdura.runs.programs import end_job, in_job

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_POLL = 1.0  # seconds between two looks at the cluster while nothing finishes
_GRACE = (10.0, 60.0)  # seconds without any worker: enough for one to restart, and not so long as to seem hung


class WorkerDied(Exception):
    """The cluster cannot finish a batch, as its workers died."""


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Within the block, runs go to the Dask scheduler at that address. None leaves them on this machine."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install uqdura with its "dask" extra.') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check its address and port.") from None
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=600):
        yield


def dask_backend() -> Any:
    """joblib's Dask backend if it is in force, otherwise None."""
    backend, _ = get_active_backend()
    return backend if type(backend).__name__ == "DaskDistributedBackend" else None


def on_cluster(backend: Any, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
    """The outcomes as they come. We submit them ourselves, as joblib waits for ever on a task that Dask gives up."""
    from distributed import KilledWorker

    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        futures = set(backend.client.map(function, tasks, **{**backend.submit_kwargs, "pure": False}))
    except TypeError as error:
        raise PicklingError from error
    for future in futures:
        future.add_done_callback(finished.put)
    try:
        with backend.retrieval_context():
            while futures:
                futures.remove(future := _next_finished(backend, finished))
                yield future.result()
    except KilledWorker as error:
        raise WorkerDied("One batch killed every worker that it was given to.") from error
    finally:
        if futures and backend.client.status == "running":
            backend.client.cancel(list(futures))


def programs_on_cluster(backend: Any, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
    """The same for tasks that start programs. Dask cannot stop a task that has begun, so we end its program."""
    job = uuid.uuid4().hex
    try:
        yield from on_cluster(backend, partial(in_job, job, function), tasks)
    except BaseException:
        with suppress(Exception):  # the cluster may be gone, and the first error is the one to tell
            backend.client.run(end_job, job, on_error="ignore")
        raise


def _next_finished(backend: Any, finished: "queue.SimpleQueue[Any]") -> Any:
    grace, last_seen = min(max(backend.wait_for_workers_timeout or 0, _GRACE[0]), _GRACE[1]), time.monotonic()
    while True:
        try:
            return finished.get(timeout=_POLL)
        except queue.Empty:
            if backend.client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > grace:
                raise WorkerDied(f"The cluster has had no worker for {grace:g} s.") from None
