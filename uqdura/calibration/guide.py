"""Where each core's own inputs probably lie, given the structure. This guides the sampler, which stays exact."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from uqdura.core.types import Array

if TYPE_CHECKING:
    from uqdura.calibration.cores import Cores

WAYS = LINEAR, CHORD, RANKED, NEWTON = range(4)
"""By rising cost: the model linearised once; two more steps on those slopes; Gauss–Newton from the core's usual ε; and
from the linear guess. Many cores leave a curved ridge of structures, along which each keeps its ε while the linear
guess goes astray. Gauss–Newton follows precise readings best, but jumps about at a kink, such as an input's guard."""

_STEP = 0.02  # of local slopes, in standard deviations: above a solver's noise, and they need not be exact
_LONGEST_STEP = 1.5  # of a descent, over which slopes are still a guide
_SETTLED = 2.0  # a step's squared length, in the place's own standard deviations, after which another gains little
_FARTHEST_START = 5.0  # standard deviations


@dataclass
class Normals:
    """Normal laws of places' own ε: the `modes` (n, free), and triangular `roots` of the covariances."""

    modes: Array
    roots: Array

    @staticmethod
    def about(start: Array, slopes: Array) -> "Normals":
        """With the curvature of |misses|² + |ε|², for these slopes (n, readings, free) of the misses."""
        curvature = slopes.swapaxes(1, 2) @ slopes + np.eye(start.shape[1])
        single = start.shape[1] == 1
        return Normals(start, curvature**-0.5 if single else np.linalg.inv(np.linalg.cholesky(curvature)))

    def step(self, misses: Array, slopes: Array) -> tuple[Array, Array]:
        """Gauss–Newton's step from the modes, and its squared length in standard deviations."""
        white = np.einsum("nij,nj->ni", self.roots, np.einsum("nri,nr->ni", slopes, misses) + self.modes)
        return -np.einsum("nji,nj->ni", self.roots, white), (white**2).sum(axis=1)

    def noise(self, offsets: Array) -> Array:
        """The inverse of `offsets`."""
        return np.linalg.solve(self.roots.swapaxes(1, 2), (offsets - self.modes)[..., None])[..., 0]

    def offsets(self, rows: Array | slice, noise: Array) -> Array:
        return self.modes[rows] + np.einsum("nji,nj->ni", self.roots[rows], noise)


def _shortened(step: Array, scatters: Array, longest: float) -> Array:
    return step * np.minimum(1, longest / np.abs(scatters * step).max(axis=1, initial=1e-300, keepdims=True))


