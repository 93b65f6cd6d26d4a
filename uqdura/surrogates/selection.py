"""Choosing few terms among many: LARS, cut by the corrected leave-one-out error (Blatman and Sudret 2011)."""

from itertools import pairwise

import numpy as np
from scipy.linalg import blas, lapack, qr, solve_triangular

from uqdura.core.types import Array

_MOST_TERMS = 400
_REFINEMENTS = 3
_WELL_CONDITIONED = 1e5
"""The largest sum of variance inflation factors at which the normal equations still keep ten digits."""


def _orthonormal(design: Array) -> tuple[Array, Array, Array]:
    """Q, R and R⁻¹ of the leading columns that are independent.

    Cholesky's factor gives them three times faster than Householder's, but only for a well-conditioned design.
    """
    gram = design.T @ design
    r, failed = lapack.dpotrf(gram, clean=1)
    if not failed:
        inverse = lapack.dtrtri(r)[0]
        if gram.diagonal() @ (inverse**2).sum(axis=1) < _WELL_CONDITIONED:
            return blas.dtrmm(1.0, inverse, design, side=1), r, inverse
    q, r = qr(design, mode="economic", check_finite=False)
    independent = np.abs(np.diag(r)) > 1e-7 * np.linalg.norm(design, axis=0) + 1e-300
    size = int(np.argmin(np.append(independent, False)))
    return q[:, :size], r[:size, :size], solve_triangular(r[:size, :size], np.eye(size), check_finite=False)


def _running_sums(rows: Array) -> Array:
    """In place. Row by row is faster than np.cumsum, which goes down each column on its own."""
    for earlier, row in pairwise(rows):
        row += earlier
    return rows


def _nested_fits(design: Array, targets: Array) -> tuple[Array, Array]:
    """For each leading set of columns: its corrected leave-one-out error, and the projections on its last.

    One QR factorisation serves all the sets.
    """
    q, _, inverse = _orthonormal(design)
    (count, size), q = q.shape, np.ascontiguousarray(q.T)
    projections = q @ targets
    left = targets - q.T @ projections
    # Each run's squared residual, built up from the largest set's so that a small one keeps its digits.
    products = projections @ projections.T
    later = np.triu(2 * products, 1) + np.diag(products.diagonal())
    gains = q * (2 * projections @ left.T + later @ q)
    squares = _running_sums(np.vstack([(left**2).sum(axis=1), gains[:0:-1]]))[::-1]
    error = (np.abs(squares) / np.maximum(1 - _running_sums(q**2), 1e-12) ** 2).mean(axis=1)
    trace = np.cumsum((inverse**2).sum(axis=0))
    correction = count / (count - np.arange(1, size + 1)) * (1 + trace)  # Chapelle, Vapnik and Bengio 2002
    return error * correction, projections


def lars_order(scaled: Array, gram: Array | None, target: Array, steps: int) -> Array:
    """The order in which least-angle regression takes up columns of unit length (Efron et al. 2004).

    scikit-learn's plain path goes astray once a coefficient changes sign, which costs tenfold in error here.
    """
    correlation, order = scaled.T @ target, list[int]()
    factor, rate = np.empty((steps, len(correlation))), np.zeros(len(correlation))
    free, column = np.ones(len(correlation), dtype=bool), int(np.abs(correlation).argmax())
    level = start = abs(correlation[column])
    while len(order) < steps and free[column] and level > 1e-13 * start:
        free[column], taken = False, factor[: len(order)]
        row = (scaled.T @ scaled[:, column] if gram is None else gram[column]) - taken[:, column] @ taken
        if row[column] > 1e-10:  # otherwise the columns already taken span this one
            factor[len(order)] = row / np.sqrt(row[column])
            rate += (np.sign(correlation[column]) - rate[column]) * row / row[column]
            order.append(column)
        # Move until another column is as correlated with the residual as those taken are.
        rising, falling = np.maximum(1 - rate, 1e-30), np.maximum(1 + rate, 1e-30)
        gaps = np.where(free, np.minimum((level - correlation) / rising, (level + correlation) / falling), np.inf)
        column = int(gaps.argmin())
        move = min(max(gaps[column], 0.0), level)
        correlation, level = correlation - move * rate, level - move
    return np.array(order, dtype=int)


def _cut(errors: Array) -> int:
    return int(np.argmin(np.maximum(errors, 1e-24))) + 1  # below rounding, the shortest is as good as any


def select_terms(design: Array, components: Array, most: int = _MOST_TERMS) -> tuple[Array, float]:
    """The columns to keep for all components at once (the constant first), and the error relative to the variance.

    `components` are centred, in decreasing order of variance. LARS orders the terms for each one that matters, and
    the orders are merged by how much variance each term explains.
    """
    count, candidates = design.shape
    variances = components.var(axis=0)
    most = min(most, candidates, max(2, int(0.6 * count)), count - 1)
    if not variances.sum() or most < 2:
        return np.zeros(1, dtype=int), float(variances.any())
    scaled = np.asfortranarray(design[:, 1:] - design[:, 1:].mean(axis=0))
    scaled /= np.maximum(np.linalg.norm(scaled, axis=0), 1e-300)
    gram = scaled.T @ scaled if candidates <= min(3 * count, 3000) else None
    priority, unexplained, steps = np.zeros(candidates), 0.0, most - 1
    for component, variance in zip(components.T, variances, strict=True):
        if variance < 0.5 * unexplained:
            break
        order = np.append(0, 1 + lars_order(scaled, gram, component, steps))
        errors, projections = _nested_fits(design[:, order], component[:, None])
        size = _cut(errors)
        gains = np.maximum.accumulate(projections[size - 1 :: -1, 0] ** 2)[::-1]
        np.maximum.at(priority, order[:size], gains)
        unexplained, steps = unexplained + errors[size - 1], min(steps, max(size, 30))
    priority[0] = np.inf
    order = np.argsort(-priority, kind="stable")[: min(most, np.count_nonzero(priority))]
    errors = _nested_fits(design[:, order], components)[0]
    kept = _pruned(design, components, order[: _cut(errors)])
    for _ in range(_REFINEMENTS):
        before, kept = kept, _pruned(design, components, np.append(kept, _most_useful(design, components, kept, most)))
        if set(kept) == set(before):
            break
    # Pruning and refining look at the data again and again, so the error from before them is the one reported.
    return kept, float(errors[_cut(errors) - 1] / variances.sum())


def _pruned(design: Array, components: Array, terms: Array) -> Array:
    """Terms that entered by chance end up with small coefficients: sort by those, and cut again."""
    q, r, inverse = _orthonormal(design[:, terms])
    weight = ((inverse @ (q.T @ components)) ** 2).sum(axis=1)
    order = np.append(0, terms[1 : len(r)][np.argsort(-weight[1:], kind="stable")])
    return order[: _cut(_nested_fits(design[:, order], components)[0])]


def _most_useful(design: Array, components: Array, kept: Array, most: int) -> Array:
    """The terms that would each explain most of what is left, which the shrinkage of LARS makes it pass over."""
    q = _orthonormal(design[:, kept])[0]
    lengths = (design**2).sum(axis=0)
    new = np.maximum(lengths - ((q.T @ design) ** 2).sum(axis=0), 1e-9 * lengths + 1e-300)
    gains = ((design.T @ (components - q @ (q.T @ components))) ** 2).sum(axis=1) / new
    order = np.argsort(-gains, kind="stable")
    return order[~np.isin(order, kept)][: min(max(3, len(kept) // 4), most - len(kept))]
