"""What a mix model keeps when something moves: a reading's offset, a stated cement, the median of its error."""

import numpy as np
import pytest

import uqdura as uq
from uqdura.models.cracking.wrapping import with_propagation
from uqdura.models.mixes.cements import CEMENTS
from uqdura.options.lives import Design

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
PLAIN, CHLORIDE = uq.models.get("mix-carbonation"), uq.models.get("mix-chloride")
SLAG = uq.models.get("mix-carbonation", cement="CEM III/A")
SITE = {"relative_humidity": 65, "temperature": 293, "co2": (400, "ppm")}
MIX = SITE | {"cover": uq.LogNormal(mean=35, std=8), "water_binder_ratio": 0.5}
READ = MIX | {"measured_depth": 7.5, "measured_age": 4}  # 1.5 times the forecast of 2.5 mm/√year
OFFSET, SPREAD = 1.5**0.75, 0.2 * 1.75**0.5
KEPT = MIX | {"model_error": uq.LogNormal(mean=OFFSET * np.exp(SPREAD**2 / 2), cov=np.expm1(SPREAD**2) ** 0.5)}
SOLVE = {"life": 50, "target": 1.3, "samples": 1024, "seed": 0}


def notes(model, inputs):
    return " ".join(model.cautions(model.bind(inputs)[0]))


def depth(model, inputs, age=25):
    return uq.propagate(model, inputs, times=[age], samples=2**15, seed=0).quantile(0.5).item()


@pytest.mark.parametrize(
    "over",
    [
        {"cement": ["CEM II/B-V", "CEM III/A"]},
        {"curing_time": [1, 14]},
        {"temperature": [283, 303], "sheltered": [False]},
        {"relative_humidity": [80], "co2": [(600, "ppm")]},
        {"climate": {"warm": uq.Climate(temperature=298, warming={2025: 0, 2100: 4}, start_year=2025)}},
    ],
    ids=lambda over: "-".join(over),
)
def test_a_chart_keeps_the_offset_of_a_reading(over):
    read, kept = (uq.design_chart(PLAIN, inputs, over=over, **SOLVE).values for inputs in (READ, KEPT))
    np.testing.assert_allclose(read, kept, rtol=0.003)


def test_a_search_and_its_solution_keep_it():
    read, kept = (uq.required_mean(PLAIN, inputs, "curing_time", **SOLVE) for inputs in (READ, KEPT))
    assert read.mean == pytest.approx(kept.mean, rel=0.01)
    assert depth(PLAIN, read.inputs) == pytest.approx(OFFSET * 12.5 * (read.mean / 7) ** -0.2835, rel=0.02)
    again = read.inputs.replace(curing_time=7, measured_depth=10, measured_age=16)
    assert depth(PLAIN, again) == pytest.approx(12.5, rel=0.02)


def test_indices_and_a_saved_surrogate_keep_it(tmp_path):
    curing, options = {"curing_time": uq.Uniform(lower=2, upper=12)}, {"times": [25], "seed": 0}
    read, kept = (uq.sobol(PLAIN, each | curing, samples=2048, **options).total for each in (READ, KEPT))
    assert read.sel(input="curing_time").item() == pytest.approx(kept.sel(input="curing_time").item(), abs=0.02)
    uq.fit_surrogate(PLAIN, READ | curing, kind="pce", runs=96, **options).save(tmp_path / "read.uqs")
    found = uq.load_surrogate(tmp_path / "read.uqs").predict({"cover": 35, "curing_time": 3})["depth"].item()
    assert found == pytest.approx(OFFSET * 12.5 * (3 / 7) ** -0.2835, rel=0.01)


def test_a_reading_is_not_carried_from_an_unknown_concrete_or_site():
    without = lambda name: {key: value for key, value in READ.items() if key != name}  # noqa: E731
    with pytest.raises(uq.InputError, match="came without its concrete"):
        uq.design_chart(PLAIN, without("water_binder_ratio"), over={"water_binder_ratio": [0.4, 0.6]}, **SOLVE)
    with pytest.raises(uq.InputError, match="the site it was measured in"):
        uq.design_chart(PLAIN, without("relative_humidity"), over={"climate": [{"site": "beirut"}]}, **SOLVE)
    with pytest.raises(uq.InputError, match="no carbonation at this humidity"):
        PLAIN.bind(READ | {"relative_humidity": 100})


