"""What a member meets over its life, and the time steps that follow it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.types import Array, Columns
from uqdura.models.chloride import fick
from uqdura.models.climate import Climate
from uqdura.models.common import DAYS_PER_YEAR

_FIRST_STEP = 5e-3  # years
_GROWTH = 0.04  # of a step over the one before; the far tail of a profile needs it this slow
_STEPS_PER_RAMP = 12


def read_pairs(name: str, given: Any, example: str, highest: float, repeats: bool) -> Array | None:
    """A table of two columns, the first in rising order. With `repeats`, a value may come twice, for a jump."""
    if given is None:
        return None
    try:
        table = np.array(given, dtype=float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] != 2 or not len(table) or not np.isfinite(table).all() or table.min() < 0:
        raise InputError(f"{name} is a list of pairs of numbers, none negative, such as {example}.")
    steps = np.diff(table[:, 0])
    if (steps < 0).any() or (steps[1:] + steps[:-1] == 0).any() or (not repeats and (steps == 0).any()):
        jump = ", each once, or twice for a jump" if repeats else ", each once"
        raise InputError(f"The first values of the pairs of {name} must be in rising order{jump}: {example}.")
    if table[:, 1].max() > highest:
        raise InputError(f"{name} holds {table[:, 1].max():g}, more than {highest:g}. Its pairs are as in {example}.")
    return table


@dataclass(frozen=True, eq=False)
class Exposure:
    """The surface and the weather by age in years. `history` holds pairs of an age and a factor on the surface."""

    start: float
    history: Array | None
    climate: Climate
    overlay_age: float | None

    def surface_factor(self, age: float, side: str = "left") -> float:
        """Straight lines through the history, level beyond it; at a jump, the value on that side."""
        if self.history is None:
            return 1.0
        ages, factors = self.history.T
        after = int(np.searchsorted(ages, age, "left" if side == "left" else "right"))
        if after in (0, len(ages)):
            return float(factors[min(after, len(ages) - 1)])
        return float(np.interp(age, ages[after - 1 : after + 1], factors[after - 1 : after + 1]))

    def is_shock(self, age: float) -> bool:
        """Whether the surface changes at once at that age, so that the steps must start small again."""
        return age in (self.start, self.overlay_age) or self.surface_factor(age) != self.surface_factor(age, "right")

    def step_ends(self, until: float, refinement: int) -> list[float]:
        """Ages from the start to the first one past `until`. The earlier ones do not depend on `until`."""
        events = [*([] if self.history is None else self.history[:, 0]), self.overlay_age or 0.0, np.inf]
        growth, ends, step = _GROWTH / refinement, [self.start], np.inf
        for begin, end in pairwise([self.start, *sorted({float(age) for age in events if age > self.start})]):
            ramp = self.surface_factor(begin, "right") != self.surface_factor(end)
            longest = (end - begin) / (_STEPS_PER_RAMP * refinement) if ramp else np.inf
            if self.is_shock(begin):
                first = min(_FIRST_STEP, (end - begin) / _STEPS_PER_RAMP)
                ends.append(begin + first)
                step = growth * first
            elif ramp:
                step = min(step, longest / 2)
            while ends[-1] < end:
                if ends[-1] > until:
                    return ends
                left = end - ends[-1]
                ends.append(end if left <= step * (1 + 1e-9) else ends[-1] + min(step, left / 2))
                step = min(step * (1 + growth), longest)
        return ends

    def effective_years(self, x: Columns, begin: float, end: float, cast: float, ageing: Array, exact: bool) -> Array:
        """∫ D(t)/D dt between two ages, as a column, for a layer cast at age `cast`.

        Seasons are followed day by day and a warming year by year. Unless `exact`, the mean temperature serves.
        """
        edges = np.array([begin, end])
        if exact and (self.climate.has_seasons or self.climate.has_trend):
            rate = DAYS_PER_YEAR if self.climate.has_seasons else 1.0
            edges = np.clip(np.arange(np.floor(begin * rate) - 1, np.ceil(end * rate) + 2) / rate, begin, end)
        temperature = self.climate.temperature(x, edges[:-1], edges[1:])
        warmth = fick.arrhenius(np.clip(temperature, 200, 373), x["temperature_coefficient"][:, None])
        years = fick.aged_years(edges[:-1] - cast, edges[1:] - cast, ageing, x["reference_age"][:, None])
        return (warmth * years).sum(axis=1, keepdims=True)
