"""The tables of docs/models/carbonation-coupled.md, and the computations that the tests share with them."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

import uqdura as uq
from uqdura.core.types import Array
from uqdura.models.carbonation.coupled import solver
from uqdura.models.carbonation.coupled.exposure import exposure
from uqdura.models.common import GAS_CONSTANT
from verification.tables import inputs_table, markdown

NAME, PAGE = "carbonation-coupled", "models/carbonation-coupled.md"
MODEL = uq.models.get(NAME)
THRESHOLDS = (0.6, 0.7, 0.8)
FIVE = ("porosity", "relative_humidity", "temperature", "paste_portlandite", "crystal_radius")
SIX = [f"{site}-{exposed}" for site in ("toulouse-c25", "toulouse-c35", "marseille-c25") for exposed in ("xc1", "xc2")]
MORRIS = (1, 3, 31, 28, 26, 18, 2, 29, 32, 20, 22, 4)
PRINTED_EXPONENTS = {"diffusion_porosity_exponent": 2.74, "diffusion_saturation_exponent": 4.2}
STEADY = {"humidity_amplitude": 0, "quarterly_humidity_amplitude": 0, "temperature_amplitude": 0}
SHARP = STEADY | {
    "relative_humidity": 70,
    "initial_humidity": 70,
    "temperature": 298,
    "initial_temperature": 298,
    "permeability": 1e-17,
    "shell_diffusivity": 5e-9,
    "csh_rate": 4,
}
# Ngo 2015, table II.3 gives hydrates per m³ of concrete.
C45 = {"porosity": 0.12}
C25 = {
    "porosity": 0.155,
    "paste_portlandite": 1508 / 0.25,
    "paste_csh": 866 / 0.25,
    "permeability": 5e-17,
    "co2_diffusivity": 6.2e-5,
    "csh_per_calcite": 0.893,
}


def columns(changes: Any, model: Any = MODEL) -> dict[str, Array]:
    """The nominal case with some inputs changed, to numbers or columns."""
    values = {**model.case("nominal").means(), **changes}
    return dict(zip(values, np.broadcast_arrays(*(np.atleast_1d(v) * 1.0 for v in values.values())), strict=True))


def run(changes: Any, times: Any, **options: Any) -> dict[str, Array]:
    model = uq.models.get(NAME, **options)
    outputs = uq.run_model(model, columns(changes, model), times=times, n_jobs=1, progress=False).outputs
    return {name: outputs[name].values for name in outputs}


def depth(changes: Any, age: float = 50, **options: Any) -> Array:
    return run(changes, [age], **options)["depth"][:, 0]


def carbon_imbalance(changes: Any, years: int) -> Array:
    """The carbon in the hydrates and the pores over that which came through the face, less 1."""
    x, edges = columns(changes), solver.step_edges(years, 1)
    air = exposure(x, uq.Climate(), edges, years)
    grid = solver.sample_grid(x, air, edges, "concrete-66", 1)
    (state,) = deque(solver.march(x, air, edges, grid, "concrete-66", True), maxlen=1)
    portlandite, csh = (stock[:, None] for stock in solver.binding_stocks(x))
    gas = state.porosity * (1 - state.saturation) * state.pressure / (GAS_CONSTANT * air.temperature[-1, :, None])
    held = portlandite * (1 - state.hydrates.portlandite) + csh * (1 - state.hydrates.csh) + gas
    return (held[:, 1:] * grid.widths).sum(axis=1) / state.uptake - 1


def box(names: Any, count: int) -> Any:
    """Draws of some of the screening inputs."""
    screening = MODEL.case("screening")
    return uq.Inputs({name: screening[name] for name in names}).sample(count, design="sobol", seed=0)


def linear_terms(draws: Any, depths: Array) -> Array:
    """The first-degree coefficients of an expansion in Legendre polynomials that are not normalised."""
    screening = MODEL.case("screening")
    scaled = np.array([(draws[n] - screening[n].mean) / (screening[n].upper - screening[n].mean) for n in draws]).T
    return np.linalg.lstsq(np.column_stack([scaled, np.ones(len(depths))]), depths, rcond=None)[0][:-1]


def cornell_index(case: str, count: int) -> float:
    inputs = MODEL.case(case)
    depths = depth(inputs.sample(count, design="sobol", seed=0))
    return (inputs["cover"].mean - depths.mean()) / np.hypot(inputs["cover"].std, depths.std())


def mean_saturation(humidity: float) -> Array:
    """Water alone, at 30 mm in years 5 and 10, for porosities of 0.069 and 0.253."""
    changes = {"co2_pressure": 0, "cover": 30, "relative_humidity": humidity, "porosity": [0.069, 0.253]}
    return run(changes, [5, 10])["mean_saturation"].ravel()


def _list(values: Any, digits: int = 2) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in np.ravel(values))


def _verification() -> str:
    def depths(changes: Any) -> str:
        return _list([depth(changes, threshold=threshold) for threshold in THRESHOLDS])

    sharp = [depth(SHARP, threshold=0.5, porosity_change=False, refinement=r) for r in (1, 4)]
    imbalance = np.abs(carbon_imbalance(MODEL.case("screening").sample(64, seed=0), 50))
    rows = [
        ("Nominal depth at 50 years, θ = 0.6, 0.7, 0.8, mm", "4.18, 4.85, 5.60", depths({})),
        ("Same, printed exponents", "0.44, 0.52, 0.62", depths(PRINTED_EXPONENTS)),
        ("Sharp-front limit, θ = 0.5, `refinement` 1 and 4, mm", "5.335 (exact)", _list(sharp, 3)),
        ("Carbon imbalance, median and worst of 64 draws", "0", f"{np.median(imbalance):.0e}, {imbalance.max():.0e}"),
    ]
    return markdown(["Check", "Reference", "Computed"], rows)


def _convergence() -> str:
    def errors(draws: Any, age: float) -> list[str]:
        coarse, fine = (run(draws, [age], refinement=refinement) for refinement in (1, 4))
        shares = [100 * (coarse[name] / fine[name] - 1) for name in ("depth", "mean_saturation", "saturation_range")]
        return [f"{share.min():+.2f} to {share.max():+.2f}" for share in shares]

    def draws(case: str) -> Any:
        return MODEL.case(case).sample(32, seed=0)

    rows = [
        *([f"`{case}`, 50 years", *errors(draws(case), 50)] for case in ("screening", SIX[4], SIX[2])),
        [f"`{SIX[4]}`, 120 years", *errors(draws(SIX[4]), 120)],
        ["Same, permeability 5e-17 m², 50 years", *errors(draws(SIX[4]).assign(permeability=5e-17), 50)],
        ["`screening` at 50 kPa, half a year", *errors(draws("screening").assign(co2_pressure=5e4), 0.5)],
    ]
    return markdown(["32 draws of", "`depth`, %", "`mean_saturation`, %", "`saturation_range`, %"], rows)


def _published() -> str:
    draws = box(FIVE, 512)
    depths = np.array([depth(draws, threshold=threshold) for threshold in THRESHOLDS])
    frozen = [depth(draws, threshold=threshold, porosity_change=False).mean() for threshold in THRESHOLDS]
    printed = [depth({**draws, **PRINTED_EXPONENTS}, threshold=threshold).mean() for threshold in THRESHOLDS]
    cold, warm = run({**C45, "temperature": [278, 298], "temperature_amplitude": 0}, [1, 50], threshold=0.7)["depth"]
    c25 = depth(C25, threshold=0.7), depth({**C25, "co2_pressure": 5e4}, 180 / 365.25, threshold=0.7)
    bounds = {"porosity": (0.069, 0.253), "relative_humidity": (70, 85), "temperature": (257.4, 314.6)}
    bounds |= {"humidity_amplitude": (7, 13), "cover": (5, 100)}
    moisture = uq.Inputs({name: uq.Uniform(lower=low, upper=high) for name, (low, high) in bounds.items()})
    ranges = run({**moisture.sample(512, design="sobol", seed=0), "co2_pressure": 0}, [10])["saturation_range"]
    # fmt: off
    rows = [
        ("Mean depth at 50 years over the five-input box, θ = 0.6, 0.7, 0.8, mm (annex F)", "4.23, 5.19, 6.32",
         _list(depths.mean(axis=1)), "Within 10 %"),
        ("Same, `porosity_change=False`", "same", _list(frozen), "Within 2 %"),
        ("Same, printed exponents", "same", _list(printed), "**No**: 9 to 10 times too low"),
        ("Its standard deviation, mm", "1.66, 1.88, 2.28", _list(depths.std(axis=1)), "Within 15 %"),
        ("Linear terms of φ₀, RH, T, n_CH, R_p0, θ = 0.7, mm", "1.45, -2.08, 1.07, -0.86, -1.11",
         _list(linear_terms(draws, depths[1])), "Four within 20 %; **not T**, cause unknown"),
        ("C25, 50 years natural and 180 days accelerated, θ = 0.7, mm (tables II.5, II.6)", "4.57, 10.85", _list(c25),
         "**No**; the nominal inputs come close, so the label may be wrong"),
        ("C45 at 5 °C and 25 °C, after 1 year; after 50, θ = 0.7, mm", "cold leads, then lags",
         f"{_list([cold[0], warm[0]])}; {_list([cold[1], warm[1]])}", "Yes"),
        ("Mean saturation at 30 mm, 80 % RH, years 5 and 10, φ = 0.069 and 0.253 (table IV.9)",
         "0.9028, 0.9026, 0.9080, 0.9036", _list(mean_saturation(80), 4), "Within 0.0015"),
        ("Same, 66 % RH (table IV.8)", "0.8488, 0.8474, 0.8711, 0.8554", _list(mean_saturation(66), 4),
         "Within 0.01 only"),
        ("Mean yearly saturation range over its box, water alone (annex G)", "0.0133", f"{ranges.mean():.4f}",
         "**No**"),
        ("Cornell index at 50 years: Toulouse C25, C35, Marseille C25, each XC1 and XC2 (table IV.19, Legendre)",
         "2.29, 3.68, 2.64, 4.02, 1.43, 2.78", _list([cornell_index(case, 256) for case in SIX]), "Within 0.3"),
        ("Same, Hermite: the thesis's headline values", "1.68, 2.92, 2.46, 3.76, 0.11, 1.26", "as above",
         "**No**; nor do the thesis's own polynomials give them"),
    ]
    # fmt: on
    return markdown(["Quantity", "Ngo 2015", "Computed", "Agreement"], rows)


def rankings() -> tuple[list[int], Any]:
    """The numbers in table IV.3 of the 12 inputs that Morris puts first, and the total Sobol indices."""
    model = uq.models.get(NAME, threshold=0.7)
    screening, common = model.case("screening"), {"times": [50], "seed": 0, "n_jobs": 1, "progress": False}
    morris = uq.morris(model, screening, trajectories=60, **common)
    score = (morris.mu**2 + morris.sigma**2).isel(time=0).to_series()
    surrogate = uq.fit_surrogate(model, screening, kind="pce", runs=768, **common)
    total = uq.sobol(surrogate, screening, **common).total.isel(time=0).to_series()
    return [list(model.inputs).index(name) for name in score.nlargest(12).index], total


def _ranking() -> str:
    first, total = rankings()
    rows = [
        ("Morris, first 12 by μ² + σ², numbered as in table IV.3 (table IV.4)", _list(MORRIS, 0), _list(first, 0)),
        (
            "Six largest total Sobol indices; the thesis keeps those of 5 % or more (table IV.6)",
            "`relative_humidity`, `porosity`, `crystal_radius`, `paste_portlandite`, `temperature`",
            ", ".join(f"`{name}` {value:.3f}" for name, value in total.nlargest(6).items()),
        ),
    ]
    return markdown(["Ranking at 50 years, θ = 0.7", "Ngo 2015", "Computed"], rows)


def _reliability() -> str:
    def cells(case: str) -> Iterator[str]:
        inputs, common = MODEL.case(case), {"times": [50], "n_jobs": 1, "progress": False}
        surrogate = uq.fit_surrogate(MODEL, inputs, kind="pce", runs=512, seed=0, **common)
        for limit_state in MODEL.limit_states:
            form = uq.reliability_curve(MODEL, inputs, method="form", limit_state=limit_state, **common)
            yield f"{form.beta.item():.2f}"
            curve = uq.reliability_curve(
                surrogate, inputs, method="monte-carlo", samples=2_000_000, limit_state=limit_state, seed=0, **common
            )
            yield f"{curve.beta.item():.2f}"

    published = {"marseille-c25-xc1": ("1.56", "4.29"), "toulouse-c25-xc1": ("3.04", "4.69")}
    header = ["β at 50 years", "Depassivation, FORM", "sampled", "Onset, FORM", "sampled", "Ngo 2015, both"]
    return markdown(header, ([f"`{case}`", *cells(case), ", ".join(values)] for case, values in published.items()))


def tables() -> Iterator[tuple[str, str, str]]:
    yield PAGE, "inputs", inputs_table(NAME)
    yield PAGE, "verification", _verification()
    yield PAGE, "convergence", _convergence()
    yield PAGE, "published", _published()
    yield PAGE, "ranking", _ranking()
    yield PAGE, "reliability", _reliability()
