"""Many design-point searches advanced together.

Each is a sequential quadratic programme for min ‖u‖ on g(u) = 0. Its first step is Hasofer–Lind and
Rackwitz–Fiessler's; a BFGS estimate of the surface's curvature shapes the next, and a line search on the merit
function of Zhang and Der Kiureghian 1995 safeguards them. Only g/‖∇g‖ enters, so the scale of g is harmless.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from uqdura.core.types import Array

Surface: TypeAlias = Callable[[Array, Array], Array]
"""Maps points (n, inputs), and the index of each one's age, to margins (n,)."""

REACH = 37.0  # Φ(−37) is the last probability that a double can hold
_LONGEST_STEP = 3.0


@dataclass
class Points:
    """Where searches ended. `alpha` is the unit normal towards failure, and `slope` is ‖∇g‖."""

    u: Array
    age: Array
    alpha: Array
    slope: Array
    on_surface: Array
    verified: Array

    @property
    def radius(self) -> Array:
        return np.linalg.norm(self.u, axis=1)

    def __getitem__(self, rows: Array) -> "Points":
        return Points(*(values[rows] for values in vars(self).values()))

    def __add__(self, other: "Points") -> "Points":
        return Points(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


def _normals(g: Surface, u: Array, age: Array, value: Array, step: float) -> tuple[Array, Array]:
    """Unit gradients and their lengths. The wide steps of noisy solvers are taken on both sides."""
    count, dimension = u.shape
    offsets = step * np.eye(dimension)
    if step >= 1e-3:
        offsets = np.concatenate([offsets, -offsets])
    moved = g((u[:, None] + offsets).reshape(-1, dimension), np.repeat(age, len(offsets))).reshape(count, -1)
    gradient = (moved[:, :dimension] - moved[:, dimension:]) / 2 if step >= 1e-3 else moved - value[:, None]
    largest = np.abs(gradient).max(axis=1, keepdims=True)
    length = np.linalg.norm(gradient / largest, axis=1, keepdims=True) * largest
    return gradient / length, length[:, 0] / step


def _line_search(
    g: Surface, u: Array, age: Array, value: Array, normal: Array, slope: Array, move: Array, penalty: Array
) -> tuple[Array, Array, Array]:
    """The accepted points, their margins, and which searches moved at all."""
    merit = _dot(u, u) / 2 + penalty * np.abs(value) / slope
    u_new, value_new, moved = u.copy(), value.copy(), np.zeros(len(u), dtype=bool)
    rows, trial = np.arange(len(u)), u + move
    for attempt in range(9):
        tried = g(trial, age[rows])
        better = _dot(trial, trial) / 2 + penalty[rows] * np.abs(tried) / slope[rows] < merit[rows]
        u_new[rows[better]], value_new[rows[better]], moved[rows[better]] = trial[better], tried[better], True
        rows, trial, tried = rows[~better], trial[~better], tried[~better]
        if not rows.size:
            break
        if attempt == 0:  # a good step along a curved surface leaves it: try the way back before shortening
            trial = trial - np.nan_to_num(tried / slope[rows]).clip(-1, 1)[:, None] * normal[rows]
        else:
            trial = u[rows] + 0.4**attempt * move[rows]
    return u_new, value_new, moved


def _update_inverse_hessian(inverse: Array, s: Array, y: Array) -> Array:
    """The BFGS update, damped so that it stays positive definite on concave surfaces."""
    length = _dot(s, s)
    y = y + (np.maximum(0.05 * length - _dot(s, y), 0) / length)[:, None] * s
    rho = 1 / _dot(s, y)
    pushed = np.einsum("kij,kj->ki", inverse, y)
    half = (rho * (1 + rho * _dot(y, pushed)) / 2)[:, None] * s - rho[:, None] * pushed
    return inverse + s[:, :, None] * half[:, None, :] + half[:, :, None] * s[:, None, :]


def _repeats(u: Array, age: Array, leading: Array) -> Array:
    """Searches that have come close to a leading one of the same age, and need not go on."""
    squares = _dot(u, u)
    close = (squares[:, None] + squares - 2 * u @ u.T < 0.01) & (age[:, None] == age) & leading
    return np.tril(close, -1).any(axis=1)


@np.errstate(all="ignore")  # searches that meet a flat or undefined margin end as NaN, and are dropped
def descend(
    g: Surface, starts: Array, age: Array, step: float, tolerance: float, left: Callable[[], float] = lambda: np.inf
) -> Points:
    """Search from each start. A point is verified when it lies on the surface and along the surface's normal."""
    count, dimension = starts.shape
    u, identity = starts.copy(), np.eye(dimension)
    round_cost = dimension * (2 if step >= 1e-3 else 1) + 9
    normal, slope, value = np.full(u.shape, np.nan), np.full(count, np.nan), np.full(count, np.nan)
    if count and left() >= count * round_cost:
        value = np.array(g(u, age))
        normal, slope = _normals(g, u, age, value, step)
    inverse, fresh = np.tile(identity, (count, 1, 1)), np.ones(count, dtype=bool)
    active = np.ones(count, dtype=bool)
    for iteration in range(61):
        distance = value / slope
        sideways = np.linalg.norm(u - _dot(u, normal)[:, None] * normal, axis=1)
        verified = (np.abs(distance) < tolerance) & (sideways < min(10 * tolerance, 0.1))
        active &= ~verified & np.isfinite(distance) & (_dot(u, u) < REACH**2)
        active &= ~_repeats(u, age, active | verified)
        rows = np.flatnonzero(active)
        if not rows.size or iteration == 60 or left() < rows.size * round_cost:
            break
        pull, push = (np.einsum("kij,kj->ki", inverse[rows], vector[rows]) for vector in (u, normal))
        multiplier = (distance[rows] - _dot(normal[rows], pull)) / _dot(normal[rows], push)
        move = -pull - multiplier[:, None] * push
        move *= np.minimum(1, _LONGEST_STEP / np.linalg.norm(move, axis=1))[:, None]
        penalty = 2 * np.maximum(np.abs(multiplier), np.linalg.norm(u[rows], axis=1))
        u_new, value_new, moved = _line_search(
            g, u[rows], age[rows], value[rows], normal[rows], slope[rows], move, penalty
        )
        stuck = rows[~moved]
        active[stuck[fresh[stuck]]] = False
        inverse[stuck], fresh[stuck] = identity, True
        rows, u_new, value_new, multiplier = rows[moved], u_new[moved], value_new[moved], multiplier[moved]
        if rows.size:
            normal_new, slope_new = _normals(g, u_new, age[rows], value_new, step)
            s = u_new - u[rows]
            near = np.abs(distance[rows]) < 1  # curvature met far from the surface says little about it
            y = s + np.where(near, multiplier, 0)[:, None] * (normal_new - normal[rows])
            inverse[rows], fresh[rows] = _update_inverse_hessian(inverse[rows], s, y), fresh[rows] & ~near
            u[rows], value[rows], normal[rows], slope[rows] = u_new, value_new, normal_new, slope_new
    # A search that noise has stalled is still good if its misalignment moves β by less than the tolerance.
    radius = np.linalg.norm(u, axis=1)
    verified |= (np.abs(distance) < tolerance) & (sideways**2 < 2 * tolerance * radius)
    u = np.where(verified[:, None], u - distance[:, None] * normal, u)
    return Points(u, age, -normal, slope, np.abs(distance) < 0.1, verified & (radius < REACH))
