"""What every probability law offers: a map to and from the standard normal variable."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr, ndtri

from uqdura.core.console import printable
from uqdura.core.errors import InputError, check_number
from uqdura.core.moments import match_moments
from uqdura.core.types import Array

# The trapezoid rule converges geometrically against a Gaussian weight, and unlike Gauss–Hermite
# it copes with the saturating maps of bounded laws.
NODES = np.linspace(-10.0, 10.0, 1281)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def standard_from_tails(below: Array, above: Array) -> Array:
    """The standard normal value with these tail probabilities, read from the smaller for accuracy."""
    return np.where(below < above, 1.0, -1.0) * ndtri(np.clip(np.minimum(below, above), 0.0, 0.5))


def _shaped(flat: Array, like: Array) -> float | Array:
    values = np.where(np.isnan(like), np.nan, flat.reshape(like.shape))
    return values if like.ndim else float(values)


class Law(ABC):
    """A univariate probability law.

    Attributes:
        unit: That of its values, if stated.
        lower: The lowest value that it can take.
        upper: The highest.
        discrete: Whether single values carry probability, so that it has no density.
    """

    unit: str | None = None
    discrete: bool = False
    lower: float = -np.inf
    upper: float = np.inf

    @abstractmethod
    def from_standard(self, u: Array) -> Array:
        """The quantiles at the probabilities Φ(u)."""

    @abstractmethod
    def to_standard(self, x: Array) -> Array:
        """Φ⁻¹(F(x)); infinite outside the support."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The law as plain data, which `law_from_dict` reads back."""

    @cached_property
    def mean(self) -> float:
        """The mean."""
        return float(WEIGHTS @ self.from_standard(NODES))

    @cached_property
    def std(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(WEIGHTS @ (self.from_standard(NODES) - self.mean) ** 2))

    @cached_property
    def median(self) -> float:
        """The median."""
        return float(self.from_standard(np.zeros(1))[0])

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Array | Sequence[float]) -> Array: ...
    def cdf(self, x: ArrayLike) -> float | Array:
        """The probability of `x` or less.

        Args:
            x: A value or several, in the law's unit.

        Examples:
            >>> import uqdura as uq
            >>> round(uq.Normal(mean=40, std=8).cdf(32), 4)
            0.1587
        """
        values = np.asarray(x, dtype=float)
        return _shaped(self._cdf(values.ravel()), values)

    def _cdf(self, x: Array) -> Array:
        return np.where(x >= self.upper, 1.0, ndtr(self.to_standard(x)))

    @overload
    def ppf(self, p: float) -> float: ...
    @overload
    def ppf(self, p: Array | Sequence[float]) -> Array: ...
    def ppf(self, p: ArrayLike) -> float | Array:
        """The quantile, in the law's unit.

        Args:
            p: A probability or several, from 0 to 1.

        Examples:
            >>> import uqdura as uq
            >>> round(uq.Normal(mean=40, std=8).ppf(0.05), 2)
            26.84
        """
        shares = np.asarray(p, dtype=float)
        flat = shares.ravel()
        if (wrong := flat[(flat < 0) | (flat > 1)]).size:
            raise InputError(f"p is a probability from 0 to 1, such as 0.05 for 5 %; got {wrong[0]:g}.")
        inner = self.from_standard(ndtri(np.where((flat > 0) & (flat < 1), flat, 0.5)))
        return _shaped(np.select([flat == 0, flat == 1], [self.lower, self.upper], inner), shares)

    def truncated(self, lower: float | None = None, upper: float | None = None) -> "Law":
        """This law cut to an interval, which moves its moments.

        Args:
            lower: The lowest value, in the law's unit; None for no bound.
            upper: The highest.
        """
        return Truncated(self, lower, upper)

    def rescaled(self, scale: float, shift: float, unit: str | None) -> "Law":
        """The law of `scale · X + shift`, for a positive scale."""
        return Rescaled(self, scale, shift, unit)

    def with_moments(self, mean: float, std: float) -> "Law":
        """The law of the same family with other moments, within the same bounds.

        Where the bounds leave no room for that much scatter, it has as much as they allow. A uniform or a triangular
        law is nothing but its bounds, so they move.

        Args:
            mean: The new mean, in the law's unit.
            std: The new standard deviation.
        """
        if self.discrete:
            raise InputError(
                f"The mean of the discrete law {self!r} cannot be moved. Give a law for each value, in design_chart."
            )
        if not self.lower < mean < self.upper:
            raise self._beyond_bounds(mean)
        if np.isinf([self.lower, self.upper]).all():
            return self.stretched(mean, std)
        return match_moments(self._moved, mean, std, self.lower, self.upper)

    def _beyond_bounds(self, mean: float) -> InputError:
        return InputError(
            f"{self!r} lies between {self.lower:g} and {self.upper:g}, so its mean cannot be {mean:g}. "
            "Choose a mean between them, or give a law with other bounds."
        )

    def stretched(self, mean: float, std: float) -> "Law":
        """The law of the same shape with these moments, whose bounds move along."""
        scale = std / self.std
        return self.rescaled(scale, mean - scale * self.mean, self.unit)

    def _moved(self, shift: float, stretch: float) -> "Law":
        """A law within the same bounds, further up by about `shift` standard deviations and `stretch` times as wide."""
        return Warped(self, shift, stretch)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))


