"""Nernst–Planck transport at zero current in a half-space, as a function of η = x/√(D·t).

Each conserved ion obeys (η·n/2 − J)′ = n/2, with its total content n and its flux J in units of D (Pradelle
2017, eq. 1.3 and 1.15). Finite volumes are solved by Newton's method on three grids, each of which starts from
the solution on the one before and gathers its nodes where that solution bends.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfc

from uqdura.core.types import Array, Columns
from uqdura.models.chloride.binding import from_unknown, newton_exponent, to_unknown
from uqdura.models.chloride.pore_solution import IONS, PoreSolution
from uqdura.numerics.banded import solve_block_tridiagonal
from uqdura.numerics.fronts import Probe, front_depth
from uqdura.numerics.newton import Faces, select

_CELLS = (24, 72, 288)
_REACH = 10.0  # η·√φ at the last node, where even an ion that does not bind is undisturbed
_TOLERANCES = (1e-2, 1e-2, 1e-4)  # on the last update, so that the error left is about its square
_ITERATIONS = 40
_LARGEST_UPDATE = 0.3  # relative to each ion's highest concentration
_PERTURBATION = 1e-7
_TRACE = 1e-3  # mol/m³


def _state(solution: PoreSolution, x: Columns, unknowns: Array) -> tuple[Array, Array]:
    """Free concentrations of all ions and total contents of the conserved ones."""
    conserved = unknowns
    if "freundlich_exponent" in x:
        conserved = unknowns.copy()
        conserved[0] = from_unknown(unknowns[0], newton_exponent(x))
    return solution.speciate(x, conserved)


def _unknowns(x: Columns, conserved: Array) -> Array:
    if "freundlich_exponent" in x:
        conserved[0] = to_unknown(conserved[0], newton_exponent(x))
    return conserved


def _transfers(solution: PoreSolution, eta: Array, free: Array, total: Array) -> list[Array]:
    """η·n/2 − J of each conserved ion, at the faces between nodes."""
    faces, middle = Faces(np.diff(eta)), (eta[:, 1:] + eta[:, :-1]) / 2
    charges = [IONS[ion][0] for ion in solution.ions]
    mobilities = [IONS[ion][1] / IONS["chloride"][1] for ion in solution.ions]  # eq. 1.4
    ions = list(zip(charges, mobilities, free, strict=True))
    mobile_charge, conductivity = np.zeros((2, *free.shape[1:]))
    for charge, mobility, concentration in ions:
        mobile_charge += charge * mobility * concentration
        conductivity += charge**2 * mobility * concentration
    field = -faces.gradient(mobile_charge) / faces.mean(conductivity)  # ∂Ψ/∂η at zero current
    transfers = []
    for (charge, mobility, concentration), content in zip(ions, total, strict=False):
        c, n = faces.mean(concentration), faces.mean(content)
        # n is centred where diffusion rules. Where the cell's Péclet number is large, as at a sharp front, it is
        # taken from the deeper side, which keeps concentrations positive.
        lag = middle * faces.spacings / (4 * mobility)
        drift = (lag * n) ** 2 + _TRACE**2
        diffusion = faces.gradient(concentration) + lag * drift / (drift + c * c) * faces.gradient(content)
        transfers.append(mobility * (diffusion + charge * c * field) + middle / 2 * n)
    return transfers


def _newton_update(solution: PoreSolution, x: Columns, eta: Array, unknowns: Array, inertia: float) -> Array:
    """The update at the inner nodes. `inertia` is the inverse of a step in ln t, which damps it."""
    size = len(unknowns)
    steps = _PERTURBATION * (unknowns + 0.1)
    copies = np.repeat(unknowns[:, None], size + 1, axis=1)
    for ion in range(size):
        copies[ion, ion + 1] += steps[ion]
    free, total = _state(solution, x, copies)
    volumes = (eta[:, 2:] - eta[:, :-2]) / 2
    residual = np.empty((size, *volumes.shape))
    lower, diagonal, upper = np.empty((3, size, size, *volumes.shape))
    for ion, transfer in enumerate(_transfers(solution, eta, free, total)):
        content = total[ion, :, :, 1:-1]
        residual[ion] = np.diff(transfer[0]) - volumes / 2 * content[0]
        by_outer, by_inner = transfer[1 : size + 1] - transfer[0], transfer[size + 1 :] - transfer[0]
        lower[ion], upper[ion] = -by_outer[..., :-1], by_inner[..., 1:]
        diagonal[ion] = by_outer[..., 1:] - by_inner[..., :-1] - volumes * (0.5 + inertia) * (content[1:] - content[0])
    return steps[..., 1:-1] * solve_block_tridiagonal(lower, diagonal, upper, -residual)


def _newton(solution: PoreSolution, x: Columns, eta: Array, guess: Array, tolerance: float, inertia: Array) -> Array:
    """One iteration per value of `inertia`, each sample stopping on its own; NaN where it does not converge."""
    settled, rows, unknowns = np.full(guess.shape, np.nan), np.arange(len(eta)), guess.copy()
    scale = guess.max(axis=2, keepdims=True) + 1.0
    for held_back in inertia:
        update = _newton_update(solution, x, eta, unknowns, held_back)
        size = np.abs(update / scale).max(axis=(0, 2))
        update *= (_LARGEST_UPDATE / np.maximum(size, _LARGEST_UPDATE))[:, None]
        inner = unknowns[..., 1:-1]
        np.maximum(inner + update, inner / 10, out=inner)
        if held_back:
            continue
        done, going = size <= tolerance, size > tolerance  # NaN is neither
        settled[:, rows[done]] = unknowns[:, done]
        if not going.any():
            break
        rows, x, eta, unknowns, scale = rows[going], select(x, going), eta[going], unknowns[:, going], scale[:, going]
    return settled


def _settle(solution: PoreSolution, x: Columns, eta: Array, guess: Array, tolerance: float) -> Array:
    """Newton's method, and for the rare sample that defeats it, growing steps in pseudo-time first."""
    plain = np.zeros(_ITERATIONS)
    settled = _newton(solution, x, eta, guess, tolerance, plain)
    again = np.isnan(settled[0, :, 0]) & np.isfinite(guess).all(axis=(0, 2))
    if again.any():
        inertia = np.concatenate([np.geomspace(300, 0.03, 150), plain])
        settled[:, again] = _newton(solution, select(x, again), eta[again], guess[:, again], tolerance, inertia)
    return settled


