"""Nothing that is given to a code check is dropped or misread without a word."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uqdura as uq

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
NEW = "EN 1992-1-1:2023"
MIX = {"cement": "CEM I", "water_binder_ratio": 0.5}
ROW = {"binder": "CEM I", "water_binder_ratio": 0.5}


def cell(exposure, concrete, **options):
    return uq.code_table(exposure, concretes={"it": concrete}, seed=0, **options).cells.iloc[0]


@pytest.mark.parametrize("exposure", ["XC3", "XS3"])
def test_a_row_of_fibs_tables_does_not_swallow_an_addition(exposure):
    assert "does not see fly_ash" in cell(exposure, {**ROW, "fly_ash": 30}).reason
    assert "no use for slag" in cell(exposure, ROW, inputs={"slag": 30}).notes
    assert cell(exposure, {**ROW, "fly_ash": 0}).required_cover == cell(exposure, ROW).required_cover


def test_a_correlation_within_a_concrete_is_not_lost():
    laws = {"water_binder_ratio": uq.Normal(mean=0.5, std=0.03), "fly_ash": uq.Normal(mean=25, std=4)}
    joint = uq.Inputs(laws, correlation={tuple(laws): 0.9})
    assert "Give those laws as inputs=" in cell("XC3", joint).reason
    assert cell("XC3", {}, inputs=joint).required_cover > cell("XC3", uq.Inputs(laws)).required_cover + 1


def test_a_table_says_why_its_rows_come_out_alike():
    two = {"a": MIX, "b": "EN 206"}
    shared = uq.code_table("XC3", concretes=two, inputs={"inverse_resistance": 1e-10}, seed=0)
    assert "holds for every concrete" in shared.warnings[0]
    cored = {"it": {"measured_depth": 20, "measured_age": 25}}
    assert "fare elsewhere" in uq.code_table(["XC3", "XC4"], concretes=cored, seed=0).warnings[0]
    assert not uq.code_table("XC3", concretes=cored, seed=0).warnings


def test_what_follows_from_a_changed_zone_is_still_unverified():
    tables = uq.CodeTables(conditions={"XS3": {"zone": "atmospheric"}})
    moved, native = uq.code_table("XS3", concretes={"it": ROW}, tables=tables, seed=0), cell("XS1", ROW)
    assert moved.cells.required_cover[0] == pytest.approx(native.required_cover, rel=0.01)
    assert "ageing_exponent" in moved.unverified
    assert "ageing_exponent" in moved.cells.turned_by[0]


@pytest.mark.parametrize(
    ("exposure", "concrete", "options", "words"),
    [
        ("XC4", "XRC4", {"code": NEW, "adjustments": ["XM2"]}, "10 mm for XM2 are meant to wear away"),
        ("XC4", "XRC4", {"code": NEW, "adjustments": ["protection"]}, "bare concrete"),
        ("XC3", MIX, {"cover_std": 0.008}, "cover_std was taken as 0.008 mm"),
        ("XC3", MIX, {"bar_diameter": 3.2}, "bar_diameter was taken as 3.2 mm"),
        ("XC3", ROW, {"inputs": {"driving_rain": 0.1}}, "no effect while time_of_wetness is 0"),
        ("XC3", ROW, {"inputs": {"time_of_wetness": 0.1}}, "no effect while driving_rain is 0"),
        ("XC4", MIX, {"climates": {"desert": {"time_of_wetness": 0.01}}}, "so dry a site"),
        ("XS1", MIX, {"code": NEW, "inputs": {"ageing_exponent": 0.65}}, "XRDS is defined under water"),
    ],
)
def test_what_beta_does_not_see_is_said(exposure, concrete, options, words):
    assert words in cell(exposure, concrete, **options).notes


def test_an_exponent_of_the_air_leaves_the_resistance_class_alone():
    slag = {"cement": "CEM III/B", "water_binder_ratio": 0.4}
    tables = uq.CodeTables(conditions={"XS1": {"ageing_exponent": 0.7}})
    assert cell("XS1", slag, code=NEW, tables=tables).resistance_class == cell("XS2", slag, code=NEW).resistance_class


def test_classes_of_abrasion_do_not_add_up():
    with pytest.raises(uq.InputError, match="one class of abrasion"):
        cell("XC4", "XRC4", code=NEW, adjustments=["XM1", "XM3"])


def test_the_class_is_not_taken_for_the_user_and_each_warning_comes_once():
    with pytest.warns(uq.UqduraWarning) as caught:
        check = uq.code_check("XD1", concrete=MIX, inputs={"convection_depth": 5}, seed=0)
    assert [str(each.message) for each in caught] == list(check.warnings)
    assert "The given" not in " ".join([*check.warnings, cell("XD1", MIX).notes])
    assert "The given ageing_exponent" in cell("XD1", MIX, inputs={"ageing_exponent": 0.5}).notes


@pytest.mark.parametrize(("exposure", "level"), [("XC3", "XRC4"), ("XS1", "XRDS2"), ("XS3", "XRDS2")])
def test_a_resistance_class_goes_with_a_cement_or_a_share(exposure, level):
    for binder in ({"cement": "CEM III/A"}, {"slag": 50}):
        found = cell(exposure, {**binder, "resistance_class": level}, code=NEW)
        assert found.code_cover == cell(exposure, level, code=NEW).code_cover
        assert "at the limit" in found.notes
        assert "is stated to be" not in found.notes


def test_a_posterior_gives_all_but_its_cover():
    model = uq.models.get("mix-carbonation")
    prior = {"water_binder_ratio": 0.55, "relative_humidity": 65, "cover": uq.LogNormal(mean=60, std=3)}
    posterior = uq.update(model, prior, pd.DataFrame({"time": [20, 20], "depth": [22, 25]}), error=2, seed=0)
    table = uq.code_table("XC3", inputs=posterior, seed=0)
    draws = posterior.inputs.sample(40_000, seed=1)
    depth = model.evaluate({name: draws[name].to_numpy() for name in draws}, np.array([50.0]))["depth"][:, 0]
    spread = np.log1p((8 / 35) ** 2)
    failure = stats.lognorm(spread**0.5, scale=35 * np.exp(-spread / 2)).cdf(depth).mean()
    assert table.cells.code_beta[0] == pytest.approx(-stats.norm.ppf(failure), abs=0.02)
    assert "gives way to the code's" in table.warnings[0]


def test_the_heat_map_rounds_covers_up_and_explains_its_gaps():
    table = uq.code_table(["XC1", "XS3"], concretes={"it": MIX, "bad": {"cement": "CEM 9"}}, code=NEW, seed=0)
    ax = table.plot(quantity="required_cover")
    assert [float(text.get_text()) for text in ax.texts[:2]] == list(np.ceil(table.cells.required_cover.dropna()))
    assert "– Not computed." in ax.get_xlabel()
    assert "– Not computed or no code cover." in table.plot().get_xlabel()


def test_a_case_out_of_reach_names_the_bounds_of_its_law():
    case = {"cover": uq.Beta(mean=30, std=5, lower=0, upper=50), "depth": uq.Normal(mean=40, std=12)}
    with pytest.raises(uq.InputError, match="bounds of its law"):
        uq.calibrate_factors(lambda cover, depth: cover - depth, [case], fractiles={"depth": 0.9}, samples=2048, seed=0)
