"""The rankings of several measures side by side, with the ranks that their intervals cannot separate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura.core.errors import InputError
from uqdura.core.results import Result
from uqdura.core.types import Array
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.sensitivity.measures import Measure, Sensitivity, at_age

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Rankings(Result):
    """Ranks by `measure` and `input` at one age, 1 for the strongest.

    Inputs whose ranges of ranks overlap are not separated. A measure without an interval has no such range.

    Attributes:
        value: The measures themselves.
        rank: The ranks by their size.
        best_rank: The best rank that the 95 % intervals allow.
        worst_rank: The worst one.
        time: The age, in years; None for results without time.
    """

    value: xr.DataArray
    rank: xr.DataArray
    best_rank: xr.DataArray
    worst_rank: xr.DataArray
    time: float | None

    def to_frame(self) -> pd.DataFrame:
        """Ranks as text, with the range in brackets where it is open."""

        def worded(rank: float, best: float, worst: float) -> str:
            return "" if np.isnan(rank) else f"{rank:.0f}" + (f" ({best:.0f}–{worst:.0f})" if best < worst else "")

        text = np.vectorize(worded, otypes=[object])(self.rank, self.best_rank, self.worst_rank)
        return self.rank.copy(data=text).T.to_pandas()  # type: ignore[return-value]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The ranks as a shaded table.

        Args:
            ax: The axes to draw on; by default new ones.

        Returns:
            The axes.
        """
        from uqdura.plots.sensitivity import plot_rankings

        return plot_rankings(self.rank, self.to_frame(), ax)

    def _title(self) -> str:
        age = "" if self.time is None else f" at {self.time:g} years"
        return f"Ranks of the inputs{age}; in brackets, the ranks that the intervals cannot separate"


def _measures(result: Sensitivity | ReliabilityCurve) -> dict[str, Measure]:
    if isinstance(result, Sensitivity) and "input" in result.measure().value.dims:
        return {label: result.measure(name) for name, label in result.LABELS.items()}
    if isinstance(importance := getattr(result, "importance", None), xr.DataArray):
        return {"FORM α²": Measure(importance, importance, importance)}
    raise InputError(
        f"{type(result).__name__} holds no ranking of inputs. "
        'Give results of morris, sobol or shapley, or curves with method="form", each as an argument of its own.'
    )


def _ranks(value: Array, lower: Array, upper: Array) -> Array:
    """Rank, best and worst rank by magnitude."""
    size, largest = np.abs(value), np.maximum(np.abs(lower), np.abs(upper))
    smallest = np.where(lower * upper > 0, np.minimum(np.abs(lower), np.abs(upper)), 0.0)
    ranks = [1 + (size > size[:, None]).sum(axis=1), 1 + (smallest > largest[:, None]).sum(axis=1)]
    return np.where(np.isnan(value), np.nan, [*ranks, (largest >= smallest[:, None]).sum(axis=1)])


def compare_rankings(*results: Sensitivity | ReliabilityCurve, time: float | None = None) -> Rankings:
    """Set the rankings of sensitivity results and reliability curves side by side.

    Args:
        *results: Results of `morris`, `sobol`, `shapley` and the like, or curves that have an α².
        time: An age that they share, in years; by default the last.

    Returns:
        Each input's rank by each measure, with the range that the intervals allow.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"a": uq.Normal(mean=10, std=2), "b": uq.Normal(mean=10, std=1)}
        >>> results = [analysis(lambda a, b: a + b, laws, seed=0) for analysis in (uq.morris, uq.sobol)]
        >>> uq.compare_rankings(*results).rank.sel(input="a").values.tolist()
        [1.0, 1.0, 1.0]
    """
    measures: dict[str, Measure] = {}
    for number, result in enumerate(results, 1):
        measures |= {(f"{k} ({number})" if k in measures else k): v for k, v in _measures(result).items()}
    if not measures:
        raise InputError("Give at least one result: compare_rankings(morris_result, sobol_result).")
    ages = [set(m.value["time"].values) for m in measures.values() if "time" in m.value.dims]
    if time is None and ages:
        if not set.intersection(*ages):
            raise InputError("These results share no age. Compute them with the same times.")
        time = float(max(set.intersection(*ages)))
    names = list(dict.fromkeys(str(name) for m in measures.values() for name in m.value["input"].values))
    rows = np.array([[at_age(array, time).reindex(input=names).values for array in m] for m in measures.values()])
    ranks = np.array([_ranks(*row) for row in rows])
    order = np.argsort(np.nan_to_num(ranks[:, 0], nan=len(names)).mean(axis=0), kind="stable")
    arrays = {"value": rows[:, 0], "rank": ranks[:, 0], "best_rank": ranks[:, 1], "worst_rank": ranks[:, 2]}
    coordinates = [("measure", list(measures)), ("input", [names[i] for i in order])]
    labelled: dict[str, Any] = {name: xr.DataArray(values[:, order], coordinates) for name, values in arrays.items()}
    return Rankings(**labelled, time=time, model_runs=sum(result.model_runs for result in results))
