"""Readings of an input at known points of the surface, and the field given them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs
from uqdura.core.model import BaseModel
from uqdura.core.surveys import Survey, read_values
from uqdura.core.types import Array
from uqdura.core.units import conversion
from uqdura.fields.field import Grid
from uqdura.fields.samplers import Sampler

_MOST_READINGS = 2000  # of one input; their covariance is factored whole
_MOST_PAIRS = 2 * 10**7  # of a reading and a cell, which hold 160 MB
_FORM = 'Give readings as a table with x and y in m, such as {"x": [1, 5], "y": [1, 2.5], "cover": [26, 31]}.'


@dataclass(frozen=True, eq=False)
class Located:
    points: Array
    survey: Survey


def _table(given: Any, name: str | None = None) -> pd.DataFrame:
    """A table with x and y; for a named input also rows of (x, y, value) or (x, y, value, error)."""
    try:
        if isinstance(given, pd.DataFrame | Mapping):
            table = given if isinstance(given, pd.DataFrame) else pd.DataFrame(dict(given))
        else:
            rows = np.asarray(given, dtype=float)
            table = pd.DataFrame(rows, columns=["x", "y", name, "error"][: rows.shape[1]])
    except (TypeError, ValueError, IndexError):
        raise InputError(_FORM) from None
    table = table if name is None else table.rename(columns={"value": name})
    if not {"x", "y"} < set(table) or (name is not None and name not in table):
        raise InputError(f"{_FORM} Readings with no position belong to update.")
    return table


def _tables(readings: Any) -> dict[str, pd.DataFrame]:
    """Each input's table, from one for all or from one for each."""
    if isinstance(readings, Mapping) and "x" not in readings:
        return {name: _table(each, name) for name, each in readings.items()}
    table = _table(readings)
    names = [name for name in table if name not in ("x", "y", "error")]
    if "error" in table and len(names) > 1:
        raise InputError("A column 'error' serves one input. Give each its own, as error={\"cover\": 2}.")
    return dict.fromkeys(names, table)


