"""Sensitivity from runs that already exist, whatever their design."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from uqdura.core.designs import resolve_seed, stream
from uqdura.core.errors import InputError, check_choice
from uqdura.core.types import Array
from uqdura.numerics.probability import Z95, varies
from uqdura.runs.table import as_runs, dropped_runs
from uqdura.sensitivity.correlations import correlation_fields
from uqdura.sensitivity.measures import Sensitivity, with_interval

_HALVINGS = 12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GivenData(Sensitivity):
    """`first`: first-order Sobol indices by RBD-FAST. `pawn`: the median PAWN index. Both are SALib's.

    With the `pearson` and `spearman` correlations, and 95 % intervals for all. PAWN is above 0 even for an idle input.
    """

    first: xr.DataArray
    first_lower: xr.DataArray
    first_upper: xr.DataArray
    pawn: xr.DataArray
    pawn_lower: xr.DataArray
    pawn_upper: xr.DataArray
    pearson: xr.DataArray
    pearson_lower: xr.DataArray
    pearson_upper: xr.DataArray
    spearman: xr.DataArray
    spearman_lower: xr.DataArray
    spearman_upper: xr.DataArray

    TITLE = "Sensitivity from given runs"
    LABELS: ClassVar[dict[str, str]] = {
        "first": "First-order index (RBD-FAST)",
        "pawn": "PAWN index",
        "pearson": "Pearson correlation",
        "spearman": "Spearman correlation",
    }


@contextmanager
def _global_random_state_kept() -> Iterator[None]:
    """SALib's bootstraps draw from NumPy's global generator."""
    state = np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


def _salib_indices(x: Array, y: Array) -> Array:
    """RBD-FAST and PAWN indices (2, inputs)."""
    from SALib.analyze import pawn, rbd_fast

    if not np.ptp(y):
        return np.full((2, x.shape[1]), np.nan)
    problem = {"num_vars": x.shape[1], "names": [f"x{i}" for i in range(x.shape[1])]}
    first = rbd_fast.analyze(problem, x, y, M=int(np.clip(len(y) // 50, 2, 10)), num_resamples=2)["S1"]
    return np.array([first, pawn.analyze(problem, x, y, S=int(np.clip(len(y) // 40, 2, 10)))["median"]])


def given_data_sensitivity(
    runs: Any,
    *,
    output: str | None = None,
    inputs: Sequence[str] | None = None,
    seed: int | None = None,
    on_failure: str = "raise",
) -> GivenData:
    """Rank the inputs of existing runs: `Runs`, or a DataFrame with `output` or `inputs` naming its columns."""
    runs, seed = as_runs(runs, inputs, None if output is None or inputs is not None else [output]), resolve_seed(seed)
    output = check_choice("output", output or next(iter(runs.outputs)), map(str, runs.outputs))
    good, notes = ~runs.failed.values, dropped_runs(runs, on_failure)
    names = [
        check_choice("input", name, runs.inputs)
        for name in inputs or runs.inputs
        if np.ptp(runs.inputs.get(name, [0, 1]))
    ]
    x, y = runs.inputs[names].to_numpy()[good], runs.outputs[output].values[good]
    if len(y) < 30 or y.ndim > 2 or np.isinf(y).any():
        raise InputError(
            f"Given-data indices need at least 30 runs of a finite output that is no profile; {output!r} is not that."
        )
    times, y, rng = runs.times if y.ndim == 2 else None, y.reshape(len(x), -1), stream(seed, "given-data")
    halves = [rng.permutation(len(x))[: len(x) // 2] for _ in range(_HALVINGS)]
    with _global_random_state_kept():
        columns = np.where(varies(y), y, 0.0).T
        values = np.array([_salib_indices(x, column) for column in columns])
        # Estimates on random halves scatter about the whole's as much as the whole's does about the truth.
        errors = Z95 * np.array([np.std([_salib_indices(x[h], c[h]) for h in halves], axis=0, ddof=1) for c in columns])
    return GivenData(
        output=output,
        **with_interval("first", values[:, 0], errors[:, 0], errors[:, 0], times, input=names),
        **with_interval("pawn", values[:, 1], errors[:, 1], errors[:, 1], times, input=names),
        **correlation_fields(x, y, times, names),
        model_runs=0,
        seed=seed,
        warnings=tuple(notes),
        dropped=int((~good).sum()),
    )
