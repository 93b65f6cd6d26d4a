"""Natural carbonation depths beside `mix-carbonation`, the fib table and the simplified models."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import uqdura as uq
from uqdura.core.units import DENSITY_PER_PPM, PASCALS_PER_PPM
from uqdura.models.corrosion.initiation import carbonated_porosity, carbonation_humidity_factor
from uqdura.models.mixes import carbonation_rate as rates
from uqdura.models.mixes.cements import ADDITIONS
from verification.measured import scores
from verification.tables import markdown

SIMPLIFIED = ("ying-yu", "papadakis", "bakker", "ceb", "duracrete-carbonation", "miragliotta", "oxand", "hyvert")
_MODELS = {place: uq.models.get("mix-carbonation", sheltered=place == "sheltered") for place in ("sheltered", "rain")}


def read(folder):
    rows = scores.read(folder, "carbonation")
    several = rows.groupby("study")[["shelter", "temperature_c"]].transform("nunique") > 1
    rows["group"] = rows["study"] + np.where(several["shelter"], ", " + rows["shelter"], "")
    rows["group"] += np.where(several["temperature_c"], ", " + rows["temperature_c"].astype(str) + " °C", "")
    rows["group"] += np.where(rows["suspect"], " (suspect)", "")
    return rows


def site_of(row):
    return {
        "cover": 30,
        "curing_time": row["curing_days"],
        "relative_humidity": row["rh_pct"],
        "temperature": row["temperature_c"] + 273.15,
        "co2": row["co2_ppm"] * DENSITY_PER_PPM,
    }


def by_mix(row):
    return scores.band(_MODELS[row["shelter"]], site_of(row) | scores.mix_of(row), row["years"])


def by_strength(row):
    inputs = site_of(row) | {"compressive_strength": row["fc28_mpa"]}
    return scores.band(_MODELS[row["shelter"]], inputs, row["years"])


def by_reading(row):
    reading = {"measured_depth": row["first_depth"], "measured_age": row["first_age"]}
    return scores.band(_MODELS[row["shelter"]], site_of(row) | scores.mix_of(row) | reading, row["years"])


def by_fib(row, equivalent):
    model = scores.fib_model("fib-carbonation", row, equivalent)
    inputs = {name: value for name, value in site_of(row).items() if name != "temperature"}
    return model and scores.band(model, inputs | {"driving_rain": 0, "time_of_wetness": 0}, row["years"])


def assumed_material(row):
    """What the simplified models need and the studies do not give, by one recipe that no depth has informed.

    The diffusivity is Papadakis' of the carbonated paste. The clinker holds 65 % of lime, of which three quarters
    carbonate: a third of that in portlandite and the rest in C-S-H.
    """
    ratio, clinker = row["water_binder_ratio"], 1 - sum(row[name] for name in ADDITIONS) / 100
    diffusivity = 1.64e-6 * carbonated_porosity(ratio / clinker, 0) ** 1.8 * carbonation_humidity_factor(row["rh_pct"])
    calcium = 0.75 * 0.65 * clinker * row["binder_kg_m3"] / 0.056  # mol/m³
    paste = row["binder_kg_m3"] * (1 / 3100 + ratio / 1000)
    cement = 1 - (0.6 * row["fly_ash"] + 0.4 * row["slag"]) / 100
    return {
        "effective_co2_diffusivity": diffusivity,
        "co2_binding_capacity": 0.044 * calcium,
        "co2_absorption": 0.02405 * calcium / 2400,
        "concrete_density": 2400,
        "portlandite": calcium / 3,
        "csh": 2 * calcium / 9,
        "paste_fraction": paste,
        "crystal_calcium": calcium / 3000 / paste,
        "csh_calcium": 2 * calcium / 3000 / paste,
        "porosity": 0.12,
        "pore_saturation": 0.6,
        "compressive_strength": 32 * (cement / ratio - 0.5) if np.isnan(row["fc28_mpa"]) else row["fc28_mpa"],
        "co2_pressure": row["co2_ppm"] * PASCALS_PER_PPM,
        # Under shelter
        "exposure_exponent": 0,
        "dry_spell": 3650,
        "wet_spell": 0,
        "vapour_diffusivity": 1e-7,
        "vapour_deficit": 0.005,
        "evaporable_water": 100,
    }


def by_simplified(row, name):
    model, known = uq.models.get(name), site_of(row) | assumed_material(row)
    if name == "miragliotta":  # its diffusivity is that of the empty pores
        known["effective_co2_diffusivity"] /= known["porosity"] * (1 - known["pore_saturation"])
    if name == "duracrete-carbonation":
        known["inverse_resistance"] = (
            scores.fib_model("fib-carbonation", row, True).inputs["inverse_resistance"].default
        )
    return scores.band(model, {key: value for key, value in known.items() if key in model.inputs}, row["years"])


def refitted(training, rows, loss):
    """The forecast with both constants and the efficiency of fly ash taken from other rows, by that loss."""

    def median(constants, of):
        rate, exponent, fly_ash = constants
        ratio = rates.effective_ratio(of)
        cement = of["water_binder_ratio"] / ratio + (fly_ash - rates.EFFICIENCY["fly_ash"]) * of["fly_ash"] / 100
        return of["median"] / rates.from_mix(of) * rate * (of["water_binder_ratio"] / cement / 0.5) ** exponent

    seen = training[training["measured"] > 0]
    fit = least_squares(
        lambda constants: np.log(seen["measured"] / median(constants, seen)),
        [2.5, 2.3, 0.2],
        loss=loss,
        f_scale=rates.READING_ERROR,
    )
    return scores.with_band(rows, median(fit.x, rows), rates.MIX.error)


def series_ends(rows):
    """The depth after ten years or more of each series whose first depth is from its first three years."""
    ordered = rows[rows["depth_mm"] > 0].sort_values("years").groupby(["study", "mix", "shelter"])
    ends = ordered.last().assign(first_depth=ordered["depth_mm"].first(), first_age=ordered["years"].first())
    return ends[(ends["years"] >= 9.5) & (ends["first_age"] < 3.5) & ends["fc28_mpa"].notna()].reset_index()


def rivals(rows):
    """Each model's forecasts of the sheltered rows that the fib table describes either way, and what else it can."""
    rows = rows[rows["shelter"] == "sheltered"]
    fib = {
        f"`fib-carbonation`, table by {label}": scores.forecast(
            rows, "depth_mm", partial(by_fib, equivalent=equivalent)
        )
        for label, equivalent in (("w/b", False), ("equivalent w/c", True))
    }
    common = np.all([each["median"].notna() for each in fib.values()], axis=0)
    found = {"`mix-carbonation` (fitted)": rows[common], **{label: each[common] for label, each in fib.items()}}
    for name in SIMPLIFIED:
        found[f"`{name}`"] = scores.forecast(rows[common], "depth_mm", partial(by_simplified, name=name))
    return found, f"{common.sum()} of the {len(rows)} sheltered depths."