def test_a_reading_of_doubtful_origin_is_named():
    rows = READ | {"cover": 35, "curing_time": [3, 7]}
    assert "each row's own" in uq.run_model(PLAIN, rows, times=[25]).warnings[0]
    assert not uq.run_model(PLAIN, rows | {"measured_depth": [9, 7]}, times=[25]).warnings
    assert "not from the tested one of 4" in notes(PLAIN, PLAIN.bind(READ)[0].replace(carbonation_rate=4))
    assert "tested one" not in notes(PLAIN, READ | {"carbonation_rate": 4})


@pytest.mark.parametrize(("name", "case"), [("mix-carbonation", "xc3"), ("mix-chloride", "xs3")])
@pytest.mark.parametrize("other", [None, "CEM II/B-V", "CEM III/B"])
def test_a_stated_cement_replaces_the_shares_of_another_ones_case(name, case, other):
    model, foreign = uq.models.get(name, cement="CEM III/A"), uq.models.get(name, cement=other).case(case)
    assert model.bind(foreign.replace(cover=40))[0] == model.case(case).replace(cover=40)
    assert model.bind(foreign.replace(slag=40))[0] == model.case(case).replace(slag=40)
    assert "not those of CEM III/A" in notes(model, dict(foreign))


def test_a_chart_takes_the_stated_cement_too():
    own, foreign = (
        uq.design_chart(SLAG, each.case("xc3"), over={"curing_time": [3]}, **SOLVE).values for each in (SLAG, PLAIN)
    )
    np.testing.assert_allclose(foreign, own)


@pytest.mark.parametrize(
    ("cement", "shares", "words"),
    [
        *((cement, {}, "") for cement in CEMENTS),
        ("CEM III/A", {"slag": 36, "limestone": 4}, ""),
        ("CEM III/A", {"slag": uq.Uniform(lower=36, upper=65)}, ""),
        ("CEM IV/A", {"fly_ash": 0, "pozzolan": 20}, ""),
        ("CEM III/A", {"slag": 0}, "0 % of slag, where it has 36 to 65 %"),
        ("CEM I", {"fly_ash": 30}, "30 % of fly_ash, where it has up to 5 %"),
    ],
)
def test_only_shares_outside_the_stated_cement_are_named(cement, shares, words):
    model = uq.models.get("mix-chloride", cement=cement)
    found = notes(model, model.case("xs3").replace(**shares))
    assert words in found if words else "not those of" not in found


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        (PLAIN, {"curing_time": 28, "measured_depth": 6, "measured_age": 5}, ""),
        (PLAIN, {"curing_time": 365}, "curing_time of 365 days (tested: 1 to 28 days)"),
        (PLAIN, {"curing_time": 0.5, "carbonation_rate": 3}, "curing_time of 0.5 days"),
        (PLAIN, {"co2": (100, "ppm")}, "CO2 of 100 ppm"),
        (PLAIN, {"measured_depth": 0.6, "measured_age": 10}, "times its forecast"),
        (CHLORIDE, {"temperature": (30, "°C"), "surface_chloride": 3}, ""),
        (CHLORIDE, {"temperature": (55, "°C")}, "temperature of 55 °C"),
        (CHLORIDE, {"convection_depth": 10}, "convection_depth of 10 mm (tested: none)"),
        (CHLORIDE, {"migration_coefficient": 1e-13}, "migration_coefficient of 1e-13"),
        (CHLORIDE, {"surface_chloride": 18}, "surface_chloride of 18"),
        (CHLORIDE, {"ageing_exponent": 0.4}, "replaces that of the mix and its scatter"),
    ],
)
def test_an_untested_site_or_test_result_is_named(model, changes, words):
    found = notes(model, model.case(model.cases[0]).replace(**changes))
    assert words in found if words else not found


