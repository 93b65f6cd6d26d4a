"""The law of a costly model's output: an emulator's large sample, moved by the errors that fresh runs show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from uqdura.core.results import labelled
from uqdura.core.types import Array
from uqdura.distributions import estimates
from uqdura.distributions.distribution import Distribution, distribution_fields
from uqdura.distributions.estimates import Bounded
from uqdura.numerics.probability import effective_count, varies
from uqdura.runs.response import Response
from uqdura.surrogates.checks import Check, checked_emulator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_BIN = 24
"""Fresh runs with nearly the same value, whose errors stand for the emulator's there."""
_REACH = 3.0
"""Standard errors of a bin's mean error in its bounds: over 1.96, as that error also varies within the bin."""
_AT_THE_ENDS = 2.0
"""At the farthest runs the bounds are this many times the errors themselves. Beyond them there are none."""
_NONE_SEEN = 4
"""Runs that are all alike leave the share of so many of them unknown."""
_DIRECT = 4.0
"""A 5 % quantile from n samples of the model alone has a half-width of this many standard deviations over √n."""


def _half_width(check: Check) -> float:
    if len(np.unique(check.values[:, -1])) < len(check.values) / 2:  # a smooth emulator would smear a few levels
        return np.inf if varies(check.values).any() else 0.0
    share = check.unexplained
    return (share / _PER_BIN) ** 0.5 * _REACH + share


def check_for_law(response: Response, samples: int) -> Check | None:
    """The checked emulator, unless so many `samples` of the model alone do better."""
    return checked_emulator(response, samples, _half_width, _DIRECT / samples**0.5)


