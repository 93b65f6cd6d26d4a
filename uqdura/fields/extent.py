"""`damage_extent`: the share of a surface on which a limit state has failed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, TableLike, Times
from uqdura.core.conditioned import Conditioned, is_checked
from uqdura.core.designs import resolve_seed
from uqdura.core.errors import InputError, check_count, check_number, check_size
from uqdura.core.function_model import as_model
from uqdura.core.results import Result, labelled, labelled_fields, table
from uqdura.core.types import Array
from uqdura.fields.field import Field
from uqdura.fields.surfaces import Surfaces
from uqdura.numerics.probability import Z95, beta_of, binomial_interval
from uqdura.reliability.curve import ReliabilityCurve, curve_fields
from uqdura.reliability.problem import Estimate
from uqdura.reliability.service_life import ServiceLife
from uqdura.runs.batches import take
from uqdura.runs.response import Response

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 4 * 10**6  # by default: about a second of a closed-form model
_SURFACES = 1000, 20_000  # by default no fewer and no more; 1,000 set a probability of 10 % to ±2 %
_LEAST_SURFACES = 20
_TRUSTED_SURFACES = 200


def _check_share(name: str, value: float) -> float:
    if not 0 <= check_number(name, value) <= 1:
        raise InputError(f"{name} is from 0 to 1, such as 0.1 for 10 %; got {value}.")
    return float(value)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Extent(Result):
    """The share of a surface that is damaged by each age. Its intervals count surfaces, not cells.

    Attributes:
        limit_state: What counts as damage.
        mean: The expected share, which is the probability of failure of a place taken at random.
        mean_lower: The lower end of its 95 % sampling interval.
        mean_upper: The upper end.
        std: The standard deviation of the share.
        shares: The share on each surface drawn, by age.
        map: The probability that each cell has failed, by age and by its centre `x`, `y` in m.
        fields: The field of each input that varies.
        readings: The points, in m, of each input's located readings, and of the cores as "core".
        checked: False on a surrogate, whose error is left out.
    """

    limit_state: str
    mean: xr.DataArray
    mean_lower: xr.DataArray
    mean_upper: xr.DataArray
    std: xr.DataArray
    shares: xr.DataArray
    map: xr.DataArray
    fields: Mapping[str, Field]
    readings: Mapping[str, Array]
    checked: bool

    @property
    def _times(self) -> Array | None:
        return self.mean["time"].values if self.mean.dims else None

    def _exceeding(self, share: float) -> tuple[Array, Array, Array]:
        """Whole numbers of cells are compared, so that rounding breaks no tie."""
        cells, shares = self.map.sizes["x"] * self.map.sizes["y"], np.atleast_2d(self.shares.values)
        over = (np.rint(shares * cells) > np.floor(_check_share("share", share) * cells + 1e-9)).sum(axis=1)
        return over / shares.shape[1], *binomial_interval(over, shares.shape[1])

    def exceedance(self, share: float) -> xr.DataArray:
        """The probability that more than this share is damaged, by age.

        Args:
            share: From 0 to 1.
        """
        return labelled(self._exceeding(share)[0], self._times)

    def exceedance_interval(self, share: float) -> tuple[xr.DataArray, xr.DataArray]:
        """The 95 % sampling interval of `exceedance`.

        Args:
            share: From 0 to 1.
        """
        _, lower, upper = self._exceeding(share)
        return labelled(lower, self._times), labelled(upper, self._times)

    def quantile(self, p: float) -> xr.DataArray:
        """The share that is not exceeded with this probability, by age.

        Args:
            p: From 0 to 1.
        """
        values = np.quantile(np.atleast_2d(self.shares.values), _check_share("p", p), axis=1, method="inverted_cdf")
        return labelled(values, self._times)

    def age_at(self, share: float, probability: float = 0.5) -> ServiceLife:
        """The age at which more than a share is damaged with a stated probability.

        Args:
            share: From 0 to 1.
            probability: Between 0 and 1.

        Returns:
            The age in years, with its 95 % sampling interval; its status says if it lies outside the ages computed.
        """
        if self._times is None or not 0 < _check_share("probability", probability) < 1:
            raise InputError("age_at needs an extent by age, and a probability between 0 and 1.")
        curve = ReliabilityCurve(
            **curve_fields(Estimate.from_probability(*self._exceeding(share), "sampled"), self._times),
            method="monte-carlo",
            limit_state=self.limit_state,
            period="life",
            checked=self.checked,
            model_runs=self.model_runs,
        )
        return curve.service_life(float(beta_of(np.array(probability))))

    def to_frame(self) -> pd.DataFrame:
        """By age: the mean share with its sampling interval, its scatter, and its 5, 50 and 95 % quantiles."""
        moments = {name: getattr(self, name) for name in ("mean", "mean_lower", "mean_upper", "std")}
        return table(moments | {f"{p:.0%}": self.quantile(p) for p in (0.05, 0.5, 0.95)})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The damaged share against age, with the bands that hold 50 and 90 % of the surfaces."""
        from uqdura.plots.fields import plot_extent

        bands = {p: self.quantile(p) for p in (0.05, 0.25, 0.5, 0.75, 0.95)}
        return plot_extent(self.mean, bands, self.shares, self.limit_state, ax)

    def plot_map(self, ax: "Axes | None" = None, *, time: float | None = None) -> "Axes":
        """The probability of damage over the surface, with the points that were read.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones.
            time: One of the ages, in years; by default the last.
        """
        from uqdura.plots.fields import plot_map

        times, shown = self._times, self.map
        if times is not None:
            if time is not None and not np.isclose(times, time).any():
                raise InputError(f"The extent has no age of {time:g} years. Add it to times.")
            shown = shown.isel(time=-1 if time is None else int(np.abs(times - time).argmin()))
        return plot_map(shown, self.readings, self.limit_state, ax)

    def _title(self) -> str:
        grid = f"{self.map.sizes['x']} × {self.map.sizes['y']} cells"
        return f"Damaged share ({self.limit_state}), from {self.shares.sizes['surface']:,} surfaces of {grid}"


