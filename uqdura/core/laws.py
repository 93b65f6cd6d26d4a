"""The named probability laws. Moments are always those of the variable itself."""

from functools import cached_property

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri_exp

from uqdura.core.errors import InputError, check_number
from uqdura.core.law import Law, standard_from_tails
from uqdura.core.named_law import MomentLaw, NamedLaw
from uqdura.core.quantile_table import QuantileTable
from uqdura.core.types import Array

_ROOM_FOR_BETA = 1.5
"""A moved beta law keeps its variance this far under the largest, at which it would be two spikes on its bounds."""


def _smaller_tail(u: Array) -> Array:
    return ndtr(-np.minimum(np.abs(u), 30.0))  # further out, SciPy's inverses lose their way


def _log_cumulative(u: Array) -> Array:
    return log_ndtr(np.minimum(u, 37.0))  # beyond, it rounds to 0 and its logarithm is lost


class Normal(MomentLaw):
    """The normal law.

    Args:
        mean: The mean of the variable itself, in `unit`.
        std: Its standard deviation, in `unit`.
        cov: Or its coefficient of variation, as a fraction: 0.25 for 25 %.
        unit: The unit of the values; by default the one that the model declares.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.Normal(mean=40, std=8, unit="mm").ppf(0.05), 2)
        26.84
    """

    def from_standard(self, u: Array) -> Array:
        return self.mean + self.std * u

    def to_standard(self, x: Array) -> Array:
        return (x - self.mean) / self.std


class LogNormal(MomentLaw):
    """The lognormal law; `mean` and `std` are not those of the logarithm.

    Args:
        mean: The mean of the variable itself, in `unit`.
        std: Its standard deviation, in `unit`.
        cov: Or its coefficient of variation, as a fraction: 0.25 for 25 %.
        unit: The unit of the values; by default the one that the model declares.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.LogNormal(mean=40, cov=0.2, unit="mm").ppf(0.05), 2)
        28.32
    """

    positive = True

    @cached_property
    def _log_moments(self) -> tuple[float, float]:
        variance = np.log1p((self.std / self.mean) ** 2)
        return np.log(self.mean) - variance / 2, np.sqrt(variance)

    def from_standard(self, u: Array) -> Array:
        centre, spread = self._log_moments
        return np.exp(centre + spread * u)

    def to_standard(self, x: Array) -> Array:
        centre, spread = self._log_moments
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(x, 0.0)) - centre) / spread


