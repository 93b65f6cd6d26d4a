"""The codes' tables, any concrete in any class, and the assumptions behind a verdict."""

import numpy as np
import pytest
from scipy import stats

import uqdura as uq
from uqdura.decisions.codes.of_a_class import class_case

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
NEW = "EN 1992-1-1:2023"
PORTLAND = {"binder": "CEM I", "water_binder_ratio": 0.5}
MIX = {"cement": "CEM I", "water_binder_ratio": 0.5}

FIRST_EDITION = """
X0 10 10 10 10 15 20; XC1 10 10 10 15 20 25; XC2,XC3 10 15 20 25 30 35; XC4 15 20 25 30 35 40;
XD1,XS1 20 25 30 35 40 45; XD2,XS2 25 30 35 40 45 50; XD3,XS3 30 35 40 45 50 55"""
SECOND_EDITION = {
    "XC1": "10/10 10/10 10/15 10/15 10/20 15/25 15/25 15/30",
    "XC2": "10/10 10/10 10/15 15/20 15/25 20/30 25/35 25/40",
    "XC3": "10/10 10/15 15/25 20/30 25/35 25/45 35/55 40/60",
    "XC4": "10/10 10/15 15/25 20/30 25/40 30/45 40/55 45/60",
    "XS1,XD1": "20/20 20/25 25/30 25/30 30/35 30/40 35/45 40/50 45/55 50/65",
    "XS2,XD2": "20/30 25/35 30/40 35/45 40/50 50/60 60/70 65/80 75/- 80/-",
    "XS3,XD3": "30/40 35/45 40/50 45/55 55/65 60/80 70/- -/- -/- -/-",
}
LEVELS = {"XRC": (0.5, 1, 2, 3, 4, 5, 6, 7), "XRDS": (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10)}


def cell(exposure, concrete, **options):
    return uq.code_table(exposure, concretes={"it": concrete}, seed=0, **options).cells.iloc[0]


def test_every_cell_of_both_editions():
    tables = uq.CodeTables()
    for names, *covers in map(str.split, FIRST_EDITION.split(";")):
        for name in names.split(","):
            assert [tables.nominal_cover(name, f"S{n}") - 10 for n in range(1, 7)] == list(map(int, covers))
    for names, column in SECOND_EDITION.items():
        family = "XRC" if names.startswith("XC") else "XRDS"
        for name in names.split(","):
            rows = [[tables.durability_cover(name, f"{family} {n}", t) for t in (50, 100)] for n in LEVELS[family]]
            assert " ".join("/".join("-" if c is None else f"{c:g}" for c in row) for row in rows) == column
    ratios = [each["water_binder_ratio"] for each in tables.concretes.values()]
    assert ratios == [0.65, 0.60, 0.55, 0.50, 0.55, 0.55, 0.45, 0.50, 0.45, 0.45]


def test_the_second_edition_adds_its_terms():
    assert cell("XC4", "XRC5", code=NEW, life=30).code_cover == 30 - 5 + 10
    assert cell("XC4", "XRC5", code=NEW, life=75, adjustments=["tendons", "XM1"]).code_cover == 45 + 15 + 10
    assert cell("XC4", "XRC1", code=NEW, adjustments=["protection"], bar_diameter=16).code_cover == 16 + 10
    annex = uq.CodeTables(resistance_cover={"xrc 5": {"XC4": {"50": 35}}}, deviation=5)
    assert cell("XC4", "XRC5", code=NEW, tables=annex).code_cover == 40