def test_chlorides_name_a_hot_climate_an_untested_ageing_and_a_zone_without_effect():
    hot = uq.models.get("mix-chloride", climate=uq.Climate(temperature=318.15))
    assert "temperature of 45 °C" in notes(hot, hot.case("xs3"))
    tested = {"cover": 50, "temperature": 285, "migration_coefficient": 5e-12, "surface_chloride": 3}
    assert "fly_ash of 50 %" in notes(CHLORIDE, tested | {"fly_ash": 50})
    chart = uq.design_chart(CHLORIDE, tested, over={"zone": ["splash", "tidal"]}, times=[50], samples=200, seed=0)
    assert any("a change of zone has no effect" in note for note in chart.warnings)


def test_the_error_is_held_at_its_median():
    readings = {"time": [4, 9, 16], "depth": [8.01, 11.99, 16]}
    fit = uq.calibrate(PLAIN, SITE | {"cover": 30}, readings, parameters=["carbonation_rate"], seed=0)
    assert fit.estimates.item() == pytest.approx(4, rel=1e-3)
    assert depth(PLAIN, fit.inputs) == pytest.approx(20, rel=0.02)
    assert uq.run_model(PLAIN, MIX | {"cover": 30}, times=[25]).outputs["depth"].item() == pytest.approx(12.5)
    sea = {"cover": 50, "temperature": 293, "water_binder_ratio": 0.5}
    found = uq.run_model(CHLORIDE, sea, times=[0.05]).outputs["apparent_diffusivity"].item()
    assert 1e12 * found == pytest.approx(13.804, rel=1e-3)


def test_propagation_keeps_the_offset_and_the_stated_cement():
    plain, slag = (with_propagation(each, exposure="XC4") for each in (PLAIN, SLAG))
    over = {"cement": ["CEM II/B-V"], "curing_time": [2]}
    read, kept = (uq.design_chart(plain, inputs, over=over, **SOLVE).values for inputs in (READ, KEPT))
    np.testing.assert_allclose(read, kept, rtol=0.003)
    assert depth(plain, plain.bind(READ)[0].replace(curing_time=1)) == pytest.approx(
        OFFSET * 12.5 * 7**0.2835, rel=0.02
    )
    assert slag.bind(plain.case("xc3"))[0]["slag"] == 50


def test_an_option_keeps_the_offset():
    for option in (uq.Option(cost=1, model=SLAG), uq.Option(cost=1, inputs={"curing_time": 1})):
        read, kept = (Design.of(PLAIN, inputs, option, None) for inputs in (READ, KEPT))
        assert depth(read.model, read.inputs) == pytest.approx(depth(kept.model, kept.inputs), rel=0.003)


def test_a_law_added_to_a_case_is_the_whole_scatter():
    law = uq.LogNormal(mean=3, std=1)
    case = CHLORIDE.case("xs3")
    written = {name: value for name, value in case.as_written().items() if name != "surface_deviation"}
    assert depth(CHLORIDE, case.replace(surface_chloride=law)) == depth(CHLORIDE, written | {"surface_chloride": law})


def test_scenarios_that_share_a_reading_keep_the_first_ones_offset(tmp_path):
    (tmp_path / "study.toml").write_text("""
    seed = 0
    model = { name = "mix-carbonation" }
    cover = { life = 50, samples = 1024 }
    scenario = [{ name = "as built" }, { name = "slag", model.options.cement = "CEM III/A" }]
    [inputs]
    cover = { law = "lognormal", mean = 35, std = 8 }
    water_binder_ratio = 0.5
    relative_humidity = 65
    co2 = { value = 400, unit = "ppm" }
    measured_depth = 7.5
    measured_age = 4
    """)
    study = uq.run_study(tmp_path / "study.toml", out=tmp_path)
    assert study.results["slag"]["required"].cover == pytest.approx(
        uq.required_cover(SLAG, KEPT, **SOLVE).cover, rel=0.01
    )
    assert "'as built'" in " ".join(study.warnings)