def _by_bin(key: Array, errors: Array, weights: Array, std: float) -> tuple[Array, Array, Array]:
    """Along `key`: places, the mean error at each, and how far off a quantile corrected by that may be."""
    rows = []
    for members in np.array_split(np.argsort(key), max(len(key) // _PER_BIN, 1)):
        w = weights[members] / weights[members].sum()
        size = np.sqrt(w @ errors[members] ** 2)
        slack = _REACH * size * (effective_count(w) ** -0.5 + size / std)
        rows.append((w @ key[members], w @ errors[members], slack, np.sqrt((errors[members] ** 2).mean())))
    first, last = (
        (end, row[1], max(row[2], _AT_THE_ENDS * row[3])) for end, row in ((key.min(), rows[0]), (key.max(), rows[-1]))
    )
    places, means, slacks = np.transpose([first, *(row[:3] for row in rows), last])
    return places, means, slacks


def _moved(sample: Array, values: Array, predicted: Array, weights: Array) -> Array:
    """One age's sample corrected, and the lowest and highest that each of its values may be: (3, n)."""
    if not varies(values):
        same, unseen = np.full((3, len(sample)), values[0]), _NONE_SEEN * len(sample) // len(values)
        same[1, :unseen], same[2, :unseen] = -np.inf, np.inf
        return same
    errors, std = values - predicted, max(float(sample.std()), 1e-300)
    places, means, slacks = _by_bin(predicted, errors, weights, std)
    moved = sample + np.interp(sample, places, means)
    # An error counts where the emulator puts the run and where the model does, as a jump may set them far apart.
    there, _, others = _by_bin(values, errors, weights, std)
    slack = np.maximum(np.interp(sample, places, slacks), np.interp(moved, there, others))
    low, high = (
        np.where(sample < places[0], -np.inf, moved - slack),
        np.where(sample > places[-1], np.inf, moved + slack),
    )
    # A value that several runs share, such as a depth of 0, is an end of the range.
    floor, ceiling = (
        end if (values == end).sum() > 1 else far for end, far in ((values.min(), -np.inf), (values.max(), np.inf))
    )
    return np.array([moved.clip(floor, ceiling), np.minimum(low, ceiling), np.maximum(high, floor)])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CorrectedDistribution(Distribution):
    """A `Distribution` whose sample is a corrected surrogate's. Its intervals add what the runs leave unknown.

    Attributes:
        ordered_lower: The lowest that each value of `ordered` may be for the full model.
        ordered_upper: The highest.
    """

    ordered_lower: xr.DataArray
    ordered_upper: xr.DataArray

    @property
    def _unknown(self) -> int:
        """The part of the sample that stands for the dropped runs."""
        return round(self.dropped / self.model_runs * len(self.ordered))

    @property
    def _samples(self) -> list[Array]:
        return [each.values.reshape(len(each), -1) for each in (self.ordered, self.ordered_lower, self.ordered_upper)]

    def _bounded(self, estimate: Callable[..., Bounded], point: float) -> Bounded:
        own, *others = (estimate(sample, point, self._unknown) for sample in self._samples)
        return Bounded(
            own.value, np.min([each.lower for each in others], 0), np.max([each.upper for each in others], 0)
        )

    def _at_each(self, estimate: Callable[..., Bounded], axis: str, points: Array) -> list[xr.DataArray]:
        found = np.stack([self._bounded(estimate, point) for point in points.ravel()], axis=-1)
        if points.ndim:
            return [labelled(part, self._times, **{axis: points.tolist()}) for part in found]
        return [labelled(part[:, 0], self._times) for part in found]

    def characteristic(self, p: float = 0.05, *, confidence: float = 0.75) -> xr.DataArray:
        """As for any `Distribution`, and moved to the safe side by the surrogate's error too."""
        super().characteristic(p, confidence=confidence)

        def bounds(ordered: Array, probability: float, unknown: int) -> Bounded:
            lower, upper = estimates.quantile_bounds(ordered, probability, 1 - confidence, unknown)
            return Bounded(lower, lower, upper)

        found = self._bounded(bounds, p)
        return labelled(found.upper if p > 0.5 else found.lower, self._times)

    def plot_cdf(self, ax: "Axes | None" = None, *, time: float | None = None, label: str | None = None) -> "Axes":
        """As for any `Distribution`, with the widest band of the ages shown."""
        from uqdura.plots.distributions import plot_cdf

        count, unknown = len(self.ordered), self._unknown

        def band(events: Array) -> Bounded:
            at = self._columns[(events - 1).clip(0)].T
            low, high = (
                np.array([column.searchsorted(x, "right") for column, x in zip(each.T, at, strict=True)])
                for each in self._samples[1:]
            )
            ends = estimates.share(high.min(axis=0), count, unknown), estimates.share(low.max(axis=0), count, unknown)
            return Bounded(events / count, np.minimum(ends[0].lower, events / count), ends[1].upper)

        return plot_cdf(self._chosen(time), band, self.output, self.unit, label, ax)


def corrected_fields(check: Check, u: Array, times: Array | None) -> dict[str, Any]:
    """The arrays of a `CorrectedDistribution`, from the emulator at the points `u`."""
    columns = check.emulator.response.inputs.from_standard(u)
    smooth, reported = check.emulator.smooth(columns), check.emulator(columns)
    ages = zip(smooth.T, check.values.T, check.predicted.T, strict=True)
    moved = np.stack([_moved(*age, check.weights) for age in ages], axis=-1)
    moved, low, high = np.where(reported == smooth, moved, reported)  # a stand-in is known from the inputs
    fields, constant = distribution_fields(moved, times, smooth), ~varies(check.values)
    mean, std = (fields[name].values.ravel() for name in ("mean", "std"))
    errors, squares = check.values - check.predicted, check.residuals * (2 * (check.predicted - mean) + check.residuals)
    wider = np.sqrt(np.maximum(std**2 + check.mean(squares), 0))
    spare = check.reach(squares) + check.most_residual_variance - check.mean(check.residuals**2)
    for name, old, new, reach in (
        ("mean", mean, np.where(constant, check.values[0], mean + check.mean(errors)), check.reach(errors)),
        ("std", std, wider, spare / np.maximum(2 * wider, 1e-300)),
    ):
        below, above = (np.hypot(fields[name + end].values.ravel() - old, reach) for end in ("_lower", "_upper"))
        arrays = new, new - below if name == "mean" else np.maximum(new - below, 0), new + above
        fields |= {name + end: labelled(x, times) for end, x in zip(("", "_lower", "_upper"), arrays, strict=True)}
    for name, bound in (("ordered_lower", low), ("ordered_upper", high)):
        fields[name] = fields["ordered"].copy(data=np.sort(bound, axis=0).reshape(fields["ordered"].shape))
    return fields
