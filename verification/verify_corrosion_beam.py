"""The tables of docs/models/corrosion-beam.md."""

import numpy as np

import uqdura as uq
from uqdura.models.corrosion import declarations
from verification.tables import inputs_table, markdown

PAGE = "models/corrosion-beam.md"
SITES = ["reference", "beirut", "rayak", "bcharre"]
CHLORIDE, CARBONATION = uq.models.get("beam-chloride"), uq.models.get("beam-carbonation")
EXTREME = {"surface_chloride_per_volume": uq.LogNormal(mean=7.35, cov=0.7)}


def cover(mean, cov=0.3):
    return {"cover": uq.LogNormal(mean=mean, cov=cov)}


def at_means(model, case="reference", times=(0,), **changes):
    runs = uq.run_model(model, model.case(case).replace(**changes).means(), times=times)
    return {name: values.values[0] for name, values in runs.outputs.items()}


def curve(model, times, case="reference", changes=None, **options):
    return uq.reliability_curve(model, model.case(case).replace(**changes or {}), times=times, seed=0, **options)


def tables():
    chloride = inputs_table("beam-chloride").splitlines()
    yield PAGE, "beam-inputs", "\n".join(chloride[: 2 + len(declarations.BEAM)])
    for model in CHLORIDE, CARBONATION:
        lines = inputs_table(model.name).splitlines()
        yield PAGE, model.name, "\n".join(lines[:2] + lines[2 + len(declarations.BEAM) :])
    header = ["Case", "C_s, kg/m³", "i_corr, µA/cm²", "F_D", "F_i", "F_C", "Chloride start", "Carbonation start"]
    yield PAGE, "cases", markdown(header, cases())
    yield PAGE, "reference", markdown(["Quantity", "Reference", "Computed"], reference_values())
    yield PAGE, "published", markdown(["Quantity", "Published", "Computed", "Verdict"], [*starts(), *probabilities()])


def cases():
    names = ["surface_chloride_per_volume", "corrosion_current"]
    names += [f"{name}_climate_factor" for name in ("diffusion", "corrosion", "carbonation")]
    for site in SITES:
        means = {**CHLORIDE.case(site).means(), **CARBONATION.case(site).means()}
        ages = (at_means(model, site)["initiation_time"] for model in (CHLORIDE, CARBONATION))
        starts = (f"{age:.1f}" if np.isfinite(age) else "never" for age in ages)
        yield f"`{site}`", *(f"{means[name]:.4g}" for name in names), *starts


def joined(values, form):
    return "; ".join(format(value, form) for value in np.ravel(values))


def reference_values():
    mild = {"temperature": 296.15, "relative_humidity": 75}
    state = at_means(uq.models.get("beam-chloride", climate=mild), times=[100])
    for name, value in {
        "initiation_time": "25.220",
        "pit_depth": "4.1332",
        "steel_area": "2795.56",
        "bending_resistance": "1381.90",
        "bending_moment": "480.20",
        "crack_width": "0.22143",
    }.items():
        computed = joined(state[name], f".{len(value.split('.')[1])}f")
        yield f"Chlorides, means, 23 °C, 75 %, 100 years: `{name}`", value, computed
    start = at_means(uq.models.get("beam-carbonation", climate=mild))["initiation_time"]
    yield "Carbonation, means, 75 %: `initiation_time`", "338.70", joined(start, ".2f")
    form = curve(CHLORIDE, [0, 30, 50, 100], method="form").beta
    yield "Bending, FORM β at 0, 30, 50 and 100 years", "8.52; 5.00; 3.63; 1.91", joined(form, ".2f")
    drawn = {"method": "monte-carlo", "samples": 5e6}
    bending = curve(CHLORIDE, [50, 75, 100], **drawn).pf
    yield "Bending, P_f at 50, 75 and 100 years", "9.8e-05; 3.57e-03; 2.27e-02", joined(bending, ".2e")
    cracking = curve(CHLORIDE, [0, 50, 75, 100], limit_state="cracking", **drawn).pf
    yield "Cracking, P_f at 0, 50, 75 and 100 years", "0.087; 0.088; 0.101; 0.164", joined(cracking, ".3f")
    ages = uq.run_model(CHLORIDE, CHLORIDE.case("reference").sample(10**6, seed=0), times=[0]).outputs[
        "initiation_time"
    ]
    started = [(ages <= age).mean().item() for age in (10, 25, 50, 100)]
    yield "Share initiated at 10, 25, 50 and 100 years", "0.176; 0.479; 0.696; 0.835", joined(started, ".3f")


