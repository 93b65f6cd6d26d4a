"""The result of `compare_options`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.errors import InputError
from uqdura.core.results import Result, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TIE = 1e-12  # costs or shares this close differ by rounding alone
_COLUMNS = (
    "cost", "cost_lower", "cost_upper", "cost_std", "cost_5", "cost_95", "chance_cheapest",
    "early_life", "life", "peak_share", "repairs", "co2",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """Options side by side. Each array is by `option`; money and CO2 are per m² of the surface.

    Attributes:
        horizon: The age in years before which costs count.
        now: The age to which they are discounted.
        discount_rate: The real rate a year.
        limit_state: What counts as damage.
        area: That of the surface in m², by which to multiply for totals; None without one.
        checked: False if a surrogate's own error is in no interval.
        cost: The mean discounted cost.
        cost_lower: The lower end of the 95 % interval of that mean.
        cost_upper: Its upper end.
        cost_std: The standard deviation of the cost from one structure to another.
        cost_5: The cost under which 5 % of the structures stay.
        cost_95: That under which 95 % do.
        costs: The discounted cost of each structure drawn, by `option` and `sample`.
        chance_cheapest: The share of the draws in which it costs least, among those within the limit. Ties are shared.
        early_life: The age in years by which 10 % is damaged without repair (β = 1.28); infinite beyond the horizon.
        life: The same for 50 %.
        damaged_share: The mean share that lies damaged under its plan, by `option` and `time`.
        unrepaired_share: The same without any repair: P_f.
        peak_share: The greatest `damaged_share` after now.
        within_limit: Whether that keeps within `damage_limit`.
        repairs: The mean number of repairs.
        co2: The embodied kg of CO2 with that of the repairs, undiscounted; NaN where a factor is missing.
        cost_by_rate: The mean cost by `option` and `discount_rate`.
        chance_by_rate: The chance of being the cheapest, likewise.
    """

    horizon: float
    now: float
    discount_rate: float
    limit_state: str
    area: float | None
    checked: bool
    cost: xr.DataArray
    cost_lower: xr.DataArray
    cost_upper: xr.DataArray
    cost_std: xr.DataArray
    cost_5: xr.DataArray
    cost_95: xr.DataArray
    costs: xr.DataArray
    chance_cheapest: xr.DataArray
    early_life: xr.DataArray
    life: xr.DataArray
    damaged_share: xr.DataArray
    unrepaired_share: xr.DataArray
    peak_share: xr.DataArray
    within_limit: xr.DataArray
    repairs: xr.DataArray
    co2: xr.DataArray
    cost_by_rate: xr.DataArray
    chance_by_rate: xr.DataArray

    def ranking(self, discount_rate: float | None = None) -> list[str]:
        """The options within the limit of damage, from the cheapest on average.

        Args:
            discount_rate: One of the rates computed; by default that of the comparison.

        Returns:
            Their names.
        """
        rates, rate = (
            self.cost_by_rate["discount_rate"].values,
            self.discount_rate if discount_rate is None else discount_rate,
        )
        if not (asked := np.isclose(rates, rate, rtol=0, atol=1e-12)).any():
            raise InputError(f"The rates computed are {rates.tolist()}. Add {rate} to other_rates= and compare again.")
        costs = self.cost_by_rate.isel(discount_rate=asked.argmax()).to_series()
        return costs[self.within_limit.values].sort_values(kind="stable").index.tolist()

    def rankings(self) -> pd.DataFrame:
        """How the ranking changes with the discount rate.

        Returns:
            A row for each rate, with the names of the options by rank.
        """
        rows = {rate: dict(enumerate(self.ranking(rate), 1)) for rate in self.cost_by_rate["discount_rate"].values}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(index="discount_rate", columns="rank")

    def summary(self) -> str:
        """The answer in words.

        Returns:
            Which option is the cheapest, how surely, and at which rates another one is.
        """
        if not (order := self.ranking()):
            return "No option keeps the damage within its limit."
        best, others = self.to_frame().loc[order[0]], dict[str, list[str]]()
        for rate, name in self.rankings()[1].items():
            others.setdefault(name, []).append(f"{100 * rate:.3g}")
        changes = "; ".join(f"{name!r} at {', '.join(at)} %" for name, at in others.items() if name != order[0])
        beyond = [repr(name) for name in self.cost["option"].values.tolist() if name not in order]
        costs = self.costs.sel(option=order).values
        unbeaten = f"{np.mean(costs[0] <= costs.min(axis=0) * (1 + TIE)):.0%}"
        chance = f"{best['chance_cheapest']:.0%}"
        ties = "" if unbeaten == chance else f" if ties are shared (none is cheaper for {unbeaten})"
        return (
            f"At {100 * self.discount_rate:.3g} % and up to {self.horizon:g} years, {order[0]!r} is the cheapest: "
            f"{best['cost']:.4g} per m² on average ({best['cost_lower']:.4g} to {best['cost_upper']:.4g}), and the "
            f"cheapest for {chance} of the structures{ties}. "
            + (f"At other rates the cheapest is {changes}." if changes else "It stays so at every rate computed.")
            + (f" Beyond the limit of damage: {', '.join(beyond)}." if beyond else "")
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each option."""
        limited = () if self.within_limit.all() else ("within_limit",)
        return table({name: getattr(self, name) for name in (*_COLUMNS, *limited)})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The mean cost of each option, its spread from 5 to 95 %, and its chance of being the cheapest."""
        from uqdura.plots.options import plot_costs

        return plot_costs(self.to_frame(), self.discount_rate, ax)

    def plot_damage(self, ax: "Axes | None" = None) -> "Axes":
        """The damaged share over time, under each plan and without repair."""
        from uqdura.plots.options import plot_damage

        return plot_damage(self.damaged_share, self.unrepaired_share, self.limit_state, ax)

    def plot_rates(self, ax: "Axes | None" = None) -> "Axes":
        """The mean cost of each option against the discount rate."""
        from uqdura.plots.options import plot_rates

        names = [
            name if within else f"{name} (over the limit)" for name, within in self.within_limit.to_series().items()
        ]
        return plot_rates(self.cost_by_rate.assign_coords(option=names), self.discount_rate, ax)

    def _title(self) -> str:
        return f"Options compared, per m², with {self.limit_state} as the damage. {self.summary()}"
