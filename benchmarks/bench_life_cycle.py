"""β(t) for cracking beside that for depassivation, four options beside one such curve, and life-365 by the year."""

import functools
import warnings

import numpy as np

import uqdura as uq
from benchmarks.harness import Row, seconds

CASES = {"fib-chloride": ("L1", "XS3"), "fib-carbonation": ("K1", "XC4")}


def _curve(model, case, ages, limit_state):
    times = np.linspace(100 / ages, 100, ages)
    return functools.partial(
        uq.reliability_curve, model, model.case(case), times=times, limit_state=limit_state, seed=0, n_jobs=1
    )


def _options(model, case):
    patch = uq.ScheduledRepair(price=400, patch_life=uq.LogNormal(mean=20, std=6), delay=2)
    options = {
        f"{cover} mm": uq.Option(cost=cover, inputs={"cover": cover}, repair=patch) for cover in (35, 45, 55, 65)
    }
    terms = {"horizon": 100, "discount_rate": 0.02, "damage_cost": 20, "seed": 0, "n_jobs": 1}
    return functools.partial(uq.compare_options, model, model.case(case), options, **terms)


def _precision(curve):
    return f"β(100) ± {(curve.beta_upper - curve.beta_lower)[-1].item() / 2:.3f}"


def rows():
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        yearly = _curve(uq.models.get("life-365"), "deck", 100, "depassivation")
        peer = seconds(_curve(uq.models.get("fib-chloride"), "L1", 100, "depassivation"))
        yield Row(
            "life-365, β at 100 ages", "fib-chloride at 100 ages", seconds(yearly), peer, 0.1, _precision(yearly())
        )
        for name, (case, exposure) in CASES.items():
            bare = uq.models.get(name)
            model = uq.with_propagation(bare, exposure=exposure)
            for ages in (4, 20):
                ours, peer = _curve(model, case, ages, "cracking"), seconds(_curve(bare, case, ages, "depassivation"))
                yield Row(
                    f"{name}, β of cracking at {ages} ages",
                    "Its depassivation",
                    seconds(ours),
                    peer,
                    0.1,
                    _precision(ours()),
                )
            ours = _options(model, case)
            result = ours()
            accuracy = f"Mean costs ± {((result.cost_upper / result.cost).max().item() - 1):.1%}"
            yield Row(
                f"{name}, four options over 100 years",
                "Its depassivation at 20 ages",
                seconds(ours),
                peer,
                0.1,
                accuracy,
            )
