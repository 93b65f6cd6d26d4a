"""The self-similar chloride solvers beside LAPACK's tridiagonal solve."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import uqdura as uq
from benchmarks.harness import Row, dgtsv_seconds, seconds
from uqdura.core.published_model import PublishedModel

TIMES = np.linspace(5, 100, 20)


def _draws(model: PublishedModel, per_case: int) -> dict[str, np.ndarray]:
    frames = [model.case(case).sample(per_case, seed=0) for case in model.cases if not case.endswith("correlated")]
    return {name: np.concatenate([frame[name] for frame in frames]) for name in frames[0]}


def _initiation(model: PublishedModel, columns: dict[str, np.ndarray]) -> np.ndarray:
    size = model.batch_limit(TIMES)
    starts = range(0, len(columns["cover"]), size)
    batches = ({name: values[start : start + size] for name, values in columns.items()} for start in starts)
    return np.concatenate([model.evaluate(batch, TIMES)["initiation_time"] for batch in batches])


def rows() -> Iterator[Row]:
    for name, unknowns, per_case in (
        ("chloride-diffusion", 2_500, 1024),
        ("chloride-five-ion", 250_000, 32),
        ("chloride-eight-ion", 500_000, 32),
    ):
        model = uq.models.get(name)
        columns = _draws(model, per_case)
        ours, finer = _initiation(model, columns), _initiation(uq.models.get(name, refinement=4), columns)
        differ = ours != finer  # both are infinite where nothing initiates
        error = np.abs(ours[differ] / finer[differ] - 1).max()
        yield Row(
            work=f"`{name}`, one batched sample, {len(TIMES)} ages",
            peer=f"`dgtsv`, {unknowns:,} unknowns",
            ours=seconds(partial(_initiation, model, columns)) / len(ours),
            theirs=dgtsv_seconds(unknowns),
            target=1,
            accuracy=f"initiation time within {100 * error:.2g} % of `refinement=4` (limit 0.2), {len(ours):,} draws",
        )
