"""Life-365 without a mesh. D is uniform in space, so each rise of the surface content adds its own step response."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcinv

from uqdura.core.types import Array, Columns
from uqdura.models.climate import Climate
from uqdura.models.life365 import shapes
from uqdura.models.life365.spread import Spread
from uqdura.models.onset import age_margin

_NODES = 7  # Gauss points in each phase of the build-up; they give the initiation to 0.1 %
_SEASONS_FADE = 1.5  # years: over a longer phase the seasons average out, and a few points must not sample them
_TOLERANCE, _MOST_STEPS = 1e-5, 60  # the step that is this small leaves an error of about its 1.6th power
_TINY = 1e-200
_LATEST = 1e9  # years: an initiation beyond is none

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(_NODES)
_POINTS, _WEIGHTS = ((_POINTS + 1) / 2) ** 2, _WEIGHTS * (_POINTS + 1) / 2  # crowded where the concrete is young


class BuildUp:
    """The surface content over its peak. It rises at the rate (1 − e)/t_max, where e is a barrier's efficiency."""

    def __init__(self, x: Columns) -> None:
        self.years = np.maximum(x["build_up_time"], 1e-9)[:, None]
        self.phases: list[tuple[Array, Array, Array, Array]] = []
        """The start and the length of each, with 1 − e at its start and the slope of that."""
        start, left, zero = np.zeros(self.years.shape), self.years, np.zeros(self.years.shape)
        if "barrier_life" in x:
            life, fresh = x["barrier_life"][:, None], x["barrier_efficiency"][:, None]
            count, rate, slope = np.round(x["barrier_applications"])[:, None], 1 - fresh, fresh / life
            while (applied := (count > len(self.phases)) & (left > 1e-12)).any():
                length = applied * np.minimum(life, 2 * left / (rate + np.sqrt(rate**2 + 2 * slope * left) + _TINY))
                self.phases.append((start, length, rate, slope))
                start, left = start + length, np.maximum(left - length * (rate + slope * length / 2), 0)
        self.phases.append((start, left, zero + 1, zero))
        self.end = start + left

    def steps(self, ages: Array, spread: Spread) -> tuple[Array, Array]:
        """The rise up to `ages` (samples, any) as steps (steps, samples, any): their heights, and the τ at each."""
        heights, spreads = [], []
        for start, length, rate, slope in self.phases:
            span = np.clip(ages - start, 0, length)
            seasons = 1 / (1 + (span / _SEASONS_FADE) ** 4)
            for point, weight in zip(_POINTS, _WEIGHTS, strict=True):
                heights.append(weight * span * (rate + slope * point * span) / self.years)
                spreads.append(spread(start + point * span, seasons))
        return np.array(heights), np.array(spreads)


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
    """The content at the bar, the depth of the critical content, and the age at which the two meet."""

    geometry: str
    climate: Climate

    def _size(self, x: Columns) -> Array:
        """The radius of a circle, or the second cover of a corner over the first."""
        if self.geometry == "circle":
            return x["radius"]
        return x["side_cover"] / np.maximum(x["cover"], 1e-9) if "side_cover" in x else np.ones(len(x["cover"]))

    def _share(self, depth: Array, size: Array, heights: Array, spreads: Array) -> Array:
        """The content over the peak, from steps of these heights that have each had so much spread."""
        total = np.zeros(spreads.shape[1:])
        for height, spread in zip(heights, spreads, strict=True):
            if self.geometry == "slab":
                total += height * shapes.slab(depth, spread)
            elif self.geometry == "corner":
                total += height * shapes.corner(depth, depth * size, spread)
            else:
                total += height * shapes.circle(depth, size, spread)
        return total

    @np.errstate(all="ignore")
    def __call__(self, x: Columns, times: Array) -> dict[str, Array]:
        spread, surface = Spread(x, self.climate), BuildUp(x)
        whole = surface.steps(surface.end, spread)

        def steps(ages: Array) -> tuple[Array, Array]:
            heights, before = (np.repeat(each, ages.shape[1], axis=2) for each in whole)
            if (rising := (ages < surface.end).any(axis=0)).any():
                heights[..., rising], before[..., rising] = surface.steps(ages[:, rising], spread)
            return heights, np.maximum(spread(ages) - before, _TINY)

        cover, size = np.maximum(x["cover"], 0)[:, None], self._size(x)[:, None]
        level = (x["critical_content"] / x["peak_surface_content"])[:, None]
        heights, spreads = steps(times[None, :])
        initiation = self._initiation(cover, size, level, steps, spread, surface)
        return {
            "depth": self._depth(size, level, heights, spreads),
            "initiation_time": initiation,
            "chloride_content": x["peak_surface_content"][:, None] * self._share(cover, size, heights, spreads),
            "repair_margin": age_margin((initiation + x["propagation_time"])[:, None], times),
        }

    def _depth(self, size: Array, level: Array, heights: Array, spreads: Array) -> Array:
        depth = np.zeros(spreads.shape[1:])
        outer = sum(heights, depth)  # in order, whatever the size of the batch
        entered = outer > level
        size, level = (np.broadcast_to(each, depth.shape)[entered] for each in (size, level))
        outer, heights, spreads = outer[entered], heights[:, entered], spreads[:, entered]
        target = _score(level / outer)

        def gap(x: Array, rows: Array) -> Array:
            some = rows if len(rows) < len(outer) else slice(None)
            return _score(self._share(x, size[some], heights[:, some], spreads[:, some]) / outer[some]) - target[some]

        start = 2 * target * np.sqrt(sum(heights * spreads) / outer)
        top = size if self.geometry == "circle" else np.full(len(start), np.inf)
        depth[entered] = rising_root(gap, start, (np.zeros(len(start)), -target), top)
        return depth

    def _initiation(
        self,
        cover: Array,
        size: Array,
        level: Array,
        steps: Callable[[Array], tuple[Array, Array]],
        spread: Spread,
        surface: BuildUp,
    ) -> Array:
        """Solved for √t, in which the reciprocal of the score is nearly straight."""
        reached = np.flatnonzero(level[:, 0] < 1)
        target, ages = 1 / _score(level[reached, 0]), surface.end + 25.0

        def gap(roots: Array, rows: Array) -> Array:
            ages[reached[rows], 0], some = roots**2, reached[rows]
            heights, spreads = steps(ages)
            share = self._share(cover[some], size[some], heights[:, some], spreads[:, some])[:, 0]
            return 1 / np.maximum(_score(share), 1e-12) - target[rows]

        rough = ages * (cover / (2 * _score(level))) ** 2 / spread(ages) + surface.end / 2
        start, top = np.sqrt(rough[reached, 0]) + 1e-6, np.full(len(reached), np.sqrt(_LATEST))
        roots, initiation = rising_root(gap, start, (np.zeros(len(reached)), -target), top), np.full(len(level), np.inf)
        initiation[reached] = np.where(roots == top, np.inf, roots**2)
        return initiation
