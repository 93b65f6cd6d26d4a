"""Whole tables, against single checks, quadrature and plain Monte Carlo."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import uqdura as uq

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
CLASSES = list(uq.CodeTables().conditions)
ASH = {"cement": "CEM II/B-V", "water_binder_ratio": 0.45}
SLAG = {"binder": "CEM III/B", "water_binder_ratio": 0.5}


@pytest.mark.parametrize("code", ["EN 1992-1-1:2004", pytest.param("EN 1992-1-1:2023", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_every_class_and_limiting_concrete_has_an_answer(code):
    cells = uq.code_table(CLASSES, concretes=uq.CodeTables().concretes, code=code, seed=0).to_frame()
    assert len(cells) == 100
    assert (cells.required_cover > 0).all()
    assert (cells.code_beta.notna() | cells.reason.str.contains("gives no cover")).all()


@pytest.mark.parametrize(("exposure", "concrete"), [("XC4", SLAG), ("XS3", ASH), ("XD1", SLAG)])
def test_a_cell_agrees_with_the_single_check_and_with_monte_carlo(exposure, concrete):
    site = {"climates": {"cool": {"temperature": 284}}, "seed": 0}
    cell = uq.code_table(exposure, concretes={"it": concrete}, **site).cells.iloc[0]
    check = uq.code_check(exposure, concrete=concrete, climate={"temperature": 284}, seed=1)
    assert (cell.code_cover, cell.verdict) == (check.code_cover, check.verdict)
    assert cell.code_beta == pytest.approx(check.code_beta, abs=0.04)
    assert cell.required_cover == pytest.approx(check.required.cover, rel=0.01)
    inputs = check.inputs.replace(cover=uq.LogNormal(mean=cell.required_cover, std=8))
    model = uq.models.get(check.model, climate={"temperature": 284}, **{"zone": "tidal"} if exposure == "XS3" else {})
    counted = uq.reliability_curve(model, inputs, times=[50], method="monte-carlo", samples=300_000, seed=2)
    assert counted.beta.item() == pytest.approx(1.3, abs=0.02)


def exact_beta(cover, ages):
    """A lognormal cover against 3·θ·√t, with ln θ of standard deviation 0.36."""
    variance = np.log1p((8 / cover) ** 2)
    return (np.log(cover / (3 * np.sqrt(ages))) - variance / 2) / np.sqrt(variance + 0.36**2)


def exact_annual(cover):
    survival = np.append(1.0, stats.norm.cdf(exact_beta(cover, np.arange(1, 51))))
    return stats.norm.ppf(survival[1:] / survival[:-1]).min()


@settings(max_examples=8)
@given(st.floats(0.5, 5.2), st.booleans(), st.integers(12, 150))
def test_any_target_meets_the_closed_form(beta, annual, cover):
    target = uq.AnnualTarget(max(beta, 2.5)) if annual else beta
    options = {"inputs": {"co2": (400, "ppm"), "carbonation_rate": 3}, "code": {"XC3": cover}, "target": target}
    cell = uq.code_table("XC3", seed=0, **options).cells.iloc[0]
    exact = exact_annual if annual else lambda mean: exact_beta(mean, 50)
    assert exact(cell.required_cover) == pytest.approx(target, abs=0.01)
    assert cell.code_beta == pytest.approx(exact(cover + 10), abs=0.01)


def test_a_rare_failure_by_chlorides_agrees_with_the_reliability_curve():
    cell = uq.code_table("XS1", concretes={"it": SLAG}, target=3.8, seed=0).cells.iloc[0]
    check = uq.code_check("XS1", concrete=SLAG, code={"XS1": cell.required_cover - 10}, seed=1)
    assert check.code_beta == pytest.approx(3.8, abs=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_concrete_that_is_salted_from_the_start_caps_beta(seed):
    contents = {"initial_chloride": uq.LogNormal(mean=0.1, std=0.03), "critical_chloride": 0.35}
    cell = uq.code_table("XS1", concretes={"it": SLAG}, inputs=contents, code={"XS1": 480}, seed=seed).cells.iloc[0]
    assert cell.code_beta == pytest.approx(stats.norm.ppf(contents["initial_chloride"].cdf(0.35)), abs=0.03)


def test_a_bad_cell_says_why_and_spoils_no_other(tmp_path):
    concretes = {"thin": {"cement": "CEM III/C", "water_binder_ratio": 0.75}, "ash": ASH, "odd": {"cement": "CEM IX"}}
    climates = {"own": None, "air": {"co2": 500}, "moon": {"temperature": 20}}
    with pytest.warns(uq.UqduraWarning, match="cells were not computed"):
        table = uq.code_table(["X0", "XC3", "XS1"], concretes=concretes, climates=climates, seed=3)
    cells = table.to_frame().set_index(["exposure", "concrete", "climate"])
    assert "ends at 1.1" in cells.reason["XC3", "thin", "own"]
    assert "EN 197" in cells.reason["XS1", "odd", "own"]
    assert "Celsius" in cells.reason["XS1", "ash", "moon"]
    assert (cells.verdict["X0", "ash", "own"], cells.code_cover["X0", "ash", "own"]) == ("no risk", 20)
    alone = uq.code_table("XS1", concretes={"ash": ASH}, seed=3).cells.iloc[0]
    assert cells.code_beta["XS1", "ash", "own"] == cells.code_beta["XS1", "ash", "air"] == alone.code_beta
    table.to_csv(tmp_path / "cells.csv")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "cells.csv").code_beta, cells.code_beta)
    assert len(table.plot().texts) == 27


def test_the_sections_of_a_study(tmp_path):
    (tmp_path / "codes.toml").write_text("""
        seed = 0
        model = { name = "mix-carbonation" }
        climate = { temperature = 285 }
        inputs = { cover = { law = "lognormal", mean = 35, std = 8 }, relative_humidity = 70 }
        [code]
        exposure = "XC3"
        code = "EN 1992-1-1:2023"
        concrete = { water_binder_ratio = { law = "normal", mean = 0.45, std = 0.02 } }
        [code_table]
        exposures = ["XC4", "XS1"]
        climates = { now = {}, warm = { temperature = 290 } }
        tables.conditions.XS1.surface_chloride = { law = "lognormal", mean = 2, std = 1 }
        [factors]
        life = 50
        fractiles = { model_error = 0.9 }
        samples = 4096
        cases = { dense = { water_binder_ratio = 0.45 }, open = { water_binder_ratio = 0.6 } }
    """)
    uq.run_study(tmp_path / "codes.toml", out=tmp_path / "out")
    cells = pd.read_csv(next((tmp_path / "out").rglob("code-table.csv")))
    assert (cells.required_cover[1::2].to_numpy() > cells.required_cover[::2].to_numpy()).all()
    assert {"code-assumptions.csv", "code-factors.csv"} <= {path.name for path in (tmp_path / "out").rglob("*.csv")}
