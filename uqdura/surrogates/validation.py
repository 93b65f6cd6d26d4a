"""A surrogate beside its full model, on the same fresh runs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.results import Result, table
from uqdura.runs.table import few_ages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_Q2 = 0.99
LARGEST_GAP = 0.05
LEAST_COUNT = 50


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Validation(Result):
    """Q² of `output` and β of both models by age, from the same samples.

    An age is `checked` when at least 50 runs fail and 50 survive. `status` is "passed" when Q² ≥ 0.99 at every age
    and the two β are within 0.05 at every checked one, "unchecked" when Q² holds but no age could be checked, and
    otherwise "failed".

    Attributes:
        output: The output that was compared.
        unit: Its unit.
        q2: Its Q² on the fresh runs, by age.
        beta_surrogate: The surrogate's β on those samples, by age.
        beta_full: The full model's β, by age.
        beta_lower: The lower end of the 95 % interval of `beta_full`.
        beta_upper: Its upper end.
        failures: How many full-model runs have failed by each age.
        checked: Whether an age has enough failures and survivals to compare β.
        observed: The output of up to 500 of the runs, in its unit.
        predicted: The surrogate's predictions of them.
        corrected: The surrogate's reliability curve corrected by full-model runs, if it was asked for.
    """

    output: str
    unit: str | None
    q2: xr.DataArray
    beta_surrogate: xr.DataArray
    beta_full: xr.DataArray
    beta_lower: xr.DataArray
    beta_upper: xr.DataArray
    failures: xr.DataArray
    checked: xr.DataArray
    observed: xr.DataArray
    predicted: xr.DataArray
    corrected: Any = None

    @property
    def gap(self) -> xr.DataArray:
        """|β of the surrogate − β of the full model| at the checked ages."""
        return abs(self.beta_surrogate.where(self.checked) - self.beta_full.where(self.checked))

    @property
    def status(self) -> str:
        """The verdict: "passed", "failed" or "unchecked"."""
        if (self.q2 < LEAST_Q2).any() or (self.gap > LARGEST_GAP).any():
            return "failed"
        return "passed" if self.checked.any() or self.beta_full.isnull().all() else "unchecked"

    @property
    def passed(self) -> bool:
        """Whether the status is "passed"."""
        return self.status == "passed"

    def summary(self) -> str:
        """The verdict and its grounds, in words."""
        quality = f"lowest Q² {np.fmin.reduce(self.q2.values.ravel()):.4f} (at least {LEAST_Q2} is needed)"
        verdict = {"passed": "passed", "failed": "FAILED", "unchecked": "passed the Q² part of"}[self.status]
        text = f"The surrogate {verdict} its check on {self.model_runs:,} fresh full-model runs: {quality}"
        if self.checked.any():
            text += f"; its β is within {float(self.gap.max()):.3f} of the full model's (at most {LARGEST_GAP})"
        if self.beta_full.isnull().all() or self.checked.all():
            return text + "."
        ages = self.checked["time"].values[~self.checked.values] if self.checked.dims else []
        where = f" at {few_ages(ages)} years" if 0 < len(ages) < self.checked.size else ""
        return f"{text}. β is unchecked{where}: fewer than {LEAST_COUNT} runs fail or survive."

    def to_frame(self) -> pd.DataFrame:
        """Q², both β and the failures, with a row for each age."""
        names = ("q2", "beta_surrogate", "beta_full", "beta_lower", "beta_upper", "failures", "checked")
        return table({name: getattr(self, name) for name in names})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """β of the surrogate beside the full model's Monte Carlo; the parity plot if there is no limit state."""
        from uqdura.plots.reliability import plot_beta, plot_full_model

        if self.beta_full.isnull().all():
            return self.plot_parity(ax)
        ax = plot_beta(self.beta_surrogate, None, None, "surrogate, same samples", ax)
        return plot_full_model(self.beta_full, self.beta_lower, self.beta_upper, self.checked, ax)

    def plot_parity(self, ax: "Axes | None" = None) -> "Axes":
        """Predicted against computed values."""
        from uqdura.plots.surrogates import plot_parity

        times = self.q2["time"].values if self.q2.dims else None
        observed, predicted = (
            array.values.T.reshape(array.sizes["sample"], -1) for array in (self.observed, self.predicted)
        )
        return plot_parity(observed, predicted, times, self.output, self.unit, ax)

    def plot_error(self, ax: "Axes | None" = None) -> "Axes":
        """1 − Q² over time."""
        from uqdura.plots.surrogates import plot_error

        return plot_error(self.q2, ax)

    def _title(self) -> str:
        return self.summary()
