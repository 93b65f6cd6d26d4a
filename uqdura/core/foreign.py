"""The distributions of OpenTURNS, SciPy and chaospy as laws."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from uqdura.core.discrete import Discrete
from uqdura.core.errors import InputError
from uqdura.core.law import Law, standard_from_tails
from uqdura.core.laws import Beta, Gamma, LogNormal, Normal, Triangular, Uniform, Weibull
from uqdura.core.types import Array

_GRID = np.linspace(-8.0, 8.0, 641)
_NEGLIGIBLE = 1e-16

_MOST_VALUES = 200_000
"""A discrete law with more values than this is left to its own quantile function."""

_SAME_FAMILY = 2e-3
"""The gap between quantiles, in standard deviations, under which two laws are one. A stored table is that exact."""


class Unnamed(Law):
    """A law whose family is not stated. It moves as the named law that it equals, if there is one."""

    def _candidates(self) -> Iterator[Callable[[], Law]]:
        lower, upper, mean, std = self.lower, self.upper, self.mean, self.std
        if np.isfinite([lower, upper]).all():
            yield partial(Uniform, lower=lower, upper=upper)
            yield partial(Beta, mean=mean, std=std, lower=lower, upper=upper)
            mode = float(np.clip(3 * mean - lower - upper, lower, upper))
            yield partial(Triangular, lower=lower, mode=mode, upper=upper)
        elif np.isfinite(lower):
            for family in (LogNormal, Gamma, Weibull):
                yield partial(_shifted, family, mean, std, lower)
        for base in (Normal, LogNormal):
            yield partial(_cut, base, mean, std, lower, upper)

    @cached_property
    def _named(self) -> Law | None:
        u = np.linspace(-3, 3, 13)
        own = self.from_standard(u)
        for candidate in self._candidates():
            with suppress(InputError):
                law = candidate()
                if np.abs(law.from_standard(u) - own).max() < _SAME_FAMILY * self.std:
                    return law
        return None

    def with_moments(self, mean: float, std: float) -> Law:
        named = None if self.discrete or np.isinf([self.lower, self.upper]).all() else self._named
        return super().with_moments(mean, std) if named is None else named.with_moments(mean, std)


def _shifted(family: Callable[..., Law], mean: float, std: float, origin: float) -> Law:
    return family(mean=mean - origin, std=std).rescaled(1.0, origin, None)


def _cut(family: Callable[..., Law], mean: float, std: float, lower: float, upper: float) -> Law:
    return family(mean=mean, std=std).truncated(lower, upper).with_moments(mean, std)


class Tabulated(Unnamed):
    """A law known by its quantiles at evenly spaced standard normal values: the stored form of a foreign law."""

    def __init__(
        self, quantiles: Array, bounded: bool, ends: Sequence[float | None] | None = None, discrete: bool = False
    ) -> None:
        self.quantiles, self.bounded, self.discrete = np.asarray(quantiles, dtype=float), bounded, discrete
        lower, upper = ends or (self.quantiles[[0, -1]].tolist() if bounded else (None, None))
        self.lower, self.upper = -np.inf if lower is None else lower, np.inf if upper is None else upper

    def from_standard(self, u: Array) -> Array:
        return np.interp(u, _GRID, self.quantiles)

    def to_standard(self, x: Array) -> Array:
        return np.interp(x, self.quantiles, _GRID, left=-np.inf, right=np.inf)

    def to_dict(self) -> dict[str, Any]:
        ends = [end if np.isfinite(end) else None for end in (self.lower, self.upper)]
        table = {"quantiles": self.quantiles.tolist(), "bounded": self.bounded}
        return {"law": "tabulated", **table, "ends": ends, "discrete": self.discrete}

    def __repr__(self) -> str:
        return f"Tabulated(mean={self.mean:g}, std={self.std:g})"


class Foreign(Unnamed):
    """A univariate OpenTURNS, SciPy or chaospy distribution, reached through its quantile function."""

    def __init__(self, distribution: Any, discrete: bool = False) -> None:
        self.distribution, self.discrete = distribution, discrete
        if hasattr(distribution, "computeQuantile"):
            extent = distribution.getRange()
            if extent.getFiniteLowerBound()[0]:
                self.lower = extent.getLowerBound()[0]
            if extent.getFiniteUpperBound()[0]:
                self.upper = extent.getUpperBound()[0]
        elif hasattr(distribution, "support"):
            self.lower, self.upper = (float(bound) for bound in distribution.support())
        else:
            self._read_chaospy_bounds(float(distribution.lower[0]), float(distribution.upper[0]))

    def _read_chaospy_bounds(self, lower: float, upper: float) -> None:
        """chaospy cuts every law where its tail has died away. A true bound has probability near it, or is 0."""
        below, middle, above = self.from_standard(np.array([-1.0, 0.0, 1.0]))
        near = np.abs(self.to_standard(np.array([lower, upper]) + np.array([0.05, -0.05]) * (above - below))) < 6
        positive = lower >= 0 and above - middle > 1.001 * (middle - below)
        self.lower, self.upper = lower if near[0] else 0.0 if positive else -np.inf, upper if near[1] else np.inf

    def _functions(self) -> list[Callable[[Array], Any]]:
        """Lower-tail quantile, upper-tail quantile, distribution function and survival function."""
        law = self.distribution
        if hasattr(law, "computeQuantile"):
            # Given many probabilities at once, OpenTURNS interpolates across the steps.
            one_by_one = np.vectorize(lambda p, tail: law.computeScalarQuantile(float(p), bool(tail)))
            return [
                lambda p: one_by_one(p, False) if self.discrete else law.computeQuantile(p),
                lambda q: one_by_one(q, True) if self.discrete else law.computeQuantile(q, True),
                lambda x: law.computeCDF(x[:, None]),
                lambda x: law.computeComplementaryCDF(x[:, None]),
            ]
        if hasattr(law, "isf"):
            return [law.ppf, law.isf, law.cdf, law.sf]
        if hasattr(law, "iccdf"):
            return [law.icdf, law.iccdf, law.cdf, law.ccdf]
        return [law.inv, lambda q: law.inv(1 - q), law.fwd, lambda x: 1 - law.fwd(x)]

    def from_standard(self, u: Array) -> Array:
        reach = _GRID[-1] if self.discrete else 12  # further out, the libraries' inverses give up
        flat = np.clip(np.ravel(u), -reach, reach)
        values = np.empty(flat.shape)
        for side, quantile in zip((flat < 0, ~(flat < 0)), self._functions(), strict=False):
            if side.any():
                values[side] = np.ravel(quantile(ndtr(-np.abs(flat[side]))))
        return values.reshape(np.shape(u))

    def _cdf(self, x: Array) -> Array:
        return np.ravel(self._functions()[2](x))

    def to_standard(self, x: Array) -> Array:
        below, above = (np.ravel(function(np.ravel(x))) for function in self._functions()[2:])
        return standard_from_tails(below, above).reshape(np.shape(x))

    @cached_property
    def _tabulated(self) -> Tabulated:
        bounded = bool(np.isfinite([self.lower, self.upper]).all())
        return Tabulated(self.from_standard(_GRID), bounded, (self.lower, self.upper), self.discrete)

    def to_dict(self) -> dict[str, Any]:
        return self._tabulated.to_dict()

    def __repr__(self) -> str:
        library = type(self.distribution).__module__.split(".")[0]
        return f"{library} law (mean {self.mean:g}, std {self.std:g})"


def _is_discrete(law: Any) -> bool:
    if hasattr(law, "isContinuous"):
        return not law.isContinuous()
    families = {kind.__name__ for kind in type(getattr(law, "dist", law)).__mro__}
    return bool(families & {"rv_discrete", "DiscreteDistribution"} or getattr(law, "interpret_as_integer", False))


def _listed(law: Any) -> tuple[Array, Array] | None:
    """The values of a discrete law and their probabilities; None if they are too many, or it is partly continuous."""
    if hasattr(law, "isDiscrete"):
        return (np.ravel(law.getSupport()), np.ravel(law.computePDF(law.getSupport()))) if law.isDiscrete() else None
    if hasattr(family := getattr(law, "dist", law), "xk"):
        return family.xk + (law.support()[0] - family.xk.min()), family.pk
    if hasattr(law, "fwd"):
        values = np.arange(np.ceil(law.lower[0]), np.floor(law.upper[0]) + 1)
        return values, np.diff(law.fwd(np.append(values[0] - 0.5, values + 0.5)))
    above, middle, reach = law.sf if hasattr(law, "sf") else law.ccdf, float(law.median()), 8
    while max(law.cdf(middle - reach), above(middle + reach)) > _NEGLIGIBLE:
        if (reach := 2 * reach) > _MOST_VALUES / 2:
            return None
    values = middle + np.arange(-reach, reach + 1)
    probabilities = law.pmf(values)
    return values, np.where(probabilities > _NEGLIGIBLE**2, probabilities, 0.0)


def foreign_law(name: str, value: Any) -> Law | float:
    """Wrap another library's distribution, or say what an input may be."""
    library = type(value).__module__.split(".")[0]
    frozen = hasattr(value, "dist") or type(value).__name__ in ("rv_sample", "rv_histogram")
    if hasattr(value, "computeQuantile"):
        dimension = value.getDimension()
    elif library == "chaospy" and hasattr(value, "inv"):
        dimension = len(value)
    elif hasattr(value, "iccdf") or (hasattr(value, "isf") and frozen):
        dimension = np.size(value.median())
    else:
        shown = f"{value!r:.40}" if np.isscalar(value) or value is None else f"a {type(value).__name__}"
        raise InputError(
            f"Input {name!r} is {shown}. Give a number, a law such as uq.Normal(mean=30, std=5), a univariate "
            "OpenTURNS, SciPy (frozen) or chaospy distribution, or for readings uq.fit_law(readings).law."
        )
    if dimension != 1:
        raise InputError(
            f"Input {name!r} is a law of {dimension} variables. Give each its own name and law, "
            "and join them with correlation= or copula=."
        )
    if not _is_discrete(value):
        return Foreign(value)
    if (listed := _listed(value)) is None:
        return Foreign(value, discrete=True)
    possible = listed[0][listed[1] > 0]
    return Discrete(*listed) if len(possible) > 1 else float(possible[0])
