"""The age at which a curve falls to a target."""

import html
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from uqdura.core.console import printable
from uqdura.core.results import Tabular
from uqdura.core.types import Array
from uqdura.reliability.targets import Target, target_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CROSSING, BEFORE, BEYOND, UNDETERMINED = "crossing", "before the first age", "beyond the last age", "undetermined"


@dataclass(frozen=True, repr=False)
class ServiceLife(Tabular):
    """The first age at which β falls to the target.

    Attributes:
        years: That age.
        lower: The lower end of its interval, which covers the interpolation between ages.
        upper: The upper end.
        status: "crossing", "before the first age" (`years` is 0), "beyond the last age" (`years` is infinite) or
            "undetermined" (NaN).
        sampled: Whether the interval also covers the curve's own 95 % interval.
    """

    years: float
    lower: float
    upper: float
    status: str
    sampled: bool

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([asdict(self)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The life and its interval on the axis of age."""
        from uqdura.plots.reliability import plot_service_life

        return plot_service_life(self.years, self.lower, self.upper, self.status, ax)

    def __repr__(self) -> str:
        return printable(self._worded())

    def _worded(self) -> str:
        scope = "95 % interval" if self.sampled else "interpolation only; the method's own error is unknown"
        if self.status == CROSSING:
            end = f"{self.upper:.1f}" if np.isfinite(self.upper) else "beyond the last age"
            return f"{self.years:.1f} years ({self.lower:.1f} to {end}; {scope})"
        if self.status == BEYOND and not self.lower:
            return "beyond the last age computed, unless it ends before the first"
        if self.status == BEYOND:
            return f"beyond the last age computed (over {self.lower:.4g} years)"
        if self.status == BEFORE:
            return f"before the first age computed (under {self.upper:.4g} years)"
        return f"undetermined, between {self.lower:.4g} and {self.upper:.4g} years: add ages there"

    def _repr_html_(self) -> str:
        return f"<p>Service life: {html.escape(self._worded())}</p>"


def _interpolants(times: Array, beta: Array) -> list[Callable[[float], Any]]:
    """Sound curves through a few points, whose spread stands for the error of the last: a monotone cubic in log t."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    def along(scale: Callable[[Any], Any], kind: Any) -> Callable[[float], Any]:
        curve = kind(scale(times), beta)
        return lambda age: curve(scale(age))

    others = [along(scale, CubicSpline) for scale in (lambda t: -(t**-0.5), np.log, np.sqrt)]
    return [*others, along(np.log, PchipInterpolator)]


def _crossings(times: Array, beta: Array, target: Target) -> tuple[float, float, list[float]]:
    """The ages that bracket the first crossing, and its place by each interpolant."""
    from scipy.optimize import brentq

    known = ~np.isnan(beta) & np.isfinite(target_at(target, times))
    times, beta = times[known], beta[known]
    below = np.flatnonzero(beta < target_at(target, times))
    if not below.size:
        return times.max(initial=0.0), np.inf, []
    if below[0] == 0:
        return 0.0, times[0], []
    ends = slice(below[0] - 1, below[0] + 1)
    (start, end), usable = times[ends], np.isfinite(beta) & (times > 0)
    if not usable[ends].all():
        return start, end, []
    near = usable & (np.abs(np.arange(len(times)) - below[0] + 0.5) < 2)

    def root(curve: Callable[[float], Any]) -> float:
        def gap(age: float) -> float:
            return float(curve(age) - target_at(target, np.array([age]))[0])

        return float(brentq(gap, start, end) if gap(start) > 0 > gap(end) else start if gap(start) <= 0 else end)

    return start, end, [root(curve) for curve in _interpolants(times[near], beta[near])]


def solve_service_life(times: Array, beta: Array, lower: Array, upper: Array, target: Target) -> ServiceLife:
    """Interpolate in log time, on the curve and on both ends of its interval."""
    sampled = not np.isnan(lower).all()
    start, end, roots = _crossings(times, beta, target)
    earliest, _, early = _crossings(times, lower if sampled else beta, target)
    _, latest, late = _crossings(times, upper if sampled else beta, target)
    bounds = float(min(early + roots if early else [earliest])), float(max(late + roots if late else [latest]))
    unknown = np.isnan(beta) & (times > 0)
    if roots:
        return ServiceLife(roots[-1], *bounds, CROSSING, sampled)
    if (unknown & (times > start) & (times < end)).any():
        return ServiceLife(np.nan, *bounds, UNDETERMINED, sampled)
    if end == np.inf:
        return ServiceLife(np.inf, *bounds, BEYOND, sampled)
    if start == 0:  # it is only known to start below the target if no age 0 says otherwise
        safe_at_0 = times[0] == 0 < end
        return ServiceLife(np.nan if safe_at_0 else 0.0, *bounds, UNDETERMINED if safe_at_0 else BEFORE, sampled)
    # An end of the bracket saw no event, so only its bound is known: interpolate to that.
    roots = _crossings(times, np.where(beta == np.inf, lower, np.where(beta == -np.inf, upper, beta)), target)[2]
    return ServiceLife(roots[0] if roots else np.nan, *bounds, CROSSING if roots else UNDETERMINED, sampled)
