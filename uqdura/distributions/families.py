"""The families that `fit_law` compares.

Each is a shape and a way to read it: a lognormal law is a normal law of log x, and a Weibull law a Gumbel law of
−log x. A shape sees readings that were brought near 1, so that their scale does no harm.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from uqdura.core import laws
from uqdura.core.law import Law
from uqdura.core.types import Array

# Nodes for the one parameter that cannot be integrated out by hand, in standard errors of its logarithm.
_STEPS = np.linspace(-9.0, 9.0, 37)
_GUMBEL_SCALE = np.sqrt(6) / np.pi  # per standard deviation


def _most_likely(start: Any, sample: Any, fixed: dict[int, float]) -> Any:
    """OpenTURNS' maximum-likelihood law, searched from `start`."""
    import openturns as ot

    factory = ot.MaximumLikelihoodFactory(start)
    if fixed:
        try:
            factory.setKnownParameter(list(fixed), list(fixed.values()))
        except TypeError:  # older versions take the values first
            factory.setKnownParameter(list(fixed.values()), list(fixed))
    shown = ot.Log.Flags()
    ot.Log.Show(ot.Log.NONE)  # its search complains on the console when it starts at the optimum
    try:
        return factory.build(sample)
    finally:
        ot.Log.Show(shown)


def _moments(z: Array) -> tuple[Array, Array]:
    return z.mean(axis=-1, keepdims=True), z.std(axis=-1, ddof=1, keepdims=True)


class Shape(ABC):
    """A law of two parameters."""

    @abstractmethod
    def fit(self, z: Array, sample: Any) -> Any:
        """The OpenTURNS law of greatest likelihood, for readings `z` that `sample` holds too."""

    @abstractmethod
    def probabilities(self, z: Array) -> Array:
        """The probability below each reading, under a closed-form fit to its own row. It serves the test of fit."""

    @abstractmethod
    def predictive(self, z: Array, at: Array) -> Array:
        """The probability that one more reading lies below each point, with the parameters integrated out.

        The prior is flat in the location and in the log of the scale. For a family of location and scale, each
        quantile is then exceeded exactly as often as it claims (Severini, Mukerjee and Ghosh 2002).
        """


class _Normal(Shape):
    def fit(self, z: Array, sample: Any) -> Any:
        import openturns as ot

        unbiased = ot.NormalFactory().buildAsNormal(sample)
        return ot.Normal(unbiased.getMean()[0], unbiased.getSigma()[0] * np.sqrt(1 - 1 / len(z)))

    def probabilities(self, z: Array) -> Array:
        mean, std = _moments(z)
        return special.ndtr((z - mean) / std)

    def predictive(self, z: Array, at: Array) -> Array:
        """Student's law, as in EN 1990, Annex D."""
        mean, std = _moments(z)
        return special.stdtr(len(z) - 1, (at - mean) / (std * np.sqrt(1 + 1 / len(z))))


class _Gumbel(Shape):
    @staticmethod
    def _posterior(z: Array, centre: float) -> tuple[Array, Array, Array]:
        """Scales around `centre`, their weights, and log Σ exp(−z / scale) for each."""
        scales = centre * np.exp(_STEPS / np.sqrt(len(z)))
        totals = np.array([special.logsumexp(-z / scale) for scale in scales])
        return scales, special.softmax(-(len(z) - 1) * np.log(scales) - z.sum() / scales - len(z) * totals), totals

    @staticmethod
    def _scale(z: Array) -> float:
        """The root of the likelihood equation, from which searches start: an outlier misleads the moments."""
        from scipy.optimize import brentq

        return float(brentq(lambda s: s - z.mean() + special.softmax(-z / s) @ z, 1e-9, 2 * np.ptp(z), rtol=1e-6))

    def fit(self, z: Array, sample: Any) -> Any:
        import openturns as ot

        scale = self._scale(z)
        return _most_likely(ot.Gumbel(scale, -scale * special.logsumexp(-z / scale, b=1 / len(z))), sample, {})

    def probabilities(self, z: Array) -> Array:
        mean, std = _moments(z)
        return np.exp(-np.exp(np.minimum((mean - z) / (_GUMBEL_SCALE * std) - np.euler_gamma, 50)))

    def predictive(self, z: Array, at: Array) -> Array:
        scales, weights, totals = self._posterior(z, self._scale(z))
        return np.exp(-len(z) * np.logaddexp(0, -at[:, None] / scales - totals)) @ weights


