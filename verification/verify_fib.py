"""The tables of docs/models/fib.md. The independent reference values here also serve the tests."""

import numpy as np
from scipy.special import ndtri

import uqdura as uq
from uqdura.models import binders
from verification.tables import inputs_table, markdown

PAGE = "models/fib.md"
AGES = [10, 25, 50, 100]
K1C_CLIMATE = {"temperature": 291, "warming": "tebessa", "co2": "RCP8.5", "start_year": 2025}
SHORT_YEAR = 365 / 365.25  # the references convert m²/s with a year of 365 days
TUTORIAL_SAMPLES = 2_000_000

AT_MEANS = {
    "K1": [6.3764, 9.3065, 12.3882, 16.4904],
    "K1c": [6.2052, 9.4716, 13.7925, 22.0757],
    "L1": [0.10027, 0.10333, 0.11348, 0.13984],
}
PROBABILITIES = {  # from 2e7 draws
    "K1": [2.76e-5, 1.891e-3, 0.01740, 0.07981],
    "K1c": [1.97e-5, 2.179e-3, 0.03160, 0.2084],
    "L1": [0.01923, 0.05968, 0.1105, 0.1748],
}
FORM = {
    "K1": [3.8250, 2.6514, 1.8417, 1.1181],
    "K1c": [3.9054, 2.6055, 1.5815, 0.5083],
    "L1": [2.0773, 1.5619, 1.2274, 0.9384],
}
# fmt: off
IMPORTANCE = {  # at 50 years
    "K1": {"cover": 0.416, "weather_exponent": 0.246, "inverse_resistance": 0.142, "relative_humidity": 0.093,
           "test_factor": 0.081, "co2": 0.021},
    "L1": {"ageing_exponent": 0.708, "cover": 0.080, "convection_depth": 0.056, "temperature": 0.054,
           "surface_chloride": 0.039, "critical_chloride": 0.036, "migration_coefficient": 0.024,
           "temperature_coefficient": 0.003},
}
# fmt: on
VARIANTS = [
    ("K1", {"cover": uq.Normal(mean=30, std=8)}, [2.888, 2.409, 1.919, 1.356]),
    ("L1", {"convection_depth": uq.Beta(mean=5.6, std=8.9, lower=0, upper=50)}, [1.90, 1.54, 1.25, 0.99]),
]


def worked_case(case):
    """The model and the inputs of K1, K1c or L1, with the rate that a year of 365 days gives."""
    name, rate = (
        ("fib-chloride", "migration_coefficient") if case == "L1" else ("fib-carbonation", "inverse_resistance")
    )
    model = uq.models.get(name, climate=K1C_CLIMATE if case == "K1c" else None)
    inputs = model.case(case)
    law = uq.Normal(mean=inputs[rate].mean * SHORT_YEAR, std=inputs[rate].std * SHORT_YEAR)
    return model, inputs.replace(**{rate: law})


def at_means(case):
    model, inputs = worked_case(case)
    return uq.run_model(model, inputs.means(), times=AGES).outputs["chloride" if case == "L1" else "depth"].values[0]


def tutorial(cause):
    """P_f, and the margin's mean over its standard deviation, in a tutorial of rational-rc."""
    if cause == "carbonation":
        model, inputs = worked_case("K1")
        resistance = uq.Normal(mean=36.28e-11 * SHORT_YEAR, std=0.69e-11 * 36.28**0.78 * SHORT_YEAR)
        site = {"cover": uq.Normal(mean=50, std=5), "relative_humidity": 60, "curing_time": 28, "driving_rain": 0}
        inputs, age, capacity, demand = inputs.replace(inverse_resistance=resistance, **site), 50, "cover", "depth"
    else:
        model, inputs = worked_case("L1")
        surface = (0.465 - 0.051 * np.log(11) - 0.00065 * 11**-0.187 * 10) / 0.125
        inputs = inputs.replace(
            cover=40,
            surface_chloride=uq.Normal(mean=surface, cov=0.75).truncated(0, None),
            initial_chloride=0,
            migration_coefficient=uq.Normal(mean=4.8e-12 * SHORT_YEAR, cov=0.2),
            ageing_exponent=uq.Beta(mean=0.3, std=0.12, lower=0, upper=1),
            temperature=298,
            **VARIANTS[1][1],
        )
        age, capacity, demand = 10, "critical_chloride", "chloride"
    samples = inputs.sample(TUTORIAL_SAMPLES, seed=0)
    margin = samples[capacity].to_numpy() - uq.run_model(model, samples, times=[age]).outputs[demand].values[:, 0]
    return (margin <= 0).mean(), margin.mean() / margin.std()


