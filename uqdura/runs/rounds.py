"""Gathering what an analysis lacks of a campaign, so that it is asked for in as few rounds as can be."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import NamedTuple, NoReturn, Protocol, TypeVar

from uqdura.core.errors import InputError, RunsNeeded, UqduraError
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns

Outcome = TypeVar("Outcome")


class Supplier(Protocol):
    def order(self, wanted: list["Want"]) -> RunsNeeded:
        """Write these runs down for whoever makes them."""


class Want(NamedTuple):
    """Runs that a campaign does not have."""

    supplier: Supplier
    columns: Columns
    times: Array | None


class NotYet(UqduraError):
    """Runs are lacking, and the analysis has more of the same round to ask for."""


class _Gathered(UqduraError):
    """The lacking runs are on a list that somebody further up will order."""


_gathering: ContextVar[list[Want] | None] = ContextVar("gathering", default=None)


@contextmanager
def _onto(wanted: list[Want]) -> Iterator[None]:
    token = _gathering.set(wanted)
    try:
        with suppress(_Gathered):
            yield
    finally:
        _gathering.reset(token)


def lack(wanted: list[Want]) -> NoReturn:
    """Stop for want of these runs."""
    if (gathering := _gathering.get()) is not None:
        gathering += wanted
        raise _Gathered from None
    suppliers = dict.fromkeys(want.supplier for want in wanted)
    first, *others = (each.order([want for want in wanted if want.supplier is each]) for each in suppliers)
    raise RunsNeeded(" ".join(map(str, [first, *others])), first.path, first.count) from None


def gathered(calls: Iterable[Callable[[], Outcome]]) -> list[Outcome]:
    """What each call gives. They must not depend on one another, as all ask for their runs in the same round."""
    outcomes, wanted = [], list[Want]()
    for call in calls:
        with _onto(wanted):
            outcomes.append(call())
    if wanted:
        lack(wanted)
    return outcomes


class Round:
    """What one analysis lacks so far."""

    def __init__(self) -> None:
        self._wanted: list[Want] = []

    def ask(self, evaluate: Callable[[], Outcome], last: bool) -> Outcome:
        """What `evaluate` gives if nothing is lacking. The `last` request of a round orders all that is."""
        with _onto(self._wanted):
            outcome = evaluate()
        if last:
            self.close()
        if self._wanted:
            raise NotYet
        return outcome

    def close(self) -> None:
        wanted, self._wanted = self._wanted, []
        if wanted:
            lack(wanted)


def refuse_search(model: BaseModel, search: str, instead: str = "") -> None:
    """Refuse, before any run is ordered, a method whose every step would be a round of a campaign."""
    if model.in_rounds:
        raise InputError(
            f"{search} chooses each run by the last, so {model.name} would need tens of rounds. {instead}"
            f"{', or fit' if instead else 'Fit'} a surrogate in one round with uq.fit_surrogate(campaign, inputs, "
            "times=...), and pass that in place of the campaign."
        )
