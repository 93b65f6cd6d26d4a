"""How often the intervals of an assessment hold the truth, over simulated structures."""

import warnings

import numpy as np

import uqdura as uq
from verification.tables import markdown

PRIOR = {
    "cover": uq.LogNormal(mean=35, std=7),
    "rate": uq.LogNormal(mean=3.5, std=0.875),
    "exponent": uq.Normal(mean=0.5, std=0.03),
}
SHARES = {"cover": 0.3, "rate": 0.5, "exponent": 1.0}
CORED = {
    "On that surface, with their positions": (True, True),
    "On it, with no positions given": (True, False),
    "Elsewhere in the structure": (False, False),
}
SURFACE, CORED_AT, LATER, ERROR = (20, 5), 30, 75, 1.0
_X, _Y = (each.ravel() for each in np.meshgrid(np.arange(0.25, 20, 0.5), np.arange(0.25, 5, 0.5), indexing="ij"))
_CORES = [10 * (2 + 5 * number) + (1, 8)[number % 2] for number in range(8)]  # cells 4 m or more apart


def _front(cover, rate, exponent, t):
    return {"depth": rate * t**exponent}


MODEL = uq.Model(_front, limit_states={"depassivation": "cover - depth"})


def structures(count, rng):
    """Each input on each cell, and its centre, drawn from the prior without the product's own fields."""
    values, vectors = np.linalg.eigh(np.exp(-((_X[:, None] - _X) ** 2 + (_Y[:, None] - _Y) ** 2) / 2**2))
    root = vectors * np.sqrt(values.clip(0))
    for _ in range(count):
        cells, centres = {}, {}
        for name, share in SHARES.items():
            centres[name] = np.sqrt(share) * rng.standard_normal()
            cells[name] = PRIOR[name].from_standard(
                centres[name] + np.sqrt(1 - share) * root @ rng.standard_normal(len(_X))
            )
        yield cells, centres


def _elsewhere(centres, rng):
    scores = {name: centres[name] + np.sqrt(1 - share) * rng.standard_normal(8) for name, share in SHARES.items()}
    return {name: PRIOR[name].from_standard(each) for name, each in scores.items()}


def extent_coverage(count, on_surface, located=False):
    """For each structure, whether the 90 % interval of its later share holds, and its width before and after.

    The cores are drilled `on_surface`, or far from it and from one another in the same structure. The extent is
    told where if they are `located`.
    """
    rng, rows = np.random.default_rng(0), []
    fields = {name: uq.Field(length=2, reducible=share) for name, share in SHARES.items()}
    options = {"times": LATER, "surface": SURFACE, "fields": fields, "samples": 1000}
    where = {"core": range(8), "x": _X[_CORES], "y": _Y[_CORES]} if located else None
    before = uq.damage_extent(MODEL, PRIOR, seed=0, **options)
    for number, (true, centres) in enumerate(structures(count, rng)):
        cored = {name: values[_CORES] for name, values in true.items()} if on_surface else _elsewhere(centres, rng)
        read = {"depth": _front(**cored, t=CORED_AT)["depth"], "cover": cored["cover"]}
        cores = {name: values + ERROR * rng.standard_normal(8) for name, values in read.items()}
        cores |= {"core": range(8), "time": [CORED_AT] * 8}
        errors = dict.fromkeys(read, ERROR)
        posterior = uq.update(MODEL, PRIOR, cores, error=errors, reducible=SHARES, samples=2000, seed=number)
        after, share = (
            uq.damage_extent(MODEL, posterior, readings=where, seed=number, **options),
            np.mean(_front(**true, t=LATER)["depth"] >= true["cover"]),
        )
        (low, high), (wide_low, wide_high) = (
            [each.quantile(p).item() for p in (0.05, 0.95)] for each in (after, before)
        )
        rows.append((low <= share <= high, share < low, share > high, wide_high - wide_low, high - low))
    return np.array(rows, dtype=float)


def pooled_coverage(count, cores=8):
    """How often the 95 % intervals of a pooled fit hold the mean surface content and the median diffusivity."""
    model, rng, held = uq.models.get("collepardi"), np.random.default_rng(0), []
    truth = {"apparent_diffusivity": 1e-12, "surface_chloride": 3.0}
    data = {"core": np.repeat(range(cores), 6), "time": 20, "position": np.tile([5.0, 12, 20, 30, 40, 55], cores)}
    for _ in range(count):
        factors = np.exp(0.25 * rng.standard_normal(cores)), 1 + 0.2 * rng.standard_normal(cores)
        own = {name: np.repeat(truth[name] * each, 6) for name, each in zip(truth, factors, strict=True)}
        runs = uq.run_model(model, {**own, "initial_chloride": 0.1, "cover": data["position"]}, times=20)
        measured = runs.outputs["chloride"].values[:, 0] + 0.08 * rng.standard_normal(6 * cores)
        fit = uq.calibrate(
            model, {"initial_chloride": 0.1}, {**data, "chloride": measured}, parameters=[*truth], starts=1, seed=0
        )
        held.append((fit.lower.values <= [*truth.values()]) & ([*truth.values()] <= fit.upper.values))
    return np.mean(held, axis=0)


def tables():
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        extents, pooled = (
            {label: extent_coverage(120, *how).mean(axis=0) for label, how in CORED.items()},
            pooled_coverage(100),
        )
    header = ["Cores", "Interval holds the share", "Share below it", "Above it", "Mean width before the cores", "After"]
    yield (
        "extent.md",
        "coverage",
        markdown(header, [[label, *(f"{100 * x:.0f} %" for x in row)] for label, row in extents.items()]),
    )
    header = ["Interval holds the median diffusivity", "The mean surface content"]
    yield "measurements.md", "pooled", markdown(header, [[f"{100 * value:.0f} %" for value in pooled]])
