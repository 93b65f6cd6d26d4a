"""β of any cover from one sample of the front's depth.

The cover is lognormal and independent of the depth, so it is integrated exactly: P_f = E[F_cover(depth)]. A front never
recedes, so a life needs one age. The other inputs take scrambled Sobol points, the same for every case of one seed,
of which some are shifted towards failure. The interval comes from independent scramblings.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from uqdura.core.designs import standard_points, stream
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.types import Array, Columns
from uqdura.decisions.codes.case import Case
from uqdura.decisions.solving import ALWAYS_MET, FAR, REACHED, UNREACHABLE
from uqdura.models.common import COVER
from uqdura.numerics.probability import effective_count
from uqdura.reliability.targets import AnnualTarget
from uqdura.runs.response import Response

_SCRAMBLINGS, _STUDENT = 8, 2.365  # Student's 97.5 % point for their 7 degrees of freedom
_PILOT, _FIRST, _MOST = 32, 256, 8192  # points of each scrambling and each part of the mixture
_WIDTH = 12  # the points have at least this many coordinates, so that all usual cases share them
_ENOUGH = 40  # effective points, from which their mean places a shift to about 0.15
_ROUNDS = 8  # of the search for the shifts; each moves them by about one standard deviation
_WIDE = 1.3  # the standard deviation of the unshifted part, which looks out for other ways to fail
_YEARS = 14  # evenly in log time, among which the worst is within 0.005 of the worst of all
_PRECISION = 0.01  # the half-width sought for β near the target; up to three times that will do far from it
_STEPS = (0.05, 0.5, np.inf)  # of the logarithm of the cover, from a guess until the target is passed
_FAINTEST = 1e-300


@lru_cache(maxsize=8)
def shared_points(seed: int, count: int, width: int) -> Array:
    """Standard normal points (scramblings, count, width)."""
    streams = (stream(seed, f"codes {number}") for number in range(_SCRAMBLINGS))
    points = np.array([standard_points(count, width, "sobol", rng) for rng in streams])
    points.flags.writeable = False
    return points


def _ages(life: float, annual: bool) -> tuple[Array, Array | None]:
    """The ages to run, and for an annual target the places among them of the ends of the years to compare."""
    if not annual or life <= 1:
        return np.array([life]), None
    ends = np.unique(np.append(np.geomspace(1, life, _YEARS)[:-1].round().clip(max=life), life))
    ages = np.union1d(ends, ends - 1)
    return ages, np.searchsorted(ages, [ends - 1, ends])


@dataclass(frozen=True)
class Fronts:
    """Weighted depths, as logarithms (ages, scramblings, points)."""

    log_depth: Array
    weights: Array
    years: Array | None

    def _masses(self, mean: float, std: float) -> tuple[Array, Array]:
        """Each point's part in failing within the worst period, and in coming through it."""
        variance = np.log1p((std / mean) ** 2)
        failed = ndtr((self.log_depth - (np.log(mean) - variance / 2)) / np.sqrt(variance))
        if self.years is None:
            return self.weights * failed[0], self.weights * (1 - failed[0])
        before, after = failed[self.years]
        failing, surviving = self.weights * np.maximum(after - before, 0.0), self.weights * (1 - after)
        lost, left = failing.sum(axis=(1, 2)), surviving.sum(axis=(1, 2))
        worst = np.argmax(lost / np.maximum(lost + left, _FAINTEST))
        return failing[worst], surviving[worst]

    def beta(self, mean: float, std: float) -> float:
        """Of a cover with these moments; ±`FAR` stands for anything beyond."""
        failing, surviving = self._masses(mean, std)
        return float(_index(failing.sum(), surviving.sum()))

    def estimate(self, mean: float, std: float) -> tuple[float, float]:
        """β, and the half-width of its 95 % interval."""
        failing, surviving = (mass.sum(axis=1) for mass in self._masses(mean, std))
        spread = _index(failing, surviving).std(ddof=1)
        return float(_index(failing.sum(), surviving.sum())), float(_STUDENT * spread / _SCRAMBLINGS**0.5)

    def rarer(self, mean: float, std: float) -> Array:
        """The points' parts in failure, or in survival if that is the rarer."""
        masses = self._masses(mean, std)
        side = int(masses[0].sum() > masses[1].sum())
        if np.count_nonzero(masses[side]) > 2 * _ENOUGH:
            return masses[side].ravel()
        score = self.log_depth[-1].ravel() * (1 - 2 * side)  # too few to go by: head for the furthest depths
        return (score >= np.sort(score)[-(_ENOUGH - 1)]).astype(float)

    def required(self, target: float, std: float, near: float) -> tuple[float, str]:
        """The mean cover at which β is the target, within the limits that `required_cover` keeps."""
        limits = np.log([max(COVER.range[0], std / 2), COVER.range[1]])
        gap = lru_cache(lambda log_mean: self.beta(np.exp(log_mean), std) - target)
        start = float(np.clip(np.log(near), *limits))
        short = gap(start) < 0
        for step in _STEPS:
            end = float(np.clip(start + (step if short else -step), *limits))
            if (gap(end) < 0) != short:
                return float(np.exp(brentq(gap, start, end, xtol=2e-4))), REACHED
            start = end
        return (np.nan, UNREACHABLE) if short else (float(np.exp(limits[0])), ALWAYS_MET)


