"""Standard normal fields on a grid, and at a few further points, many surfaces at a time."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import fft
from scipy.linalg import blas, cholesky
from scipy.spatial import KDTree

from uqdura.core.types import Array
from uqdura.fields.field import Field, Grid

_NEGLIGIBLE = 1e-9  # of the largest eigenvalue: the Gaussian kernel's matrix is singular to rounding
_DENSE_UP_TO = 2000  # cells, beyond which a Fourier transform is quicker than a triangular factor
_LARGEST_TORUS = 2**21  # points, which hold 32 MB a pair of surfaces
_CLOSE = 0.002  # of the variance, that clipping a torus's spectrum may add
_NEIGHBOURS = 2500  # cells in all, given which the further points are drawn


def _root(covariance: Array) -> Array:
    """A factor `(points, rank)` of a covariance, by its eigenvalues clipped at zero."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > _NEGLIGIBLE * values.max(initial=0.0)
    return vectors[:, kept] * np.sqrt(values[kept])


class Sampler(ABC):
    """`error` bounds the departure from the field's correlation."""

    error = 0.0

    def __init__(self, field: Field, grid: Grid, points: Array) -> None:
        self.field, self.grid, self.points = field, grid, points

    def correlations(self) -> tuple[Array, Array]:
        """Those of the points with the cells, and with one another."""
        return self.field.correlation(self.points, self.grid.centres), self.field.correlation(self.points, self.points)

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Values `(count, cells)` at the cells' centres, and `(count, points)` at the points."""


class Independent(Sampler):
    """Each cell has one value of its own."""

    def correlations(self) -> tuple[Array, Array]:
        cells = self.grid.cell_of(self.points)
        return 1.0 * (cells[:, None] == np.arange(self.grid.count)), 1.0 * (cells[:, None] == cells)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        values = rng.standard_normal((count, self.grid.count))
        return values, values[:, self.grid.cell_of(self.points)]


class Separable(Sampler):
    """The Gaussian kernel is a product of one along each side, so two small factors serve any grid."""

    def __init__(self, field: Field, grid: Grid, points: Array) -> None:
        super().__init__(field, grid, points)
        lines = (np.append(own, more)[:, None] for own, more in zip((grid.x, grid.y), points.T, strict=True))
        self._along, self._across = (_root(field.correlation(line, line)) for line in lines)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        rows, columns = len(self.grid.x), len(self.grid.y)
        lines = self._along @ rng.standard_normal((count, self._along.shape[1], self._across.shape[1]))
        cells = lines[:, :rows].reshape(count * rows, -1) @ self._across[:columns].T
        return cells.reshape(count, -1), (lines[:, rows:] * self._across[columns:]).sum(axis=2)


def _triangle(covariance: Array) -> Array:
    covariance[np.diag_indices(len(covariance))] += _NEGLIGIBLE
    factor = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False).astype(np.float32, order="F")
    factor[np.abs(factor) < _NEGLIGIBLE] = 0.0  # numbers near underflow are slow
    return factor


