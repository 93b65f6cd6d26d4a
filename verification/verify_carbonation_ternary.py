"""`carbonation-ternary` against Pradelle 2017, chapter 5, and independent reference values."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import uqdura as uq
from uqdura.models.carbonation.ternary.declarations import MATERIALS
from verification.tables import inputs_table, markdown

NAME, PAGE = "carbonation-ternary", "models/carbonation-ternary.md"
DAY = 1 / 365.25
INSTANTANEOUS = {"portlandite_reaction_time": 1e-5, "csh_reaction_time": 1e-5}
UNCALIBRATED = {"diffusion_porosity_exponent": 1.74, "diffusion_saturation_exponent": 3.2, **INSTANTANEOUS}
TESTS = {
    "CN": ([14, 28, 63, 112], [11, 17, 20, 31]),
    "CP": ([21, 28, 56, 112], [19, 21, 28, 44]),
    "M25": ([3, 7, 10, 14, 21, 28], [13, 22, 25, 30, 33, 40]),
}


def run(case: str, days: Any, changes: dict[str, float], **options: Any) -> Any:
    model = uq.models.get(NAME, **options)
    means = model.case(case).replace(**{k: v for k, v in changes.items() if k in model.inputs}).means()
    return uq.run_model(model, means, times=np.array(days) * DAY).outputs.isel(sample=0)


def listed(values: Any, digits: int = 1) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in np.atleast_1d(values))


def measured_rows() -> Iterator[list[str]]:
    readings = {
        "instantaneous, w = 0": INSTANTANEOUS,
        "instantaneous, w = 1": {**INSTANTANEOUS, "csh_water_release": 1},
        "the case: calibrated τ, w = 0": {},
    }
    for case, (days, measured) in TESTS.items():
        yield [f"**{case}** at {listed(days, 0)} days", "measured", listed(measured, 0), "", ""]
        for label, changes in readings.items():
            depth = run(case, days, changes)["depth"].values
            fit = 1 - np.mean((depth - measured) ** 2) / np.var(measured)
            yield ["", label, listed(depth), f"{np.abs(depth - measured).max():.1f}", f"{fit:.2f}"]


def published_rows() -> Iterator[list[str]]:
    for case, published in [("CN", "3, 4, 7, 9"), ("CP", "9, 10, 15, 21")]:
        for release in (1, 0):
            outputs = run(case, TESTS[case][0], {**UNCALIBRATED, "csh_water_release": release}, profiles=[100])
            yield [f"{case} uncalibrated, w = {release}, mm (table 5.4)", published, listed(outputs["depth"], 2)]
            if case == "CN":
                yield ["Its core pressure at 112 days, kPa", "80", listed(outputs["gas_pressure_profile"][-1] / 1e3, 0)]
    variants = ["papadakis", "liquid-co2", "constant-pressure", "binary", "ternary"]
    depths = [run("CN", [112], UNCALIBRATED, variant=variant)["depth"].item() for variant in variants]
    yield [f"CN uncalibrated at 112 days: {', '.join(variants)}", "deepest, least, then alike", listed(depths)]
    years = np.linspace(60, 120, 61)
    steady = run("M25-cycles", years / DAY, {"humidity_amplitude": 0})["depth"]
    yield ["M25 at a constant 76.7 %, years to 35 mm", "60", listed(np.interp(35, steady, years), 0)]
    for case, published in [("M25-cycles", "30"), ("B_Che", "just under 10")]:
        yield [f"`{case}` at 120 years, mm", published, listed(run(case, [120 / DAY], {})["depth"])]


def reference_rows() -> Iterator[list[str]]:
    yield ["Independent reference", "8.24, 12.81, 20.60, 28.39"]
    for refinement in (1, 2, 4):
        yield [f"`refinement={refinement}`", listed(run("CN", TESTS["CN"][0], {}, refinement=refinement)["depth"], 2)]


def reliability_rows() -> Iterator[list[str]]:
    model = uq.models.get(NAME)
    studies = {
        "CN": [(50, "53", 26), (10, "99", 80), (3, "177", 165), (0.04, "5661", 6940)],
        "CP": [(50, "19", 12), (10, "48", 37), (3, "114", 98), (0.04, "5114", 5479)],
    }
    for case, levels in studies.items():
        for percent, published, reference in levels:
            inputs = model.case(case).replace(co2_pressure=uq.LogNormal(mean=1e3 * percent, cov=0.1))
            ages = np.array([0.9, 1.25]) * reference * DAY
            curve = uq.reliability_curve(model, inputs, times=ages, method="form", n_jobs=1)
            assert curve.converged.all() and curve.beta[0] > 1.5 > curve.beta[1], curve.beta
            leading = curve.importance[0].to_series().nlargest(3)
            shares = ", ".join(f"{model.inputs[name].symbol} {share:.2f}" for name, share in leading.items())
            yield [
                case,
                f"{percent:g}",
                published,
                str(reference),
                f"{curve.service_life(1.5).years / DAY:.0f}",
                shares,
            ]


def tables() -> Iterator[tuple[str, str, str]]:
    yield PAGE, "inputs", inputs_table(NAME)
    header = ["Material", "φ_0", "K_l (m²)", "K_g (m²)", "n_CH", "n_CSH", "a_d (MPa)", "n_d", "x_D1", "x_D2"]
    yield (
        PAGE,
        "materials",
        markdown(header, ([name, *(f"{v:g}" for v in row.values())] for name, row in MATERIALS.items())),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*leaves out gas flow")
        published = list(published_rows())
    yield PAGE, "published", markdown(["Quantity", "Published", "Computed"], published)
    yield PAGE, "measured", markdown(["Test", "Reactions", "Depths (mm)", "Largest gap (mm)", "R²"], measured_rows())
    yield PAGE, "reference", markdown(["CN at 14, 28, 63, 112 days", "Depths (mm)"], reference_rows())
    header = ["Case", "CO2 (%)", "Published", "Reference", "Computed", "Largest α²"]
    yield PAGE, "reliability", markdown(header, reliability_rows())
