"""What `fit_law` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from uqdura.core.law import Law
from uqdura.core.results import Result, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LawFit(Result):
    """A law for a set of readings, and the ranking of the families, the best first.

    Attributes:
        law: The law to give as an input: that of one more reading, so wider than a plain fit when readings are few.
        family: The name of the best family, or "kernel".
        laws: The plain maximum-likelihood law of each family.
        bic: 2 log n − 2 log L by family. Lower is better, and a difference under 2 means little.
        weight: The probability of each family that BIC implies.
        anderson_darling: The distance A² between the readings and each family.
        p_value: How often a family's own readings lie further from it. Under 0.05 speaks against the family.
        readings: The readings used, sorted, in the law's unit.
        missing: How many gaps were left out.
    """

    law: Law
    family: str
    laws: Mapping[str, Law]
    bic: xr.DataArray
    weight: xr.DataArray
    anderson_darling: xr.DataArray
    p_value: xr.DataArray
    readings: xr.DataArray
    missing: int

    def to_frame(self) -> pd.DataFrame:
        """The families from best to worst, with their scores and the moments of their plain fits."""
        frame = table({name: getattr(self, name) for name in ("bic", "weight", "anderson_darling", "p_value")})
        return frame.assign(mean=[law.mean for law in self.laws.values()], std=[law.std for law in self.laws.values()])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The readings on normal probability paper, with the law and each family's plain fit.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones.

        Returns:
            The axes.
        """
        from uqdura.plots.distributions import plot_probability

        return plot_probability(self.readings.values, self.law, f"the law ({self.family})", self.laws, ax)

    def _title(self) -> str:
        return f"Law: {self.law!r}"

    def _notes(self) -> list[str]:
        gaps = f", {self.missing:,} missing" if self.missing else ""
        return [f"{len(self.readings):,} readings{gaps}, seed {self.seed}.", *self.warnings]
