"""β(t) over 100 years from the mix, beside that of fib-chloride."""

import functools

import numpy as np

import uqdura as uq
from benchmarks.harness import Row, seconds

AGES = np.linspace(5, 100, 20)
METHODS = {"default method": {}, "200,000 samples": {"method": "monte-carlo", "samples": 200_000}}


def _curve(name, case, choices, **options):
    model = uq.models.get(name, **options)
    return functools.partial(uq.reliability_curve, model, model.case(case), times=AGES, seed=0, n_jobs=1, **choices)


def rows():
    for label, choices in METHODS.items():
        peer = _curve("fib-chloride", "L1", choices)
        for name, case in (("mix-carbonation", "xc3"), ("mix-chloride", "xs3")):
            ours = _curve(name, case, choices, cement="CEM II/B-V")
            curve = ours()
            accuracy = f"β(100) ± {(curve.beta_upper - curve.beta_lower)[-1].item() / 2:.3f}"
            yield Row(f"{name}, β at 20 ages, {label}", "fib-chloride", seconds(ours), seconds(peer), 1 / 3, accuracy)
