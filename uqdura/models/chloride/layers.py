"""Chloride in a stack of layers: ∂n/∂t = ∂/∂x (D·∂c/∂x), on cell-centred finite volumes.

Time is measured by each layer's spread ∫D·dt, in mm², so that ageing and temperature cost no steps. Steps
are second-order backward differences in the root of that spread, in which a front advances evenly. The first
face is held at the external concentration; the last is sealed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.chloride.binding import Isotherm, from_unknown, newton_exponent, to_unknown
from uqdura.numerics.backward import backward_weights
from uqdura.numerics.grids import Grid
from uqdura.numerics.newton import select
from uqdura.numerics.tridiagonal import solve_tridiagonal

_TOLERANCE = 1e-2  # on the last relative update, so that the error left is about its square
_ITERATIONS = 400  # a sharp front advances by one cell in each
_PERTURBATION = 1e-6


@dataclass(frozen=True, eq=False)
class Layer:
    """One material: its cells, its inputs as columns, and the age at which it was cast."""

    grid: Grid
    x: Columns
    cast: float

    @property
    def cells(self) -> int:
        return self.grid.widths.shape[1]


@dataclass(frozen=True, eq=False)
class Stack:
    """Layers from the exposed face inwards."""

    isotherm: Isotherm
    layers: tuple[Layer, ...]

    def by_cell(self, columns: list[Array]) -> Array:
        """One column per layer as values that broadcast over the cells."""
        if len(columns) == 1:
            return columns[0]
        return np.repeat(np.hstack(columns), [layer.cells for layer in self.layers], axis=1)

    @cached_property
    def cells(self) -> dict[str, Array]:
        """What a step needs of each cell."""
        names = ["porosity", *(spec.name for spec in self.isotherm.inputs)]
        x = {name: self.by_cell([layer.x[name] for layer in self.layers]) for name in names}
        return {**x, "exponent": newton_exponent(x), "width": np.hstack([each.grid.widths for each in self.layers])}


@dataclass(frozen=True, eq=False)
class Past:
    """The last step: its spreads by layer, the concrete's spread since the last shock, and the changes made."""

    spreads: list[Array]
    elapsed: Array
    stride: Array
    unknown: Array
    total: Array
    uptake: Array


@dataclass(frozen=True, eq=False)
class State:
    """The cells' `total` in mol/m³, the variable of `from_unknown`, and the chloride taken up, in mmol/m²."""

    stack: Stack
    unknown: Array
    total: Array
    uptake: Array
    surface: Array | None = None
    past: Past | None = None

    @classmethod
    def at_rest(cls, stack: Stack, free: Array) -> "State":
        unknown, total = to_unknown(free, stack.cells["exponent"]), stack.isotherm.total(stack.cells, free)
        return cls(stack, unknown, total, np.zeros(len(free)))

    def covered(self, overlay: Layer) -> "State":
        """This state under a further layer that holds no chloride."""
        stack, empty = Stack(self.stack.isotherm, (overlay, *self.stack.layers)), np.zeros(overlay.grid.widths.shape)
        return State(stack, np.hstack([empty, self.unknown]), np.hstack([empty, self.total]), self.uptake)

    def restarted(self) -> "State":
        return replace(self, past=None)

    def free_by_layer(self) -> list[Array]:
        """Each layer's free chloride at its outer face, its cell centres and its inner face."""
        layers, free = self.stack.layers, from_unknown(self.unknown, self.stack.cells["exponent"])
        parts = np.split(free, np.cumsum([layer.cells for layer in layers[:-1]], dtype=int), axis=1)
        faces = [free[:, :1] if self.surface is None else self.surface]
        for k in range(1, len(layers)):
            weight: Array | float = 0.0
            if self.past is not None:  # the value that makes the flux continuous
                outer = self.past.spreads[k - 1] / layers[k - 1].grid.widths[:, -1:]
                weight = outer / (outer + self.past.spreads[k] / layers[k].grid.widths[:, :1])
            faces.append(weight * parts[k - 1][:, -1:] + (1 - weight) * parts[k][:, :1])
        faces.append(free[:, -1:])
        return [np.hstack([faces[k], part, faces[k + 1]]) for k, part in enumerate(parts)]


