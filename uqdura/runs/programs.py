"""Running external programs so that none outlives its time-out, an interruption, or this process."""

import functools
import operator
import os
import subprocess
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from uqdura.core.errors import UqduraError
from uqdura.runs import process_tree

Outcome = TypeVar("Outcome")

# A job is one request for runs. Ending it ends its programs in this process, and lets no other of them start.
_job: ContextVar[str] = ContextVar("job", default="")
_running: dict[int, str] = {}
_ended: set[str] = set()
_lock = threading.Lock()


class Abandoned(UqduraError):
    """Nobody waits for this run any more."""


def in_job(job: str, function: Callable[[Any], Outcome], task: Any) -> Outcome:
    token = _job.set(job)
    try:
        return function(task)
    finally:
        _job.reset(token)


def end_job(job: str) -> None:
    with _lock:
        _ended.add(job)
        leaders = [leader for leader, own in _running.items() if own == job]
    for leader in leaders:
        process_tree.end_tree(leader)


def in_threads(tasks: Iterable[Callable[[], Outcome]], workers: int) -> Iterator[Outcome]:
    """The outcomes as they come. A task only waits for its program, so it needs no process of its own."""
    job, pool = uuid.uuid4().hex, ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(in_job, job, operator.call, task) for task in tasks]):
            yield future.result()
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        end_job(job)
        raise
    finally:
        pool.shutdown()


@functools.cache
def _guard_pipe(owner: int) -> int | None:
    """The pipe to the guard of this process, which is started on first use."""
    if sys.platform == "win32":
        return None
    theirs, ours = os.pipe()
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "start_new_session": True}
    with suppress(OSError):
        subprocess.run([sys.executable, "-I", "-S", process_tree.__file__], stdin=theirs, cwd="/", **quiet)
    os.close(theirs)
    return ours


def _tell_guard(pipe: int | None, number: int) -> None:
    if pipe is not None:
        with suppress(OSError):
            os.write(pipe, b"%d\n" % number)


def run_program(arguments: Sequence[str], folder: Path, log: Path, timeout: float | None) -> int | None:
    """Run it in that folder, with all that it prints going to `log`. Gives its exit code; None after a time-out."""
    job, late = _job.get(), threading.Event()

    def give_up() -> None:
        late.set()
        process_tree.end_tree(process.pid)

    with _lock, log.open("wb") as file:
        if job in _ended:
            raise Abandoned
        pipe = _guard_pipe(os.getpid())
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": subprocess.STDOUT}
        environment = {**os.environ, "PWD": str(folder)}
        process = subprocess.Popen(arguments, cwd=folder, env=environment, start_new_session=True, **streams)
        _running[process.pid] = job
        _tell_guard(pipe, process.pid)
    timer = threading.Timer(min(timeout or 0, threading.TIMEOUT_MAX), give_up)
    try:
        if timeout is not None:
            timer.start()
        process.wait()
    finally:
        timer.cancel()
        (process_tree.end_group if process.returncode == 0 else process_tree.end_tree)(process.pid)
        process.wait()
        _tell_guard(pipe, -process.pid)
        with _lock:
            del _running[process.pid]
    if job in _ended:
        raise Abandoned
    return None if late.is_set() and process.returncode else process.returncode