class Truncated(Law):
    """A law restricted to an interval."""

    def __init__(self, base: Law, lower: float | None, upper: float | None) -> None:
        self.base, self.unit, self.discrete = base, base.unit, base.discrete
        self._cuts = lower, upper
        open_below, open_above = lower is None or lower == -np.inf, upper is None or upper == np.inf
        self.lower = base.lower if open_below else max(base.lower, check_number("lower", lower))
        self.upper = base.upper if open_above else min(base.upper, check_number("upper", upper))
        start, end = base.to_standard(np.array([self.lower, self.upper]))
        self._cut_below, self._cut_above = ndtr(start), ndtr(-end)
        self._start = start
        self._mass = ndtr(-start) - ndtr(-end) if start > 0 else ndtr(end) - ndtr(start)
        if not self._mass > 1e-15:
            raise InputError(
                f"{base!r} has no probability between {lower} and {upper}. Give lower < upper, in the law's own unit."
            )

    def from_standard(self, u: Array) -> Array:
        below = self._cut_below + ndtr(u) * self._mass
        above = self._cut_above + ndtr(-u) * self._mass
        inner = np.clip(standard_from_tails(below, above), -38, 38)
        return np.clip(self.base.from_standard(inner), self.lower, self.upper)

    def to_standard(self, x: Array) -> Array:
        inner = self.base.to_standard(x)
        below = ndtr(-self._start) - ndtr(-inner) if self._start > 0 else ndtr(inner) - self._cut_below
        above = np.where(self._cut_above > 0.5, self._mass - below, ndtr(-inner) - self._cut_above)
        return standard_from_tails(below / self._mass, above / self._mass)

    def _moved(self, shift: float, stretch: float) -> Law:
        base = self.base
        # A positive law moves by factors, which keep it above its own bound.
        room = base.mean - base.lower if base.upper == np.inf else np.inf
        step = shift * base.std if room == np.inf else room * np.expm1(shift * base.std / room)
        return Truncated(base.with_moments(base.mean + step, base.std * stretch), *self._cuts)

    def to_dict(self) -> dict[str, Any]:
        bounds = [bound if np.isfinite(bound) else None for bound in (self.lower, self.upper)]
        return {"law": "truncated", "base": self.base.to_dict(), "lower": bounds[0], "upper": bounds[1]}

    def __repr__(self) -> str:
        return f"{self.base!r}.truncated({self.lower:g}, {self.upper:g})"


class Rescaled(Law):
    """The law of `scale · X + shift`."""

    def __init__(self, base: Law, scale: float, shift: float, unit: str | None) -> None:
        self.base, self.scale, self.shift, self.unit = base, scale, shift, unit
        self.lower, self.upper = scale * base.lower + shift, scale * base.upper + shift
        self.discrete = base.discrete

    def from_standard(self, u: Array) -> Array:
        return self.scale * self.base.from_standard(u) + self.shift

    def to_standard(self, x: Array) -> Array:
        return self.base.to_standard((x - self.shift) / self.scale)

    def _cdf(self, x: Array) -> Array:
        return self.base._cdf((x - self.shift) / self.scale)

    def with_moments(self, mean: float, std: float) -> Law:
        try:
            moved = self.base.with_moments((mean - self.shift) / self.scale, std / self.scale)
        except InputError:
            if not self.lower < mean < self.upper:
                raise self._beyond_bounds(mean) from None  # in the unit that the user sees
            raise
        return moved.rescaled(self.scale, self.shift, self.unit)

    def to_dict(self) -> dict[str, Any]:
        change = {"scale": self.scale, "shift": self.shift, "unit": self.unit}
        return {"law": "rescaled", "base": self.base.to_dict(), **change}

    def __repr__(self) -> str:
        scale = f"{self.scale:g} × " if self.scale != 1 else ""
        return printable(f"{scale}{self.base!r}" + (f" + {self.shift:g}" if self.shift else ""))


class Warped(Law):
    """A bounded law of no known family, moved and stretched on the scale on which it has no bounds: log or logit."""

    def __init__(self, base: Law, shift: float, stretch: float) -> None:
        self.base, self.shift, self.stretch = base, shift, stretch
        self.lower, self.upper, self.unit = base.lower, base.upper, base.unit
        below, self._centre, above = self._opened(base.from_standard(np.array([-1.0, 0.0, 1.0])))
        self._offset = self._centre + shift * (above - below) / 2

    def _opened(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            logs = [np.log(np.maximum(gap, 0.0)) for gap in (x - self.lower, self.upper - x)]
        return (logs[0] if self.lower > -np.inf else 0.0) - (logs[1] if self.upper < np.inf else np.zeros(x.shape))

    def _closed(self, y: Array) -> Array:
        if self.upper == np.inf:
            return self.lower + np.exp(y)
        return self.upper - (np.exp(-y) if self.lower == -np.inf else (self.upper - self.lower) * expit(-y))

    def from_standard(self, u: Array) -> Array:
        return self._closed(self._offset + self.stretch * (self._opened(self.base.from_standard(u)) - self._centre))

    def to_standard(self, x: Array) -> Array:
        return self.base.to_standard(self._closed(self._centre + (self._opened(x) - self._offset) / self.stretch))

    def to_dict(self) -> dict[str, Any]:
        return {"law": "warped", "base": self.base.to_dict(), "shift": self.shift, "stretch": self.stretch}

    def __repr__(self) -> str:
        return f"{self.base!r}.with_moments({self.mean:g}, {self.std:g})"
