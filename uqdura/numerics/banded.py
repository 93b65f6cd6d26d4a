"""Many block-tridiagonal systems in one LAPACK call."""

import numpy as np
from scipy.linalg import lapack

from uqdura.numerics.tridiagonal import solve_tridiagonal
from uqdura.numerics.types import Array


def solve_block_tridiagonal(lower: Array, diagonal: Array, upper: Array, right: Array) -> Array:
    """Solve one system per sample. `right` and the result are shaped `(size, samples, nodes)`.

    The blocks are shaped `(equation, unknown, samples, nodes)`. At node j, `lower` multiplies the unknowns of
    node j − 1 and `upper` those of node j + 1; the first node of `lower` and the last of `upper` are ignored.
    A singular or non-finite system gives NaN for its own sample and leaves the others as they would be alone.
    """
    size, count, _ = right.shape
    if size == 1:
        return solve_tridiagonal(lower[0, 0], diagonal[0, 0], upper[0, 0], right[0])[None]
    solution = _solve_chained(lower, diagonal, upper, right)
    if solution is not None:
        return solution
    if count == 1:
        return np.full(right.shape, np.nan)
    halves = slice(None, count // 2), slice(count // 2, None)
    parts = [solve_block_tridiagonal(*(a[..., half, :] for a in (lower, diagonal, upper, right))) for half in halves]
    return np.concatenate(parts, axis=1)


def _solve_chained(lower: Array, diagonal: Array, upper: Array, right: Array) -> Array | None:
    """All the samples as one banded matrix, with zero couplings between them; None if that fails."""
    size, count, nodes = right.shape
    width = 2 * size - 1
    centre = 2 * width  # where LAPACK's band storage holds the main diagonal, below the room for pivoting
    # Identity rows at both ends give the first and last samples the same BLAS kernels, and rounding, as the rest.
    band = np.zeros((right.size + 2 * centre, centre + width + 1))
    band[:centre, centre] = band[-centre:, centre] = 1.0
    columns = band[centre:-centre].reshape(count, nodes, size, -1)
    for equation, unknown in np.ndindex(size, size):
        row = centre + equation - unknown
        columns[:, :, unknown, row] = diagonal[equation, unknown]
        columns[:, 1:, unknown, row - size] = upper[equation, unknown, :, :-1]
        columns[:, :-1, unknown, row + size] = lower[equation, unknown, :, 1:]
    vector = np.zeros(len(band))
    vector[centre:-centre] = right.transpose(1, 2, 0).ravel()
    *_, solution, info = lapack.dgbsv(width, width, band.T, vector, overwrite_ab=1, overwrite_b=1)
    if info or not np.isfinite(solution).all():
        return None
    return np.ascontiguousarray(solution[centre:-centre].reshape(count, nodes, size).transpose(2, 0, 1))
