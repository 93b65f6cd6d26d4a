"""Shapley effects, which share out the variance among correlated inputs too (Owen 2014; Song et al. 2016)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from uqdura.core.designs import standard_points
from uqdura.core.errors import check_count
from uqdura.core.types import Array
from uqdura.runs.response import Response
from uqdura.sensitivity.measures import BLOCKS, Sensitivity, note_constant_ages, ratio_with_error, with_interval


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Shapley(Sensitivity):
    """Each input's share of the variance, with its 95 % sampling interval. The shares add up to 1."""

    effects: xr.DataArray
    effects_lower: xr.DataArray
    effects_upper: xr.DataArray

    TITLE = "Shapley effects"
    LABELS: ClassVar[dict[str, str]] = {"effects": "Shapley effect"}


def _chain(base: Array, cholesky: Array | None) -> tuple[Array, Array]:
    """Points (inputs + 1, n, inputs) that keep the first 0, 1, ... inputs of a random order and redraw the rest.

    Also each input's place in that order. The rest are drawn given the first, by the Cholesky factor of that order.
    """
    kept, redrawn, keys = np.split(base, 3, axis=1)
    size, order = kept.shape[1], np.argsort(keys, axis=1)
    place = np.argsort(order, axis=1)
    u = np.where(place < np.arange(size + 1)[:, None, None], kept, redrawn)
    if cholesky is not None:
        factors = np.linalg.cholesky((cholesky @ cholesky.T)[order[:, :, None], order[:, None, :]])
        ordered = np.einsum("nij,knj->kni", factors, np.take_along_axis(u, order[None], axis=2))
        u = np.take_along_axis(ordered, place[None], axis=2) @ np.linalg.inv(cholesky).T
    return u, place


def shapley(
    model: Any,
    inputs: Any,
    *,
    times: Any = None,
    output: Any = None,
    samples: int | None = None,
    seed: int | None = None,
    on_failure: str = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Shapley:
    """Shapley effects from `samples` random orders of the inputs, each costing inputs + 1 runs."""
    response = Response(model, inputs, times, seed=seed, n_jobs=n_jobs, progress=progress, on_failure=on_failure)
    with response.study_output(output):
        sets = response.dimension + 1
        if samples is None:
            samples = 2 ** int(np.log2(response.affordable(2**17 * sets, least=2 * BLOCKS * sets) // sets))
        count = check_count("samples", samples, BLOCKS, 10**7)
        response.dispatcher.expect(count * sets)
        base = standard_points(count, 3 * response.dimension, "sobol", response.rng("shapley"))
        gains = np.zeros((BLOCKS, response.columns, response.dimension))
        for gain, block in zip(gains, np.array_split(base, BLOCKS), strict=True):
            for part in np.array_split(block, min(len(block), 1 + len(block) * sets // response.block)):
                u, place = _chain(part, response.inputs.cholesky)
                values = response.finite(response(u.reshape(-1, response.dimension))).reshape(sets, len(part), -1)
                # Half the squared change estimates the variance left once the first inputs are known (Jansen 1999).
                steps = -np.diff((values - values[-1]) ** 2 / 2, axis=0)
                steps[:, np.isnan(values[:, :, 0]).any(axis=0)] = 0.0
                gain += np.take_along_axis(steps, place.T[:, :, None], axis=0).sum(axis=1).T
        effects, error = ratio_with_error(gains, gains.sum(axis=2, keepdims=True))
        note_constant_ages(response, np.isnan(effects[:, 0]))
        return Shapley(
            output=response.label,
            **with_interval("effects", effects, error, error, response.times, input=response.names),
            checked=not response.model.approximate,
            **response.record(),
        )