@pytest.mark.slow
def test_the_estimated_class_is_the_fractile_of_the_reference_test():
    check = uq.code_check("XC4", concrete=MIX, code=NEW, climate="beirut", inputs={"curing_time": 2}, seed=0)
    row = check.assumptions.loc["resistance_class"]
    assert row.value == pytest.approx(2.5 * np.exp(0.4 * stats.norm.ppf(0.9)), rel=0.005)
    assert (check.resistance_class, check.code_cover, row.status) == ("XRC5", 40, "assumed")
    measured = {"migration_coefficient": uq.LogNormal(mean=2e-12, cov=0.2), "ageing_exponent": 0.4}
    check = uq.code_check("XS1", inputs=measured, code=NEW, seed=0)
    exact = measured["migration_coefficient"].ppf(0.9) * (0.0767 / 50) ** 0.4 / 1e-13
    assert check.assumptions.value["resistance_class"] == pytest.approx(exact, rel=0.005)
    assert (check.resistance_class, "resistance_class" in check.unverified) == ("XRDS2", True)
    assert any("XRDS is unverified" in note for note in check.warnings)


def test_a_class_alone_is_checked_at_its_limit():
    site = {"co2": (400, "ppm")}  # with the other conditions of XC3, those of the definition
    row = cell("XC3", "XRC4", code=NEW, inputs=site, cover_std=2.1, target=1.2816)
    assert row.required_cover == pytest.approx(4 * 50**0.5, rel=0.04)
    salt = {"surface_chloride": 3}
    airborne, wet = (cell(name, "XRDS4", code=NEW, inputs=salt) for name in ("XS1", "XS2"))
    assert 0.7 < airborne.required_cover / wet.required_cover < 1  # the class already holds most of the ageing


def test_a_concrete_that_the_code_does_not_allow_still_gets_its_cover():
    check = uq.code_check("XS3", concrete="EN 206", code=NEW, seed=0)
    assert (check.verdict, np.isnan(check.code_cover)) == ("no code cover", True)
    assert "XRDS5 or a lower number" in check.summary()
    assert check.curve.beta_upper[-1] > 1.3


def test_a_measured_resistance_needs_no_row_of_the_table():
    site = {"relative_humidity": 50, "inverse_resistance": uq.Normal(mean=18e-11, std=6e-11)}
    alone = uq.code_check("XC1", inputs=site, seed=0)
    named = uq.code_check("XC1", binder="CEM II/A-LL", water_binder_ratio=0.65, inputs=site, seed=0)
    assert (alone.code_beta, alone.required.cover) == (named.code_beta, named.required.cover)
    assert "little harm where it is dry" in alone.summary()
    assert cell("XC3", {"measured_depth": 8, "measured_age": 10}, code=NEW).resistance_class == "XRC4"


def test_an_assumption_moves_the_cover_as_giving_it_would():
    concrete = {**MIX, "measured_depth": 8, "measured_age": 10}
    rows = uq.code_check("XC3", concrete=concrete, seed=0).assumptions
    for name in ("relative_humidity", "temperature", "curing_time"):
        given = cell("XC3", concrete, inputs={name: rows.highest[name]})
        assert rows.cover_at_highest[name] == pytest.approx(given.required_cover, rel=0.005)


def test_the_class_sets_the_exposure_unless_it_is_given():
    classes = ["XC1", "XC2", "XC3", "XC4"]
    for concrete in (PORTLAND, MIX):
        dry, wet, humid, cyclic = uq.code_table(classes, concretes={"it": concrete}, seed=0).cells.required_cover
        assert dry > humid > cyclic > wet
    roofed = uq.CodeTables(conditions={"XC4": {"sheltered": True, "relative_humidity": 65}})
    assert cell("XC4", PORTLAND, tables=roofed).required_cover == pytest.approx(
        cell("XC1", PORTLAND, inputs={"relative_humidity": 65}).required_cover, rel=0.002
    )
    assert "XC1 stands for 30 to 65 %" in cell("XC1", MIX, climates={"damp": {"relative_humidity": 80}}).notes


