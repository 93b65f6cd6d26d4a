"""The mix models: their check values, their test routes, their limits, and the mix as ordinary inputs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr

import uqdura as uq
from uqdura.models.mixes import chloride_laws
from uqdura.models.mixes.cements import ADDITIONS, CEMENTS, cement_name, cement_shares

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
CARBONATION, CHLORIDE = uq.models.get("mix-carbonation"), uq.models.get("mix-chloride", zone="tidal")
PPM = 1.83e-6
SITE = {"cover": 35, "relative_humidity": 75, "temperature": 283.15, "co2": 450 * PPM, "curing_time": 3}
REFERENCE = {"cover": 35, "relative_humidity": 65, "temperature": 293, "co2": 400 * PPM}
SEA = {"cover": 50, "temperature": 293, "critical_chloride": 0.6}
COVER = uq.LogNormal(mean=35, std=8)
CHECKS = [  # the cement, the inputs; the depth at 50 years in SITE, D_rcm in 1e-12 m²/s, the moments of the ageing
    ("CEM I", {"water_binder_ratio": 0.5}, 15.08, 13.804, (0.30, 0.12)),
    (None, {"water_binder_ratio": 0.5, "fly_ash": 30}, 28.35, 13.804, (0.60, 0.15)),
    ("CEM III/B", {"water_binder_ratio": 0.45}, 26.19, 3.768, (0.45, 0.20)),
    (None, {"water_binder_ratio": 0.4, "fly_ash": 10, "slag": 30, "silica_fume": 4}, 16.57, 3.790, (0.45, 0.135)),
    (None, {"water_binder_ratio": 0.45, "limestone": 15, "calcined_clay": 30}, 36.89, 6.603, (0.30, 0.12)),
]


def median(model, inputs, age, output="depth"):
    return uq.run_model(model, {"model_error": 1, **inputs}, times=[age]).outputs[output].values[:, 0].squeeze()


def log_std(model, inputs, age, output="depth"):
    samples = model.bind(inputs)[0].sample(4096, design="sobol", seed=0)
    return np.log(uq.run_model(model, samples, times=[age]).outputs[output].values).std()


def notes(model, inputs):
    return " ".join(model.cautions(model.bind(inputs)[0]))


@pytest.mark.parametrize(("cement", "mix", "depth", "migration", "ageing"), CHECKS)
def test_the_check_values(cement, mix, depth, migration, ageing):
    assert median(uq.models.get("mix-carbonation", cement=cement), SITE | mix, 50) == pytest.approx(depth, rel=0.003)
    model, scores = uq.models.get("mix-chloride", cement=cement), np.linspace(-6, 6, 241)
    early, late = (
        median(model, SEA | mix | {"ageing_deviation": scores}, age, "apparent_diffusivity") for age in (0.0767, 50)
    )
    np.testing.assert_allclose(early, 1e-12 * migration, rtol=1e-3)
    exponent, weights = np.log(early / late) / np.log(50 / 0.0767), stats.norm.pdf(scores)
    mean = np.average(exponent, weights=weights)
    assert (mean, np.average((exponent - mean) ** 2, weights=weights) ** 0.5) == pytest.approx(ageing, rel=1e-3)


def test_the_bands_and_the_surface_content():
    mix = {"water_binder_ratio": 0.45}
    assert log_std(CARBONATION, SITE | mix, 50) == pytest.approx(0.40, rel=0.01)
    assert log_std(CHLORIDE, SEA | mix, 0.0767, "apparent_diffusivity") == pytest.approx(0.74, rel=0.01)
    surface = SEA | mix | {"cover": 1, "convection_depth": 2}
    assert median(CHLORIDE, surface, 10, "chloride") == pytest.approx(3.491, rel=1e-3)
    assert log_std(CHLORIDE, surface, 10, "chloride") == pytest.approx(0.55, rel=0.01)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(0, 30), st.floats(0, 60), st.floats(-6, 6))
def test_the_tabulated_ageing_exponent_is_the_beta_quantile(fly_ash, slag, score):
    u, v = min(fly_ash / 20, 1), min(slag / 66, 1)
    mean, std = (0.3 + 0.3 * u, 0.12 + 0.03 * u) if 0.3 * u >= 0.15 * v - 1e-12 else (0.3 + 0.15 * v, 0.12 + 0.08 * v)
    size = mean * (1 - mean) / std**2 - 1
    x = {"fly_ash": np.array([fly_ash]), "slag": np.array([slag]), "ageing_deviation": np.array([score])}
    exact = stats.beta(mean * size, (1 - mean) * size).ppf(ndtr(score))
    assert chloride_laws.ageing_exponent(x).item() == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("climate", [None, {"site": "beirut", "warming": {2025: 0, 2100: 4}, "start_year": 2025}])
def test_with_their_material_given_they_are_the_fib_models(climate):
    sea = {"cover": 50, "critical_chloride": 0.6, "migration_coefficient": 5e-12, "ageing_exponent": 0.4}
    sea |= {"surface_chloride": 3} | ({} if climate else {"temperature": 285})
    ours, theirs = (uq.models.get(name, climate=climate) for name in ("mix-chloride", "fib-chloride"))
    assert median(ours, sea, 80) == pytest.approx(uq.run_model(theirs, sea, times=[80]).outputs["depth"].item())

    air = {"cover": 35, "co2": 500 * PPM, "curing_time": 3}
    climate = climate or {"temperature": 285, "relative_humidity": 75}
    resistance = (0.75 * 4.0) ** 2 / (2 * 400 * PPM) / (1e6 * 365.25 * 86_400)
    same = {
        "inverse_resistance": resistance,
        "test_factor": 1,
        "test_error": 0,
        "driving_rain": 0,
        "time_of_wetness": 0,
    }
    depth = uq.run_model(uq.models.get("fib-carbonation", climate=climate), air | same, times=[80]).outputs["depth"]
    ours = uq.models.get("mix-carbonation", climate=climate, sheltered=False)
    assert median(ours, air | {"carbonation_rate": 4.0}, 80) == pytest.approx(depth.item())


ACCELERATED = {"accelerated_depth": 7, "accelerated_duration": 28, "accelerated_co2": 2}


@pytest.mark.parametrize(
    ("known", "rate", "error", "unchecked"),
    [
        ({"compressive_strength": 40}, 163 * 40**-1.05, 0.45, False),
        ({"water_binder_ratio": 0.5, "compressive_strength": 40}, 2.5, 0.40, False),
        ({"water_binder_ratio": 0.5, "measured_depth": 7.5, "measured_age": 4}, 2.5 * 1.354, 0.264, False),
        ({"measured_depth": 7.5, "measured_age": 4}, 3.75, 0.283, False),
        ({"water_binder_ratio": 0.5, "carbonation_rate": 3.2}, 3.2, 0.36, True),
        (ACCELERATED, (1.25 * 49 / (28 / 365.25) * 0.04 / 2 + 2 * 315.5 * 400 * PPM) ** 0.5, 0.39, True),
    ],
)
def test_each_route_to_the_carbonation_rate(known, rate, error, unchecked):
    assert median(CARBONATION, REFERENCE | known, 25) == pytest.approx(5 * rate, rel=0.002)
    assert log_std(CARBONATION, REFERENCE | known, 25) == pytest.approx(error, rel=0.01)
    assert ("No measurements have checked" in notes(CARBONATION, REFERENCE | known)) == unchecked


def test_a_reading_added_to_a_case_narrows_its_error_but_not_the_users_own():
    read = CARBONATION.case("xc3").replace(measured_depth=8, measured_age=10, co2=8e-4)
    assert log_std(CARBONATION, read, 50) == pytest.approx(0.264, rel=0.01)
    assert log_std(CARBONATION, read.replace(model_error=uq.LogNormal(mean=1, cov=0.1)), 50) < 0.11


def test_a_surrogate_narrows_the_error_of_a_case_as_its_model_does():
    read, options = CARBONATION.case("xc3").replace(measured_depth=8, measured_age=10), {"times": [50], "seed": 0}
    surrogate = uq.fit_surrogate(CARBONATION, read, kind="pce", runs=64, **options)
    full, fitted = (
        uq.reliability_curve(model, read, method="monte-carlo", samples=20_000, **options).beta.item()
        for model in (CARBONATION, surrogate)
    )
    assert fitted == pytest.approx(full, abs=0.02)


def test_a_reading_is_the_sites_offset_for_another_mix_too():
    inputs = REFERENCE | {"cover": COVER, "water_binder_ratio": 0.5, "measured_depth": 7.5, "measured_age": 4}
    chart = uq.design_chart(CARBONATION, inputs, over={"water_binder_ratio": [0.45, 0.55]}, times=[50], seed=0)
    depth = 1.5**0.75 * 2.5 * (np.array([0.45, 0.55]) / 0.5) ** 2.3 * 50**0.5
    exact = np.log(COVER.median / depth) / np.hypot(np.log1p((8 / 35) ** 2) ** 0.5, 0.2646)
    np.testing.assert_allclose(chart.values.squeeze(), exact, atol=0.03)


def test_a_chloride_test_replaces_the_estimate_and_narrows_the_error():
    tested = SEA | {"water_binder_ratio": 0.45, "model_error": 1, "cover": 1, "convection_depth": 2}
    tested |= {"migration_coefficient": 4e-12, "surface_chloride": 2.0}
    for output, value, error in [("apparent_diffusivity", 4e-12, 0.20), ("chloride", 2.0, 0.25)]:
        assert median(CHLORIDE, tested, 0.0767, output) == pytest.approx(value, abs=0, rel=1e-9)
        assert log_std(CHLORIDE, tested, 0.0767, output) == pytest.approx(error, rel=0.01)
    own = tested | {"surface_chloride": uq.LogNormal(mean=2, cov=0.1)}
    assert log_std(CHLORIDE, own, 1, "chloride") == pytest.approx(0.1, rel=0.01)
    assert "No measurements have checked" in notes(CHLORIDE, tested)


@pytest.mark.parametrize(
    ("written", "shares"),
    [
        ("CEM I 52,5 R-SR 3", {}),
        ("cem ii/a-ll 42.5N", {"limestone": 13}),
        ("CEM II/A-D", {"silica_fume": 8}),
        ("CEM II/B-L 32.5 N", {"limestone": 28}),
        ("CEM III/B 42.5 L-LH/SR", {"slag": 73}),
        ("cem-iii-a", {"slag": 50}),
        ("CEMIII/A", {"slag": 50}),
        ("CEM IV/B (P) 32,5 N", {"pozzolan": 45}),
        ("CEM IV/A", {"fly_ash": 23}),
        ("CEM V/A (S-V)", {"slag": 24, "fly_ash": 24}),
    ],
)
def test_a_cement_is_read_as_on_its_delivery_note(written, shares):
    assert cement_shares(written) == dict.fromkeys(ADDITIONS, 0) | shares
    assert all(cement_name(name) == name for name in CEMENTS)


@pytest.mark.parametrize("cement", ["CEM II/B-M (S-LL)", "CEM II/A", "CEM II/C-M", "CEM III", "CEM VI", "OPC", 3])
def test_a_type_that_fixes_no_shares_asks_for_them(cement):
    with pytest.raises(uq.InputError, match="shares in % as inputs"):
        uq.models.get("mix-chloride", cement=cement)


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        (CARBONATION, {"fly_ash": 30}, ""),
        (CARBONATION, {"water_binder_ratio": uq.Normal(mean=0.5, std=0.02)}, ""),
        (CARBONATION, {"slag": 73}, "slag of 73 % (tested: up to 50 %)"),
        (CARBONATION, {"slag": uq.Uniform(lower=20, upper=70)}, "untested for slag"),
        (CARBONATION, {"calcined_clay": 15}, "calcined_clay of 15 % (tested: none)"),
        (CARBONATION, {"water_binder_ratio": 0.4}, "effective w/c of 0.4"),
        (CARBONATION, {"relative_humidity": 92}, "humidity of 92 %"),
        (CARBONATION, {"fly_ash": 0.3}, "write 30"),
        (CARBONATION, {"measured_depth": 3, "measured_age": 1}, "before 1.5 years"),
        (CARBONATION, ACCELERATED | {"accelerated_co2": 50}, "understate"),
        (CHLORIDE, {"fly_ash": 30, "silica_fume": 5}, ""),
        (CHLORIDE, {"limestone": 13}, "limestone of 13 %"),
        (CHLORIDE, {"water_binder_ratio": 0.7}, "water_binder_ratio of 0.7 (tested: 0.25 to 0.62)"),
    ],
)
def test_what_is_untested_is_named(model, changes, words):
    found = notes(model, model.case(model.cases[0]).replace(**changes))
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        (CARBONATION, {"water_binder_ratio": 0.9}, "0.25 to 0.8"),
        (CARBONATION, {"water_binder_ratio": 0.7, "fly_ash": 50}, "worth a w/c of 1.17"),
        (CARBONATION, {"measured_depth": 5}, "Add measured_age"),
        (CHLORIDE, {"slag": 70, "fly_ash": 25}, "additions make 95 %"),
    ],
)
def test_what_is_far_outside_is_refused(model, changes, words):
    with pytest.raises(uq.InputError, match=words):
        uq.reliability_curve(model, model.case(model.cases[0]).replace(**changes), times=[50], seed=0)


def test_the_largest_ratio_for_a_cover_is_the_exact_one():
    inputs = REFERENCE | {"cover": COVER, "water_binder_ratio": 0.45, "fly_ash": 25}
    found = uq.required_mean(CARBONATION, inputs, "water_binder_ratio", life=50, target=1.3, samples=2**14, seed=0)
    depth = COVER.median * np.exp(-1.3 * np.hypot(np.log1p((8 / 35) ** 2) ** 0.5, 0.4))
    assert found.mean == pytest.approx(0.8 * 0.5 * (depth / 50**0.5 / 2.5) ** (1 / 2.3), rel=0.002)


def test_a_solved_a_charted_or_a_tabled_mix_is_checked_too():
    case, options = CARBONATION.case("xc3").replace(fly_ash=(40, "%")), {"samples": 1024, "seed": 0}
    deep = case.replace(cover=uq.LogNormal(mean=125, std=8))
    results = [
        uq.required_mean(CARBONATION, deep, "water_binder_ratio", life=50, **options),
        uq.design_chart(CARBONATION, case, over={"fly_ash": [20, 55]}, times=[50], **options),
        uq.run_model(CARBONATION, {**case.means(), "fly_ash": [0, 0, 55]}, times=[50]),
    ]
    assert not notes(CARBONATION, deep)
    assert all(any("untested" in note for note in result.warnings) for result in results)


def test_moving_the_fly_ash_moves_its_ageing_too():
    case, options = CHLORIDE.case("xs3"), {"times": [50], "samples": 20_000, "seed": 0}
    by_share = uq.design_chart(CHLORIDE, case, over={"fly_ash": [0, 28]}, **options).values.squeeze()
    by_type = uq.design_chart(CHLORIDE, case, over={"cement": ["CEM I", "CEM II/B-V"]}, **options).values.squeeze()
    np.testing.assert_allclose(by_share, by_type, atol=1e-9)
    assert by_share[1] > by_share[0] + 1


@pytest.mark.parametrize("model", [CARBONATION, CHLORIDE], ids=lambda model: model.name)
def test_an_uncertain_mix_is_ranked_and_its_surrogate_saved(model, tmp_path):
    mix = {"water_binder_ratio": uq.Uniform(lower=0.42, upper=0.55), "fly_ash": uq.Uniform(lower=0, upper=20)}
    inputs, options = model.case(model.cases[0]).replace(**mix), {"times": [50], "seed": 0}
    total = uq.sobol(model, inputs, samples=1024, **options).total
    assert (total.sel(input=[*mix, "model_error"]) > 0.02).all()
    uq.fit_surrogate(model, inputs, outputs="depth", kind="pce", runs=256, **options).save(tmp_path / "mix.uqs")
    assert uq.validate(uq.load_surrogate(tmp_path / "mix.uqs"), model, inputs, runs=500, seed=1).q2.item() > 0.9


def test_the_fib_tables_go_by_the_equivalent_ratio():
    for name, quantity, case in [
        ("fib-carbonation", "inverse_resistance", "K1"),
        ("fib-chloride", "migration_coefficient", "L1"),
    ]:
        blend = uq.models.get(name, binder="fly-ash", water_binder_ratio=0.45, addition_share=30)
        same = uq.models.get(name, binder="fly-ash", water_binder_ratio=0.45 / 0.85)
        assert blend.case(case)[quantity].mean == pytest.approx(same.case(case)[quantity].mean, abs=0, rel=1e-12)
        assert "ratio of 0.529, from a water_binder_ratio of 0.45" in notes(blend, blend.case(case))
        assert "give addition_share" in notes(same, same.case(case))
        assert ("Use mix-carbonation" in notes(blend, blend.case(case))) == (name == "fib-carbonation")
        assert uq.models.get(name, **blend.options).options == blend.options
    with pytest.raises(uq.InputError, match=r"0.34 to 0.51, not 0.55 with 30 %"):
        uq.models.get("fib-chloride", binder="fly-ash", water_binder_ratio=0.55, addition_share=30)
    with pytest.raises(uq.InputError, match="in % of the binder"):
        uq.models.get("fib-chloride", binder="fly-ash", water_binder_ratio=0.45, addition_share=0.3)