def _newton_update(isotherm: Isotherm, x: Columns, unknown: Array) -> tuple[Array, Array, Array]:
    """The update, with the total contents and the inflow that it leads to in the linearised balance.

    Those two balance exactly, however far the iteration is from its end.
    """
    step = _PERTURBATION * (unknown + 1)
    free, moved = from_unknown(unknown, x["exponent"]), from_unknown(unknown + step, x["exponent"])
    total = isotherm.total(x, free)
    free_slope, capacity = (moved - free) / step, (isotherm.total(x, moved) - total) / step
    outer, inner = x["outer"], x["inner"]
    inflow = -outer * np.diff(free, prepend=x["surface"])
    residual = inflow + x["width"] * (x["stored"] - total)
    residual[:, :-1] -= inflow[:, 1:]
    lower, upper = np.empty((2, *unknown.shape))
    lower[:, 1:], upper[:, :-1] = -outer[:, 1:] * free_slope[:, :-1], -outer[:, 1:] * free_slope[:, 1:]
    update = solve_tridiagonal(lower, x["width"] * capacity + (outer + inner) * free_slope, upper, residual)
    return update, total + capacity * update, inflow[:, 0] - outer[:, 0] * free_slope[:, 0] * update[:, 0]


def _balance(isotherm: Isotherm, x: Columns, guess: Array) -> tuple[Array, Array, Array]:
    """Newton's method, each sample stopping on its own; NaN where it fails."""
    solved, totals = np.full((2, *guess.shape), np.nan)
    inflows, rows, unknown = np.full(len(guess), np.nan), np.arange(len(guess)), guess
    for _ in range(_ITERATIONS):
        update, total, inflow = _newton_update(isotherm, x, unknown)
        before, unknown = unknown, np.clip(unknown + update, 0.0, x["ceiling"])
        size = (np.abs(unknown - before) / (before + 3)).max(axis=1)
        done, going = size <= _TOLERANCE, size > _TOLERANCE  # NaN is neither
        if not going.all():
            solved[rows[done]], totals[rows[done]], inflows[rows[done]] = unknown[done], total[done], inflow[done]
            if not going.any():
                break
            rows, x, unknown = rows[going], select(x, going), unknown[going]
    return solved, totals, inflows


def step(state: State, spreads: list[Array], surface: Array) -> State:
    """The state after each layer has spread by that much, with the column `surface` at the face by then."""
    stack, past, guess, stored, uptake = state.stack, state.past, state.unknown, state.total, state.uptake
    spreads = implicit = [np.maximum(spread, 1e-100) for spread in spreads]
    before = 0.0 if past is None else past.elapsed
    elapsed = before + spreads[-1]
    stride = spreads[-1] / (np.sqrt(elapsed) + np.sqrt(before))  # the gain in the root of the spread
    if past is not None:
        ratio = np.minimum(stride / past.stride, 4.0)
        memory = backward_weights(ratio)[0]
        implicit = [np.maximum(now - memory * last, now / 8) for now, last in zip(spreads, past.spreads, strict=True)]
        stored, uptake = stored + memory * past.total, uptake + memory[:, 0] * past.uptake
        guess = np.maximum(guess + ratio * past.unknown, guess / 2)
    resistance = stack.cells["width"] / (2 * stack.by_cell(implicit))
    resistance[:, 1:] += resistance[:, :-1].copy()
    outer, inner = 1 / resistance, np.zeros(resistance.shape)
    inner[:, :-1] = outer[:, 1:]
    richest = np.maximum(surface, stored.max(axis=1, keepdims=True) / stack.cells["porosity"].min(axis=1)[:, None])
    ceiling = to_unknown(richest, stack.cells["exponent"])
    x = {**stack.cells, "outer": outer, "inner": inner, "stored": stored, "surface": surface, "ceiling": ceiling}
    unknown, total, inflow = _balance(stack.isotherm, x, guess)
    uptake = uptake + inflow
    change = Past(spreads, elapsed, stride, unknown - state.unknown, total - state.total, uptake - state.uptake)
    return State(stack, unknown, total, uptake, surface, change)
