"""Many tridiagonal systems in one LAPACK call."""

import numpy as np
from scipy.linalg import lapack

from uqdura.numerics.types import Array


def solve_tridiagonal(lower: Array, diagonal: Array, upper: Array, right: Array) -> Array:
    """Solve one system per row of the `(samples, cells)` arrays.

    `lower[:, j]` multiplies unknown j − 1 and `upper[:, j]` unknown j + 1; the first column of `lower` and
    the last of `upper` are ignored. The systems are chained with zero couplings. A singular or non-finite
    system gives NaN in its own row and leaves the others as they would be alone.
    """
    below, above = np.array(lower), np.array(upper)
    below[:, 0] = above[:, -1] = 0.0
    *_, solution, info = lapack.dgtsv(
        below.ravel()[1:], diagonal.ravel(), above.ravel()[:-1], right.ravel(), overwrite_dl=1, overwrite_du=1
    )
    solution = solution.reshape(right.shape)
    if info == 0 and np.isfinite(solution[:, 0]).all():  # back substitution carries any NaN to the first cell
        return solution
    if len(right) == 1:
        return np.full(right.shape, np.nan)
    halves = slice(None, len(right) // 2), slice(len(right) // 2, None)
    return np.concatenate([solve_tridiagonal(lower[h], diagonal[h], upper[h], right[h]) for h in halves])
