"""Least squares over several cores: a fit for each, and what their scatter does to the pooled one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from uqdura.calibration.descent import Box, best_fit, on_bound, uncertainty
from uqdura.calibration.drawing import Drawing, fit_drawing
from uqdura.calibration.measurements import Layout, Measurements, core_labels
from uqdura.core.designs import stream
from uqdura.core.types import Array

_NAMED = 5  # cores in a warning


@dataclass(frozen=True)
class CoreFits:
    table: pd.DataFrame
    drawings: dict[Any, Drawing]
    notes: list[str]
    parameters: int

    def noise_share(self, pooled_misses: Array) -> float:
        """The scatter of the readings about their own cores' fits, over that about the pooled fit."""
        fitted = self.table[self.table["readings"] > self.parameters]
        if fitted.empty or not pooled_misses.any():
            return 1.0
        within = (fitted["rmse"] ** 2 @ fitted["readings"]) / (fitted["readings"] - self.parameters).sum()
        return float(np.clip(np.sqrt(within / np.mean(pooled_misses**2)), 1e-6, 1.0))


def pooled_reach(fit: Any, core_of: Array) -> Array:
    """Half-widths of 95 % intervals, by leaving out one core at a time (MacKinnon, Nielsen and Webb 2023).

    The slices of a core miss the pooled curve together, so it is the cores that count, not the readings.
    """
    cores = np.unique(core_of)
    shifts = np.array([np.linalg.lstsq(fit.jac[core_of != core], fit.fun[core_of != core], 1e-9)[0] for core in cores])
    variances = (len(cores) - 1) / len(cores) * (shifts**2).sum(axis=0)
    return np.asarray(stdtrit(len(cores) - 1, 0.975) * np.sqrt(variances))


def _fit_core(
    part: Measurements,
    used: Array,
    scale: Array,
    box: Box,
    predict: Callable[[Array, Layout], Array],
    search: tuple[int, float, int],
) -> tuple[dict[str, Any], Drawing, bool]:
    """A core's row of the table, its drawing, and whether it ended on a bound."""
    layout, size, (starts, step, seed) = part.layout(), len(box.names), search
    fits = best_fit(
        lambda unit: ((predict(unit, layout) - part.values) / scale)[:, used],
        size,
        starts,
        step,
        stream(seed, "calibration"),
    )
    best, row = fits[0], dict[str, Any]()
    reach, _, reasons, notes = uncertainty(box, fits, int(used.sum()) - size, part.errors is not None)
    for end, point in (("", best.x), ("_lower", best.x - reach), ("_upper", best.x + reach)):
        row |= {name + end: value for name, value in zip(box.names, box.values(point.clip(0, 1)), strict=True)}
    row |= {
        "rmse": np.sqrt(np.mean((best.fun * scale[used]) ** 2)),
        "identifiable": not reasons,
        "warning": " ".join(notes),
    }
    return row, fit_drawing(part, used, lambda plan: predict(best.x[None], plan)[0]), bool(on_bound(best).any())


def fit_each_core(
    readings: Measurements,
    used: Array,
    scale: Array,
    box: Box,
    predict: Callable[[Array, Layout], Array],
    search: tuple[int, float, int],
) -> CoreFits:
    """`search` is the number of starts, the step of the slopes and the seed."""
    (core_of, labels), rows, drawings, bounded = core_labels(readings.frame), [], {}, []
    for number, label in enumerate(labels):
        own = core_of == number
        row: dict[str, Any] = {"identifiable": False, "warning": "It has fewer readings than parameters."}
        if used[own].sum() >= len(box.names):
            row, drawings[label], ended = _fit_core(readings.rows(own), used[own], scale[own], box, predict, search)
            bounded += [str(label)] * ended
        rows.append(row | {"readings": int(used[own].sum())})
    columns = [name + end for name in box.names for end in ("", "_lower", "_upper")]
    table = pd.DataFrame(rows, pd.Index(labels, name="core"), [*columns, "rmse", "readings", "identifiable", "warning"])
    names = ", ".join(bounded[:_NAMED]) + (f" and {len(bounded) - _NAMED} more" if len(bounded) > _NAMED else "")
    return CoreFits(
        table, drawings, [f"Fitted alone, core {names} ended on a bound. See .cores."] * bool(bounded), len(box.names)
    )
