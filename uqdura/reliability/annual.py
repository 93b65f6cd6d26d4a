"""The annual reliability index, from the curve of first failure.

    Φ(β_annual(t)) = Φ(β(t)) / Φ(β(t − 1))

is the probability of surviving the year up to t, having survived until then. It is a slope of the curve, so it is taken
between ages far enough apart for their difference to stand out from the sampling error.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from uqdura.core.types import Array
from uqdura.reliability.problem import Estimate

_CLEAR = 5.0
"""Two ages differ clearly when β differs by this many times their two half-widths. The slope is then within 15 %."""

_VAGUE = 0.25
"""The half-width beyond which an age says nothing of a slope."""

_NONE_LEFT = -3.0
"""Below this β hardly any structure is left, and too few samples to tell how those fare."""

_STEPS = 24
"""Ages from the first year to the last, evenly in log time, on which a smooth model's annual β is within 0.01."""


def yearly_ages(life: float, every_year: bool) -> Array:
    """The ages at which to look for failure, for the annual β of every year of a life."""
    return years_until(life) if every_year and life <= 200 else np.geomspace(min(1.0, life / 2), life, _STEPS)


def years_until(life: float) -> Array:
    """The ends of all the years of a life."""
    return np.append(np.arange(1.0, life), life)


def _knots(beta: Array, reach: Array) -> list[int]:
    """From the last age backwards: those that differ clearly from the one kept after them, and both sides of a jump."""

    def clear(first: int, second: int) -> bool:
        return bool(abs(beta[first] - beta[second]) >= _CLEAR * (reach[first] + reach[second]))

    kept = [len(beta) - 1]
    for age in range(len(beta) - 2, 0, -1):
        if clear(age, kept[-1]) or clear(age - 1, age):
            kept.append(age)
    if len(kept) > 1 and not clear(0, kept[-1]):
        kept.pop()
    return [0, *kept[::-1]]


def _slope(times: Array, beta: Array, years: Array, scale: Callable[[Array], Array], smooth: bool = False) -> Array:
    """The annual β by one interpolant of the curve, which goes on straight before its first age."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    x = scale(times)
    curve = (CubicSpline if smooth else PchipInterpolator)(x, np.minimum.accumulate(beta))

    def log_survival(ages: Array) -> Array:
        at = scale(np.maximum(ages, 1e-9))
        return np.where(
            ages > 0, log_ndtr(curve(at.clip(x[0], x[-1])) + curve(x[0], 1) * np.minimum(at - x[0], 0)), 0.0
        )

    # A flat stretch would give an infinite β, where the curve only shows that few fail.
    survival = log_survival(years)
    return ndtri_exp(np.minimum(survival - log_survival(years - 1), 1e-6 * survival))


def _differentiated(times: Array, beta: Array, reach: Array, years: Array) -> tuple[Array, Array]:
    """The annual β, and how far below it may lie: by each age's interval, and by other interpolants."""
    value = _slope(times, beta, years, np.log)
    with np.errstate(invalid="ignore"):
        others = [_slope(times, beta, years, scale, smooth=True) for scale in (np.log, np.sqrt)]
        spread = np.fmax(np.nan_to_num(value - np.min(others, axis=0), posinf=0.0), 0.0)
        squares = np.zeros(len(years))
        for age in np.flatnonzero(reach):
            change = reach * (np.arange(len(beta)) == age)
            worse = np.minimum(*(_slope(times, beta + sign * change, years, np.log) for sign in (1, -1)))
            squares += np.fmax(np.nan_to_num(value - worse, posinf=0.0), 0.0) ** 2
    return value, np.sqrt(squares + spread**2)


def annual_estimate(times: Array, curve: Estimate, years: Array, interval: bool = True) -> Estimate:
    """The annual β of the years that end at `years`, none of them later than the last of `times`.

    Where the curve has no slope to read, β of the whole life so far stands in: no year can be worse than that.
    """
    sampled = ~np.isnan(curve.lower)
    beta, reach = curve.beta.copy(), np.where(sampled, np.nan_to_num(curve.half_width, nan=np.inf), 0.0)
    gone = np.flatnonzero((beta < _NONE_LEFT) & (times > 0))
    if gone.size:
        beta[gone[0]], reach[gone[0]] = max(beta[gone[0]], _NONE_LEFT - 1), min(reach[gone[0]], _VAGUE / 2)
        beta[gone[0] + 1 :] = np.nan
    following = np.searchsorted(times, years * (1 - 1e-12)).clip(max=len(times) - 1)
    value, floor = beta[following], np.where(sampled, curve.lower, beta)[following]
    lower, upper = floor.copy(), np.full(len(years), np.inf)
    status = np.full(len(years), "no year is worse than the life so far", dtype=object)
    usable = np.flatnonzero(np.isfinite(beta) & (reach < _VAGUE) & (times > 0))
    if len(usable) > 1:
        knots = usable[_knots(beta[usable], reach[usable])]
        if interval:
            found, error = _differentiated(times[knots], beta[knots], reach[knots], years)
        else:
            found, error = _slope(times[knots], beta[knots], years, np.log), np.zeros(len(years))
        safe_until = times[beta == np.inf].max(initial=0.0)
        sudden = (years - 1 <= safe_until) & (following <= knots[0]) & (times[following] <= years)
        read = (following <= knots[-1]) & (years > safe_until) & ~sudden
        between = read & (years - 1 >= times[knots[0]] * (1 - 1e-12))
        value = np.where(read, np.fmax(found, np.where(between, -np.inf, value)), value)
        first = (years <= 1) & (times[following] == years)
        lower, upper = np.where(between, found - error, floor), np.where(between, found + error, np.inf)
        upper = np.where(first | sudden, np.where(sampled, curve.upper, beta)[following], upper)
        lower, upper = np.minimum(np.fmax(lower, np.where(floor > 0, floor, -np.inf)), value), np.maximum(upper, value)
        status[read], status[between | first] = "extrapolated before the first age", "from the slope of the curve"
    status[np.isnan(value)] = "hardly any structure is left" if gone.size else "β is not known at that age"
    lower, upper = (np.where(np.isnan(value), np.nan, end) for end in (lower, upper))
    return Estimate(value, lower, upper, np.isfinite(lower) & np.isfinite(upper), status)


def worst_year(times: Array, curve: Estimate, life: float, interval: bool = True) -> tuple[float, float, float]:
    """The lowest annual β up to the age `life`, with the ends of its interval."""
    annual = annual_estimate(times, curve, years_until(life), interval)
    beta, lower, upper = (float(np.fmin.reduce(each)) for each in (annual.beta, annual.lower, annual.upper))
    return beta, lower, upper
