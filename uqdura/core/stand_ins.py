"""Numbers that a model reports where an output has no finite value.

A stand-in keeps the failure event right: a depth of 1000 mm is beyond any cover. It is no measure of anything, though,
so whatever forms a variance or fits a surrogate takes the output without it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from uqdura.core.types import Array, Columns

_FAINTEST = 1e-3  # of the step from the inside to the surface: the faintest front that every solver still resolves
_ROUNDING = 1e-9  # relative: keeps two levels apart, and lets a value read off a grid count as at its ceiling


@dataclass(frozen=True)
class Ceiling:
    """The greatest value of an output: a number, or the input that gives it. What lies beyond is unknown.

    `remark` ends the warning that begins "In 3 % of the runs ".
    """

    output: str
    value: float | Callable[[Columns], Array]
    remark: str
    notable: ClassVar[float] = 0.0
    """The share of the runs above which a user is told."""

    def level(self, x: Columns) -> Array:
        """The stand-in of each sample, as a column."""
        return (self.value(x) if callable(self.value) else np.full(len(next(iter(x.values()))), self.value))[:, None]

    def found(self, x: Columns, values: Array) -> Array:
        """Which of the `(samples, times)` values are the stand-in."""
        return values >= self.level(x) * (1 - _ROUNDING)


@dataclass(frozen=True)
class FromTheStart(Ceiling):
    """The depth of a front in a member that is past the input `threshold` before any exposure.

    `levels(x)` gives the threshold's quantity deep inside and at the surface. It rises towards the surface, unless
    `sign` is −1. Without its stand-in the depth is that of the faintest front, which the depth approaches as the
    threshold nears the level inside. The samples on either side of that level are thus alike.
    """

    threshold: str
    levels: Callable[[Columns], tuple[Array, Array]]
    sign: int = 1
    notable: ClassVar[float] = 0.01  # fewer runs than this move no index by more than its sampling error

    def applies(self, x: Columns) -> Array:
        """Which samples are past the threshold at every depth and age."""
        inside, surface = self.levels(x)
        return (self.sign * (x[self.threshold] - inside) <= 0) & ~np.isnan(surface)

    def found(self, x: Columns, values: Array) -> Array:
        reached = super().found(x, values)
        return reached & self.applies(x)[:, None] if reached.any() else reached

    def at_faintest_front(self, x: Columns) -> Columns:
        """The samples with their threshold moved just past the level inside."""
        inside, surface = self.levels(x)
        step = _FAINTEST * np.abs(surface - inside) + _ROUNDING * (1 + np.abs(inside))
        return {**x, self.threshold: inside + self.sign * step}


@dataclass(frozen=True)
class StandIns:
    """All the stand-ins of one model, with the guards that its solver applies to the inputs."""

    items: Sequence[Ceiling] = ()
    guards: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def guarded(self, columns: Columns) -> Columns:
        return {name: np.clip(x, *self.guards[name]) if name in self.guards else x for name, x in columns.items()}

    def found(self, columns: Columns, outputs: Columns) -> dict[Ceiling, Array]:
        """Which values of these outputs are stand-ins, for the kinds that occur."""
        present = [item for item in self.items if item.output in outputs]
        x = self.guarded(columns) if present else columns
        return {item: mask for item in present if (mask := item.found(x, outputs[item.output])).any()}

    def removed(self, columns: Columns, outputs: Columns, evaluate: Callable[[Columns], Columns]) -> dict[str, Array]:
        """The outputs with the faintest front for each stand-in depth. Only those samples are evaluated again."""
        cleaned = dict(outputs)
        for item, mask in self.found(columns, outputs).items():
            if isinstance(item, FromTheStart):
                rows, values = mask.any(axis=1), outputs[item.output].copy()
                moved = item.at_faintest_front(self.guarded({name: x[rows] for name, x in columns.items()}))
                values[mask] = evaluate(moved)[item.output][mask[rows]]
                cleaned[item.output] = values
        return cleaned

    def restored(self, columns: Columns, outputs: Columns) -> dict[str, Array]:
        """The reverse, for a surrogate: it learns the smooth depth, and its failures must still be the model's."""
        marked = dict(outputs)
        for item in self.items:
            if isinstance(item, FromTheStart) and item.output in outputs:
                x = self.guarded(columns)
                if (rows := item.applies(x)).any():
                    marked[item.output] = np.where(rows[:, None], item.level(x), outputs[item.output])
        return marked
