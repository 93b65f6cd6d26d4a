import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uqdura.numerics.banded import solve_block_tridiagonal


def systems(size, count, nodes, seed=0):
    rng = np.random.default_rng(seed)
    return [*rng.normal(size=(3, size, size, count, nodes)), rng.normal(size=(size, count, nodes))]


@given(size=st.integers(1, 4), count=st.integers(1, 4), nodes=st.integers(2, 7), seed=st.integers(0, 99))
def test_solution_satisfies_every_block_row(size, count, nodes, seed):
    lower, diagonal, upper, right = systems(size, count, nodes, seed)
    solution = solve_block_tridiagonal(lower, diagonal, upper, right)
    padded = np.pad(solution, [(0, 0), (0, 0), (1, 1)])
    product = sum(
        np.einsum("eusn,usn->esn", blocks, padded[..., shift : shift + nodes])
        for shift, blocks in enumerate([lower, diagonal, upper])
    )
    np.testing.assert_allclose(product, right, atol=1e-11 * np.abs(solution).max())


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("spoilt", [0.0, np.nan, np.inf])
def test_a_bad_system_leaves_the_others_as_they_are_alone(size, spoilt):
    arrays = systems(size, 5, 20)
    for blocks in arrays[:3]:
        blocks[:, :, 2, 7] = spoilt
    solution = solve_block_tridiagonal(*arrays)
    assert np.isnan(solution[:, 2]).all()
    for row in (0, 1, 3, 4):
        alone = solve_block_tridiagonal(*(array[..., row : row + 1, :] for array in arrays))
        np.testing.assert_array_equal(solution[:, row], alone[:, 0])