def test_airborne_salt_takes_the_atmospheric_ageing():
    atmospheric, wet = (uq.Beta(mean=mean, std=0.12, lower=0, upper=1) for mean in (0.65, 0.30))
    check = uq.code_check("XS1", **PORTLAND, seed=0)
    row = check.assumptions.loc["ageing_exponent"]
    assert (row.value, row.status, row.turns_verdict) == (0.65, "unverified", True)
    assert cell("XD1", MIX).required_cover == pytest.approx(
        cell("XD1", {**MIX, "ageing_exponent": atmospheric}).required_cover
    )
    assert check.unverified["ageing_exponent"] == "0.65"
    assert class_case("XS1", **PORTLAND).inputs == check.inputs
    assert class_case("XS1", **PORTLAND, inputs={"cover": (6, "cm")}).inputs == check.inputs.replace(cover=60)
    as_if_wet = cell("XS1", PORTLAND, inputs={"ageing_exponent": wet})
    assert row.cover_at_lowest == pytest.approx(as_if_wet.required_cover, rel=0.02)
    assert row.beta_at_lowest == pytest.approx(as_if_wet.code_beta, abs=0.05)


def test_a_verdict_that_hangs_on_our_temperature_factor_says_so():
    slag, site = {"binder": "CEM III/B", "water_binder_ratio": 0.58}, {"relative_humidity": 70}
    cool = uq.code_check("XC4", **slag, climate=uq.Climate(temperature=285.15), inputs=site, bar_diameter=12, seed=0)
    plain, row = cell("XC4", slag, inputs=site), cool.assumptions.loc["temperature_factor"]
    assert (cool.verdict, plain.verdict) == ("enough", "not enough")
    assert "temperature_factor" in cool.turned_by
    assert "temperature_factor" in cool.summary()
    assert row.cover_at_lowest == pytest.approx(plain.required_cover, rel=0.01)
    assert cool.assumptions.status["relative_humidity"] == "given"
    assert 0 <= cool.cover_to_specify - cool.required.cover < 5
    assert cool.plot_assumptions().get_xlabel().startswith("Required")


def test_the_cover_to_specify_leaves_room_for_bond():
    row = cell("XC2", {**MIX, "water_binder_ratio": 0.4}, bar_diameter=32)
    assert (row.required_cover < 25, row.cover_to_specify) == (True, 45)


def test_another_code_is_a_table():
    tables = uq.CodeTables(conditions={"B1": {"like": "XC4"}}, deviation=0)
    own = cell("b1", MIX, code={"B1": {50: 40, 100: 55}}, tables=tables)
    assert (own.code_cover, own.code_beta) == (40, cell("XC4", MIX).code_beta)
    assert "no cover for B1" in cell("B1", MIX, code={"B1": {50: 40}}, tables=tables, life=60).reason


@pytest.mark.parametrize(
    ("exposure", "options", "message"),
    [
        ("XC3", {}, "needs a concrete"),
        ("XC3", {"water_binder_ratio": 0.5}, "needs a concrete"),
        ("XC3", {"binder": "CEM II/A-LL", "water_binder_ratio": 0.5}, 'concrete={"cement": "CEM II/A-LL"'),
        ("XC3", {"binder": "CEM I"}, "needs water_binder_ratio"),
        ("XC3", {"concrete": MIX, "binder": "CEM I"}, "Keep one"),
        ("XC3", {"concrete": {"cemnt": "CEM I"}}, "Did you mean 'cement'"),
        ("XC3", {"concrete": MIX, "inputs": {"driving_rain": 0.1}}, "sheltered"),
        ("XC3", {"concrete": MIX, "inputs": {"cover": 30}}, "cover_std"),
        ("XC3", {"concrete": MIX, "resistance_class": "XRC4"}, "2023"),
        ("XC3", {"concrete": MIX, "code": NEW, "resistance_class": "XRDS2"}, "says nothing of XC3"),
        ("XS3", {"code": NEW, "resistance_class": "XRDS8"}, "XRDS5 or a lower number"),
        ("XC3", {"concrete": MIX, "code": NEW, "slab": True}, "2004"),
        ("XC3", {"concrete": MIX, "code": "ACI 318"}, "minimum covers"),
        ("C1", {"concrete": MIX, "code": {"C1": 40}}, "like"),
    ],
)
def test_misuse_is_explained(exposure, options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.code_check(exposure, **options)
