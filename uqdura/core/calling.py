"""The manner in which a user's function is called, which holds even inside a model that wraps it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Manner(NamedTuple):
    """By default a function gets all its samples and ages in one call.

    `by_age` gives it one age a call, as a number, and `singly` gives it one sample as numbers if it takes them so.
    Two more serve checks: `strictly` fails unless it takes numbers and returns numbers, and `backwards` gives it the
    ages in falling order.
    """

    by_age: bool = False
    singly: bool = False
    strictly: bool = False
    backwards: bool = False


USUAL, NUMBERS = Manner(), Manner(by_age=True, singly=True, strictly=True)
current_manner = ContextVar("manner", default=USUAL)


@contextmanager
def calling(manner: Manner) -> Iterator[None]:
    """Call users' functions in that manner."""
    token = current_manner.set(manner)
    try:
        yield
    finally:
        current_manner.reset(token)
