"""First-order and PAWN indices of a table of runs, whose inputs may be continuous or take a few levels."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from uqdura.core.types import Array
from uqdura.numerics.probability import varies
from uqdura.surrogates.rows import group_means, levels, replicate_groups
from uqdura.surrogates.support import FEWEST_BLOCKS, in_blocks, is_orthogonal

_HALVINGS = 32
_RUNS_PER_HARMONIC, _RUNS_PER_SLICE, _FEWEST, _MOST = 50, 40, 2, 10
_RUNS_PER_LEVEL = 5  # with so many runs at each level, their means serve better than a few harmonics
_RUNS_PER_FINE_HARMONIC = 6  # with fewer, the correction of the bias takes over
_FINER = 4  # times as many harmonics show how much of an input's effect the first ones miss


@dataclass(frozen=True)
class Points:
    """The distinct points of a table, as `codes` of their levels, with the results `y` (rows, ages) of their runs."""

    codes: Array
    y: Array
    point: Array
    """The point of each row of `y`."""

    @staticmethod
    def of(x: Array, y: Array, each_row: bool) -> "Points":
        """Replicates share a point, unless each row is a draw of its own. The points keep the order of the rows."""
        groups = np.arange(len(x)) if each_row else replicate_groups(x)
        starts = np.append(True, np.diff(groups) != 0)
        moving = varies(y)
        scaled = (y - y.mean(axis=0)) / np.where(moving, y.std(axis=0), np.inf)
        return Points(levels(x)[starts], scaled, np.cumsum(starts) - 1)

    def among(self, chosen: Array) -> "Points":
        rows = chosen[self.point]
        return Points(self.codes[chosen], self.y[rows], (np.cumsum(chosen) - 1)[self.point[rows]])

    @property
    def weights(self) -> Array:
        """Each row's share of the table: every point counts alike, however often it was run."""
        return 1 / (np.bincount(self.point)[self.point] * len(self.codes))

    def means(self) -> tuple[Array, Array]:
        """The mean result at each point, and the share of the variance that lies between the points."""
        means = group_means(self.point, self.y)
        total = self.weights @ (self.y - means.mean(axis=0)) ** 2
        return means, means.var(axis=0) / np.where(total > 0, total, np.inf)


def _between_levels(codes: Array, y: Array) -> tuple[Array, int]:
    """The share of the variance that the means at an input's levels explain, and the number of levels."""
    codes = np.unique(codes, return_inverse=True)[1]
    return group_means(codes, y)[codes].var(axis=0) / np.maximum(y.var(axis=0), 1e-300), codes.max() + 1


def _by_harmonics(codes: Array, y: Array, harmonics: int) -> Array:
    """RBD-FAST (Tarantola et al. 2006), without its bias (Tissot and Prieur 2012). Ties keep the rows' order."""
    from SALib.analyze.rbd_fast import compute_first_order, permute_outputs, unskew_S1

    curves = permute_outputs(np.argsort(np.argsort(codes, kind="stable")), y).T
    shares = [compute_first_order(curve, harmonics) if np.ptp(curve) else 0.0 for curve in curves]
    return unskew_S1(np.array(shares), harmonics, len(y))


@dataclass(frozen=True)
class Layout:
    """For each input, how it stands in the table, which decides how its index is estimated."""

    few: Array
    """It takes few levels."""
    blocked: Array
    """It was drawn together with others, and each such draw was run at several values of the rest."""
    crossed: Array
    """Each of its levels meets every combination of the other inputs."""
    grid: float
    """The size of the grid of levels from which the points were taken, each once."""

    @staticmethod
    def of(codes: Array, designed: bool, balanced: bool) -> "Layout":
        count, counts = len(codes), codes.max(axis=0) + 1
        few = balanced | (counts <= min(count / _RUNS_PER_LEVEL, max(2 * _MOST, np.sqrt(count))))
        blocked = in_blocks(codes) & (counts >= FEWEST_BLOCKS)
        crossed = [
            designed and each and size * len(np.unique(np.delete(codes, i, axis=1), axis=0)) == count
            for i, (each, size) in enumerate(zip(few & (len(counts) > 1), counts, strict=True))
        ]
        return Layout(few & ~blocked, blocked, np.array(crossed), np.prod(counts, dtype=float) if designed else np.inf)