class _Gamma(Shape):
    @staticmethod
    def _shape(z: Array) -> Array:
        """Within 1.5 % of the most likely shape (Minka 2002)."""
        ratio = z / z.mean(axis=-1, keepdims=True)
        gap = (ratio - 1 - np.log(ratio)).mean(axis=-1, keepdims=True)
        return (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)

    def fit(self, z: Array, sample: Any) -> Any:
        import openturns as ot

        shape = float(self._shape(z)[0])
        return _most_likely(ot.Gamma(shape, shape / z.mean(), 0.0), sample, {2: 0.0})

    def probabilities(self, z: Array) -> Array:
        shape = self._shape(z)
        return special.gammainc(shape, shape * z / z.mean(axis=-1, keepdims=True))

    def predictive(self, z: Array, at: Array) -> Array:
        """Given the shape, the next reading's share of the total follows a beta law."""
        count, total = len(z), z.sum()
        shapes = self._shape(z) * np.exp(_STEPS * np.sqrt(2 / count))
        evidence = special.gammaln(count * shapes) - count * special.gammaln(shapes) + shapes * np.log(z / total).sum()
        at = np.maximum(at, 0.0)[:, None]
        return special.betainc(shapes, count * shapes, at / (at + total)) @ special.softmax(evidence)


class _Uniform(Shape):
    def fit(self, z: Array, sample: Any) -> Any:
        import openturns as ot

        return ot.Uniform(z.min() - 1e-12, z.max() + 1e-12)  # OpenTURNS leaves an end out of the support

    def probabilities(self, z: Array) -> Array:
        count, inside = z.shape[-1], (z - z.min(axis=-1, keepdims=True)) / np.ptp(z, axis=-1, keepdims=True)
        return (1 + (count - 1) * inside) / (count + 1)

    def predictive(self, z: Array, at: Array) -> Array:
        count, position = len(z), (at - z.min()) / np.ptp(z)
        beyond = np.maximum(np.abs(position - 0.5) + 0.5, 1.0) ** (1.0 - count)
        inside = 1 + (count - 1) * position
        return np.where(position < 0, beyond, np.where(position > 1, count + 1 - beyond, inside)) / (count + 1)


@dataclass(frozen=True)
class Family:
    """`shape` is the law of x, or of `log` × log x if that is 1 or −1. `named` is the same law in our own terms."""

    shape: Shape
    named: Any
    log: int = 0

    @property
    def positive(self) -> bool:
        return bool(self.named.positive)

    def scores(self, x: Array, readings: Array) -> Array:
        """`x` as the shape sees it, on the scale that the readings set."""
        centre, unit = self._frame(readings)
        return (self._read(x) - centre) / unit

    def _read(self, x: Array) -> Array:
        return self.log * np.log(np.maximum(x, 1e-300)) if self.log else x

    def _frame(self, readings: Array) -> tuple[float, float]:
        y = self._read(readings)
        return (0.0, y.mean()) if self.positive and not self.log else (y.mean(), y.std())

    def fit(self, readings: Array, unit: str | None) -> tuple[Law, float]:
        """The law of greatest likelihood, and its BIC = 2 log n − 2 log L for the readings as they are."""
        import openturns as ot

        z, (centre, scale) = self.scores(readings, readings), self._frame(readings)
        sample = ot.Sample(z[:, None])
        fitted = self.shape.fit(z, sample)
        stretch = len(z) * np.log(scale) + (np.log(readings).sum() if self.log else 0.0)
        bic = len(z) * ot.FittingTest.BIC(sample, fitted, 2) + 2 * stretch  # OpenTURNS gives it per reading
        return self._named(centre + scale * fitted.getMean()[0], scale * fitted.getStandardDeviation()[0], unit), bic

    def _named(self, mean: float, std: float, unit: str | None) -> Law:
        """Our law, from the moments of what the shape describes."""
        if self.named is laws.Uniform:
            return laws.Uniform(lower=mean - 3**0.5 * std, upper=mean + 3**0.5 * std, unit=unit)
        if not self.log:
            return self.named(mean=mean, std=std, unit=unit)
        if self.log > 0:
            first, second = mean + std**2 / 2, std**2
        else:
            scale = _GUMBEL_SCALE * std
            first = np.euler_gamma * scale - mean + special.gammaln(1 + scale)
            second = special.gammaln(1 + 2 * scale) - 2 * special.gammaln(1 + scale)
        return self.named(mean=np.exp(first), std=np.exp(first) * np.sqrt(np.expm1(second)), unit=unit)

    def predictive(self, readings: Array, x: Array) -> Array:
        """The probability that one more reading lies below each `x`."""
        below = self.shape.predictive(self.scores(readings, readings), self.scores(x, readings))
        return np.where((x <= 0) & self.positive, 0.0, 1 - below if self.log < 0 else below)


FAMILIES = {
    "normal": Family(_Normal(), laws.Normal),
    "lognormal": Family(_Normal(), laws.LogNormal, log=1),
    "gamma": Family(_Gamma(), laws.Gamma),
    "weibull": Family(_Gumbel(), laws.Weibull, log=-1),
    "gumbel": Family(_Gumbel(), laws.Gumbel),
    "uniform": Family(_Uniform(), laws.Uniform),
}
