"""The reliability curve that every method returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from uqdura.core.errors import InputError, warn
from uqdura.core.results import Result, labelled_fields, table
from uqdura.core.types import Array
from uqdura.reliability.problem import Estimate
from uqdura.reliability.service_life import ServiceLife, Target, solve_service_life, target_at


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReliabilityCurve(Result):
    """β(t) = −Φ⁻¹(P_f), signed, with its 95 % interval; the interval is NaN for FORM and SORM.

    `status` says for each age how β was obtained, or why it was not. Where nothing failed, β is infinite and
    `beta_lower` is the bound; where a search did not converge, β is NaN. `checked` is false when the interval
    leaves out a surrogate's error.

    The methods that search for design points also give, by age and input: `alpha` (the direction cosines),
    `importance` (α², which for correlated inputs depends on their order), `order_free_importance` (which does not),
    `design_values`, `partial_factors` (on the mean), `mean_elasticity` and `std_elasticity` (of FORM's β), and the
    table of all distinct `design_points`. For the other methods these are None.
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
    importance: xr.DataArray | None = None
    order_free_importance: xr.DataArray | None = None
    alpha: xr.DataArray | None = None
    design_values: xr.DataArray | None = None
    partial_factors: xr.DataArray | None = None
    mean_elasticity: xr.DataArray | None = None
    std_elasticity: xr.DataArray | None = None
    design_points: pd.DataFrame | None = None

    def service_life(self, target: Target = 1.3) -> ServiceLife:
        """The first age at which β falls to the target: a number, or a function of age such as `PeriodTarget`."""
        if "time" not in self.beta.dims:
            raise InputError("A service life needs β over time. Pass times= to reliability_curve.")
        if self.method == "cornell":
            warn("This service life rests on the Cornell index, which is not the β of design codes.")
        curves = (array.values for array in (self.beta["time"], self.beta, self.beta_lower, self.beta_upper))
        times, beta, lower, upper = curves
        return solve_service_life(times, beta, lower, upper, target)

    def to_frame(self) -> pd.DataFrame:
        names = ("beta", "beta_lower", "beta_upper", "pf", "converged", "status")
        return table({name: getattr(self, name) for name in names})

    def plot(self, ax: Any = None, *, target: Target | None = None, label: str | None = None) -> Any:
        """β over time with its band, and the target if given."""
        from uqdura.plots.reliability import plot_beta, plot_target

        ax = plot_beta(self.beta, self.beta_lower, self.beta_upper, label or self.method, ax)
        if self.method == "cornell":
            ax.set_ylabel("Cornell index")
        if target is not None and "time" in self.beta.dims:
            ages = np.linspace(float(self.beta["time"][0]), float(self.beta["time"][-1]), 200)
            plot_target(ages, target_at(target, ages), ax)
        return ax

    def plot_importance(self, ax: Any = None) -> Any:
        """Each input's share α² over time."""
        from uqdura.plots.sensitivity import plot_indices

        if self.importance is None:
            raise InputError(f'method="{self.method}" finds no design point, so it has no α². Use "form" or "auto".')
        return plot_indices(self.importance, None, None, "Importance α²", ax)

    def _title(self) -> str:
        index = "Cornell index" if self.method == "cornell" else "Reliability index"
        caveat = "" if self.checked else "; the surrogate's own error is not included"
        return f"{index} of {self.limit_state} (method {self.method}{caveat})"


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