class Gumbel(MomentLaw):
    """The Gumbel law of maxima.

    Args:
        mean: The mean of the variable itself, in `unit`.
        std: Its standard deviation, in `unit`.
        cov: Or its coefficient of variation, as a fraction: 0.25 for 25 %.
        unit: The unit of the values; by default the one that the model declares.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.Gumbel(mean=20, std=4, unit="kN").ppf(0.05), 2)
        14.78
    """

    @property
    def _scale(self) -> float:
        return self.std * np.sqrt(6) / np.pi

    def from_standard(self, u: Array) -> Array:
        return self.mean - self._scale * (np.euler_gamma + np.log(-_log_cumulative(u)))

    def to_standard(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return ndtri_exp(-np.exp((self.mean - x) / self._scale - np.euler_gamma))


class Weibull(MomentLaw):
    """The two-parameter Weibull law of minima.

    Args:
        mean: The mean of the variable itself, in `unit`.
        std: Its standard deviation, in `unit`.
        cov: Or its coefficient of variation, as a fraction: 0.25 for 25 %.
        unit: The unit of the values; by default the one that the model declares.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.Weibull(mean=3, cov=0.15, unit="MPa").ppf(0.05), 2)
        2.19
    """

    positive = True

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        from scipy.optimize import brentq

        target = np.log1p((self.std / self.mean) ** 2)
        inverse = brentq(
            lambda s: special.gammaln(1 + 2 * s) - 2 * special.gammaln(1 + s) - target, 0.0, 100.0, xtol=1e-15
        )
        return 1 / inverse, self.mean / special.gamma(1 + inverse)

    def from_standard(self, u: Array) -> Array:
        shape, scale = self._shape_and_scale
        return scale * (-_log_cumulative(-u)) ** (1 / shape)

    def to_standard(self, x: Array) -> Array:
        shape, scale = self._shape_and_scale
        with np.errstate(over="ignore"):
            return -ndtri_exp(-((np.maximum(x, 0.0) / scale) ** shape))


class Gamma(MomentLaw):
    """The gamma law.

    Args:
        mean: The mean of the variable itself, in `unit`.
        std: Its standard deviation, in `unit`.
        cov: Or its coefficient of variation, as a fraction: 0.25 for 25 %.
        unit: The unit of the values; by default the one that the model declares.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.Gamma(mean=3, std=1).ppf(0.05), 2)
        1.57
    """

    positive = True

    @property
    def _shape(self) -> float:
        return (self.mean / self.std) ** 2

    def _log_quantile(self, u: Array) -> Array:
        tail = _smaller_tail(u)
        quantile = np.where(u < 0, special.gammaincinv(self._shape, tail), special.gammainccinv(self._shape, tail))
        with np.errstate(divide="ignore"):
            return np.log(quantile)

    @cached_property
    def _table(self) -> QuantileTable:
        return QuantileTable(self._log_quantile)

    def from_standard(self, u: Array) -> Array:
        return np.exp(self._table(u)) * (self.mean / self._shape)

    def to_standard(self, x: Array) -> Array:
        reduced = np.maximum(x, 0.0) * (self._shape / self.mean)
        return standard_from_tails(special.gammainc(self._shape, reduced), special.gammaincc(self._shape, reduced))


class Beta(MomentLaw):
    """The beta law on [lower, upper].

    Args:
        mean: The mean of the variable itself, in `unit`.
        std: Its standard deviation, in `unit`.
        cov: Or its coefficient of variation, as a fraction: 0.25 for 25 %.
        lower: The lowest value, in `unit`.
        upper: The highest value, in `unit`.
        unit: The unit of the values; by default the one that the model declares.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.Beta(mean=0.6, std=0.15, lower=0.2, upper=2).ppf(0.05), 2)
        0.38
    """

    parameters = ("mean", "std", "lower", "upper")

    def __init__(
        self,
        *,
        mean: float,
        std: float | None = None,
        cov: float | None = None,
        lower: float = 0.0,
        upper: float = 1.0,
        unit: str | None = None,
    ) -> None:
        super().__init__(mean=mean, std=std, cov=cov, unit=unit)
        self._set_bounds(lower, upper)
        if not lower < mean < upper:
            raise InputError(f"Beta's mean {mean} must lie between lower={lower} and upper={upper}.")
        widest = (mean - lower) * (upper - mean)
        if self.std**2 >= widest:
            raise InputError(
                f"No beta law on [{lower}, {upper}] with mean {mean} has a standard deviation of "
                f"{self.std:g}: it must be under {widest**0.5:g}. Lower it or widen the bounds."
            )
        share, total = (mean - lower) / (upper - lower), widest / self.std**2 - 1
        self._shapes = share * total, (1 - share) * total

    def with_moments(self, mean: float, std: float) -> Law:
        room = (mean - self.lower) * (self.upper - mean)
        spare = min(_ROOM_FOR_BETA, (1 + (self.mean - self.lower) * (self.upper - self.mean) / self.std**2) / 2)
        return super().with_moments(mean, min(std, np.sqrt(room / spare)) if room > 0 else std)

    def _logit_quantile(self, u: Array) -> Array:
        a, b = self._shapes
        near, far, tail = np.where(u < 0, a, b), np.where(u < 0, b, a), _smaller_tail(u)
        distance = special.betaincinv(near, far, tail)
        # SciPy gives NaN far out for some shapes. The density is a power law there.
        asymptote = np.exp(np.minimum((np.log(tail * near) + special.betaln(a, b)) / near, -1e-9))
        distance = np.where(np.isnan(distance), asymptote, distance)
        with np.errstate(divide="ignore"):
            return np.where(u < 0, 1.0, -1.0) * (np.log(distance) - np.log1p(-distance))

    @cached_property
    def _table(self) -> QuantileTable:
        return QuantileTable(self._logit_quantile)

    def from_standard(self, u: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.lower + (self.upper - self.lower) / (1 + np.exp(-self._table(u)))

    def to_standard(self, x: Array) -> Array:
        (a, b), width = self._shapes, self.upper - self.lower
        below = special.betainc(a, b, np.clip((x - self.lower) / width, 0, 1))
        above = special.betainc(b, a, np.clip((self.upper - x) / width, 0, 1))
        return standard_from_tails(below, above)


class Uniform(NamedLaw):
    """The uniform law on [lower, upper].

    Args:
        lower: The lowest value, in `unit`.
        upper: The highest value, in `unit`.
        unit: The unit of the values; by default the one that the model declares.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.Uniform(lower=60, upper=80, unit="%").ppf(0.05), 2)
        61.0
    """

    parameters = ("lower", "upper")

    def __init__(self, *, lower: float, upper: float, unit: str | None = None) -> None:
        self._set_bounds(lower, upper)
        self.mean, self.std, self.unit = (lower + upper) / 2, (upper - lower) / 12**0.5, unit

    def from_standard(self, u: Array) -> Array:
        return self.lower + (self.upper - self.lower) * ndtr(u)

    def to_standard(self, x: Array) -> Array:
        width = self.upper - self.lower
        return standard_from_tails((x - self.lower) / width, (self.upper - x) / width)


class Triangular(NamedLaw):
    """The triangular law on [lower, upper], with its peak at `mode`.

    Args:
        lower: The lowest value, in `unit`.
        mode: The likeliest value, in `unit`.
        upper: The highest value, in `unit`.
        unit: The unit of the values; by default the one that the model declares.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.Triangular(lower=3, mode=7, upper=14, unit="days").ppf(0.05), 2)
        4.48
    """

    parameters = ("lower", "mode", "upper")

    def __init__(self, *, lower: float, mode: float, upper: float, unit: str | None = None) -> None:
        self._set_bounds(lower, upper)
        self.mode, self.unit = check_number("Triangular's mode", mode), unit
        if not lower <= mode <= upper:
            raise InputError(f"Triangular's mode {mode} must lie between lower={lower} and upper={upper}.")
        self._peak = (mode - lower) / (upper - lower)
        self.mean = (lower + mode + upper) / 3
        self.std = (upper - lower) * ((1 - self._peak + self._peak**2) / 18) ** 0.5

    def from_standard(self, u: Array) -> Array:
        below, width = ndtr(u), self.upper - self.lower
        rising = self.lower + width * np.sqrt(below * self._peak)
        falling = self.upper - width * np.sqrt(ndtr(-u) * (1 - self._peak))
        return np.where(below < self._peak, rising, falling)

    def to_standard(self, x: Array) -> Array:
        position = np.clip((x - self.lower) / (self.upper - self.lower), 0, 1)
        rising = position**2 / max(self._peak, 1e-300)
        falling = (1 - position) ** 2 / max(1 - self._peak, 1e-300)
        left = (position < self._peak) | (self._peak == 1)
        return standard_from_tails(np.where(left, rising, 1 - falling), np.where(left, 1 - rising, falling))