def _count_of(points: int, per: int) -> int:
    return int(np.clip(points // per, _FEWEST, _MOST))


def _first(points: Points, layout: Layout, harmonics: int) -> Array:
    (y, between), indices = points.means(), []
    for column, codes in enumerate(points.codes.T):
        if layout.blocked[column]:
            means = group_means(np.unique(codes, return_inverse=True)[1], y)
            fewer = min(harmonics, max(len(means) // _RUNS_PER_FINE_HARMONIC, 1))
            indices.append(_between_levels(codes, y)[0] * _by_harmonics(np.arange(len(means)), means, fewer))
        elif layout.few[column]:
            # Kelley's ε² takes off what chance explains, which has no say in the part of a grid that was run.
            (share, count), unseen = (
                _between_levels(codes, y),
                0 if layout.crossed[column] else 1 - len(y) / layout.grid,
            )
            indices.append(share - unseen * (1 - share) * (count - 1) / max(len(y) - count, 1))
        else:
            indices.append(_by_harmonics(codes, y, harmonics))
    return np.transpose(indices) * between[:, None]


def _slices(codes: Array, count: int) -> Array:
    """The slice of each point: its level if there are few, or else its quantile's, never parting a tie."""
    distinct, places = np.unique(codes, return_inverse=True)
    if len(distinct) <= count:
        return places
    edges = np.quantile(places, np.arange(1, count + 1) * (1 / count))
    # Without ties the slices are SALib's, which end just short of the highest value.
    return np.searchsorted(edges if len(distinct) == len(codes) else edges[:-1], places, side="right")


def _pawn(points: Points, count: int) -> Array:
    """The median over an input's slices of the Kolmogorov–Smirnov distance (Pianosi and Wagener 2018)."""
    slices = [_slices(codes, count)[points.point] for codes in points.codes.T]
    indices = np.empty((points.y.shape[1], len(slices)))
    for age, ranks in enumerate(levels(points.y).T):
        width = ranks.max() + 1
        whole = np.cumsum(np.bincount(ranks, points.weights))
        for column, each in enumerate(slices):
            masses = np.bincount(each * width + ranks, points.weights, (count + 1) * width).reshape(-1, width)[:count]
            below = np.cumsum(masses[masses.any(axis=1)], axis=1)
            indices[age, column] = np.median(np.abs(below / below[:, -1:] - whole).max(axis=1))
    return indices


def _balanced(points: Points) -> tuple[Array, Array, Array]:
    """On an orthogonal design the means at the levels are exact, but for noise, which is at most what they leave."""
    y, between = points.means()
    shares, counts = map(np.array, zip(*(_between_levels(codes, y) for codes in points.codes.T), strict=True))
    first = shares.T * between[:, None]
    left = (between - first.sum(axis=1)).clip(0)[:, None] / max(len(y) - 1 - (counts - 1).sum(), 1)
    noise = (1 - between)[:, None] / max(len(points.y) - len(y), 1)
    step = np.maximum(left, noise)  # the share that one degree of freedom takes up by chance
    unexplained = (1 - first.sum(axis=1, keepdims=True)).clip(0)
    variance = 4 * first * (1 - first) ** 2 * step + 2 * (counts - 1) * step**2
    variance += first**2 * step * (4 * (1 - first - unexplained).clip(0) + 2 * unexplained)
    error = stdtrit(max(len(points.y) - 1 - (counts - 1).sum(), 1), 0.975) * np.sqrt(variance) + 1e-12
    return first, error + (counts - 1) * step, error


def table_indices(points: Points, designed: bool, rng: np.random.Generator) -> dict[str, tuple[Array, Array, Array]]:
    """`first` and `pawn` (ages, inputs), each with how far its 95 % interval reaches below and above."""
    count, exact = len(points.codes), designed and is_orthogonal(points.codes)
    layout = Layout.of(points.codes, designed, exact)
    unit = points.codes[:, layout.blocked.argmax()] if layout.blocked.any() else np.arange(count)
    harmonics, slices = (_count_of(unit.max() + 1, per) for per in (_RUNS_PER_HARMONIC, _RUNS_PER_SLICE))

    def both(some: Points) -> Array:
        return np.array([_first(some, layout, harmonics), _pawn(some, slices)])

    # Estimates on random halves scatter about the whole's as much as the whole's does about the truth.
    halves = [
        both(points.among(rng.permutation(unit.max() + 1)[unit] <= unit.max() / 2 - 0.5)) for _ in range(_HALVINGS)
    ]
    (first, pawn), errors = both(points), stdtrit(_HALVINGS - 1, 0.975) * np.std(halves, axis=0, ddof=1)
    missed = (_first(points, layout, min(_FINER * harmonics, count // _RUNS_PER_FINE_HARMONIC)) - first).clip(0)
    found = {
        "first": _balanced(points) if exact else (first, errors[0], errors[0] + missed),
        "pawn": (pawn, errors[1], errors[1]),
    }
    constant = ~np.any(points.y.T, axis=1, keepdims=True)
    return {name: (np.where(constant, np.nan, value), below, above) for name, (value, below, above) in found.items()}
