"""The six engineering chloride models against Rakotovao Ravahatra et al. 2013, tables 3 and 4."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

import uqdura as uq
from verification.tables import markdown

PAGE = "models/chloride-engineering.md"
FIFTY_YEARS = 50 * 365 / 365.25  # the reference values count years of 365 days

REFERENCE = {  # independent values of the content at 25 and 50 mm
    "collepardi": (5.11296, 4.04120),
    "jsce": (5.87174, 4.90978),
    "selmer": (0.0194176, 2.09505e-8),
    "duracrete": (0.100695, 9.33473e-6),
    "leo": (4.13386, 2.38663),
    "false-erfc": (1.45946, 0.107717),
}

PUBLISHED = {  # elasticity, Pearson's coefficient, standard deviation of the output
    "duracrete": {
        "surface_chloride": (1, 0.031, 8.18e-7),
        "environment_factor": (19.941, 0.232, 1.46e-5),
        "migration_coefficient": (19.941, 0.198, 1.06e-5),
        "curing_factor": (19.941, 0.318, 2.99e-5),
        "test_factor": (19.941, 0.039, 1.89e-6),
        "ageing_exponent": (-9.988, 0.039, 9.30e-5),
    },
    "jsce": {
        "surface_chloride": (1, 0.715, 0.430),
        "surface_safety_factor": (1, 0.501, 0.255),
        "water_binder_ratio": (1.128, 0.156, 0.081),
    },
    "collepardi": {"surface_chloride": (1, 0.018, 0.331), "apparent_diffusivity": (0.277, 0.132, 0.091)},
    "leo": {
        "surface_chloride": (0.971, 0.744, 0.173),
        "temperature": (4.968, 0.105, 0.077),
        "apparent_diffusivity": (0.706, 0.526, 0.122),
        "gel_content": (-0.403, -0.196, 0.048),
        "water_content": (0.386, 0.105, 0.024),
    },
    "selmer": {
        "surface_chloride": (1, 0.062, 1.65e-11),
        "exchange_exponent": (-9.999, -0.411, 2.82e-10),
        "apparent_diffusivity": (68.287, 0.544, 7.22e-10),
        "hydration_exponent": (-9.003, -0.109, 4.64e-11),
    },
    "false-erfc": {
        "surface_chloride": (1, 0.172, 0.004),
        "ageing_exponent": (-5.750, -0.716, 0.017),
        "apparent_diffusivity": (4.409, 0.640, 0.014),
    },
}


def chloride(name: str, samples: Mapping[str, Any]) -> np.ndarray:
    return uq.run_model(uq.models.get(name), samples, times=[FIFTY_YEARS], n_jobs=1).outputs["chloride"].values[:, 0]


def indicators(name: str, diffusivity_scale: float = 1.0) -> dict[str, tuple[float, float, float]]:
    """The paper's three indicators for each input (its eq. 3–5), with a step of +10 % in the elasticity."""
    model = uq.models.get(name)
    case = model.case("submerged-c45")
    if law := case.laws.get("apparent_diffusivity"):
        case = case.replace(apparent_diffusivity=law.rescaled(diffusivity_scale, 0.0, law.unit))
    result = uq.local_sensitivity(model, case, times=FIFTY_YEARS, output="chloride", seed=0)
    measures = (result.elasticity, result.pearson, result.deviation)
    return {key: tuple(each.sel(input=key).item() for each in measures) for key in PUBLISHED[name]}


def _inputs() -> str:
    models = {name: uq.models.get(name) for name in REFERENCE}
    frame = pd.concat([model.to_frame() for model in models.values()])
    rows = []
    for key, row in frame[~frame.index.duplicated()].iterrows():
        users = [name for name, model in models.items() if key in model.inputs]
        value = models[users[0]].case("submerged-c45")[key]
        case = f"{value:g}" if isinstance(value, float) else f"{value.lower:g} to {value.upper:g}"
        used = "all" if len(users) == len(models) else ", ".join(users)
        rows.append(
            [f"`{key}`", row.symbol, row.unit, row.guard, "" if row.default == "required" else "yes", case, used]
        )
    return markdown(["Input", "Symbol", "Unit", "Guard", "Default", "`submerged-c45`", "Models"], rows)


def _indicator_rows() -> Iterator[list[str]]:
    for name, published in PUBLISHED.items():
        variants = [published, indicators(name)]
        if "apparent_diffusivity" in published:
            variants.append(indicators(name, 3.00 / 3.79))
        for key in published:
            cells = []
            for column, form in enumerate((".3f", ".3f", ".3g")):
                printed, computed, *diagnosis = (format(values[key][column], form) for values in variants)
                cells.append(f"{printed} / {computed}" + "".join(f" ({value})" for value in diagnosis))
            yield [name, f"`{key}`", *cells]


def tables() -> Iterator[tuple[str, str, str]]:
    yield PAGE, "inputs", _inputs()
    rows = []
    for name, expected in REFERENCE.items():
        computed = chloride(
            name, {**uq.models.get(name).case("submerged-c45").means(), "cover": np.array([25.0, 50.0])}
        )
        rows.append([name, *(f"{a:.6g} / {b:.6g}" for a, b in zip(expected, computed, strict=True))])
    yield PAGE, "contents", markdown(["Model", "25 mm", "50 mm"], rows)
    yield PAGE, "indicators", markdown(["Model", "Input", "Elasticity", "Pearson", "Output sd"], _indicator_rows())
