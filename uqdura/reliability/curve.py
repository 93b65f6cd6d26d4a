"""The reliability curve that every method returns."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from uqdura.core.errors import InputError, warn
from uqdura.core.results import labelled_fields, table
from uqdura.core.types import Array, MaybeNone
from uqdura.reliability.annual import annual_estimate, years_until
from uqdura.reliability.problem import Estimate
from uqdura.reliability.service_life import ServiceLife, solve_service_life
from uqdura.reliability.targets import Target, is_annual, target_at
from uqdura.runs.route import Routed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LIFETIME = "Reliability index"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReliabilityCurve(Routed):
    """β(t) = −Φ⁻¹(P_f), signed, by age.

    The fields from `importance` on come from design points, by age and input. They are None for the methods that
    search for none.

    Attributes:
        beta: Infinite where nothing failed, and NaN where a search did not converge.
        pf: The probability of failure.
        beta_lower: The lower end of the 95 % interval, which is the bound where nothing failed. NaN for FORM and SORM.
        beta_upper: The upper end.
        converged: Whether each age can be trusted.
        status: How β was obtained at each age, or why it was not.
        method: The method asked for.
        limit_state: The name of the limit state.
        checked: False when the interval leaves out a surrogate's error.
        period: What P_f counts: failure in the "life" so far, in the "year" up to each age, or at that "instant".
        importance: α², which for dependent inputs depends on their order.
        order_free_importance: A share that does not.
        alpha: The direction cosines.
        design_values: The inputs at the design point, in their units.
        partial_factors: On the mean.
        mean_elasticity: Of FORM's β to each mean.
        std_elasticity: The same for each standard deviation.
        design_points: Every distinct one.
    """

    beta: xr.DataArray
    pf: xr.DataArray
    beta_lower: xr.DataArray
    beta_upper: xr.DataArray
    converged: xr.DataArray
    status: xr.DataArray
    method: str
    limit_state: str
    checked: bool
    period: Literal["life", "year", "instant"] = "life"
    importance: xr.DataArray | MaybeNone = None
    order_free_importance: xr.DataArray | MaybeNone = None
    alpha: xr.DataArray | MaybeNone = None
    design_values: xr.DataArray | MaybeNone = None
    partial_factors: xr.DataArray | MaybeNone = None
    mean_elasticity: xr.DataArray | MaybeNone = None
    std_elasticity: xr.DataArray | MaybeNone = None
    design_points: pd.DataFrame | MaybeNone = None

    def annual(self) -> "ReliabilityCurve":
        """β of failing within each year, having survived until then, read from the slope of this curve.

        Its interval adds the error of interpolating between the ages, so more ages narrow it.

        Examples:
            >>> import uqdura as uq
            >>> model = uq.models.get("fib-carbonation")
            >>> curve = uq.reliability_curve(model, model.case("K1"), times=[10, 20, 35, 50, 75], seed=0)
            >>> round(float(curve.beta.sel(time=50)), 1), round(float(curve.annual().beta.sel(time=50)), 1)
            (2.1, 3.1)
        """
        if self.period == "year":
            return self
        if self.period == "instant" or self.method == "cornell":
            raise InputError('An annual β needs the probability of first failure. Use method="auto" and first_failure.')
        times = self.beta["time"].values if self.beta.dims else np.zeros(0)
        if np.count_nonzero(times) < 3 and times.max(initial=2) > 1:
            raise InputError("An annual β is a slope of the curve. Give three ages or more, such as [1, 10, 25, 50].")
        arrays = (self.beta, self.beta_lower, self.beta_upper, self.converged, self.status)
        years = years_until(times[-1])
        estimate = annual_estimate(times, Estimate(*(np.array(array.values) for array in arrays)), years)
        blank: dict[str, Any] = {
            item.name: None for item in fields(self) if item.default is None and item.name != "seed"
        }
        return replace(self, **curve_fields(estimate, years), **blank, period="year")

    def _first_age(self) -> float:
        """The first age that was computed, rather than extrapolated."""
        times = self.beta["time"].values
        computed = times[(times > 0) & ~np.char.startswith(self.status.values.astype(str), "extrapolated")]
        return float(computed.min(initial=times[-1]))

    def _against(self, target: Target | None) -> "ReliabilityCurve":
        """The curve for the period of that target. A point-in-time margin is taken to be a year's already."""
        return self.annual() if is_annual(target) and self.period == "life" and self.beta.dims else self

    def service_life(self, target: Target = 1.3) -> ServiceLife:
        """The first age at which β falls to the target.

        Args:
            target: A number, the name of a code's target, an `AnnualTarget`, which is set against the annual β, or a
                function of age such as `PeriodTarget`.
        """
        if "time" not in self.beta.dims:
            raise InputError("A service life needs β over time. Pass times= to reliability_curve.")
        if self.method == "cornell":
            warn("This service life rests on the Cornell index, which is not the β of design codes.")
        curve = self._against(target)
        arrays = (curve.beta["time"], curve.beta, curve.beta_lower, curve.beta_upper)
        times, beta, lower, upper = (array.values for array in arrays)
        life = solve_service_life(times, beta, lower, upper, target)
        if curve.period == "year" and life.lower < (first := self._first_age()) <= life.years:
            warn(
                f"The years before the first age, {first:g}, were extrapolated, and one of them may miss the annual "
                "target. Add early ages, such as 1, 2 and 5."
            )
        return replace(life, sampled=life.sampled and bool(self.beta_lower.notnull().any()))

    def to_frame(self) -> pd.DataFrame:
        names = ("beta", "beta_lower", "beta_upper", "pf", "converged", "status")
        return table({name: getattr(self, name) for name in names})

    def _target_line(self, target: Target | None) -> tuple[Array, Array] | None:
        if target is None or "time" not in self.beta.dims:
            return None
        ages = np.linspace(float(self.beta["time"][0]), float(self.beta["time"][-1]), 200)
        return ages, target_at(target, ages)

    def plot(self, ax: "Axes | None" = None, *, target: Target | None = None, label: str | None = None) -> "Axes":
        """β over time with its band, and the target if given. With an annual target, the annual β is drawn."""
        from uqdura.plots.reliability import plot_beta, plot_target

        curve = self._against(target)
        drawn = plot_beta(curve.beta, curve.beta_lower, curve.beta_upper, label or self.method, ax)
        if curve._index != _LIFETIME:
            drawn.set_ylabel(curve._index)
        if line := curve._target_line(target):
            plot_target(*line, drawn)
        return drawn

    def plot_pf(
        self, ax: "Axes | None" = None, *, target: Target | None = None, label: str | None = None, log: bool = True
    ) -> "Axes":
        """The probability of failure over time with its band, on a log scale unless `log` is false."""
        from uqdura.plots.reliability import plot_pf

        if self.method == "cornell":
            raise InputError('The Cornell index gives no probability. Use method="auto".')
        curve = self._against(target)
        bands = curve.beta, curve.beta_lower, curve.beta_upper
        drawn = plot_pf(*bands, label or self.method, ax, target=curve._target_line(target), log=log)
        if curve.period == "year":
            drawn.set_ylabel("Annual probability of failure")
        return drawn

    def plot_importance(self, ax: "Axes | None" = None) -> "Axes":
        """Each input's share α² over time."""
        from uqdura.plots.sensitivity import plot_indices

        if self.importance is None:
            raise InputError(f'method="{self.method}" finds no design point, so it has no α². Use "form" or "auto".')
        return plot_indices(self.importance, None, None, "Importance α²", ax)

    @property
    def _index(self) -> str:
        if self.method == "cornell":
            return "Cornell index"
        return "Annual reliability index" if self.period == "year" else _LIFETIME

    def _title(self) -> str:
        caveat = "" if self.checked else "; the surrogate's own error is not included"
        return f"{self._index} of {self.limit_state} (method {self.method}{caveat})"


def curve_fields(estimate: Estimate, times: Array | None, is_probability: bool = True) -> dict[str, Any]:
    """An estimate as the labelled fields of a curve."""
    arrays = {
        "beta": estimate.beta,
        "pf": ndtr(-estimate.beta) if is_probability else np.full(estimate.beta.shape, np.nan),
        "beta_lower": estimate.lower,
        "beta_upper": estimate.upper,
        "converged": estimate.converged,
        "status": estimate.status.astype(str),
    }
    return labelled_fields(arrays, times)