def _first_guess(solution: PoreSolution, x: Columns) -> tuple[Array, Array]:
    """A grid scaled to the penetration of chloride, and error-function profiles on it."""
    initial, external = solution.initial(x), solution.external(x)
    probe = external.copy()
    probe[0] = np.maximum(external[0], initial[0]) + 1.0
    capacity = solution.speciate(x, probe)[1][0] / probe[0]
    length = 1 / np.sqrt(capacity)
    eta = length * np.sinh(np.arcsinh(_REACH / np.sqrt(x["porosity"]) / length) * np.linspace(0, 1, _CELLS[0] + 1))
    share = erfc(eta / (2 * length))
    share[:, -1] = 0.0
    return eta, _unknowns(x, initial * (1 - share) + external * share)


def _refine(eta: Array, unknowns: Array, chloride: Array, cells: int) -> tuple[Array, Array]:
    """A finer grid, denser where the total chloride bends, and the unknowns carried over to it."""
    root = np.sqrt(chloride / (chloride.max(axis=1, keepdims=True) + _TRACE) + 1e-3)
    bend = np.pad(np.diff(root, n=2) ** 2, ((0, 0), (1, 1)), mode="edge")
    density = (bend * eta.shape[1] ** 4 + 10) ** 0.25  # the root of the curvature evens out the error
    for _ in range(eta.shape[1] // 12):
        padded = np.pad(density, ((0, 0), (1, 1)), mode="edge")
        density = (padded[:, :-2] + 2 * density + padded[:, 2:]) / 4
    measure = np.cumsum(np.pad(density[:, 1:] + density[:, :-1], ((0, 0), (1, 0))), axis=1)
    probe = Probe.at(measure, measure[:, -1:] * np.linspace(0, 1, cells + 1))
    finer = np.stack([np.maximum(probe(values), 0.0) for values in unknowns])
    finer[..., [0, -1]] = unknowns[..., [0, -1]]
    return probe(eta), finer


@dataclass(frozen=True)
class Ingress:
    """The solution at the `(samples, nodes)` values of `eta`."""

    solution: PoreSolution
    x: Columns
    eta: Array
    unknowns: Array

    def front(self, critical: Array) -> Array:
        """The deepest η with that total chloride in mol/m³: 0 if there is none, infinite if it is there at first."""
        chloride = _state(self.solution, self.x, self.unknowns)[1][0]
        return np.where(chloride[:, -1] >= critical, np.inf, front_depth(self.eta, chloride, critical))

    def at(self, eta: Array) -> tuple[Array, Array]:
        """Free concentrations of all ions, and total contents of the conserved ones, at other values of η."""
        probe = Probe.at(self.eta, eta)
        return _state(self.solution, self.x, np.stack([np.maximum(probe(values), 0.0) for values in self.unknowns]))


def solve(solution: PoreSolution, columns: Columns, refinement: int) -> Ingress:
    """The profiles of a batch of samples."""
    x = {name: values[:, None] for name, values in columns.items()}
    eta, guess = _first_guess(solution, x)
    unknowns = _settle(solution, x, eta, guess, _TOLERANCES[0])
    for cells, tolerance in zip(_CELLS[1:], _TOLERANCES[1:], strict=True):
        eta, guess = _refine(eta, unknowns, _state(solution, x, unknowns)[1][0], cells * refinement)
        unknowns = _settle(solution, x, eta, guess, tolerance)
    return Ingress(solution, x, eta, unknowns)
