"""First failure by FORM and SORM when the margin recovers: the union of the ages' own failure regions.

The design point of the lowest margin so far stands for one age alone. That is right while each age's failures include
the earlier ones, and too hopeful otherwise.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from uqdura.core.designs import standard_points, stream
from uqdura.core.types import Array
from uqdura.numerics.probability import beta_of
from uqdura.reliability.half_spaces import HalfSpaces, intersection
from uqdura.reliability.problem import Estimate, Problem

_POINTS = 2**13
"""Quasi-random points in each half-space, which give β to about 0.002."""
_NOTABLE = 0.01
"""A curve that would change by less is left alone, as that is within the linearisation's own error."""
_NEARLY_SURE, _DECISIVE = 0.9, 12
"""Beyond this probability the sum loses the survivors, which are found from so many of the likeliest half-spaces."""


def growing_union(beta: Array, alpha: Array) -> Array:
    """The probability of lying in any of the first 1, 2, ... half-spaces α·u > β.

    Each adds its own probability, times the share of points drawn within it that lie in no earlier one.
    """
    points = standard_points(_POINTS, 1 + alpha.shape[1], "sobol", stream(0, "union"))
    depth, heights, added = ndtr(points[:, 0]), points[:, 1:] @ alpha.T, np.zeros(len(beta))
    for last, chance in enumerate(ndtr(-beta)):
        if chance > 0:
            lift = -ndtri(depth * chance) - heights[:, last]
            earlier = heights[:, :last] + lift[:, None] * (alpha[:last] @ alpha[last])
            added[last] = chance * (earlier <= beta[:last]).all(axis=1).mean()
    return np.cumsum(added)


def _united(spaces: Sequence[HalfSpaces], columns: int) -> Array:
    """β of the union of all these half-spaces up to each age; NaN before the first."""
    age, beta, alpha = (np.concatenate([getattr(each, name) for each in spaces]) for name in ("age", "beta", "alpha"))
    order = np.argsort(age, kind="stable")
    age, beta, alpha = age[order], beta[order], alpha[order]
    chances, united = growing_union(beta, alpha), np.full(columns, np.nan)
    for column, count in enumerate(np.searchsorted(age, np.arange(columns), side="right")):
        if count and chances[count - 1] > _NEARLY_SURE:
            rows = np.argsort(beta[:count])[:_DECISIVE]
            united[column] = -beta_of(np.array(intersection(-beta[rows], -alpha[rows])))
        elif count:
            united[column] = beta_of(chances[count - 1])
    return united


def unite_ages(problem: Problem, estimate: Estimate, linearise: Callable[[], Sequence[HalfSpaces]]) -> Array:
    """Lower `estimate` to the union of the half-spaces that `linearise` finds for each age alone; say at which ages."""
    if not problem.recovered.any():
        return np.zeros(problem.columns, dtype=bool)
    exposed = np.logical_or.accumulate(problem.recovered)
    with problem.point_in_time():
        spaces = linearise()
    unsolved = np.logical_or.accumulate(np.any([each.unsolved for each in spaces], axis=0))
    united = _united(spaces, problem.columns)
    notable = (exposed & (united < estimate.beta - _NOTABLE)).any()
    lower = np.where(estimate.converged, notable & (united < estimate.beta), ~unsolved) & exposed & np.isfinite(united)
    estimate.beta[lower], estimate.converged[lower] = united[lower], True
    estimate.status[lower] = "the union of the ages' design points, as the margin recovers: no interval"
    warn_of_recovery(problem, unsolved)
    return lower


def warn_of_recovery(problem: Problem, ages: Array) -> None:
    """Say at which of these ages earlier failures may be missing from β."""
    if (doubtful := ages & np.logical_or.accumulate(problem.recovered)).any():
        problem.response.notes.append(
            f"The margin recovers, and the earlier ages' failures could not all be added up, so β may be wrong"
            f'{problem.response.ages(doubtful)}. Use method="auto".'
        )
