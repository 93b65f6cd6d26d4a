"""One design case of a calibration: the design that a set of factors gives it, and β of any design."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq

from uqdura.core.designs import standard_points
from uqdura.core.errors import InputError, check_choice
from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.decisions.moving import possible_means
from uqdura.decisions.solving import FAR, REACHED, Trial, nearest_root, proposal_near
from uqdura.reliability.mixture import Mixture
from uqdura.runs.response import Response

_SAMPLES = 2**17  # place β to about 0.005 near the target
_PLAIN_UP_TO = 2.0  # the target up to which plain sampling still sees failures well above it
_REACH, _STRIDE = 1.5, 0.4  # of β: the curve is tabulated this far on either side of the target, in such steps
_MOST_STEPS = 12


def _root(gap: Callable[[float], float], start: float, step: float) -> float:
    """By secants, which solve a margin that is linear in the design at once; NaN if they find none."""
    before, now = start, start + step
    old, new = gap(before), gap(now)
    for _ in range(40):
        if not np.isfinite([old, new]).all() or new == old:
            return np.nan
        move = new * (now - before) / (old - new)
        if abs(move) < 1e-9 * step:
            return now + move
        before, old, now = now, new, now + move
        new = gap(now)
        if old * new < 0 and abs(new) > 0.5 * abs(old):
            return float(brentq(gap, before, now, xtol=1e-9 * step))
    return np.nan


class DesignCase:
    """`response` studies the margin. `design` is the input whose mean the design equation sets."""

    def __init__(self, response: Response, design: str, fractiles: Mapping[str, float], target: float) -> None:
        inputs = response.inputs
        self.response, self.design, self.target = response, check_choice("design input", design, inputs), target
        self.characteristic = {name: float(value) for name, value in inputs.means().items()}
        self._start, self._fractile = self.characteristic[design], fractiles.get(design)
        self._law: Law | None = inputs.laws.get(design)
        self._step = max(0.1 * abs(self._start), self._law.std / 2 if self._law else 0.0) or 1.0
        self.characteristic |= {name: inputs.laws[name].ppf(p) for name, p in fractiles.items() if name in inputs.laws}

    def _margin(self, values: Mapping[str, float]) -> float:
        """The least over the ages."""
        return float(self.response.at({name: np.array([value]) for name, value in values.items()}, True).min())

    def slope(self, name: str) -> float:
        """+1 if a larger characteristic value of this input is safer, −1 if it is not, and 0 if it does nothing."""
        value = self.characteristic[name]
        step = 0.01 * (abs(value) or self._step)
        below, above = (self._margin({**self.characteristic, name: value + each}) for each in (-step, step))
        return float(np.nan_to_num(np.sign(above - below)))

    def mean_for(self, multipliers: Mapping[str, float], margin: float) -> float:
        """The mean to build, at which the margin of the design values is 0; NaN if there is none.

        A design value is the characteristic one times its multiplier. `margin` is added to the design's own.
        """
        values = {name: value * multipliers.get(name, 1.0) for name, value in self.characteristic.items()}
        found = _root(lambda value: self._margin({**values, self.design: value}), self._start, self._step)
        wanted, law, fractile = found / multipliers.get(self.design, 1.0) + margin, self._law, self._fractile
        if law is None or fractile is None or np.isnan(wanted):
            return wanted
        guess = wanted + self._start - self.characteristic[self.design]
        try:
            return _root(lambda mean: law.with_moments(mean, law.std).ppf(fractile) - wanted, guess, self._step / 10)
        except InputError:
            return np.nan

    def sample(self, samples: int | None) -> bool:
        """Draw the one weighted sample, around the design that meets the target. False if none does."""
        response, size, rng = self.response, self.response.dimension, self.response.rng("factors")
        self.limits = possible_means(response.model, response.inputs, self.design)
        count = samples or response.affordable(30 * min(_SAMPLES, 2**21 // response.columns), 30 * 256) // 30
        plain, mean = abs(self.target) <= _PLAIN_UP_TO and type(self.target) is float, self._start
        proposal = Mixture.blend((0.3, Mixture.standard(size)), (0.7, Mixture.standard(size, 1 + 8 / size**0.5)))
        for share in [1] if plain else [8, 8, 1]:
            u = standard_points(count, size, "sobol", rng) if plain else proposal.sample(max(count // share, 50), rng)
            trial = Trial(response, self.design, u, np.ones(count) if plain else proposal.weights(u), self.target)
            mean, status = nearest_root(lambda x: trial.beta(x) - self.target, mean, self._step, self.limits)  # noqa: B023
            if status != REACHED:
                return False
            if share > 1:
                proposal = proposal_near(response, trial, mean, rng)
        self._trial, self.required = trial, mean
        return True

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        points = {self.required: self._trial.beta(self.required)}
        for side in (-1, 1):
            mean, step = self.required, self._step
            for _ in range(_MOST_STEPS):
                following = float(np.clip(mean + side * step, *self.limits))
                if following == mean:
                    break
                beta = self._trial.beta(following)
                change = abs(beta - points[mean])
                if abs(beta) < FAR and change < 2 * _STRIDE:
                    mean, points[following] = following, beta
                    if abs(beta - self.target) > _REACH:
                        break
                step *= np.clip(_STRIDE / max(change, 1e-9), 0.2, 3.0)
        if len(points) < 2:
            raise InputError(f"β jumps with the mean of {self.design}, so no factors can be fitted. Give more samples.")
        means = sorted(points)
        return PchipInterpolator(means, [points[mean] for mean in means])

    def smooth_beta(self, mean: float) -> float:
        """β for the optimiser: interpolated, and straight beyond the means that were tabulated."""
        knots: Array = self._curve.x
        inside = float(np.clip(mean, knots[0], knots[-1]))
        ends = knots[:2] if mean < knots[0] else knots[-2:]
        return float(self._curve(inside) + (mean - inside) * np.diff(self._curve(ends))[0] / np.diff(ends)[0])

    def beta(self, mean: float) -> tuple[float, float]:
        """β of that design and the half-width of its interval; infinite or NaN where the sample cannot tell."""
        if not self.limits[0] <= mean <= self.limits[1]:
            return np.nan, np.inf
        beta = self._trial.beta(mean)
        return (beta, self._trial.half_width(mean)) if abs(beta) < FAR else (np.sign(beta) * np.inf, np.inf)
