"""What we raise and warn, and the checks that word those messages alike everywhere."""

import difflib
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any

_MOST_VALUES = 150_000_000


class UqduraError(Exception):
    """Base of every error that uqdura raises."""


class InputError(UqduraError, ValueError):
    """An argument, a law or a file cannot be used as given."""


class UnknownNameError(InputError, KeyError):
    """A look-up by a name that does not exist."""

    def __str__(self) -> str:
        return str(self.args[0])


class CallError(InputError, TypeError):
    """A call with arguments of the wrong form."""


class RunError(UqduraError):
    """Some model runs failed. `runs` holds the whole set, good runs included."""

    def __init__(self, message: str, runs: Any = None) -> None:
        super().__init__(message)
        self.runs = runs


class ProgramError(UqduraError):
    """One run of an external program failed."""


class RunsNeeded(UqduraError):
    """An analysis of a `Campaign` lacks runs. Once they are filled in, the same call goes on.

    Args:
        message: What to do, in words.
        path: The table of the runs.
        count: How many they are.

    Attributes:
        path: A CSV file with a row per run, and an empty column for each output and age.
        count: The number of runs that are still needed.

    Examples:
        >>> import uqdura as uq
        >>> try:
        ...     uq.run_model(uq.Campaign("lab", outputs=["depth"]), {"rate": [2.0, 3.0]}, times=[50])
        ... except uq.RunsNeeded as needed:
        ...     print(needed.count, needed.path.read_text().split())
        2 ['run,rate,depth_50', '1,2.0,', '2,3.0,']
    """

    def __init__(self, message: str, path: Path, count: int) -> None:
        super().__init__(message, path, count)
        self.path, self.count = path, count

    def __str__(self) -> str:
        return str(self.args[0])


class UqduraWarning(UserWarning):
    """Base of every warning that uqdura gives."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


@contextmanager
def collecting(notes: list[str]) -> Iterator[None]:
    """Within the block, and in this thread only, our warnings go into `notes` for a report or a page to show."""
    token = _collector.set(notes)
    try:
        yield
    finally:
        _collector.reset(token)


def warn(message: str) -> None:
    """Warn at the line of the user's code that called into the package."""
    if (notes := _collector.get()) is not None:
        notes.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("uqdura."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UqduraWarning, stacklevel=level)


def unknown(kind: str, name: object, valid: Iterable[str]) -> UnknownNameError:
    """The error for a misspelt name: it offers the nearest valid one and lists them all."""
    names = list(valid)
    if not names:
        return UnknownNameError(f"Unknown {kind} {name!r}: there is none to choose from.")
    lowered = {candidate.lower(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.6)
    hint = f" Did you mean {lowered[close[0]]!r}?" if close else ""
    return UnknownNameError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")


def check_choice(kind: str, name: Any, valid: Iterable[str]) -> str:
    """Return `name` if it is among `valid`."""
    names = list(valid)
    if not isinstance(name, str) or name not in names:
        raise unknown(kind, name, names)
    return name


def check_number(name: str, value: Any) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(float(value)) < float("inf"):
        raise InputError(
            f"{name} must be a finite number, not {float(value) if isinstance(value, float) else value!r}."
        )
    return float(value)


def check_names(name: str, value: Any) -> dict[str, Any]:
    """A keyword that gives something by name, as a new dictionary; an empty one for None."""
    try:
        return {} if value is None else dict(value)
    except (TypeError, ValueError):
        raise InputError(f'{name} goes by name, as in {name}={{"depth": ...}}; got {value!r}.') from None


def check_size(what: str, values: float) -> None:
    """Refuse work whose arrays would not fit in memory, before any is allocated."""
    if values > _MOST_VALUES:
        raise InputError(
            f"{what} would hold {values:.1e} numbers, over the limit of {_MOST_VALUES:.1e}. Ask for fewer."
        )


def check_count(name: str, value: Any, minimum: int = 1, maximum: int = 10**10) -> int:
    """Return `value` as an integer; 1e6 is as good as 1_000_000."""
    number = check_number(name, value)
    if number != int(number) or not minimum <= number <= maximum:
        raise InputError(f"{name} must be a whole number from {minimum:,} to {maximum:,}, not {value!r}.")
    return int(number)