def binder_table(table):
    ratios = [0.35, 0.40, 0.45, 0.50, 0.55, 0.60]
    rows = ([f"`{binder}`", *(row.get(ratio, "") for ratio in ratios)] for binder, row in table.items())
    return markdown(["`binder`", *(f"{ratio:.2f}" for ratio in ratios)], rows)


def tables():
    yield PAGE, "carbonation-inputs", inputs_table("fib-carbonation")
    yield PAGE, "chloride-inputs", inputs_table("fib-chloride")
    yield PAGE, "inverse-resistance", binder_table(binders.INVERSE_RESISTANCE)
    yield PAGE, "migration", binder_table(binders.MIGRATION_COEFFICIENT)
    rows, shares = [], []
    for case in AT_MEANS:
        form = uq.reliability_curve(*worked_case(case), times=AGES, method="form")
        drawn = uq.reliability_curve(*worked_case(case), times=AGES, method="monte-carlo", samples=5e6, seed=0)
        digits = 5 if case == "L1" else 4
        for i, value in enumerate(at_means(case)):
            means = f"{AT_MEANS[case][i]:.{digits}f} / {value:.{digits}f}"
            counted = f"{-ndtri(PROBABILITIES[case][i]):.3f} / {drawn.beta.values[i]:.3f}"
            rows.append([case, AGES[i], means, f"{FORM[case][i]:.4f} / {form.beta.values[i]:.4f}", counted])
        for name, share in IMPORTANCE.get(case, {}).items():
            shares.append([case, f"`{name}`", f"{share:.3f}", f"{form.importance.sel(time=50, input=name).item():.3f}"])
    yield PAGE, "worked-cases", markdown(["Case", "Years", "At the means", "β, FORM", "β, Monte Carlo"], rows)
    yield PAGE, "importance", markdown(["Case", "Input", "Reference α²", "Computed α²"], shares)
    yield PAGE, "published", markdown(["Quantity", "Published", "Computed", "Verdict"], published())


def published():
    for cause, values in ("carbonation", "2.8e-4; 3.463"), ("chloride", "0.528; −0.317"):
        computed = "{:.3g}; {:.3f}".format(*tutorial(cause))
        yield f"rational-rc's {cause} tutorial: P_f; mean/sd of the margin", values, computed, "agrees"
    model, inputs = worked_case("K1")
    inputs = inputs.replace(**VARIANTS[0][1])
    betas = uq.reliability_curve(model, inputs, times=AGES, method="monte-carlo", samples=2e6, seed=0).beta.values
    computed = ", ".join(f"{beta:.3f}" for beta in betas)
    yield "K1 with a normal cover, run in rational-rc: β", "2.888, 2.404, 1.911, 1.346", computed, "agrees"
    mean = binders.carbonation_laws("cem-i", 0.56)["inverse_resistance"].mean * 1e6 * 365 * 86_400
    yield "Nacib: R_acc of CEM I at w/c 0.56, (mm²/year)/(kg/m³)", 2995.9, f"{mean:.1f}", "does not reproduce"
    depths = {}
    for binder in binders.INVERSE_RESISTANCE:
        model = uq.models.get("fib-carbonation", binder=binder, water_binder_ratio=0.55)
        depths[binder] = uq.run_model(model, model.case("K1").means(), times=[50]).outputs["depth"].item()
    ranking = ", ".join(sorted(depths, key=depths.get))
    yield "Nacib: binders at w/c 0.55, best first", "fly ash best, CEM III/B worst", ranking, "agrees"
    yield (
        "Nacib: P_f at 100 years; at 50, without and with warming",
        "0.7; 0.3, 0.4",
        "none",
        "its inputs are not stated",
    )
