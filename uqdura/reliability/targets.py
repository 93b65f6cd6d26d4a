"""Targets for β, each with the period that it is meant for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from uqdura.core.errors import InputError, check_choice, check_number, warn
from uqdura.core.types import Array, Times

Target: TypeAlias = float | str | Callable[[Array], Array]
"""A β for the whole life, an `AnnualTarget`, the name of a code's target, or a function of age."""


class AnnualTarget(float):
    """A target for the probability of failing within one year, having survived until then.

    Wherever it is given, it is set against the annual β of the worst year, not against that of the whole life.

    Args:
        beta: The annual reliability index.

    Examples:
        >>> import uqdura as uq
        >>> model = uq.models.get("fib-carbonation")
        >>> need = uq.required_cover(model, model.case("K1"), life=50, target=uq.AnnualTarget(2.9), seed=0)
        >>> need.annual, round(need.cover)
        (True, 26)
    """

    def __new__(cls, beta: float) -> "AnnualTarget":
        return super().__new__(cls, check_number("beta", beta))

    def __repr__(self) -> str:
        return f"AnnualTarget({float(self)})"

    def __str__(self) -> str:
        return str(float(self))


@dataclass(frozen=True)
class PeriodTarget:
    """A target that depends on the period: Φ(β_lim(t)) = Φ(beta)^(t / period) (EN 1990; Pradelle 2017, eq. 3.5).

    It is set against the β of the whole life so far. For a code's one-year target use `AnnualTarget`.

    Args:
        beta: The reliability index over the reference period.
        period: That period, in years.

    Examples:
        >>> import uqdura as uq
        >>> uq.PeriodTarget(beta=1.5, period=50)([50, 100]).round(2)
        array([1.5 , 1.13])
    """

    beta: float = 1.5
    period: float = 50.0

    def __post_init__(self) -> None:
        check_number("beta", self.beta)
        if check_number("period", self.period) <= 0:
            raise InputError(f"period must be a positive number of years; got {self.period}.")

    def __call__(self, times: Times) -> Array:
        return ndtri_exp(log_ndtr(self.beta) * np.asarray(times, dtype=float) / self.period)

    def __str__(self) -> str:
        return f"{self.beta:g} over {self.period:g} years"


NAMED_TARGETS: dict[str, float] = {
    "depassivation": 1.3,
    "iso-16204-depassivation": 1.28,
    "jcss-serviceability-high-cost": AnnualTarget(1.3),
    "jcss-serviceability-normal-cost": AnnualTarget(1.7),
    "jcss-serviceability-low-cost": AnnualTarget(2.3),
    "en1990-serviceability-50-years": 1.5,
    "en1990-serviceability-1-year": AnnualTarget(2.9),
    "en1990-rc1-50-years": 3.3,
    "en1990-rc2-50-years": 3.8,
    "en1990-rc3-50-years": 4.3,
    "en1990-rc1-1-year": AnnualTarget(4.2),
    "en1990-rc2-1-year": AnnualTarget(4.7),
    "en1990-rc3-1-year": AnnualTarget(5.2),
}


def resolve_target(target: Target, named: Mapping[str, float] = NAMED_TARGETS) -> float | Callable[[Array], Array]:
    """A target with its name looked up and its number checked."""
    if isinstance(target, str):
        return named[check_choice("target", target, named)]
    if callable(target):
        return target
    beta = check_number("target", target)
    if 0 < beta <= 0.2:
        meant = -float(ndtri(beta))
        warn(f"target={beta:g} is taken as a β. If it is a failure probability, give target={meant:.2f}.")
    return target if isinstance(target, AnnualTarget) else beta


def is_annual(target: Target | None) -> bool:
    return target is not None and isinstance(resolve_target(target), AnnualTarget)


def target_at(target: Target, times: Array) -> Array:
    """The target at each age."""
    resolved = resolve_target(target)
    return np.broadcast_to(resolved(times) if callable(resolved) else resolved, np.shape(times))


def target_for(target: Target, life: float | None, named: Mapping[str, float] = NAMED_TARGETS) -> float:
    """The target at the end of the design life; an annual one stays so."""
    resolved = resolve_target(target, named)
    return float(target_at(resolved, np.array([life or 1.0]))[0]) if callable(resolved) else resolved