def _count_failures(response: Response, surfaces: Surfaces, count: int) -> tuple[Array, Array]:
    """The failed cells `(ages, surfaces)` of each surface, and the failed surfaces `(ages, cells)` of each cell."""
    cells, ages, outside = surfaces.grid.count, response.columns, np.zeros(2)
    by_surface, by_cell = [], np.zeros((ages, cells), dtype=np.int64)
    response.dispatcher.expect(count * cells, fixed=True)
    for columns in surfaces.blocks(count):
        points = len(next(iter(columns.values())))
        starts = range(0, points, response.block)
        failed = np.concatenate([response.at(take(columns, slice(i, i + response.block))) <= 0 for i in starts])
        failed = np.ascontiguousarray(failed.T)
        for age in range(1, ages):  # damage stays, though a margin may recover
            failed[age] |= failed[age - 1]
        if response.model.approximate and (beyond := response.model.outside_domain(columns)) is not None:
            outside += failed[-1].sum(), (failed[-1] & beyond).sum()
        by_surface.append(failed.reshape(ages, -1, cells).sum(axis=2, dtype=np.int32))
        by_cell += failed.reshape(ages, -1, cells).sum(axis=1, dtype=np.int32)
    if outside[1] > 0.1 * outside[0]:
        response.notes.append("Over a tenth of the damage lies outside the surrogate's training domain.")
    return np.concatenate(by_surface, axis=1), by_cell


def _moments(shares: Array) -> dict[str, Array]:
    count, mean, std = shares.shape[1], shares.mean(axis=1), shares.std(axis=1, ddof=1)
    reach, unseen = Z95 * std / np.sqrt(count), binomial_interval(np.zeros(1), count)[1]
    lower, upper = np.where(mean == 1, 1 - unseen, mean - reach), np.where(mean == 0, unseen, mean + reach)
    return {"mean": mean, "mean_lower": lower.clip(0), "mean_upper": upper.clip(max=1), "std": std}