class Guide:
    """Laplace's approximation for each core, along the `free` coordinates: those that it reads and that vary.

    `alone` is the law of all that a core reads, were it the only one. `ways` says how each is approximated.
    It is `blind`, and gives the prior, if one of them is discrete: slopes would lead away from its other values.
    """

    def __init__(self, cores: "Cores", read: Array, varies: Array) -> None:
        self.cores, self.free, self.ways = cores, np.flatnonzero(read & varies), np.full(cores.count, CHORD)
        laws = list(cores.inputs.laws.values())
        self.blind = any(laws[column].discrete for column in self.free)
        core, every, origin = np.arange(cores.count), np.flatnonzero(read), np.zeros((cores.count, len(read)))
        self.alone = self._newton(origin, origin + 1, core, every, origin[:, every], 25, 0.01)
        self._read, origin[:, every] = every, self.alone.modes
        self.anchor(origin, origin[:, self.free])

    def anchor(self, u: Array, offsets: Array) -> None:
        """Linearise each core about its row of `u`, across the width that its readings leave; and keep its usual ε."""
        core, self._usual = np.arange(len(u)), offsets
        self._anchors, self._misses = u, self._unmet(u, core)
        self._slopes, steps = np.zeros((*self._misses.shape, u.shape[1])), np.ones((len(self._read), len(u), 1))
        for _ in range(2):
            arms = steps * np.eye(u.shape[1])[self._read, None]
            ends = np.concatenate([u + arms, u - arms]).reshape(-1, u.shape[1])
            ahead, behind = self._unmet(ends, np.resize(core, len(ends))).reshape(
                2, *arms.shape[:2], self._misses.shape[1]
            )
            slopes = ((ahead - behind) / (2 * steps)).clip(-1e6, 1e6)
            self._slopes[..., self._read] = np.moveaxis(slopes, 0, 2)
            steps = (2 / np.sqrt(4 + (slopes**2).sum(axis=2, keepdims=True))).clip(_STEP)

    def _unmet(self, u: Array, core: Array) -> Array:
        """The misses, of which a failed run and a bound that is met have none."""
        misses = self.cores.misses(u, core)
        return np.where(np.isnan(misses) | (self.cores.signs[core] * misses > 0), 0.0, misses)

    def _newton(
        self, centres: Array, scatters: Array, core: Array, free: Array, start: Array, steps: int, settled: float
    ) -> Normals:
        """Each place goes on until it has settled, so its result depends on no other."""
        found, rows = Normals(start.copy(), np.zeros((*start.shape, len(free)))), np.arange(len(core))
        shifts = _STEP * np.eye(centres.shape[1] + 1, centres.shape[1], -1)[np.append(0, free + 1), None]
        for number in range(steps):
            u, scale = centres[rows], scatters[rows][:, free]
            u[:, free] += scale * found.modes[rows]
            misses = self._unmet((u + shifts).reshape(-1, u.shape[1]), np.tile(core[rows], len(shifts)))
            misses = misses.reshape(len(shifts), len(u), -1)
            slopes = (np.moveaxis(misses[1:] - misses[0], 0, 2) / _STEP).clip(-1e6, 1e6) * scale[:, None]
            laws = Normals.about(found.modes[rows], slopes)
            step, length = laws.step(misses[0], slopes)
            found.modes[rows] += _shortened(step, scale, _LONGEST_STEP / (1 + number / 2))
            found.roots[rows] = laws.roots
            if not len(rows := rows[length > settled]):
                break
        return found

    def __call__(self, centres: Array, scatters: Array) -> Normals:
        """For each structure `(n, inputs)`, the laws of all its cores in turn."""
        count, free = self.cores.count, self.free
        core = np.tile(np.arange(count), len(centres))
        if self.blind or not len(free):
            return Normals(np.zeros((len(core), len(free))), np.tile(np.eye(len(free)), (len(core), 1, 1)))
        misses = self._misses + np.einsum("jri,nji->njr", self._slopes, centres[:, None] - self._anchors)
        centres, scatters = (np.repeat(each, count, axis=0) for each in (centres, scatters))
        scale = scatters[:, free]
        slopes = self._slopes[..., free][core] * scale[:, None]
        laws = Normals.about(np.zeros(scale.shape), slopes)
        reach = (_FARTHEST_START + np.abs(centres[:, free])) / np.maximum(scale, 1e-9)
        laws.modes = laws.step(misses.reshape(len(core), -1), slopes)[0].clip(-reach, reach)
        for _ in range(2 * bool(len(rows := np.flatnonzero(self.ways[core] == CHORD)))):
            u, own = centres[rows], Normals(laws.modes[rows], laws.roots[rows])
            u[:, free] += scale[rows] * own.modes
            step, _ = own.step(self._unmet(u, core[rows]), slopes[rows])
            laws.modes[rows] += _shortened(step, scale[rows], _LONGEST_STEP)
        ranked = self.ways[core] == RANKED
        laws.modes[ranked] = self._usual[core[ranked]]
        if len(rows := np.flatnonzero(ranked | (self.ways[core] == NEWTON))):
            found = self._newton(centres[rows], scatters[rows], core[rows], free, laws.modes[rows], 4, _SETTLED)
            laws.modes[rows], laws.roots[rows] = found.modes, found.roots
        return laws
