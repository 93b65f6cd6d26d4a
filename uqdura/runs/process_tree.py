"""Ending a program with all that it has started.

Run as a script, it is the guard that does so should uqdura's own process be killed. So it imports nothing of ours.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_MOST_SWEEPS = 20  # a tree that still grows is looked at again, but not for ever


def _parents() -> dict[int, int]:
    """The parent of each process."""
    if not Path("/proc/self/stat").exists():
        with suppress(OSError, ValueError):
            numbers = subprocess.run(["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True).stdout.split()
            return dict(zip(map(int, numbers[::2]), map(int, numbers[1::2]), strict=True))
    parents = {}
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            parents[int(path.name)] = int((path / "stat").read_bytes().rpartition(b")")[2].split()[1])
    return parents


def _in_session(process: int, leader: int) -> bool:
    try:
        return os.getsid(process) == leader
    except OSError:
        return False


def end_tree(leader: int) -> None:
    """Kill the leader of a session, its members, and their descendants that have left it, as those of mpirun may."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
        return
    found: set[int] = set()
    for _ in range(_MOST_SWEEPS):
        new = {child for child, parent in _parents().items() if parent in found or _in_session(child, leader)} - found
        if not new:
            break
        found |= new
        _send(new, signal.SIGSTOP)  # a dead parent's children could not be traced, and a live one might start more
    _send(found, signal.SIGKILL)
    end_group(leader)


def end_group(leader: int) -> None:
    """Kill what a program has left running in its process group."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _send(processes: set[int], number: int) -> None:
    for process in processes:
        with suppress(OSError):
            os.kill(process, number)


def _guard() -> None:
    """Read the number of each program as it starts, and its negative as it ends. The pipe closes when uqdura dies."""
    running = set()
    for number in map(int, sys.stdin):
        if number > 0:
            running.add(number)
        else:
            running.discard(-number)
    for leader in running:
        end_tree(leader)


if __name__ == "__main__" and os.fork() == 0:  # so that it is nobody's child, and outlives a kill of the whole tree
    _guard()
