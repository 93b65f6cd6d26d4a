"""The chloride transport models against Pradelle 2017, chapter 3."""

import functools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import uqdura as uq
from uqdura.models.chloride.binding import freundlich
from uqdura.models.chloride.materials import SEAWATER, tabulated
from uqdura.models.chloride.pore_solution import hydroxide_in_water, hydroxide_over_portlandite, kari
from verification.tables import inputs_table, markdown

PAGE = "models/chloride-transport.md"
MODELS = ERF, DIFFUSION, FIVE, EIGHT = "chloride-erf", "chloride-diffusion", "chloride-five-ion", "chloride-eight-ion"
DAY, LONG = 1 / 365.25, np.inf  # LONG is printed as "over 120 years"

PUBLISHED = {  # deterministic and reliability lives in years, by model (table 3.5; annexe B, table 3)
    "BO": ((7.5, 2), (7, 1), (5, 357 * DAY), (6.5, 1)),
    "M75SF": ((76.5, 27), (84.5, 21), (61, 15), (69, 23)),
    "Mo2": ((199, 86), (134, 51), (96, 32), (158.5, 69)),
    "M120SF": ((677, LONG), (4013, LONG), (3017, LONG), (590, LONG)),
    "M30FA": ((23, 6), (21, 5), (16.5, 4), (20, 6)),
    "Mo1": ((5, 1), (4, 269 * DAY), (4, 284 * DAY), (6.5, 1)),
}
SHORT_LIVED = ("M25", "BO", "M30FA", "M75SF", "C1", "Mo1", "Mo2")


def quietly(analysis: Any, *arguments: Any, **options: Any) -> Any:
    """Without the five-ion model's warning about seawater."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The external solution is not charge-balanced")
        return analysis(*arguments, n_jobs=1, progress=False, **options)


def deterministic_life(name: str, case: str, **changes: float) -> float:
    """The initiation time at the mean inputs."""
    model = uq.models.get(name)
    runs = quietly(uq.run_model, model, {**model.case(case).means(), **changes}, times=[1])
    return float(runs.outputs["initiation_time"][0])


def form(name: str, case: str, times: Any) -> Any:
    model = uq.models.get(name)
    return quietly(uq.reliability_curve, model, model.case(case), times=times, method="form", seed=0)


@functools.cache
def reliability_life(name: str, case: str) -> float:
    """The age at which FORM's β meets the target of eq. 3.5; infinite beyond 120 years."""
    central = deterministic_life(name, case)
    times = np.geomspace(min(0.1 * central**1.1, 50), min(0.5 * central, 120), 5)
    return form(name, case, times).service_life(uq.PeriodTarget(1.5, 50)).years


@functools.cache
def at_life(name: str, case: str) -> Any:
    return form(name, case, [reliability_life(name, case)])


def matched_binding(case: str) -> tuple[float, float]:
    """The K and C_ads that best match the case's Freundlich isotherm from 0 to seawater, over the tabulated ones."""
    x = tabulated(case)
    free = SEAWATER["chloride"] * (np.arange(2000) + 0.5) / 2000
    bound = freundlich(free, x["freundlich_coefficient"], x["freundlich_exponent"])
    sodium, potassium, sulphate = x["initial_sodium"], x["initial_potassium"], x["initial_sulphate"]
    hydroxide = hydroxide_over_portlandite(np.array(sodium + potassium - 2 * sulphate - x["initial_free_chloride"]))
    sites = kari(1.0, free, sodium, potassium, sulphate, hydroxide)[0]
    return bound @ free / (free @ free) / x["linear_binding"], bound @ sites / (sites @ sites) / x.get(
        "adsorption_capacity", np.nan
    )


def surface_ph() -> tuple[float, float]:
    """The pH of seawater with five ions and with eight."""
    x = uq.models.get(EIGHT).case("BO")
    five = x["external_sodium"] + x["external_potassium"] - x["external_chloride"]
    eight = five + 2 * (x["external_magnesium"] - x["external_sulphate"])
    return 11 + np.log10(hydroxide_in_water(five)), 11 + np.log10(hydroxide_over_portlandite(eight))


def _years(value: float) -> str:
    return "> 120" if np.isinf(value) else f"{value / DAY:.0f} d" if value < 1 else f"{value:.4g}"


def _compared(published: float, computed: float, rounding: float) -> list[str]:
    if published == computed or abs(computed / published - 1) <= 0.03:
        verdict = "yes"
    elif published >= 1 and abs(computed - published) <= rounding:
        verdict = "within rounding"
    else:
        verdict = f"**no**, {100 * (computed / published - 1):+.1f} %"
    return [f"{_years(published)} / {_years(computed)}", verdict]


def _lives() -> str:
    rows = []
    for case, published in PUBLISHED.items():
        for name, (central, reliable) in zip(MODELS, published, strict=True):
            lives = deterministic_life(name, case), reliability_life(name, case)
            rows.append([case, f"`{name}`", *_compared(central, lives[0], 0.5), *_compared(reliable, lives[1], 0.5)])
    return markdown(["Case", "Model", "Life at the means", "Agrees", "Reliability life", "Agrees"], rows)


