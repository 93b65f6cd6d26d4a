"""What the page and the sliders share: Panel itself, safe markup, and redrawing without a queue."""

import asyncio
import html
import importlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, Generic, TypeVar

from uqdura.core.errors import UqduraError

State = TypeVar("State")
Answer = TypeVar("Answer")

_worker = ThreadPoolExecutor(1, "uqdura")  # one thread, as Matplotlib's text layout is not safe in two


class MissingExtraError(UqduraError, ImportError):
    """An optional part of uqdura is not installed."""


def panel() -> Any:
    try:
        return importlib.import_module("panel")
    except ImportError:
        raise MissingExtraError(
            'The interactive page needs Panel. Install uqdura with its "app" extra: in a clone, pip install ".[app]".'
        ) from None


def listed(notes: Iterable[str], kind: str) -> str:
    """Sentences as markup, in which a user's text stays text."""
    colour = {"warning": "#8a4b00", "error": "#b00020", "note": "#444"}[kind]
    style = f"color:{colour};margin:.25rem 0;overflow-wrap:anywhere"
    return "".join(f'<p class="{kind}" style="{style}">{html.escape(note)}</p>' for note in notes)


def image(address: str, description: str) -> str:
    return f'<img src="{address}" alt="{html.escape(description)}" style="width:100%;max-width:680px">'


async def in_background(work: Callable[[], Answer]) -> Answer:
    return await asyncio.get_running_loop().run_in_executor(_worker, work)


class Latest(Generic[State, Answer]):
    """Computes for the newest state only. Changes that come meanwhile are not queued: the last of them stands."""

    def __init__(
        self,
        read: Callable[[], State],
        compute: Callable[[State], Answer],
        show: Callable[[Answer], None],
        mark_busy: Callable[[bool], None],
    ) -> None:
        self.read, self.compute, self.show, self.mark_busy = read, compute, show, mark_busy
        self._task: asyncio.Task[None] | None = None
        self._held = False

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Make several changes, and have their answer by the end of the block."""
        self._held = True
        try:
            yield
        finally:
            self._held = False
        self.show(self.compute(self.read()))

    def __call__(self, *_events: object) -> None:
        if self._held:
            return
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:  # a script, with nothing to keep responsive
            self.show(self.compute(self.read()))
            return
        if self._task is None or self._task.done():
            self._task = loop.create_task(self._follow())

    async def settled(self) -> None:
        if self._task is not None:
            await self._task

    async def _follow(self) -> None:
        self.mark_busy(True)
        try:
            while True:
                state = self.read()
                self.show(await in_background(partial(self.compute, state)))
                if self.read() == state:
                    return
        finally:
            self.mark_busy(False)
