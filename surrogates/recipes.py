"""Rebuilds the ready-fitted surrogates and their validation cards: `python surrogates/recipes.py [NAME ...]`."""

import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.stats import loguniform

import uqdura as uq

HERE = Path(__file__).parent
YEARS = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 65, 80, 100, 120.0])


def between(lower, upper):
    return uq.Uniform(lower=lower, upper=upper)


@dataclass(frozen=True)
class Recipe:
    """Inputs without a range stay at the mean of the case."""

    model: str
    case: str
    ranges: dict
    times: np.ndarray
    runs: int
    outputs: tuple = ("depth",)
    options: dict = field(default_factory=dict)
    fit: dict = field(default_factory=dict)
    check_runs: int = 1000


COVER = between(5, 60)
CONCRETE = {
    "porosity": between(0.06, 0.2),
    "desorption_pressure": loguniform(10, 90),
    "desorption_exponent": between(1.4, 2.6),
    "permeability": loguniform(1e-22, 3e-20),
}
TERNARY = {
    "cover": COVER,
    "thickness": 300,
    "porosity": between(0.11, 0.2),
    "portlandite": between(400, 1600),
    "csh": between(250, 700),
    "desorption_pressure": loguniform(5, 45),
    "desorption_exponent": between(1.45, 2.1),
    "relative_humidity": between(50, 75),
    "diffusion_porosity_exponent": between(0.8, 1.8),
}
MARINE = {
    "cover": between(10, 100),
    "critical_chloride": loguniform(0.12, 1.5),
    "porosity": between(0.06, 0.2),
    "effective_diffusivity": loguniform(8e-14, 1.2e-11),
    "binder_content": between(220, 420),
}
ALKALIS = {"initial_sodium": loguniform(15, 150), "initial_potassium": loguniform(40, 350)}
FREUNDLICH = {"freundlich_coefficient": loguniform(0.15, 4), "freundlich_exponent": between(0.35, 1)}
SIMILAR_YEARS = np.array([1, 10, 50, 120.0])  # a depth that grows as √t needs no more

RECIPES = {
    "carbonation-coupled": Recipe(
        "carbonation-coupled",
        "nominal",
        {
            "cover": COVER,
            "porosity": between(0.07, 0.26),
            "paste_fraction": between(0.21, 0.35),
            "paste_portlandite": between(1000, 8060),
            "crystal_radius": loguniform(2.5e-6, 5e-5),
            "relative_humidity": between(55, 85),
            "humidity_amplitude": between(0, 15),
            "temperature": between(273, 303),
            "co2_pressure": between(30, 100),
        },
        YEARS,
        2000,
        fit={"kind": "pce", "transform": "sqrt"},
    ),
    "drying": Recipe(
        "drying",
        "BO",
        {**CONCRETE, "relative_humidity": between(45, 90), "cover": between(10, 50), "thickness": between(50, 200)},
        np.geomspace(7 / 365.25, 120, 17),
        1300,
        outputs=("saturation", "mass_loss", "relative_mass_loss"),
        fit={"kind": "gp", "trend": "pce"},
    ),
    "carbonation-ternary": Recipe(
        "carbonation-ternary",
        "M25",
        {**TERNARY, "co2_pressure": between(30, 100)},
        YEARS,
        1500,
        options={"start": "equilibrium"},
        fit={"kind": "gp"},
        check_runs=400,
    ),
    "carbonation-ternary-accelerated": Recipe(
        "carbonation-ternary",
        "M25",
        {**TERNARY, "co2_pressure": loguniform(3e3, 5e4)},
        np.array([14, 21, 28, 42, 56, 84, 112]) / 365.25,
        700,
        options={"start": "equilibrium"},
        check_runs=400,
    ),
    "imbibition": Recipe(
        "imbibition",
        "BO",
        {
            "cover": COVER,
            "thickness": 2000,
            "porosity": between(0.06, 0.2),
            "permeability": loguniform(1e-20, 5e-18),
            "adsorption_pressure": loguniform(1, 15),
            "adsorption_exponent": between(1.3, 1.7),
            "tortuosity_exponent": between(-1, 1),
        },
        np.geomspace(0.25, 14, 8) / 365.25,
        400,
        outputs=("depth", "uptake"),
        check_runs=300,
    ),
    "chloride-five-ion": Recipe(
        "chloride-five-ion", "BO", {**MARINE, **ALKALIS, **FREUNDLICH}, SIMILAR_YEARS, 2500, fit={"kind": "gp"}
    ),
    "chloride-eight-ion": Recipe(
        "chloride-eight-ion",
        "BO",
        {**MARINE, **ALKALIS, "adsorption_capacity": between(80, 800)},
        SIMILAR_YEARS,
        2000,
        fit={"kind": "gp"},
    ),
    "chloride-transient": Recipe(
        "chloride-transient",
        "BO",
        {**MARINE, **FREUNDLICH, "ageing_exponent": between(0, 0.6), "temperature": between(278, 303)},
        YEARS,
        2500,
        fit={"kind": "gp"},
    ),
}


