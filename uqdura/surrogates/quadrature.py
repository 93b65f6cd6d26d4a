"""Gauss and sparse grids for a polynomial chaos by projection."""

import math

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.inputs import Inputs
from uqdura.core.types import Array
from uqdura.surrogates.estimator import is_discrete
from uqdura.surrogates.germ import Germ

GRIDS = ("gauss", "sparse")


def quadrature_grid(inputs: Inputs, degree: int, grid: str, most: int) -> tuple[Array, Array]:
    """Physical nodes (n, inputs) and weights that integrate products of two terms of that total degree exactly."""
    import chaospy

    if inputs.dependence:
        raise InputError('Quadrature grids need independent inputs. Use design="sobol".')
    if discrete := [name for name, law in inputs.laws.items() if is_discrete(law)]:
        raise InputError(f'A quadrature grid would run {discrete[0]!r} between its values. Use design="sobol".')
    dimension = inputs.dimension
    size = (degree + 1) ** dimension if grid == "gauss" else math.comb(2 * dimension + degree, degree)
    if size > most:
        raise InputError(
            f"The {grid} grid of degree {degree} in {dimension} inputs has about {size:,} nodes, with {most:,} runs "
            'allowed. Lower the degree, raise max_runs, or use design="sobol".'
        )
    germ = Germ.of(list(inputs.laws.values()))

    def marginal(recurrence: Array) -> object:
        """A stand-in that gives chaospy all that a Gauss rule needs: the monic recurrence."""
        squares = np.append(1.0, recurrence[:, 1] ** 2)
        return chaospy.UserDistribution(
            cdf=lambda x: (x + 1e6) / 2e6, lower=-1e6, upper=1e6, ttr=lambda k: (recurrence[k, 0], squares[k])
        )

    joint = chaospy.J(*map(marginal, germ.recurrence))
    nodes, weights = chaospy.generate_quadrature(
        degree, joint, rule="gaussian", sparse=grid == "sparse", recurrence_algorithm="stieltjes"
    )
    # Rules of different order share their middle node only up to rounding.
    _, first, same = np.unique(nodes.T.round(10) + 0.0, axis=0, return_index=True, return_inverse=True)
    return germ.physical(nodes.T[first]), np.bincount(same.ravel(), weights)
