"""Finding the member of a family of bounded laws that has a given mean and standard deviation."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeVar

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.types import Array

_NARROWEST, _WIDEST = 1e-6, 4.0
"""How far a law may be stretched. Wider still, a truncated law hardly changes, and is cut far out in its tail."""

_FIRST_STEP, _MOST_STEPS = 0.25, 200
_EXACT = 1e-13  # FORM's elasticities differentiate the result


class _HasMoments(Protocol):
    @property
    def mean(self) -> float: ...
    @property
    def std(self) -> float: ...


Member = TypeVar("Member", bound=_HasMoments)


def _root(rising: Callable[[float], float], lowest: float, highest: float) -> tuple[float, bool]:
    """Where a rising function is 0, searching outwards from 0; otherwise as far as it could be followed."""
    from scipy.optimize import brentq

    reached, sign, step = 0.0, np.sign(rising(0.0)), _FIRST_STEP
    for _ in range(_MOST_STEPS):
        trial = float(np.clip(reached - sign * step, lowest, highest))
        if trial == reached or step < 1e-3:
            break
        try:
            if sign * rising(trial) <= 0:
                return float(brentq(rising, reached, trial, xtol=_EXACT)), True
            reached, step = trial, 1.5 * step
        except InputError:  # the family has no member there
            step /= 4
    return reached, not sign


def match_moments(
    member: Callable[[float, float], Member], mean: float, std: float, lower: float, upper: float
) -> Member:
    """The `member(shift, stretch)` with that mean, and with that standard deviation or the nearest possible."""
    from scipy.optimize import root

    def misses(change: Array) -> list[float]:
        law = member(float(change[0]), float(np.exp(np.clip(change[1], *np.log([_NARROWEST, _WIDEST])))))
        return [(law.mean - mean) / std, law.std / std - 1]

    with np.errstate(all="ignore"), suppress(InputError):  # ten times quicker than the sure search below
        start = np.array([-misses(np.zeros(2))[0], 0.0])
        found = root(lambda moved: misses(moved - 1), start + 1, tol=_EXACT)  # its steps are relative, so not from 0
        if np.abs(found.fun).max() < 10 * _EXACT:
            return member(float(found.x[0] - 1), float(np.exp(found.x[1] - 1)))
    return _by_bisection(member, mean, std, lower, upper)


def _by_bisection(
    member: Callable[[float, float], Member], mean: float, std: float, lower: float, upper: float
) -> Member:
    def centred(log_stretch: float) -> Member:
        stretch = float(np.exp(log_stretch))
        shift, found = _root(lambda shift: member(shift, stretch).mean - mean, -np.inf, np.inf)
        if not found:
            raise InputError(f"No such law between {lower:g} and {upper:g} has a mean of {mean:g}. Choose another.")
        return member(shift, stretch)

    start = 0.0
    with np.errstate(all="ignore"):
        while start > np.log(_NARROWEST):  # only a narrow law can have its mean close to a bound
            with suppress(InputError):
                centred(start)
                break
            start -= 1.0
        limits = np.log([_NARROWEST, _WIDEST]) - start
        return centred(start + _root(lambda change: centred(start + change).std - std, *limits)[0])
