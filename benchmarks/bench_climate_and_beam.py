"""The closed-form models, with and without a changing climate: one batched sample over 20 ages."""

import functools

import numpy as np

import uqdura as uq
from benchmarks.harness import Row, dgtsv_seconds, seconds
from verification import verify_fib

SAMPLES, UNKNOWNS = 50_000, 2_500
AGES = np.linspace(5, 100, 20)


def _row(work, model, inputs, computed, reference):
    run = functools.partial(uq.run_model, model, inputs.sample(SAMPLES, seed=0), times=AGES, n_jobs=1)
    error = np.abs(np.divide(computed, reference) - 1).max()
    peer = f"dgtsv, {UNKNOWNS:,} unknowns"
    return Row(work, peer, seconds(run) / SAMPLES, dgtsv_seconds(UNKNOWNS), 1, f"{error:.0e} from the reference")


def rows():
    for case, reference in verify_fib.AT_MEANS.items():
        model, inputs = verify_fib.worked_case(case)
        yield _row(f"{model.name}, {case}, one sample", model, inputs, verify_fib.at_means(case), reference)
    # A warming of nothing takes the whole path of a changing climate, and has a known answer.
    level = {"site": "beirut", "warming": {2025: 0, 2090: 0}, "start_year": 2025}
    for name, climate, start in [
        ("beam-chloride", None, 56.03),
        ("beam-chloride", level, 56.03),
        ("beam-carbonation", None, 210.41),
    ]:
        model = uq.models.get(name, climate=climate)
        inputs = model.case("beirut")
        computed = uq.run_model(model, inputs.means(), times=AGES).outputs["initiation_time"].item()
        yield _row(f"{name}{', warming' if climate else ''}, one sample", model, inputs, computed, start)
