"""The coupled carbonation solver beside LAPACK's tridiagonal solve."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import uqdura as uq
from benchmarks.harness import Row, dgtsv_seconds, seconds

TIMES = np.linspace(5, 50, 10)
UNKNOWNS = 250_000


def rows() -> Iterator[Row]:
    model, finer = (uq.models.get("carbonation-coupled", refinement=refinement) for refinement in (1, 4))
    count = model.batch_limit(TIMES)
    for case in "screening", "marseille-c25-xc1":
        columns = {name: values.to_numpy() for name, values in model.case(case).sample(count, seed=0).items()}
        ours, converged = (each.evaluate(columns, TIMES)["depth"][:, -1] for each in (model, finer))
        errors = 100 * np.abs(ours / converged - 1)
        yield Row(
            work=f"`carbonation-coupled`, one batched 50-year run of `{case}`",
            peer=f"`dgtsv`, {UNKNOWNS:,} unknowns",
            ours=seconds(partial(model.evaluate, columns, TIMES), repeats=5) / count,
            theirs=dgtsv_seconds(UNKNOWNS),
            target=1,
            accuracy=f"depth against `refinement=4`: median {np.median(errors):.2f} %, worst {errors.max():.2f} %",
        )
