"""One implicit step of coupled conservation laws on vertex-centred finite volumes, for a batch of samples.

A model states its laws once, as a function that returns `Terms`. The Jacobian follows by differences: the
function is given the unknowns stacked with one perturbed copy per unknown, and `Faces` pairs those copies.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from uqdura.numerics.banded import solve_block_tridiagonal
from uqdura.numerics.types import Array

PerSample: TypeAlias = Mapping[str, Array]
"""Named arrays whose first axis is the sample."""

_PERTURBATION = 1e-7
_TOLERANCE = 1e-3  # on the last update, so that the error left is about its square
_ITERATIONS = 30
_DAMPED_FROM = 15  # shorter updates break the cycles that a kink in a constitutive law can cause


class Faces:
    """Means and gradients, at the faces between nodes, of quantities shaped `(copies, samples, nodes)`.

    The results hold the unperturbed value, then the outer node perturbed in each unknown, then the inner one.
    """

    def __init__(self, spacings: Array) -> None:
        self.spacings = spacings

    def mean(self, values: Array) -> Array:
        return self._pair(np.add, 0.5 * values)

    def gradient(self, values: Array) -> Array:
        differences = self._pair(np.subtract, values)
        differences /= self.spacings
        return differences

    @staticmethod
    def _pair(operation: np.ufunc, values: Array) -> Array:
        copies, count, nodes = values.shape
        paired = np.empty((2 * copies - 1, count, nodes - 1))
        operation(values[:1, :, 1:], values[:, :, :-1], out=paired[:copies])
        operation(values[1:, :, 1:], values[:1, :, :-1], out=paired[copies:])
        return paired


class Terms(NamedTuple):
    """∂storage/∂t = −∂flux/∂x for each conserved quantity, with `inflow` through the first node and none at the last.

    `inflow` keeps a last axis of length 1. `fields` are further values at the nodes, by name.
    """

    storage: Sequence[Array]
    flux: Sequence[Array]
    inflow: Sequence[Array]
    fields: Mapping[str, Array]


@dataclass(frozen=True)
class Balance:
    """Conservation laws, and what the solver should know about them.

    `terms(unknowns, x, faces)` gets the unknowns, scaled to about 1, as `(unknown, copies, samples, nodes)`.
    No Newton update exceeds `largest_update`, given per unknown. `local` names the fields, also of about 1,
    that obey an equation dy/dt = f of their own: `terms` solves y = x[name] + x["step"]·f for them.
    `prepare(x)` adds to `x` what depends on x["time"] alone. `remember(x, fields)` returns the entries of `x`
    that change after a step, for laws with a memory.
    """

    terms: Callable[[Array, PerSample, Faces], Terms]
    largest_update: Sequence[float]
    local: Sequence[str] = ()
    prepare: Callable[[PerSample], PerSample] | None = None
    remember: Callable[[PerSample, PerSample], PerSample] | None = None

    def clip(self, update: Array) -> Array:
        largest = np.reshape(self.largest_update, (-1, 1, 1))
        return np.minimum(np.maximum(update, -largest), largest)


def select(x: PerSample, rows: Array) -> dict[str, Array]:
    """Some samples of every array."""
    return {name: values[rows] for name, values in x.items()}


def solve_step(balance: Balance, guess: Array, x: PerSample) -> tuple[Array, Array]:
    """The unknowns that satisfy storage = x["storage"] − x["step"]·∂flux/∂x, and which samples converged.

    `guess` is shaped `(unknown, samples, nodes)` and x["storage"] `(samples, equation, nodes)`; `x` also holds
    the grid's "volumes" and "spacings". A sample leaves the iteration as soon as it converges or breaks down.
    """
    solution, converged = guess.copy(), np.zeros(guess.shape[1], dtype=bool)
    unknowns, rows = guess, np.arange(guess.shape[1])
    for iteration in range(_ITERATIONS):
        update, size = _newton_update(balance, unknowns, x)
        done, going = size <= _TOLERANCE, size > _TOLERANCE  # NaN is neither
        if iteration >= _DAMPED_FROM:
            update[:, going] *= 0.5
        unknowns = unknowns + balance.clip(update)
        if not going.all():
            solution[:, rows[done]], converged[rows[done]] = unknowns[:, done], True
            if not going.any():
                break
            unknowns, rows, x = unknowns[:, going], rows[going], select(x, going)
    return solution, converged


def _newton_update(balance: Balance, unknowns: Array, x: PerSample) -> tuple[Array, Array]:
    """The full Newton update, and per sample the largest change that it makes to an unknown or a local field."""
    size = len(unknowns)
    copies = np.repeat(unknowns[:, None], size + 1, axis=1)
    for unknown in range(size):
        copies[unknown, unknown + 1] += _PERTURBATION
    terms = balance.terms(copies, x, Faces(x["spacings"]))

    # Each equation is divided by the step. The blocks hold differences, not yet divided by the perturbation.
    capacity = x["volumes"] / x["step"]
    lower, diagonal, upper = np.zeros((3, size, *unknowns.shape))
    residual = np.empty(unknowns.shape)
    for row, (storage, flux, inflow) in enumerate(zip(terms.storage, terms.flux, terms.inflow, strict=True)):
        residual[row] = capacity * (storage[0] - x["storage"][:, row])
        residual[row, :, :1] -= inflow[0]
        residual[row, :, :-1] += flux[0]
        residual[row, :, 1:] -= flux[0]
        np.subtract(flux[0], flux[1 : size + 1], out=lower[row, :, :, 1:])
        np.subtract(flux[size + 1 :], flux[0], out=upper[row, :, :, :-1])
        np.multiply(capacity, storage[1:] - storage[0], out=diagonal[row])
        diagonal[row, :, :, :1] -= inflow[1:] - inflow[0]
    diagonal[..., :-1] -= lower[..., 1:]
    diagonal[..., 1:] -= upper[..., :-1]
    update = solve_block_tridiagonal(lower, diagonal, upper, -_PERTURBATION * residual)

    largest = np.abs(update).max(axis=(0, 2))
    for name in balance.local:
        field = terms.fields[name]
        change = sum((field[unknown + 1] - field[0]) * update[unknown] for unknown in range(size))
        largest = np.maximum(largest, np.abs(change).max(axis=1) / _PERTURBATION)
    return update, largest
