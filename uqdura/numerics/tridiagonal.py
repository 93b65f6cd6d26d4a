"""Many tridiagonal systems in one LAPACK call."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from uqdura.numerics.types import Array


def in_halves(solve: Callable[..., Array], shape: tuple[int, ...], *arrays: Array) -> Array:
    """After a chained solve has failed: solve each half of the samples, until the one at fault stands alone as NaN."""
    if shape[0] == 1:
        return np.full(shape, np.nan)
    halves = slice(None, shape[0] // 2), slice(shape[0] // 2, None)
    return np.concatenate([solve(*(array[half] for array in arrays)) for half in halves])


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
    return in_halves(solve_tridiagonal, right.shape, lower, diagonal, upper, right)
