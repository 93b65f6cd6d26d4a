"""Updating on many cores, and the extent of damage beside the bare model."""

import subprocess
import sys
import warnings
from functools import partial

import numpy as np

import uqdura as uq
from benchmarks.harness import Row, seconds
from verification.tables import markdown

CASES = {"fib-carbonation": "K1", "fib-chloride": "L1"}
AGES = np.linspace(10, 100, 10)
_MEMORY = """
import resource, uqdura as uq
model = uq.models.get("fib-chloride")
fields = {{name: uq.Field(2, kernel="{}") for name in ("cover", "surface_chloride", "migration_coefficient")}}
uq.damage_extent(model, model.case("L1"), times=range(10, 101, 10), surface=(50, 50), fields=fields, samples=300)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""


def _update(name, count, **options):
    """The update on cores of one structure, whose common inputs are at their means."""
    model, rng = uq.models.get(name), np.random.default_rng(0)
    prior = model.case(CASES[name])
    scatters = [np.sqrt(1 - model.inputs[each].reducible) for each in prior.laws]
    places = prior.from_standard(scatters * rng.standard_normal((count, prior.dimension)))
    cores, output, error = {"core": np.arange(count), "time": 20}, "depth", 1.0
    if name == "fib-chloride":
        depths, output, error = np.tile([10, 17.5, 25, 32.5, 40, 50], count), "chloride", 0.08
        places = {key: np.repeat(values, 6) for key, values in places.items()} | {"cover": depths}
        cores |= {"core": np.repeat(cores["core"], 6), "position": depths}
    values = model.evaluate(places, np.array([20.0]))[output][:, 0]
    cores[output] = values + error * rng.standard_normal(len(values))
    return partial(uq.update, model, prior, cores, error=error, seed=0, n_jobs=1, **options)


def _timed(work):
    found = []
    return seconds(lambda: found.append(work()), repeats=2), f"R̂ {found[0].r_hat.max().item():.3f}"


def _update_rows(name):
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        (pooled, _), (eight, few), (ten, _), (hundred, many) = (
            _timed(_update(name, count, reducible=share))
            for count, share in ((8, 1), (8, None), (10, None), (100, None))
        )
    yield Row(f"{name}, update on 8 cores", "the same as one place", eight, pooled, 1 / 5, few)
    yield Row(f"{name}, update on 100 cores", "10 cores", hundred, ten, 1 / 15, many)


def _extent_rows(name):
    model = uq.models.get(name)
    inputs, surfaces = model.case(CASES[name]), 1000
    points = inputs.from_standard(np.random.default_rng(0).standard_normal((4000, inputs.dimension)))
    for ages in (AGES, AGES[-1:]):
        bare = seconds(lambda ages=ages: [model.evaluate(points, ages) for _ in range(surfaces // 4)])
        for kernel in ("gaussian", "exponential"):
            fields = {each: uq.Field(2, kernel=kernel) for each in inputs.laws if model.inputs[each].reducible < 1}
            options = {
                "times": ages,
                "surface": (25, 10),
                "fields": fields,
                "samples": surfaces,
                "seed": 0,
                "n_jobs": 1,
            }
            ours = seconds(partial(uq.damage_extent, model, inputs, **options), repeats=2)
            work = f"{name}, extent on 1,000 cells, {len(fields)} {kernel} fields, {len(ages)} ages"
            yield Row(work, "the bare model, in cache-sized blocks", ours, bare, 1 / 3, "")


def rows():
    for name in CASES:
        yield from _update_rows(name)
        yield from _extent_rows(name)


def tables():
    peaks = {
        kernel: subprocess.run([sys.executable, "-c", _MEMORY.format(kernel)], capture_output=True, check=True).stdout
        for kernel in ("gaussian", "exponential")
    }
    header = ["Extent of damage, 10,000 cells, 10 ages", "Peak memory"]
    yield "extent-memory", markdown(header, [[f"{kernel} kernel", f"{int(peak)} MB"] for kernel, peak in peaks.items()])