def _other_lives() -> str:
    rows = [
        [case, *(_years(deterministic_life(n, case)) if case in uq.models.get(n).cases else "" for n in MODELS)]
        for case in ("M25", "LR59-III", "BO-III", "C1")
    ]
    return markdown(["Case", *(f"`{name}`" for name in MODELS)], rows)


def _sensitivities() -> str:
    curves = [at_life(name, case) for name in MODELS for case in SHORT_LIVED]

    def values(measure: str, *names: str) -> np.ndarray:
        arrays = [getattr(curve, measure).isel(time=0) for curve in curves]
        return np.abs([float(a.sel(input=name)) for a in arrays for name in names if name in a["input"]])

    def span(*names: str) -> str:
        return "{:.2g}–{:.3g}".format(*np.quantile(values("mean_elasticity", *names), [0, 1]))

    pair = [at_life(ERF, case).importance.isel(time=0) for case in ("BO", "BO-correlated")]
    ratios = np.array([matched_binding(case) for case in (*SHORT_LIVED, "M120SF")]).T
    rows = [
        ["Mean α² of the cover", "0.6–0.7", f"{values('importance', 'cover').mean():.2f}"],
        ["Mean α² of the critical content", "0.2–0.3", f"{values('importance', 'critical_chloride').mean():.2f}"],
        ["Elasticity to the mean cover", "1.4–3.6", span("cover")],
        ["... critical content", "0.3–1.7", span("critical_chloride")],
        ["... diffusivity", "0.5–1.5", span("effective_diffusivity")],
        ["... K, μ or C_ads", "0.01–0.3", span("linear_binding", "freundlich_coefficient", "adsorption_capacity")],
        ["... γ", "0.088–0.85", span("freundlich_exponent")],
        ["... porosity", "negligible", span("porosity")],
        ["Mean elasticity to the cover's deviation", "0.65", f"{values('std_elasticity', 'cover').mean():.3f}"],
        ["... the critical content's", "0.4", f"{values('std_elasticity', 'critical_chloride').mean():.3f}"],
        [
            "Reliability life of BO (erf): independent, correlated",
            "about the same",
            ", ".join(f"{reliability_life(ERF, case):.3f}" for case in ("BO", "BO-correlated")),
        ],
        [
            "α² of its porosity: independent, correlated; of its diffusivity, correlated",
            "rises to that of the diffusivity",
            "{:.3f}, {:.3f}; {:.3f}".format(
                *(each.sel(input="porosity") for each in pair), pair[1].sel(input="effective_diffusivity")
            ),
        ],
        [
            "Target β at 50, 100, 120 years",
            "1.5, 1.304, 1.024",
            "{:.4g}, {:.3f}, {:.3f}".format(*uq.PeriodTarget()([50, 100, 120])),
        ],
        ["K matched to Freundlich's isotherm ÷ tabulated", "1", f"{ratios[0].min():.3f}–{ratios[0].max():.3f}"],
        ["C_ads matched to it ÷ tabulated", "1", f"{ratios[1].min():.2f}–{ratios[1].max():.2f}"],
        ["pH of seawater with five ions, eight ions", "1.2, 12", "{:.2f}, {:.1f}".format(*surface_ph())],
    ]
    return markdown(["Quantity", "Published", "Computed"], rows)


def _accuracy() -> str:
    rows = []
    for name, count in ((DIFFUSION, 500), (FIVE, 20), (EIGHT, 20), ("chloride-transient", 64)):
        model, errors = uq.models.get(name), []
        reference = uq.models.get(DIFFUSION if name == "chloride-transient" else name, refinement=4)
        for case in (case for case in reference.cases if not case.endswith("correlated")):
            samples = reference.case(case).sample(count, seed=1)
            ours, finer = (
                quietly(uq.run_model, m, samples, times=[50]).outputs["depth"].values for m in (model, reference)
            )
            errors.extend(100 * np.abs(ours - finer)[finer > 0] / finer[finer > 0])
        against = f"`{reference.name}`, `refinement=4`"
        rows.append([f"`{name}`", against, len(errors), f"{np.median(errors):.1g} %", f"{max(errors):.2g} %"])
    return markdown(["Model", "Against", "Draws", "Median error in depth", "Largest"], rows)


def _further_inputs(shown: set[str], *models: Any) -> str:
    lines = {}
    for name, options in models:
        for line in inputs_table(name, **options).splitlines():
            if line.split("|")[1].strip(" `") not in shown:
                lines[line] = None
    return "\n".join(lines)


def tables() -> Iterator[tuple[str, str, str]]:
    bindings = [(DIFFUSION, {"binding": binding}) for binding in ("linear", "freundlich", "langmuir", "double-layer")]
    yield PAGE, "inputs", _further_inputs(set(), *bindings, (EIGHT, {}))
    yield PAGE, "transient-inputs", _further_inputs(set(uq.models.get(DIFFUSION).inputs), ("chloride-transient", {}))
    yield PAGE, "lives", _lives()
    yield PAGE, "other-lives", _other_lives()
    yield PAGE, "sensitivities", _sensitivities()
    yield PAGE, "accuracy", _accuracy()
