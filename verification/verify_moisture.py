"""Drying, imbibition and the permeability estimates against Pradelle 2017 and independent reference values."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import uqdura as uq
from uqdura.models.moisture import permeability_from_water_binder
from uqdura.models.moisture.materials import MATERIALS
from uqdura.models.moisture.sorption import desorption
from verification.tables import inputs_table, markdown

PAGE = "models/moisture.md"
DAY = 1 / 365.25


def failure_days(case: str, **options: Any) -> tuple[float, float]:
    """When each limit state is reached at the mean inputs."""
    model, days = uq.models.get("drying", **options), np.geomspace(5, 3e4, 800)
    outputs = uq.run_model(model, model.case(case).means(), times=days * DAY).outputs.isel(sample=0)
    return np.interp(-0.8, -outputs["saturation"], days), np.interp(0.5, outputs["relative_mass_loss"], days)


def life(case: str, limit_state: str, days: list[float], **options: Any) -> tuple[float, Any]:
    """The days to β = 1.5 by FORM, and the importance factors at the nearest age."""
    model = uq.models.get("drying", **options)
    curve = uq.reliability_curve(
        model, model.case(case), times=np.array(days) * DAY, method="form", limit_state=limit_state, n_jobs=1
    )
    assert curve.converged.all() and curve.beta[0] > 1.5 > curve.beta[-1], curve.beta
    return curve.service_life(1.5).years / DAY, curve.importance[int(np.abs(curve.beta.values - 1.5).argmin())]


def reference_rows() -> Iterator[list[str]]:
    for label, options in [("", {}), (", `refinement=4`", {"refinement": 4}), (", multiphase", {"flow": "multiphase"})]:
        days = "{:.2f}; {:.2f}".format(*failure_days("BO", **options))
        yield [f"Days to each limit state at the means{label}", "47.55; 74.05", days]
    front, importance = life("BO", "saturation_front", [30, 37, 45])
    mass = life("BO", "half_mass_loss", [45, 54, 65])[0]
    yield ["Days to β = 1.5", "37; 54", f"{front:.1f}; {mass:.1f}"]
    shares = importance.sel(input=["desorption_exponent", "porosity", "permeability", "desorption_pressure"]).values
    yield ["α² of n_d, φ, K_l, a_d for the front", "0.40, 0.25, 0.25, 0.09", ", ".join(f"{a:.2f}" for a in shares)]
    cut = [failure_days("BO", relative_permeability="mualem-b", cutoff_pressure=p)[0] for p in (1, 1e2, 1e3, 1e4, 1e5)]
    yield [
        "Days to the front with Mualem b, cut off at 1, 1e2, 1e3, 1e4, 1e5 Pa",
        "8600, 6150, 3210, 1000, 273",
        ", ".join(f"{days:.0f}" for days in cut),
    ]
    model = uq.models.get("imbibition")
    hour = uq.run_model(model, model.case("BO").means(), times=[DAY / 24]).outputs
    yield ["Imbibition: depth of S = 0.5 over √t, mm/√s", "0.1792", f"{hour['depth'].item() / 60:.4f}"]
    yield ["Imbibition: uptake over √t, kg/(m²·√s)", "0.02137", f"{hour['uptake'].item() / 60:.5f}"]


def published_rows() -> Iterator[list[str]]:
    saturation = np.exp(desorption(MATERIALS["BO"]).log_saturation_at(53.5))
    yield ["Saturation of BO at 53.5 %", "0.45", f"{saturation:.3f}", "Reproduces"]
    estimates = ", ".join(f"{k:.3g}" for k in permeability_from_water_binder([0.2, 0.46, 0.85]))
    yield ["Drying regression at W/B 0.2, 0.46, 0.85, m²", "8.2e-23, 9.2e-22, 3.4e-20", estimates, "Reproduces"]
    gas = f"{permeability_from_water_binder(0.46, method='gas'):.2g}"
    yield ["Gas regression at W/B 0.46, m²", "7.6e-17", gas, "Does not; cause unknown"]
    ages = {"saturation_front": [200, 300, 500, 900], "half_mass_loss": [100, 200, 1000, 2000]}
    for case, published in [("BO", "694; 1607"), ("BH", "242; 147")]:
        for cutoff in (1e2, 1e3):
            options = {"relative_permeability": "mualem-b", "cutoff_pressure": cutoff}
            spans = {state: days[2:] if case == "BO" else days[:2] for state, days in ages.items()}
            found = [
                life(case, state, [0.8 * a, (a * b) ** 0.5, 1.2 * b], **options) for state, (a, b) in spans.items()
            ]
            yield [
                f"{case}, days to β = 1.5 with Mualem b cut off at {cutoff:g} Pa (table 4.3)",
                published,
                "; ".join(f"{days:.0f}" for days, _ in found),
                "Set by the cut-off, which is not stated",
            ]
            if (case, cutoff) == ("BO", 1e3):
                shares = found[0][1].sel(input=["desorption_exponent", "tortuosity_exponent"]).values
                yield [
                    "The same, α² of n_d; of l",
                    "0.91–0.92; 0.025–0.08",
                    "{:.2f}; {:.3f}".format(*shares),
                    "Rank only",
                ]
    gap = np.divide(failure_days("BO", flow="multiphase"), failure_days("BO")).max() - 1
    yield [
        "Multiphase times over Richards's",
        "3–7 % longer",
        f"{100 * gap:.3f} % longer",
        "The gap does not reproduce",
    ]


def tables() -> Iterator[tuple[str, str, str]]:
    everything = {"flow": "multiphase", "hysteresis": "rubin", "rubin_drying_shape": 20}
    yield PAGE, "drying-inputs", inputs_table("drying", **everything).replace("| 20.0 |", "| the option |")
    yield PAGE, "imbibition-inputs", inputs_table("imbibition")
    header = ["Material", "φ", "K_l (m²)", "K_g (m²)", "a_d (MPa)", "n_d", "a_w (MPa)", "n_w", "x_D1", "x_D2"]
    yield (
        PAGE,
        "materials",
        markdown(header, ([name, *(f"{v:g}" for v in row.values())] for name, row in MATERIALS.items())),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "With mualem-b")
        reference, published = list(reference_rows()), list(published_rows())
    yield PAGE, "reference", markdown(["BO", "Reference", "Computed"], reference)
    yield PAGE, "published", markdown(["Quantity", "Published", "Computed", "Verdict"], published)