def _single_normals(rows: int, columns: int, rng: np.random.Generator) -> Array:
    """By Box and Muller's transform, which in single precision is twice as fast as NumPy's own."""
    lengths, turns = rng.random((2, -(-rows * columns // 2)), dtype=np.float32)
    radii, angles = np.sqrt(-2 * np.log(1 - lengths)), turns * np.float32(2 * np.pi)
    return np.concatenate([radii * np.cos(angles), radii * np.sin(angles)])[: rows * columns].reshape(rows, columns)


class Dense(Sampler):
    """A factor of the whole covariance, in single precision for speed.

    A bare grid is symmetric about its centre, so its even and odd parts are independent, and cost half as much.
    """

    def __init__(self, field: Field, grid: Grid, points: Array) -> None:
        super().__init__(field, grid, points)
        along, across = (np.abs(np.subtract.outer(*[np.arange(len(line))] * 2)) for line in (grid.x, grid.y))
        lags = field.correlation(grid.centres, grid.centres[:1]).reshape(len(grid.x), len(grid.y))
        matrix = lags[along[:, None, :, None], across[None, :, None, :]].reshape(grid.count, grid.count)
        if len(points):
            cross, own = self.correlations()
            matrix = np.block([[matrix, cross.T], [cross, own]])
            self._factors = [_triangle(matrix)]
        else:
            half, mirrored = grid.count // 2, matrix[:, ::-1]
            even, odd = slice(grid.count - half), slice(half)
            parts = (matrix[even, even] + mirrored[even, even], matrix[odd, odd] - mirrored[odd, odd])
            self._factors = [_triangle(part / 2) for part in parts if part.size]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        values, *rest = (
            blas.strmm(1.0, factor, _single_normals(count, len(factor), rng).T, lower=1, overwrite_b=1).T
            for factor in self._factors
        )
        for odd in rest:
            even = values[:, : odd.shape[1]]
            values = np.hstack([even + odd, values[:, odd.shape[1] :], (even - odd)[:, ::-1]])
        return values[:, : self.grid.count], values[:, self.grid.count :]


class Circulant(Sampler):
    """The grid within a torus, on which a Fourier transform factors the covariance (Dietrich and Newsam 1997).

    The further points are drawn given the cells nearest to them, which screen the others.
    """

    def __init__(self, field: Field, grid: Grid, points: Array) -> None:
        super().__init__(field, grid, points)
        counts = np.array([len(grid.x), len(grid.y)])
        self._embed(2 * counts)
        for lengths in (2, 4, 8, 16):
            sides = np.where(counts > 1, np.maximum(2 * counts, lengths * field.length / grid.steps), 1)
            if self.error > _CLOSE and sides.prod() <= _LARGEST_TORUS:
                self._embed(sides)
        self._near, self._weights, self._rest = np.zeros(0, dtype=int), np.zeros((0, 0)), np.zeros((0, 0))
        if len(points):
            self._near = np.unique(
                KDTree(grid.centres).query(
                    points, int(np.clip(_NEIGHBOURS // len(points), 4, 25).clip(max=grid.count))
                )[1]
            )
            near = grid.centres[self._near]
            cross = field.correlation(near, points)
            self._weights = np.linalg.solve(field.correlation(near, near), cross)
            self._rest = _root(field.correlation(points, points) - cross.T @ self._weights).T

    def _embed(self, sides: Array) -> None:
        turns = [np.arange(fft.next_fast_len(int(side))) for side in sides]
        lags = [np.minimum(each, len(each) - each) * step for each, step in zip(turns, self.grid.steps, strict=True)]
        pairs = np.stack(np.meshgrid(*lags, indexing="ij"), axis=2)
        spectrum = fft.fft2(
            self.field.correlation(pairs.reshape(-1, 2), np.zeros((1, 2))).reshape(pairs.shape[:2])
        ).real
        self.error = float(-spectrum.clip(max=0).mean())
        self._amplitudes = np.sqrt(spectrum.clip(0) / spectrum.clip(0).sum()).astype(np.float32)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        cells = np.empty((count + 1, len(self.grid.x), len(self.grid.y)))
        for first in range(0, count, 2):  # the real and the imaginary parts are two surfaces
            noise = rng.standard_normal((*self._amplitudes.shape, 2), dtype=np.float32).view(np.complex64)[..., 0]
            both = fft.fft2(self._amplitudes * noise)[: cells.shape[1], : cells.shape[2]]
            cells[first], cells[first + 1] = both.real, both.imag
        values = cells[:count].reshape(count, -1)
        return values, values[:, self._near] @ self._weights + rng.standard_normal(
            (count, len(self._rest))
        ) @ self._rest


def sampler_for(field: Field, grid: Grid, points: Array) -> Sampler:
    if field.length < 1e-3 * grid.steps.min():
        return Independent(field, grid, points)
    if field.kernel == "gaussian" and max(len(grid.x), len(grid.y)) <= _DENSE_UP_TO:
        return Separable(field, grid, points)
    return (Dense if grid.count <= _DENSE_UP_TO else Circulant)(field, grid, points)
