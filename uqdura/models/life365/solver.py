"""Life-365 without a mesh. D is uniform in space, so each rise of the surface content adds its own step response."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcinv

from uqdura.core.types import Array, Columns
from uqdura.models.climate import Climate
from uqdura.models.life365 import shapes
from uqdura.models.life365.build_up import BuildUp, Dose
from uqdura.models.life365.spread import Spread
from uqdura.models.onset import age_margin

_TOLERANCE, _MOST_STEPS = 1e-5, 60  # the step that is this small leaves an error of about its 1.6th power
_TINY = 1e-200
_LATEST = 1e9  # years: an initiation beyond is none
_AT_ONCE = 2**12  # depths that are solved together, so that their steps stay in the processor's cache


def rising_root(gap: Callable[[Array, Array], Array], start: Array, known: tuple[Array, Array], top: Array) -> Array:
    """Where each of many rising functions is 0, or `top` if it stays below; `gap(x, rows)` evaluates some of them.

    The secant method from `start` and a `known` point below the root, kept within the bracket found so far.
    """
    x, (last, at_last) = np.minimum(start, top), known
    root, rows, low, high = x.copy(), np.arange(len(x)), last, np.full(len(x), np.inf)
    for _ in range(_MOST_STEPS):
        value = gap(x, rows)
        low, high = np.where(value <= 0, x, low), np.where(value > 0, x, high)
        new = x - value * (x - last) / (value - at_last)
        fallback = np.where(np.isfinite(high), (low + high) / 2, 3 * x)
        root[rows] = new = np.minimum(np.where((new >= low) & (new <= np.minimum(high, 10 * x)), new, fallback), top)
        root[rows[np.isnan(value)]] = np.nan
        going = (np.abs(new - x) > _TOLERANCE * x) & ~np.isnan(value)
        if not going.any():
            break
        rows, last, at_last, x, low, high, top = (each[going] for each in (rows, x, value, new, low, high, top))
    return root


def _score(share: Array) -> Array:
    """The depth over 2√τ at which a slab holds that share. It is nearly straight in the depth for every shape."""
    return erfcinv(np.clip(share, _TINY, 1.0))


@dataclass(frozen=True, eq=False)
class Solver:
    """The content at the bar, the depth of the critical content, and the age at which the two meet.

    With `events_only` it finds that age alone. Its depth then grows as √t and passes the bar at that age, which gives
    each margin its true sign.
    """

    geometry: str
    climate: Climate
    events_only: bool = False

    def _size(self, x: Columns) -> Array:
        """The radius of a circle, or the second cover of a corner over the first."""
        if self.geometry == "circle":
            return x["radius"]
        return x["side_cover"] / np.maximum(x["cover"], 1e-9) if "side_cover" in x else np.ones(len(x["cover"]))

    def _share(self, depth: Array, size: Array, heights: Array, spreads: Array) -> Array:
        """The content over the peak, from steps of these heights that have each had so much spread."""
        if self.geometry == "slab":
            responses = shapes.slab(depth, spreads)
        elif self.geometry == "corner":
            responses = shapes.corner(depth, depth * size, spreads)
        else:
            responses = shapes.circle(depth, size, spreads)
        return sum(heights * responses, np.zeros(len(depth)))  # in order, whatever the size of the batch

    @np.errstate(all="ignore")
    def __call__(self, x: Columns, times: Array) -> dict[str, Array]:
        dose = Dose(BuildUp(x), Spread(x, self.climate))
        cover, size, level = np.maximum(x["cover"], 0), self._size(x), x["critical_content"] / x["peak_surface_content"]
        initiation = self._initiation(cover, size, level, dose)
        ages = {
            "initiation_time": initiation,
            "repair_margin": age_margin((initiation + x["propagation_time"])[:, None], times),
        }
        if self.events_only:
            return {"depth": (cover / np.sqrt(np.maximum(initiation, _TINY)))[:, None] * np.sqrt(times), **ages}
        depth, share = np.empty((2, len(cover), len(times)))
        rows, step = np.arange(len(cover)), max(1, _AT_ONCE // max(1, len(cover)))
        for part in (slice(start, start + step) for start in range(0, len(times), step)):
            for chosen, heights, spreads in dose.by_group(rows, np.broadcast_to(times[part], depth[:, part].shape)):
                of = chosen.nonzero()[0]
                depth[:, part][chosen] = self._depth(size[of], level[of], heights, spreads)
                share[:, part][chosen] = self._share(cover[of], size[of], heights, spreads)
        return {"depth": depth, "chloride_content": x["peak_surface_content"][:, None] * share, **ages}

    def _depth(self, size: Array, level: Array, heights: Array, spreads: Array) -> Array:
        depth = np.zeros(spreads.shape[1:])
        outer = sum(heights, depth)  # in order, whatever the size of the batch
        entered = outer > level
        if not entered.all():
            size, level, outer, heights, spreads = (
                v.compress(entered, -1) for v in (size, level, outer, heights, spreads)
            )
        target = _score(level / outer)

        def gap(x: Array, rows: Array) -> Array:
            steps = (each if len(rows) == len(outer) else each.take(rows, axis=1) for each in (heights, spreads))
            return _score(self._share(x, size[rows], *steps) / outer[rows]) - target[rows]

        start = 2 * target * np.sqrt(sum(heights * spreads) / outer)
        top = size if self.geometry == "circle" else np.full(len(start), np.inf)
        depth[entered] = rising_root(gap, start, (np.zeros(len(start)), -target), top)
        return depth

    def _initiation(self, cover: Array, size: Array, level: Array, dose: Dose) -> Array:
        """Solved for √t, in which the reciprocal of the score is nearly straight."""
        reached, end = np.flatnonzero(level < 1), dose.surface.end[:, 0]
        target = 1 / _score(level[reached])

        def gap(roots: Array, rows: Array) -> Array:
            some, share = reached[rows], np.empty(len(rows))
            for chosen, heights, spreads in dose.by_group(some, roots[:, None] ** 2):
                of = some[chosen[:, 0]]
                share[chosen[:, 0]] = self._share(cover[of], size[of], heights, spreads)
            return 1 / np.maximum(_score(share), 1e-12) - target[rows]

        rough = (end + 25) * (cover / (2 * _score(level))) ** 2 / dose.spread(end[:, None] + 25)[:, 0] + end / 2
        start, top = np.sqrt(rough[reached]) + 1e-6, np.full(len(reached), np.sqrt(_LATEST))
        roots, initiation = rising_root(gap, start, (np.zeros(len(reached)), -target), top), np.full(len(level), np.inf)
        initiation[reached] = np.where(roots == top, np.inf, roots**2)
        return initiation
