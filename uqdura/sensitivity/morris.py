"""Screening by elementary effects (Morris 1991), with the selection rule of Ngo 2015, eq. III.8 to III.15."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri, stdtrit

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, OnFailure, Times
from uqdura.core.errors import InputError, check_count, check_number, check_size
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.results import labelled_fields
from uqdura.core.types import Array
from uqdura.core.words import age_text
from uqdura.numerics.probability import varies
from uqdura.runs.response import Response
from uqdura.sensitivity.measures import Sensitivity, at_age, note_constant_ages, note_outliers, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAIL = ndtr(-(3**0.5))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Morris(Sensitivity):
    """The mean, mean absolute value and standard deviation of the effects, per full range of each input.

    Attributes:
        mu: The mean effect by age and input, in the output's unit.
        mu_star: The mean size of the effects, which ranks the inputs.
        mu_star_lower: The lower end of its 95 % interval.
        mu_star_upper: The upper end.
        sigma: Their standard deviation, which shows non-linearity and interaction.
        share: G* = (μ² + σ²) / Σ(μ² + σ²).
    """

    mu: xr.DataArray
    mu_star: xr.DataArray
    mu_star_lower: xr.DataArray
    mu_star_upper: xr.DataArray
    sigma: xr.DataArray
    share: xr.DataArray

    TITLE = "Morris screening"
    LABELS: ClassVar[dict[str, str]] = {"mu_star": "Morris μ*"}

    def select(self, share: float = 0.95, *, time: float | None = None) -> list[str]:
        """The fewest inputs whose G* add up to `share`.

        Args:
            share: A fraction above 0 and up to 1.
            time: One of the computed ages, in years; by default what any age needs is kept.

        Returns:
            Their names, the strongest first.
        """
        if not 0 < check_number("share", share) <= 1:
            raise InputError(f"share is a fraction above 0 and up to 1, such as 0.95; got {share}.")
        shares = np.nan_to_num(np.atleast_2d((self.share if time is None else at_age(self.share, time)).values))
        kept = np.zeros(shares.shape[1], dtype=bool)
        for row in shares:
            order = np.argsort(-row, kind="stable")
            kept[order[(np.cumsum(row[order]) - row[order] < share - 1e-12) & (row[order] > 0)]] = True
        return [str(self.share["input"].values[i]) for i in np.argsort(-shares.max(axis=0), kind="stable") if kept[i]]

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        measure: str | None = None,
        time: float | None = None,
        share: float | None = None,
    ) -> "Axes":
        """μ* with its interval, and σ, at one age.

        Args:
            ax: The axes to draw on; by default new ones.
            measure: "mu_star", the only one that ranks.
            time: One of the computed ages, in years; by default the last.
            share: Marks what `select(share)` keeps, and why where the order of the bars does not explain it.

        Returns:
            The axes.
        """
        from uqdura.plots.sensitivity import plot_morris

        arrays = (at_age(array, time) for array in (*self.measure(measure), self.sigma))
        mu_star, lower, upper, sigma = arrays
        kept = None if share is None else self._reasons(share, time)
        return plot_morris(mu_star, lower, upper, sigma, self.output, ax, kept)

    def _reasons(self, share: float, time: float | None) -> dict[str, str]:
        """The inputs kept, with the reason for each that has a smaller μ* at this age than one that is dropped."""
        kept, mu_star = self.select(share), at_age(self.mu_star, time).to_series()
        ages: Any = self.share["time"].values[::-1] if "time" in self.share.dims else []
        here = self.select(share, time=time or ages[0]) if len(ages) else kept

        def reason(name: str) -> str:
            if not mu_star[name] < mu_star.drop(kept).max():
                return ""
            if name in here:
                return "kept for its σ"
            return f"kept for its effect at {age_text(next(t for t in ages if name in self.select(share, time=t)))}"

        return {name: reason(name) for name in kept}

    def plot_plane(self, ax: "Axes | None" = None, *, time: float | None = None) -> "Axes":
        """The μ*–σ plane. Inputs to the right matter; those high up act non-linearly or with others.

        Args:
            ax: The axes to draw on; by default new ones.
            time: One of the computed ages, in years; by default the last.

        Returns:
            The axes.
        """
        from uqdura.plots.sensitivity import plot_morris_plane

        mu_star, lower, upper, sigma = (at_age(array, time) for array in (*self.measure(), self.sigma))
        return plot_morris_plane(mu_star, lower, upper, sigma, self.output, ax)


def _levels(law: Law, position: Array) -> Array:
    """Values for positions in [0, 1]: a uniform law's whole range, otherwise the quantiles within u = ±√3.

    Both span ±√3 standard deviations of a normal or uniform law, so their effects compare.
    """
    width = law.upper - law.lower
    if not law.discrete and abs(law.std * 12**0.5 / width - 1) < 1e-6:
        return law.lower + width * position
    return law.from_standard(ndtri(_TAIL + (1 - 2 * _TAIL) * position))


def morris(
    model: ModelLike,
    inputs: InputsLike,
    *,
    times: Times | None = None,
    output: LimitStateLike | None = None,
    trajectories: int | None = None,
    levels: int = 4,
    seed: int | None = None,
    on_failure: OnFailure = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Morris:
    """Rank inputs from `trajectories` × (inputs + 1) runs.

    Args:
        model: A built-in model, a surrogate or a function of the inputs.
        inputs: The laws and constants, by name.
        times: The ages, in years; None for a model without time.
        output: An output or a limit state; by default the model's first output.
        trajectories: The number of paths that move one input at a time; 60 by default, or fewer for a slow model.
        levels: The even number of values that each input takes.
        seed: Makes the result repeatable; by default one is drawn and recorded.
        on_failure: "raise" stops at a failed run; "drop" leaves it out and counts it.
        n_jobs: The number of processes that run the model; -1 for all cores.
        progress: Whether to show a progress bar; by default only for long work.

    Returns:
        μ, μ* and σ by age and input.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"a": uq.Normal(mean=10, std=2), "b": uq.Normal(mean=10, std=1)}
        >>> uq.morris(lambda a, b: a + b, laws, seed=0).mu_star.values.round(1).tolist()
        [6.4, 3.2]
    """
    from SALib.sample.morris import sample

    if check_count("levels", levels, 2) % 2:
        raise InputError(f"levels must be even, so that all are visited equally often; got {levels}.")
    response = Response(model, inputs, times, seed=seed, n_jobs=n_jobs, progress=progress, on_failure=on_failure)
    with response.study_output(output):
        size, laws = response.dimension, response.inputs.laws
        if trajectories is None:
            trajectories = response.affordable(60 * (size + 1), least=4 * (size + 1)) // (size + 1)
        count = check_count("trajectories", trajectories, 2, 10**6)
        check_size(f"{count:,} trajectories", count * (size + 1) * (size + response.columns))
        if response.inputs.dependence:
            response.notes.append("Morris varies one input at a time, so it ignores the correlations. See uq.shapley.")
        if stuck := [
            name for name, law in laws.items() if law.discrete and not np.ptp(_levels(law, np.array([0.0, 1.0])))
        ]:
            response.notes.append(
                f"Morris' levels never reach the rare values of {', '.join(stuck)}, so they find no effect. "
                "Use uq.sobol."
            )
        cube = {"num_vars": size, "names": response.names, "bounds": [[0.0, 1.0]] * size}
        positions = sample(cube, count, num_levels=int(levels), seed=response.rng("morris"))
        columns = Inputs(response.inputs.constants).from_standard(np.zeros((len(positions), 0)))
        columns |= {name: _levels(law, column) for (name, law), column in zip(laws.items(), positions.T, strict=True)}
        values = response.finite(response.at(columns))
        moves = np.diff(positions.reshape(count, size + 1, size), axis=1)
        slopes = np.diff(values.reshape(count, size + 1, -1), axis=1) / moves.sum(axis=2, keepdims=True)
        effects = np.take_along_axis(slopes, np.abs(moves).argmax(axis=1)[:, :, None], axis=1).transpose(0, 2, 1)
        constant = ~varies(values[~np.isnan(values[:, 0])])
        note_outliers(response, values)
        note_constant_ages(response, constant)
        effects = np.ma.masked_invalid(np.where(constant[:, None], np.nan, effects))
        mu, mu_star, sigma = (x.filled(np.nan) for x in (effects.mean(0), abs(effects).mean(0), effects.std(0, ddof=1)))
        error = stdtrit(count - 1, 0.975) * (abs(effects).std(0, ddof=1) / np.sqrt(effects.count(0))).filled(np.nan)
        strength = np.ma.masked_invalid(mu**2 + sigma**2)
        arrays = {"mu": mu, "sigma": sigma, "share": (strength / strength.sum(axis=1, keepdims=True)).filled(np.nan)}
        return Morris(
            output=response.label,
            **labelled_fields(arrays, response.times, input=response.names),
            **with_interval("mu_star", mu_star, error, error, response.times, input=response.names),
            checked=not response.model.approximate,
            **response.record(),
        )
