"""What every probability law offers: a map to and from the standard normal variable."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from uqdura.core.errors import InputError, check_number
from uqdura.core.types import Array

# The trapezoid rule converges geometrically against a Gaussian weight, and unlike Gauss–Hermite
# it copes with the saturating maps of bounded laws.
NODES = np.linspace(-10.0, 10.0, 1281)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def standard_from_tails(below: Array, above: Array) -> Array:
    """The standard normal value with these tail probabilities, read from the smaller for accuracy."""
    return np.where(below < above, 1.0, -1.0) * ndtri(np.clip(np.minimum(below, above), 0.0, 0.5))


class Law(ABC):
    """A univariate probability law with an optional unit."""

    unit: str | None = None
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
        return float(WEIGHTS @ self.from_standard(NODES))

    @cached_property
    def std(self) -> float:
        return float(np.sqrt(WEIGHTS @ (self.from_standard(NODES) - self.mean) ** 2))

    @cached_property
    def median(self) -> float:
        return float(self.from_standard(np.zeros(1))[0])

    def truncated(self, lower: float | None = None, upper: float | None = None) -> "Law":
        """This law cut to [lower, upper], which moves its moments."""
        return Truncated(self, lower, upper)

    def rescaled(self, scale: float, shift: float, unit: str | None) -> "Law":
        """The law of `scale · X + shift`, for a positive scale."""
        return Rescaled(self, scale, shift, unit)

    def with_moments(self, mean: float, std: float) -> "Law":
        """The law of the same family with other moments."""
        scale = std / self.std
        return self.rescaled(scale, mean - scale * self.mean, self.unit)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))


class Truncated(Law):
    """A law restricted to an interval."""

    def __init__(self, base: Law, lower: float | None, upper: float | None) -> None:
        self.base, self.unit = base, base.unit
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

    def from_standard(self, u: Array) -> Array:
        return self.scale * self.base.from_standard(u) + self.shift

    def to_standard(self, x: Array) -> Array:
        return self.base.to_standard((x - self.shift) / self.scale)

    def to_dict(self) -> dict[str, Any]:
        change = {"scale": self.scale, "shift": self.shift, "unit": self.unit}
        return {"law": "rescaled", "base": self.base.to_dict(), **change}

    def __repr__(self) -> str:
        scale = f"{self.scale:g} × " if self.scale != 1 else ""
        return f"{scale}{self.base!r}" + (f" + {self.shift:g}" if self.shift else "")
