"""Migration coefficients, apparent diffusivities and surface contents beside `mix-chloride` and the fib table."""

from functools import partial

import numpy as np
from scipy.special import ndtri

import uqdura as uq
from uqdura.models.common import DAYS_PER_YEAR, FIB_REFERENCE_AGE
from uqdura.models.mixes import chloride_laws as laws
from verification.measured import scores
from verification.tables import markdown

_MODELS = {zone: uq.models.get("mix-chloride", zone=zone) for zone in laws.SURFACE_FACTOR}
MATURE = 5  # years, from which a surface content has levelled off


def _diffusivity(row, age, **fixed):
    inputs = {"cover": 50, "temperature": row["temperature_c"] + 273.15, **scores.mix_of(row), **fixed}
    return 1e12 * scores.band(_MODELS["submerged"], inputs, age, "apparent_diffusivity")


def _by_fib(row, equivalent):
    model = scores.fib_model("fib-chloride", row, equivalent)
    return model and 1e12 * model.inputs["migration_coefficient"].default.from_standard(ndtri([0.05, 0.5, 0.95]))


def _surface(row):
    inputs = {"cover": 1, "convection_depth": 1, "temperature": 293, **scores.mix_of(row)}
    return scores.band(_MODELS[row["zone"]], inputs, 1, "chloride")


def forecasts(folder):
    """Each quantity's rows with the model's band."""
    laboratory = scores.read(folder, "diffusion")
    laboratory["years"] = (laboratory["curing_days"] + laboratory["exposure_days"]) / DAYS_PER_YEAR
    tests = partial(_diffusivity, age=FIB_REFERENCE_AGE, model_error=1, temperature=293)
    return {
        "migration": scores.forecast(scores.read(folder, "migration"), "d_rcm_1e12", tests),
        **{
            name: scores.forecast(rows, "d_app_1e12", lambda row: _diffusivity(row, row["years"]))
            for name, rows in (("laboratory", laboratory), ("bridges", scores.read(folder, "field_diffusion")))
        },
        "surface": scores.forecast(scores.read(folder, "surface_chloride"), "cs_pct_binder", _surface),
    }


def _refitted_terms(training, rows, terms, offset):
    """How far the logarithm of the forecast moves, with the coefficients of `terms` taken from other rows.

    With `offset`, those rows' common level is no part of the terms, and is not carried over.
    """
    basis = np.column_stack([*terms(training), np.full(len(training), float(offset))])
    change = np.linalg.lstsq(basis, scores.log_ratios(training), rcond=None)[0]
    return np.exp(np.column_stack(terms(rows)) @ change[:-1])


def _refitted_migration(training, rows):
    factor = _refitted_terms(training, rows, lambda of: [of["slag"]], offset=False)
    return scores.with_band(rows, rows["median"] * factor, scores.log_ratios(training).std())


def _refitted_diffusion(training, rows):
    def terms(of):
        return [np.minimum(of["silica_fume"] / 5, 1), np.minimum(of["calcined_clay"] / 10, 1)]

    factor = _refitted_terms(training, rows, terms, offset=True)
    return rows.assign(**{name: rows[name] * factor for name in ("lower", "median", "upper")})


def _refitted_surface(training, rows):
    return scores.with_band(rows, rows["median"], scores.log_ratios(training).std())


def binder_of(rows):
    return np.select([rows["slag"] > 0, rows["fly_ash"] > 0], ["With slag", "With fly ash"], "Portland cement")


def tables(found):
    def table(first, body):
        return markdown([first, *scores.HEADER], body)

    def left_out(rows, refit):
        return ["**Each study left out of the fit**", *scores.cells(scores.each_study_left_out(rows, refit))]

    rows = found["migration"]
    body = [*scores.lines(rows, "study", least=8), *scores.lines(rows.assign(binder=binder_of(rows)), "binder")]
    body += [["**All**", *scores.cells(rows)], left_out(rows, _refitted_migration)]
    for label, equivalent in (("w/b", False), ("equivalent w/c", True)):
        fib = scores.forecast(rows, "d_rcm_1e12", partial(_by_fib, equivalent=equivalent))
        body.append([f"fib's table by {label}, where it applies", *scores.cells(fib)])
        body.append(["`mix-chloride` on those rows", *scores.cells(rows[fib["median"].notna()])])
    yield "migration", table("Study or binder", body)

    rows, bridges = found["laboratory"], found["bridges"]
    body = [*scores.lines(rows, "study", least=8), ["**All in the laboratory**", *scores.cells(rows)]]
    body += [left_out(rows, _refitted_diffusion), *scores.lines(bridges, "study", least=8)]
    yield "diffusion", table("Study or bridge", [*body, ["**All bridges**", *scores.cells(bridges)]])

    rows = found["surface"]
    mature, young = rows[rows["years"] >= MATURE], rows[rows["years"] < MATURE]
    body = [*scores.lines(mature, "study", least=10), *scores.lines(mature, "zone")]
    body += [[f"**All from {MATURE} years on**", *scores.cells(mature)], left_out(mature, _refitted_surface)]
    body += scores.lines(young.assign(age=np.where(young["years"] < 1, "Under 1 year", "1 to 5 years")), "age")
    yield "surface", table("Site, zone or age", body)