def tables(rows, others, share):
    sound = rows[rows["suspect"] == 0]
    left_out = {
        label: scores.each_study_left_out(sound, partial(refitted, loss=loss))
        for label, loss in (("least-squares", "linear"), ("robust", "soft_l1"))
    }
    body = [
        *scores.lines(rows, "group"),
        ["**Without the suspect study**", *scores.cells(sound)],
        ["**With it**", *scores.cells(rows)],
        *(
            [f"{study} left out of a {label} fit", *rest]
            for label, each in left_out.items()
            for study, *rest in scores.lines(each, "study")
        ),
    ]
    yield "carbonation", markdown(["Study", *scores.HEADER], body)

    ends, strong = series_ends(sound), sound.dropna(subset="fc28_mpa")
    routes = {
        "Strength alone": scores.forecast(strong, "depth_mm", by_strength),
        "The mix, at the same ages": strong,
        "The mix and a depth from the first three years, after ten": scores.forecast(ends, "depth_mm", by_reading),
        "The mix, at the same ages as that": ends,
    }
    yield "routes", markdown(["From", *scores.HEADER], ([label, *scores.cells(each)] for label, each in routes.items()))

    groups = sorted(pd.concat(others.values())["group"].unique())
    body = [
        [label, *(" / ".join(filter(None, scores.cells(each[each["group"] == group])[1:])) for group in groups)]
        for label, each in others.items()
    ]
    yield "rivals", f"{markdown(['Model', *groups], body)}\n\nThese rows are {share}"
