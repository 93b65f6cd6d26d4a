"""The law of an output by age, known through a sample of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.errors import InputError, check_number, warn
from uqdura.core.results import labelled, labelled_fields, table
from uqdura.core.types import Array
from uqdura.distributions import estimates
from uqdura.distributions.estimates import Bounded
from uqdura.runs.route import Routed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Numbers: TypeAlias = float | Sequence[float] | Array

_TABULATED = {"p05": 0.05, "median": 0.5, "p95": 0.95}


def _numbers(name: str, given: Any) -> Array:
    try:
        numbers = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim > 1 or not numbers.size or np.isnan(numbers).any():
        raise InputError(f"{name} must be a number or a flat list of numbers.")
    return numbers


def _probabilities(name: str, given: Any) -> Array:
    numbers = _numbers(name, given)
    if (wrong := numbers[(numbers <= 0) | (numbers >= 1)]).size:
        raise InputError(f"{name} must lie strictly between 0 and 1, such as 0.05 for 5 %; got {wrong[0]:g}.")
    return numbers


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Distribution(Routed):
    """The law of an output by age. Every interval is a 95 % interval of the sampling error.

    Attributes:
        output: The name of the output or limit state.
        unit: Its unit, where the model declares one.
        mean: The mean by age; infinite where any run is. Like `std`, it sees no stand-in value of the model.
        mean_lower: The lower end of its interval, which allows for skewness.
        mean_upper: The upper end.
        std: The standard deviation by age; infinite where only some runs are.
        std_lower: The lower end of its interval.
        std_upper: The upper end.
        infinite: The share of the runs that are infinite, as a time to corrosion is if corrosion never starts.
        ordered: The sample by `rank` and age. Each age is sorted on its own, so a row is not one run.
        checked: False when the intervals leave out a surrogate's error.
    """

    output: str
    unit: str | None
    mean: xr.DataArray
    mean_lower: xr.DataArray
    mean_upper: xr.DataArray
    std: xr.DataArray
    std_lower: xr.DataArray
    std_upper: xr.DataArray
    infinite: xr.DataArray
    ordered: xr.DataArray
    checked: bool

    @property
    def _times(self) -> Array | None:
        return self.mean["time"].values if self.mean.dims else None

    @property
    def _columns(self) -> Array:
        return self.ordered.values.reshape(len(self.ordered), -1)

    def _at_each(self, estimate: Callable[..., Bounded], axis: str, points: Array) -> list[xr.DataArray]:
        found = np.stack([estimate(self._columns, point, self.dropped) for point in points.ravel()], axis=-1)
        if points.ndim:
            return [labelled(part, self._times, **{axis: points.tolist()}) for part in found]
        return [labelled(part[:, 0], self._times) for part in found]

    def quantile(self, p: Numbers) -> xr.DataArray:
        """The value that the output stays at or below with probability `p`.

        Args:
            p: A probability, such as 0.05, or a list of them.

        Returns:
            The quantile by age, in the output's unit; for a list, also by `probability`. It comes with a warning
            if the sample is too small to bound it.
        """
        wanted = _probabilities("p", p)
        rarest = float(np.minimum(wanted, 1 - wanted).min())
        if len(self.ordered) < (needed := _samples_to_bound(rarest, estimates.TAIL)):
            warn(
                f"{len(self.ordered):,} samples cannot bound a quantile with {rarest:g} beyond it: the true one may "
                f"lie much further out. Pass samples={needed} or more."
            )
        return self._at_each(estimates.quantile, "probability", wanted)[0]

    def quantile_interval(self, p: Numbers) -> tuple[xr.DataArray, xr.DataArray]:
        """The interval of `quantile(p)`, which holds whatever the law, and wherever the dropped runs lie.

        Args:
            p: A probability, or a list of them.

        Returns:
            The lower and the upper end. One that the sample is too small to set is infinite.
        """
        _, lower, upper = self._at_each(estimates.quantile, "probability", _probabilities("p", p))
        return lower, upper

    def cdf(self, x: Numbers) -> xr.DataArray:
        """The probability that the output is at or below `x`. For a margin, `cdf(0)` is that of failure at that age.

        Args:
            x: A value in the output's unit, or a list of them.

        Returns:
            The probability by age; for a list, also by `value`.
        """
        return self._at_each(estimates.cdf, "value", _numbers("x", x))[0]

    def cdf_interval(self, x: Numbers) -> tuple[xr.DataArray, xr.DataArray]:
        """The exact binomial interval of `cdf(x)`, widened by the share of dropped runs.

        Args:
            x: A value in the output's unit, or a list of them.

        Returns:
            The lower and the upper end.
        """
        _, lower, upper = self._at_each(estimates.cdf, "value", _numbers("x", x))
        return lower, upper

    def characteristic(self, p: float = 0.05, *, confidence: float = 0.75) -> xr.DataArray:
        """The characteristic value: the `p` fractile, moved to the safe side by the sampling error.

        Args:
            p: 0.05 for a resistance or a life, 0.95 for a load or a depth. Above 0.5 the safe side is the upper.
            confidence: The probability that the true fractile is no worse than the value given.

        Returns:
            The value by age, in the output's unit. `quantile_interval(p)` is the fractile's interval.
        """
        for name, value in (("p", p), ("confidence", confidence)):
            _probabilities(name, check_number(name, value))
        if len(self.ordered) < (needed := _samples_to_bound(min(p, 1 - p), 1 - confidence)):
            raise InputError(
                f"{len(self.ordered):,} samples cannot bound the {p:g} fractile with a confidence of {confidence:g}. "
                f"Pass samples={needed} or more."
            )
        lower, upper = estimates.quantile_bounds(self._columns, p, 1 - confidence, self.dropped)
        bound = upper if p > 0.5 else lower
        if self.dropped and np.isinf(bound).all():
            warn(f"The {self.dropped:,} dropped runs could hold the whole tail beyond the {p:g} fractile. Mend them.")
        return labelled(bound, self._times)

    def to_frame(self) -> pd.DataFrame:
        """The mean, the standard deviation, and the 5 %, 50 % and 95 % quantiles by age, each with its interval."""
        ends = ("", "_lower", "_upper")
        columns = {name + end: getattr(self, name + end) for name in ("mean", "std") for end in ends}
        for name, p in _TABULATED.items():
            found = self._at_each(estimates.quantile, "probability", np.array(p))
            columns |= {name + end: array for end, array in zip(ends, found, strict=True)}
        return table(columns | ({"infinite": self.infinite} if self.infinite.any() else {}))

    def plot(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """The median and the bands of 50 % and 90 % of the runs over time; `plot_cdf` if age changes nothing.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones.
            label: The name of this result in the legend, when several share the axes.

        Returns:
            The axes.
        """
        from uqdura.plots.distributions import PERCENTILES, plot_bands

        if self._ageless:
            return self.plot_cdf(ax, label=label)
        percentiles = self._at_each(estimates.quantile, "probability", np.array(PERCENTILES))[0]
        return plot_bands(percentiles, self.mean, self.output, self.unit, label, ax)

    def plot_histogram(self, ax: "Axes | None" = None, *, time: float | None = None) -> "Axes":
        """The histogram at one age. It says what share of the runs is infinite or off the axis.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones.
            time: One of the ages, in years; by default the last.

        Returns:
            The axes.
        """
        from uqdura.plots.distributions import plot_histogram

        age, column = self._chosen(time)[-1]
        return plot_histogram(column, age, self.output, self.unit, ax)

    def plot_cdf(self, ax: "Axes | None" = None, *, time: float | None = None, label: str | None = None) -> "Axes":
        """The distribution function with its interval. It levels off below 1 if some runs are infinite.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones.
            time: One of the ages, in years; by default up to five of them.
            label: The name of this result in the legend, when several share the axes.

        Returns:
            The axes.
        """
        from uqdura.plots.distributions import plot_cdf

        def band(events: Array) -> Bounded:
            return estimates.share(events, len(self.ordered), self.dropped)

        return plot_cdf(self._chosen(time), band, self.output, self.unit, label, ax)

    @property
    def _ageless(self) -> bool:
        return bool((self._columns == self._columns[:, :1]).all())

    def _chosen(self, time: float | None) -> list[tuple[float | None, Array]]:
        """The sample at that age or at each, with the age where it matters."""
        ages, columns = self._times, self._columns.T
        if ages is None or (len(ages) > 1 and self._ageless):
            return [(None, columns[0])]
        chosen = np.ones(len(ages), bool) if time is None else np.isclose(ages, check_number("time", time), atol=0)
        if not chosen.any():
            nearest = ages[np.abs(ages - check_number("time", time)).argmin()]
            raise InputError(f"The result has no age {time:g}. The nearest is time={nearest:.7g}.")
        return [(float(ages[position]), columns[position]) for position in np.flatnonzero(chosen)]

    def _shown(self) -> pd.DataFrame:
        return self.to_table()

    def _title(self) -> str:
        unit = "" if self.unit in (None, "-") else f" ({self.unit})"
        caveat = "" if self.checked else "; the surrogate's own error is not included"
        return f"Distribution of {self.output}{unit}, with 95 % intervals{caveat}"


def _samples_to_bound(tail: float, risk: float) -> int:
    """The smallest sample that reaches into a tail of this probability, but for the `risk`."""
    return int(np.ceil(np.log(risk) / np.log1p(-tail)))


def _ordered(values: Array) -> Array:
    return np.sort(np.asfortranarray(values[~np.isnan(values).any(axis=1)]), axis=0)


def distribution_fields(values: Array, times: Array | None, for_moments: Array | None = None) -> dict[str, Any]:
    """The arrays of a `Distribution`, from independent draws `(runs, ages)` of any origin. Rows of NaN are left out.

    `for_moments` are the same draws without a model's stand-in values.
    """
    ordered = _ordered(values)
    smooth = ordered if for_moments is None or for_moments is values else _ordered(for_moments)
    if len(ordered) < 2:
        raise InputError(
            f"Only {len(ordered)} of {len(values)} runs gave a value. Mend the model or truncate the laws."
        )
    arrays = {"infinite": np.isinf(ordered).mean(axis=0)}
    for name, found in zip(("mean", "std"), estimates.moments(smooth), strict=True):
        arrays |= {name: found.value, f"{name}_lower": found.lower, f"{name}_upper": found.upper}
    fields = labelled_fields(arrays, times)
    sample = ordered[:, 0] if times is None else ordered
    return fields | {"ordered": xr.DataArray(sample, dims=("rank", *fields["mean"].dims), coords=fields["mean"].coords)}