def card(name, recipe, surrogate, checks):
    def row(*cells):
        return "| " + " | ".join(cells) + " |"

    laws, units = surrogate.trained_on.laws, surrogate.trained_on.units
    free = [key for key in surrogate.inputs if not surrogate.can_change(key, None)]
    lines = [
        f"# {name}",
        "",
        f'`uq.load_surrogate("{name}")` stands in for `uq.models.get("{recipe.model}"'
        + "".join(f', {key}="{value}"' for key, value in recipe.options.items())
        + f")` from {recipe.times[0]:.3g} to {recipe.times[-1]:g} years. {surrogate.describe()}",
        "",
        "## Domain",
        "",
        row("Input", "From", "To", "Unit"),
        row(*["---"] * 4),
        *(row(f"`{k}`", f"{laws[k].lower:g}", f"{laws[k].upper:g}", units[k]) for k in surrogate.domain),
        "",
        *([f"Any value serves for: {', '.join(free)}.", ""] if free else []),
        "The other inputs are fixed, and another value is refused; `surrogate.trained_on` lists them.",
        "",
        f"## Validation on {recipe.check_runs:,} fresh runs over the whole domain",
        "",
        checks[0].summary(),
        "",
        "Your own laws may be much narrower than this domain. An analysis warns when the error is then notable.",
        "",
        row("Age (years)", *(f"Q² of {check.output}" for check in checks), *(f"RMS error ({c.unit})" for c in checks)),
        row(*["---"] * (1 + 2 * len(checks))),
    ]
    for age in recipe.times[:: -(1 + len(recipe.times) // 8)][::-1]:
        scores = [f"{check.q2.sel(time=age).item():.4f}" for check in checks]
        errors = [f"{np.sqrt(((c.observed - c.predicted).sel(time=age) ** 2).mean()).item():.2g}" for c in checks]
        lines.append(row(f"{age:.3g}", *scores, *errors))
    return "\n".join(lines) + "\n"


def build(name):
    recipe = RECIPES[name]
    model = uq.models.get(recipe.model, **recipe.options)
    case = model.case(recipe.case)
    inputs = case.replace(**{**case.means(), **recipe.ranges})
    options = {"times": recipe.times, "outputs": recipe.outputs, "runs": recipe.runs, "seed": 0, **recipe.fit}
    surrogate = uq.fit_surrogate(model, inputs, **options)
    checks = [
        uq.validate(surrogate, model, inputs, runs=recipe.check_runs, output=output, seed=1)
        for output in reversed(recipe.outputs)
    ][::-1]
    surrogate.save(HERE / f"{name}.uqs")
    (HERE / f"{name}.md").write_text(card(name, recipe, surrogate, checks), encoding="utf-8")
    print(name, checks[0].summary(), flush=True)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or RECIPES:
        build(chosen)