def _points(table: pd.DataFrame, name: str, grid: Grid) -> Array:
    units = table.attrs.get("units", {})
    points = np.column_stack(
        [conversion(units.get(k), "m", k)[0] * pd.to_numeric(table[k], errors="coerce").to_numpy(float) for k in "xy"]
    )
    if (off := ~(np.abs(points / grid.size - 0.5) <= 0.5 + 1e-9).all(axis=1)).any():
        raise InputError(
            f"A reading of {name!r} at ({points[off][0, 0]:g}, {points[off][0, 1]:g}) is not on the surface of "
            f"{grid.size[0]:g} by {grid.size[1]:g} m. Measure x along its length and y across it, in m from a corner."
        )
    if len(points) > (most := min(_MOST_READINGS, _MOST_PAIRS // grid.count)):
        raise InputError(
            f"{len(points):,} readings of {name!r} are over this grid's limit of {most:,}. Give them all to update, "
            "and fewer here."
        )
    return points.clip(0, grid.size)


def read_located(model: BaseModel, inputs: Inputs, readings: Any, error: Any, grid: Grid) -> dict[str, Located]:
    """`readings` and `error` as a user gives them."""
    tables, found = {} if readings is None else _tables(readings), {}
    tables.pop("core", None)
    if error is not None and not isinstance(error, Mapping) and len(tables) != 1:
        raise InputError('error is that of the readings; give it by input, as error={"cover": 2}.')
    errors = error if isinstance(error, Mapping) else dict.fromkeys(tables, error)
    for name in errors:
        check_choice("input with readings", name, tables)
    for name, table in tables.items():
        values = read_values(model, inputs, name, table[name], table.attrs.get("units", {}).get(name))
        kept, stated = ~np.isnan(values), errors.get(name)
        if stated is None and "error" in table:
            units = table.attrs.get("units", {})
            scale = conversion(units.get("error", units.get(name)), inputs.units.get(name), "error")[0]
            stated = scale * pd.to_numeric(table["error"], errors="coerce").to_numpy(float)
        stated = np.asarray(stated)[kept] if np.asarray(stated).shape == kept.shape else stated
        found[name] = Located(
            _points(table[kept], name, grid), Survey.of(name, inputs.laws[name], values[kept], stated)
        )
    return found


def read_cores(readings: Any, grid: Grid) -> tuple[list[Any], Array]:
    """The labels and the points of the cores that `readings` locates."""
    table = None if readings is None else _tables(readings).get("core")
    if table is None:
        return [], np.zeros((0, 2))
    table = table[table["core"].notna() & (table["core"] != "")].drop_duplicates(["core", "x", "y"])
    if (twice := table["core"].duplicated()).any():
        raise InputError(f"Core {table['core'][twice].iloc[0]} has two positions. Give each core one.")
    return table["core"].tolist(), _points(table, "core", grid)


def apart(points: Array, distance: float) -> list[int]:
    """Those of the points that lie at least this far from all that were kept before them."""
    kept: list[int] = []
    for number, point in enumerate(points):
        if (np.hypot(*(points[kept] - point).T) >= distance).all():
            kept.append(number)
    return kept


class Ties:
    """A field through the `scores` `(draws, cores)` that a posterior has at its cores."""

    def __init__(self, sampler: Sampler, scores: Array) -> None:
        cross, own = sampler.correlations()
        self._scores, self._weights = scores, np.linalg.solve(own, cross)

    def conditioned(self, cells: Array, points: Array, centres: Array, scatters: Array, rows: Array) -> Array:
        """W at the cells for these rows of the draws, from free draws of it there and at the cores."""
        return cells + ((self._scores[rows] - centres[:, None]) / scatters[:, None] - points) @ self._weights


class Kriging:
    """A field's normal scores are centre + scatter · W, and each surface has a centre and a scatter of its own.

    The readings are turned to axes on which their covariance, scatter² · K + errors², is diagonal for any scatter.
    """

    def __init__(self, sampler: Sampler, survey: Survey) -> None:
        cross, own = sampler.correlations()
        values, vectors = np.linalg.eigh(own / np.outer(survey.score_errors, survey.score_errors))
        self._values, self._turn = values.clip(0), vectors / survey.score_errors[:, None]
        self._scores, self._ones, self._cross = survey.scores @ self._turn, self._turn.sum(axis=0), self._turn.T @ cross

    def _variances(self, scatters: Array) -> Array:
        return 1 + scatters[:, None] ** 2 * self._values

    def _misses(self, centres: Array) -> Array:
        return self._scores - centres[:, None] * self._ones

    def log_likelihood(self, centres: Array, scatters: Array) -> Array:
        variances = self._variances(scatters)
        return -(self._misses(centres) ** 2 / variances + np.log(variances)).sum(axis=1) / 2

    def misfit(self, centre: float, scatter: float) -> float:
        """The sum of the readings' squared misses, which is χ² if they follow the field."""
        return float((self._misses(np.array([centre])) ** 2 / self._variances(np.array([scatter]))).sum())

    def centre(self, share: float) -> tuple[float, float]:
        """The mean and standard deviation of a centre of variance `share`, given the readings."""
        weights = self._ones / self._variances(np.sqrt([1 - share]))[0]
        variance = share / (1 + share * weights @ self._ones)
        return variance * weights @ self._scores, np.sqrt(variance)

    def conditioned(
        self, cells: Array, points: Array, centres: Array, scatters: Array, rng: np.random.Generator
    ) -> Array:
        """W at the cells given the readings, from free draws of it there and at their points (Matheron's rule)."""
        misses = self._misses(centres) - scatters[:, None] * points @ self._turn - rng.standard_normal(points.shape)
        return cells + (scatters[:, None] * misses / self._variances(scatters)) @ self._cross