def starts():
    def ages(model, *variants):
        return joined([at_means(model, **variant)["initiation_time"] for variant in variants], ".3g")

    ratios = "does not reproduce; the ratios to the first row do, within 7 %"
    yield "Chloride initiation, reference, years", "15.7", ages(CHLORIDE, {}), "does not reproduce"
    yield "… cover 30; 75 mm", "4.4; 40", ages(CHLORIDE, cover(30), cover(75)), ratios
    yield "… extreme exposure, cover 55 mm", "7.3", ages(CHLORIDE, cover(55) | EXTREME), "the same"
    slow = {"reference_diffusivity": 50e-6 / (365.25 * 86_400)}
    yield "… D_ref = 50 mm²/year", "70.5", ages(CHLORIDE, slow), "the same"
    yield "… Beirut", "19", ages(CHLORIDE, {"case": "beirut"}), "does not reproduce"
    mean_square = 1 + 0.3**2  # the mean of cover² over the square of its mean
    means = [at_means(CARBONATION, **variant)["initiation_time"] for variant in (cover(30), cover(75))]
    means += [at_means(CARBONATION, site)["initiation_time"] for site in SITES[1:]]
    means = np.array(means) * mean_square * (1 + 0.1**2)  # and that of 1/C_0, to second order
    verdict = "does not reproduce; the ratio does, within 5 %"
    yield "Mean carbonation initiation, cover 30; 75 mm, years", "14; 91.9", joined(means[:2], ".3g"), verdict
    verdict = "does not reproduce; the ranking does"
    yield "… Beirut; Rayak; Bcharré", "33; 28; 26", joined(means[2:], ".3g"), verdict


def probabilities():
    def bending(model=CHLORIDE, **changes):
        return joined(curve(model, [50], changes=changes, method="importance").pf, ".1e")

    def both(**changes):
        return f"{bending(**changes, yield_loss_coefficient=0.005)} / {bending(**changes)}"

    yield "Chloride bending P_f(50), α_y = 0.005 / 0.5", "3.5e-5", both(), "order of magnitude only"
    yield "… CoV of the cover × 1.3", "1.7e-4", both(**cover(50, 0.39)), "order of magnitude only"
    pitting, lorry = uq.Gumbel(mean=5.65, cov=0.286), uq.Normal(mean=90, cov=0.533)
    yield "… CoV of F_p × 1.3", "2.7e-4 (× 8)", both(pitting_factor=pitting), "does not reproduce: about × 3"
    yield "… CoV of Q × 1.3", "6e-4 (× 18)", both(live_load=lorry), "does not reproduce: the load hardly matters"
    yield "… extreme exposure, cover 55 mm", "≲ 1e-4", both(**cover(55), **EXTREME), "trend only"
    yield "… extreme exposure, cover 35 mm", "about 1e-2", both(**cover(35), **EXTREME), "trend only"
    for count, diameter, printed, verdict in (
        (13, 16, "10 × that of six bars", "direction only"),
        (11, 20, "safer than six bars", "does not reproduce"),
    ):
        computed = both(**cover(55), **EXTREME, bar_count=count, bar_diameter=diameter)
        yield f"… extreme exposure, cover 55 mm, {count} bars of {diameter} mm", printed, computed, verdict
    yield "Carbonation bending P_f(50)", "1.6e-4", bending(CARBONATION), "does not reproduce"
    drawn = {"limit_state": "cracking", "method": "monte-carlo", "samples": 5e5}
    cracked = [curve(CHLORIDE, [50], changes=cover(mean) | EXTREME, **drawn).pf.item() for mean in (55, 50, 35)]
    quantity = "Cracking P_f(50), extreme exposure, cover 55; 50; 35 mm"
    yield quantity, "0.62; 0.3; ≤ 0.07", joined(cracked, ".3f"), "trend only"