def _index(failing: Array, surviving: Array) -> Array:
    rarer = np.minimum(failing, surviving) / np.maximum(failing + surviving, _FAINTEST)
    return np.clip(np.where(failing < surviving, -1, 1) * ndtri(rarer), -FAR, FAR)


def _centre(u: Array, mass: Array) -> tuple[Array, bool]:
    """The mean of the points, with their masses evened out until enough of them count; and whether enough did."""
    mass, enough = mass / mass.max(), effective_count(mass) >= _ENOUGH
    for _ in range(12):
        if effective_count(mass) >= _ENOUGH:
            break
        mass = mass**0.6
    return mass @ u / mass.sum(), bool(enough)


class Sampler:
    """Draws the fronts of one case around two covers: the code's, and the one that the target needs."""

    def __init__(self, case: Case, life: float, target: float, *, seed: int, n_jobs: int | None) -> None:
        ages, self._years = _ages(life, isinstance(target, AnnualTarget))
        self.response = Response(case.model, case.inputs, ages, seed=seed, n_jobs=n_jobs, progress=False)
        self.case, self.target, self._seed = case, target, seed
        self._inputs: Inputs = self.response.inputs
        self._drawn = [name for name in case.model.inputs if name in self._inputs.laws and name != "cover"]
        self._shifts, self._salted = np.zeros((3, len(self._drawn))), self._salted_from_the_start()
        self.need = self._inputs.laws["cover"].mean
        """The latest estimate of the required cover."""

    def _salted_from_the_start(self) -> Array | None:
        """The shift towards concrete that holds the critical content at once: a second way to fail, if it can."""
        initial, critical = (self._inputs.get(name, 0.0) for name in ("initial_chloride", "critical_chloride"))
        most = initial.upper if isinstance(initial, Law) else initial
        if most <= (critical.lower if isinstance(critical, Law) else critical):
            return None
        size = len(self._drawn)
        base, shift = shared_points(self._seed, 4 * _PILOT, max(size, _WIDTH))[:, :, :size], np.zeros(size)
        for _ in range(_ROUNDS):
            u = base.reshape(_SCRAMBLINGS * 4 * _PILOT, size) + shift
            x = self._columns(u)
            excess = x["initial_chloride"] - x["critical_chloride"]
            level = min(np.quantile(excess, 0.8), 0.0)
            shift = _centre(u, (excess >= level) * np.exp(-u @ shift))[0]
            if level == 0:
                return shift
        return None

    def _points(self, count: int) -> tuple[Array, Array]:
        """Points (n, inputs) of the mixture, and their weights (scramblings, points)."""
        size = len(self._drawn)
        base = shared_points(self._seed, 4 * count, max(size, _WIDTH))[:, :, :size]
        parts = np.split(base, 4, axis=1)
        centres = self._shifts if self._salted is None else np.array([*self._shifts[:2], self._salted])
        u = np.concatenate([_WIDE * parts[0], *(p + c for p, c in zip(parts[1:], centres, strict=True))], axis=1)
        u = u.reshape(_SCRAMBLINGS * 4 * count, size)
        wide = np.einsum("ij,ij->i", u, u) * (1 - _WIDE**-2) / 2 - size * np.log(_WIDE)
        shifted = np.exp(u @ centres.T - (centres**2).sum(axis=1) / 2)
        return u, (4 / (np.exp(wide) + shifted.sum(axis=1))).reshape(_SCRAMBLINGS, -1)

    def _columns(self, u: Array) -> Columns:
        laws = list(self._inputs.laws)
        whole = np.zeros((len(u), len(laws)), order="F")
        whole[:, [laws.index(name) for name in self._drawn]] = u
        return self._inputs.from_standard(whole)

    def draw(self, count: int = _PILOT) -> tuple[Columns, Array]:
        """The inputs' values and their weights."""
        u, weights = self._points(count)
        return self._columns(u), weights

    def fronts(self, columns: Columns, weights: Array) -> Fronts:
        depth = self.response.run(columns).outputs["depth"]
        return Fronts(np.log(np.maximum(depth.T, _FAINTEST)).reshape(-1, *weights.shape), weights, self._years)

    def _aim(self, cover: float, std: float) -> None:
        """Shift the mixture by cross-entropy."""
        for _ in range(_ROUNDS):
            u, weights = self._points(_PILOT)
            pilot = self.fronts(self._columns(u), weights)
            need = self.need = float(np.fmin(pilot.required(self.target, std, self.need)[0], COVER.range[1]))
            found = [_centre(u, pilot.rarer(mean, std)) for mean in (need if np.isnan(cover) else cover, need)]
            self._shifts = np.array([centre for centre, _ in found])[[0, 1, 1]]
            if all(enough for _, enough in found):
                break

    def converged(self, cover: float, std: float) -> Fronts:
        """Fronts on which β is precise at both covers, or else the largest sample."""
        self._aim(cover, std)
        covers, count = [self.need, *([] if np.isnan(cover) else [cover])], _FIRST
        while True:
            fronts = self.fronts(*self.draw(count))
            estimates = (fronts.estimate(mean, std) for mean in covers)
            excess = max(reach / (_PRECISION * (1 + min(abs(beta - self.target), 2))) for beta, reach in estimates)
            if excess <= 1 or count == _MOST:
                return fronts
            count = min(count * (2 if excess < 1.5 else 4), _MOST)