def damage_extent(
    model: ModelLike,
    inputs: InputsLike | Conditioned,
    *,
    surface: Sequence[float],
    times: Times | None = None,
    cell: float = 0.5,
    fields: Mapping[str, Field | Mapping[str, Any]] | None = None,
    readings: TableLike | None = None,
    error: ArrayLike | Mapping[str, ArrayLike] | None = None,
    limit_state: LimitStateLike | None = None,
    samples: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Extent:
    """The law of the share of a rectangular surface on which a limit state has failed, by age.

    Args:
        model: A built-in model, a surrogate or a function.
        inputs: The laws and constants, or a posterior, whose centres and scatters then serve.
        surface: Its length and width, in m.
        times: The ages, in years.
        cell: The largest side of a cell, in m. A grid has 40,000 cells at most.
        fields: The `Field` of some inputs. The others have a correlation length of 2 m and their declared
            `reducible` share; a strength has 5 m, and a threshold or a corrosion rate none. A function's inputs have
            a share of a half, or are common to the surface once some are given a field.
        readings: A table with `x` along the length and `y` across it, in m from a corner, and a column for each input
            read there; or such a table by input. A column `core` says where the cores of a posterior were taken.
        error: The standard deviation of a reading, or of each, in the model's unit; by input if there are several.
            By default the column `error`, or a tenth of the input's standard deviation.
        limit_state: What counts as damage; by default the model's first limit state.
        samples: The number of surfaces; by default 1,000 to 20,000, or what runs in about 100 seconds.
        seed: Makes the result repeatable; by default one is drawn and recorded.
        n_jobs: The number of workers, or -1 for all cores.
        progress: Whether to show a progress bar; by default only for long work.

    Returns:
        The `Extent`, with `.mean`, `.std`, `.exceedance(share)`, `.age_at(share, probability)` and `.map`.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"cover": uq.LogNormal(mean=35, std=7), "rate": uq.LogNormal(mean=3.5, std=0.875)}
        >>> fields = {"cover": uq.Field(length=2, reducible=0.3), "rate": uq.Field(length=2, reducible=0.5)}
        >>> def margin(cover, rate, t):
        ...     return cover - rate * t**0.5
        >>> slab = uq.damage_extent(margin, laws, times=50, surface=(10, 5), fields=fields, seed=0)
        >>> round(slab.mean.item(), 2), round(slab.exceedance(0.3).item(), 2)
        (0.13, 0.15)
    """
    model = as_model(model)
    seed = resolve_seed(model.draw_seed() if seed is None else seed)
    count = None if samples is None else check_count("samples", samples, _LEAST_SURFACES, 10**7)
    surfaces = Surfaces(
        model, inputs, surface=surface, cell=cell, fields=fields, readings=readings, error=error, seed=seed
    )
    response, grid = Response(model, surfaces.inputs, times, seed=seed, n_jobs=n_jobs, progress=progress), surfaces.grid
    given = inputs.prior if isinstance(inputs, Conditioned) else inputs
    response.defaults = {k: v for k, v in surfaces.inputs.items() if k not in given}
    with response.study_margin(limit_state).only_events():
        check_size(f"{grid.count:,} cells at {response.columns:,} ages", grid.count * response.columns * 4)
        if count is None:
            wanted = int(np.clip(_POINTS // grid.count, *_SURFACES))
            count = response.affordable(wanted * grid.count, _LEAST_SURFACES * grid.count) // grid.count
            if count < _TRUSTED_SURFACES:
                response.notes.append(
                    f"Only {count} surfaces could be afforded, so the probabilities are rough. Fit a surrogate."
                )
        check_size(f"{count:,} surfaces at {response.columns:,} ages", count * response.columns)
        by_surface, by_cell = _count_failures(response, surfaces, count)
        response.notes += surfaces.notes
        shares, places = by_surface / grid.count, by_cell.reshape(-1, len(grid.x), len(grid.y)) / count
        used = dict(zip(surfaces.structure.names, surfaces.structure.shares.tolist(), strict=True))
        cored = {"core": surfaces.cores} if len(surfaces.cores) else {}
        return Extent(
            limit_state=response.label,
            **labelled_fields(_moments(shares), response.times),
            shares=labelled(shares, response.times, surface=range(count)),
            map=labelled(places, response.times, x=grid.x.tolist(), y=grid.y.tolist()),
            fields={name: replace(field, reducible=used[name]) for name, field in surfaces.fields.items()},
            readings={name: each.points for name, each in surfaces.located.items()} | cored,
            checked=is_checked(model, inputs),
            **response.record(),
        )
