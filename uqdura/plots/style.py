"""The look that all figures share."""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from uqdura.core.words import with_words

# Okabe and Ito's palette, which colour-blind readers can tell apart, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
_MARKS = "osD^vP<>"
_OVERLAID = ("-", (0, (5, 3)), (0, (1, 2)), (0, (7, 3, 1, 3)), (0, (3, 5)))
GREY = "#777777"
AGE = "Age (years)"


_detached: ContextVar[frozenset[str] | None] = ContextVar("detached", default=None)


@contextmanager
def detached(names: Iterable[str] = ()) -> Iterator[None]:
    """Make figures that pyplot does not know of, so that they need no screen and appear in no notebook.

    Their labels give these `names` in words.
    """
    token = _detached.set(frozenset(names))
    try:
        yield
    finally:
        _detached.reset(token)


def axes(ax: Any, height: float = 4.0, width: float = 6.8) -> Any:
    """The given axes or new ones, lightly gridded."""
    if ax is None:
        from matplotlib.figure import Figure

        new = Figure if _detached.get() is not None else importlib.import_module("matplotlib.pyplot").figure
        ax = new(figsize=(width, height), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def bar_axes(ax: Any, names: Sequence[Any]) -> Any:
    """Axes with a row for each name, the first on top, tall enough for them all."""
    ax = axes(ax, height=max(2.4, 1.1 + 0.21 * len(names)))
    ax.set_yticks(range(len(names)), [plain(name) for name in names], fontsize=9)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.grid(False, axis="y")
    return ax


def legend(ax: Any) -> None:
    """Each label once, and beside the axes where so many would hide the curves."""
    handles, labels = ax.get_legend_handles_labels()
    named = dict(zip(labels[::-1], handles[::-1], strict=True))
    names = list(dict.fromkeys(labels))
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(names) > 6 else {}
    ax.legend([named[name] for name in names], names, frameon=False, fontsize=9, **beside)


def line_style(number: int) -> dict[str, str]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number // len(COLOURS) % len(DASHES)]}


def next_style(ax: Any, points: int = 0) -> dict[str, Any]:
    """The style of the next curve on these axes, with marks if it has `points`. An equal one beneath shows through."""
    number = sum(line.get_gid() == "curve" for line in ax.lines)
    colour, dashes = COLOURS[number % len(COLOURS)], _OVERLAID[number % len(_OVERLAID)]
    marks = {"marker": _MARKS[number % len(_MARKS)], "ms": 7 if number else 4, "mfc": "none" if number else colour}
    return {"color": colour, "linestyle": dashes, **(marks | {"markevery": 1 + points // 30} if points else {})}


def plain(text: Any) -> str:
    """A user's text, safe from being read as mathematics, or as a label to hide."""
    words = with_words(str(text), _detached.get() or ()).replace("$", r"\$")
    return " " * words.startswith("_") + words


def with_unit(name: Any, unit: str | None) -> str:
    return plain(name if unit in (None, "", "-") else f"{name} ({unit})")


def finite(values: Any) -> Any:
    """Values with gaps in place of infinities."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def few(count: int, most: int = 5) -> Any:
    """The positions of up to `most` items, spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))
