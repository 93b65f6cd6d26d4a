"""Richards drying and ternary carbonation, per batched sample, beside LAPACK's tridiagonal solver."""

from collections.abc import Iterator

import numpy as np

import uqdura as uq
from benchmarks.harness import Row, dgtsv_seconds, seconds

_SAMPLES, _CHECKED = 256, 32


def _row(work: str, name: str, case: str, days: list[float], outputs: list[str], unknowns: int) -> Row:
    model, ages = uq.models.get(name), np.array(days) / 365.25
    samples = model.case(case).sample(_SAMPLES, seed=0)
    ours = seconds(lambda: uq.run_model(model, samples, times=ages, n_jobs=1, progress=False)) / _SAMPLES
    theirs = dgtsv_seconds(unknowns)
    default, fine = (
        uq.run_model(solver, samples[:_CHECKED], times=ages, n_jobs=1, progress=False).outputs
        for solver in (model, uq.models.get(name, refinement=4))
    )
    error = max(float(np.abs(default[output].values / fine[output].values - 1).max()) for output in outputs)
    accuracy = f"worst of {_CHECKED} draws {error:.1%} from a run 4× finer (target 2 %)"
    return Row(work, f"`dgtsv`, {unknowns:,} unknowns", ours, theirs, 1.0, accuracy)


def rows() -> Iterator[Row]:
    yield _row(
        "Richards drying of BO to 5 years, per sample",
        "drying",
        "BO",
        [7, 28, 47, 74, 365, 1826],
        ["saturation", "mass_loss"],
        400_000,
    )
    yield _row(
        "Ternary carbonation of CN to 112 days, per sample",
        "carbonation-ternary",
        "CN",
        [14, 28, 63, 112],
        ["depth"],
        2_500_000,
    )
