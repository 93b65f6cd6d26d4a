"""What the named laws share: keywords that describe them in full, and the checks on those."""

import inspect
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from uqdura.core.console import printable
from uqdura.core.errors import CallError, InputError, check_number, warn
from uqdura.core.law import Law
from uqdura.core.units import has_offset

_PERCENTAGE = 5.0
"""A `cov` from which it can only be a percentage. Permeabilities, the widest laws of the field, reach about 3."""

_OTHER_UNIT, _ROUNDING = 1e6, 3e14
"""Between these ratios of scatter to mean, one of them has lost its power of ten. Beyond, the mean is a rounded 0."""


def _tidy(mean: float, std: float) -> float:
    """A computed mean, or 0 if it is so small that it would be taken for a slip."""
    return 0.0 if _OTHER_UNIT * abs(mean) < std else mean


class NamedLaw(Law):
    """A law that its constructor's keywords describe in full."""

    parameters: ClassVar[tuple[str, ...]]
    positive: ClassVar[bool] = False

    if not TYPE_CHECKING:  # which reads the keywords from each law's own constructor

        def __new__(cls, *values: object, **keywords: object) -> "NamedLaw":
            names = list(inspect.signature(cls.__init__).parameters)[1:] if values or keywords else []
            if values or not set(keywords) <= set(names):
                shown = [f"{value!r:.20}" for value in values] + ["..."] * len(cls.parameters)
                call = ", ".join(f"{name}={value}" for name, value in zip(cls.parameters, shown, strict=False))
                note = " They are those of the variable itself, not its logarithm." * (cls.__name__ == "LogNormal")
                raise CallError(f"Write uq.{cls.__name__}({call}). Its keywords are {', '.join(names)}.{note}")
            return super().__new__(cls)

    def _arguments(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.parameters}

    def _set_bounds(self, lower: float, upper: float) -> None:
        kind = type(self).__name__
        self.lower, self.upper = (
            check_number(f"{kind}'s lower", lower),
            check_number(f"{kind}'s upper", upper),
        )
        if not self.lower < self.upper:
            raise InputError(f"{kind} needs lower < upper; got {lower} and {upper}.")

    def rescaled(self, scale: float, shift: float, unit: str | None) -> Law:
        if shift and self.positive:
            return super().rescaled(scale, shift, unit)
        moved: dict[str, Any] = {
            name: scale * value + (0 if name == "std" else shift) for name, value in self._arguments().items()
        }
        if "mean" in moved:
            moved["mean"] = _tidy(moved["mean"], moved["std"])
        moved["unit"] = unit
        return type(self)(**moved)

    def with_moments(self, mean: float, std: float) -> Law:
        return self.stretched(mean, std)

    def to_dict(self) -> dict[str, Any]:
        return {"law": type(self).__name__.lower(), **self._arguments(), "unit": self.unit}

    def __repr__(self) -> str:
        arguments = [f"{name}={value:g}" for name, value in self._arguments().items()]
        unit = [f"unit={self.unit!r}"] if self.unit else []
        return printable(f"{type(self).__name__}({', '.join(arguments + unit)})")


class MomentLaw(NamedLaw):
    """A law given by its mean and either its standard deviation or its coefficient of variation."""

    parameters: ClassVar[tuple[str, ...]] = ("mean", "std")

    def __init__(
        self, *, mean: float, std: float | None = None, cov: float | None = None, unit: str | None = None
    ) -> None:
        kind = type(self).__name__
        self.mean, self.unit = check_number(f"{kind}'s mean", mean), unit
        if (std is None) == (cov is None):
            raise InputError(f"{kind} needs exactly one of std= and cov=.")
        if cov is not None and has_offset(unit):
            raise InputError(f"cov= has no meaning in {unit}, whose zero is arbitrary. Give std= instead.")
        if cov is None:
            self.std = check_number(f"{kind}'s std", std)
        else:
            self.std = check_number(f"{kind}'s cov", cov) * abs(self.mean)
        if self.std <= 0:
            raise InputError(
                f"{kind} needs a positive standard deviation; got {self.std:g}. "
                "For a fixed value give a plain number, and for a mean of 0 give std=."
            )
        if self.positive:
            self.lower = 0.0
            if self.mean <= 0:
                raise InputError(f"{kind} is a law of positive values, so its mean cannot be {mean}.")
        self._check_scatter(cov)

    def _check_scatter(self, cov: float | None) -> None:
        kind = type(self).__name__
        if cov is not None and cov > (3 if self.positive else 1):
            slip = (
                f"{kind}'s cov is a fraction, so cov={cov:g} is a scatter of {100 * cov:g} %. For {cov:g} % write "
                f"cov={cov / 100:g}; if you do mean it, write std={self.std:g}."
            )
            if cov >= _PERCENTAGE:
                raise InputError(slip)
            warn(slip)
        if self.mean and _OTHER_UNIT < self.std / abs(self.mean) < (np.inf if self.positive else _ROUNDING):
            raise InputError(
                f"{kind}'s std of {self.std:g} is {self.std / abs(self.mean):.0e} times its mean of {self.mean:g}. "
                "Write both with their power of ten, in one unit" + ("." if self.positive else ", or write mean=0.")
            )

    def with_moments(self, mean: float, std: float) -> Law:
        return type(self)(**{**self._arguments(), "mean": _tidy(mean, std), "std": std}, unit=self.unit)
