"""The beam against independent reference values, geometry and month-by-month sums."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.special import erfcinv

import uqdura as uq
from uqdura.models.climate import Climate
from uqdura.models.corrosion import initiation, propagation, section

SITES = ["reference", "beirut", "rayak", "bcharre"]
NAMES = ["beam-chloride", "beam-carbonation"]
MILD = {"temperature": 296.15, "relative_humidity": 75}
CHANGING = {"site": "beirut", "warming": "annaba", "co2": "RCP8.5", "start_year": 2025}


def at_means(name, case="reference", times=(0,), options=None, **changes):
    model = uq.models.get(name, **options or {})
    x = {key: np.array([float(value)]) for key, value in {**model.case(case).means(), **changes}.items()}
    return {key: values[0] for key, values in model.evaluate(x, np.array(times, dtype=float)).items()}


def test_the_chloride_chain_at_the_means():
    state = at_means("beam-chloride", times=[0, 100], options={"climate": MILD})
    expected = {
        "initiation_time": 25.220,
        "pit_depth": [0, 4.1332],
        "steel_area": [2945.24, 2795.56],
        "bending_resistance": [1487.08, 1381.90],
        "bending_moment": 480.20,
        "crack_width": [0.20650, 0.22143],
    }
    for name, values in expected.items():
        assert_allclose(state[name], values, rtol=1e-4, err_msg=name)
    assert at_means("beam-chloride", "beirut")["initiation_time"] == pytest.approx(56.03, rel=1e-4)


def test_the_carbonation_chain_at_the_means():
    state = at_means("beam-carbonation", times=[368.70], options={"climate": MILD})
    assert state["initiation_time"] == pytest.approx(338.70, rel=1e-4)
    assert_allclose([state["steel_area"][0], state["bending_resistance"][0]], [2626.39, 1334.81], rtol=1e-4)
    assert at_means("beam-carbonation", "beirut")["initiation_time"] == pytest.approx(210.41, rel=1e-4)
    stony = at_means("beam-carbonation", options={"climate": MILD}, aggregate_binder_ratio=5)
    assert stony["initiation_time"] / state["initiation_time"] == pytest.approx(8.6, abs=0.05)
    given = at_means(
        "beam-carbonation", options={"climate": MILD, "porosity_from": "given"}, carbonated_porosity=0.45348
    )
    assert given["initiation_time"] == pytest.approx(338.70, rel=1e-4)


@pytest.mark.parametrize(
    ("site", "factors", "tolerance"),
    [
        ("beirut", [0.256033, 1.837358, 0.076248], 5e-7),
        ("rayak", [0.197372, 1.426366, 0.082556], 5e-7),
        ("bcharre", [0.071933, 0.941992, 0.135992], 5e-7),
        ("reference", [0.5541, 2.926, 0.0809], [5e-5, 5e-4, 5e-5]),
    ],
)
def test_the_climate_factors_of_the_cases(site, factors, tolerance):
    found = [value for name in NAMES for value in uq.models.get(name).case(site).means().filter(like="climate")]
    assert (np.abs(np.subtract(found, factors)) <= tolerance).all()


@pytest.mark.parametrize("name", NAMES)
def test_a_site_as_the_climate_gives_its_case(name):
    case, climate = (at_means(name, "beirut", [300], options) for options in ({}, {"climate": "beirut"}))
    for output, values in case.items():
        assert_allclose(climate[output], values, rtol=1e-12)


def test_ratios_of_initiation_times_follow_el_hassan():
    def ratio(name, **changes):
        return at_means(name, **changes)["initiation_time"] / at_means(name)["initiation_time"]

    variants = [{"cover": 30}, {"cover": 75}, {"cover": 55, "surface_chloride_per_volume": 7.35}]
    variants.append({"reference_diffusivity": 50e-6 / (365.25 * 86_400)})
    computed = [ratio("beam-chloride", **changes) for changes in variants]
    assert_allclose(computed, np.array([4.4, 40, 7.3, 70.5]) / 15.7, rtol=0.075)
    assert ratio(NAMES[1], cover=75) / ratio(NAMES[1], cover=30) == pytest.approx(91.9 / 14, rel=0.05)


def test_pit_areas():
    areas = propagation.pitted_share(np.array([0, 2, 5, 10, 20, 25, 40.0]), 25) * np.pi * 25**2 / 4
    assert_allclose(areas, [0, 6.0697, 35.923, 129.96, 397.18, 490.874, 490.874], rtol=1e-4)


@given(st.floats(0.01, 0.999))
def test_a_pit_is_the_overlap_of_two_discs(pit):
    def chord(y):
        return 2 * np.sqrt(max(min(y * (1 - y), pit**2 - y**2), 0))

    overlap, _ = quad(chord, 0, pit, points=[pit**2])
    assert propagation.pitted_share(np.array(pit), 1) == pytest.approx(overlap / (np.pi / 4), rel=1e-6)


@pytest.mark.parametrize("span", [1000, 2500, 4000, 7000, 10_000, 30_000])
def test_the_lorry_moment_against_moving_the_lorry(span):
    places, offsets = np.linspace(0, span, 4001)[:, None, None], np.array([0, 4500, 6000])
    axles = places + (offsets - offsets[:, None])  # each axle in turn stands over the section
    influence = np.maximum(np.minimum(axles * (span - places), places * (span - axles)) / span, 0)
    assert section.lorry_lever(np.array(span)) == pytest.approx((influence @ [0.2, 0.4, 0.4]).max(), rel=1e-6)


def test_a_warming_climate_against_a_monthly_sum():
    climate, edges = Climate(**CHANGING), np.arange(1201) / 12
    temperature, humidity = (f({}, edges[:-1], edges[1:])[0] for f in (climate.temperature, climate.relative_humidity))
    factor = np.exp(44_600 / 8.314 * (1 / 296 - 1 / temperature)) / (1 + ((100 - humidity) / 25) ** 4)
    spread = np.cumsum(189.3456 * factor * (28 / 365.25) ** 0.15 * np.diff(edges**0.85) / 0.85)
    start = np.interp((50 / (2 * erfcinv(0.9 / 2.95))) ** 2, spread, edges[1:])
    current = np.exp(14.589 + 0.0312 * humidity - 4736 / temperature + 1.695 * 0.5 - 0.391 * 5)
    pit = 0.0116 * 5.65 * current @ np.diff(np.maximum(edges, start))
    state = at_means("beam-chloride", times=[100], options={"climate": CHANGING})
    assert state["initiation_time"] == pytest.approx(start, abs=0.15)  # the seasons shift it by weeks
    assert state["pit_depth"][0] == pytest.approx(pit, rel=3e-3)
    dose = climate.co2({}, edges[:-1], edges[1:]).sum() / 12 * ((1 - humidity / 100) ** 2.2).mean()  # F_C is yearly
    depth = np.sqrt(2 * dose * 1.64e-6 * 3.15576e13 * 0.45348**1.8 / 80)
    assert at_means(NAMES[1], times=[100], options={"climate": CHANGING})["depth"] == pytest.approx(depth, rel=2e-5)


@pytest.mark.parametrize("name", NAMES)
@given(cover=st.floats(5, 45))
def test_corrosion_starts_when_the_front_reaches_the_bars(name, cover):
    options = {"climate": CHANGING}
    start = at_means(name, options=options, cover=cover)["initiation_time"]
    state = at_means(name, times=[0, start, start + 1], options=options, cover=cover)
    assert state["depth"][1] == pytest.approx(cover, rel=1e-10)
    assert state["steel_area"][0] == state["steel_area"][1] > state["steel_area"][2]


@pytest.mark.parametrize("name", NAMES)
def test_a_beam_without_steel_fails_both_limit_states(name):
    state = at_means(name, times=[5000], cover=10)
    assert state["steel_area"] == state["bending_resistance"] == 0
    assert state["crack_width"] == section.WIDEST_CRACK


@pytest.mark.parametrize("climate", [None, CHANGING])
def test_samples_that_never_initiate(climate):
    model = uq.models.get("beam-chloride", climate=climate)
    samples = model.case("rayak").sample(2000, seed=0)
    runs = uq.run_model(model, samples, times=[0, 100])
    never = (samples["surface_chloride_per_volume"] <= samples["critical_chloride_per_volume"]).to_numpy()
    assert 0.9 < never.mean() < 1
    assert_array_equal(np.isposinf(runs.outputs["initiation_time"]), never)
    assert_array_equal(*runs.outputs["steel_area"].values[never].T)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("site", "climate"), [*((site, None) for site in SITES), ("reference", CHANGING)])
def test_draws_and_far_tails_run_and_ignore_their_batch(name, site, climate):
    model, times = uq.models.get(name, climate=climate), np.array([0, 0.01, 30, 120])
    inputs = model.case(site)
    if climate:
        inputs = inputs.replace(humidity_shift=uq.Normal(mean=0, std=10))
    u = np.random.default_rng(0).normal(size=(12_000, inputs.dimension))
    u[10_000:] = np.clip(5 * u[10_000:], -8, 8)
    x = inputs.from_standard(u)
    outputs = model.evaluate(x, times)
    assert (outputs["initiation_time"] > 0).all()
    assert all(np.isfinite(outputs[key]).all() for key, spec in model.outputs.items() if spec.finite)
    assert (np.diff(outputs["bending_resistance"]) <= 1e-9).all()
    rebuilt = pickle.loads(pickle.dumps(uq.models.get(name, **json.loads(json.dumps(model.options)))))
    for i in range(9990, 10_010):
        alone = rebuilt.evaluate({key: column[i : i + 1] for key, column in x.items()}, times[:3])
        for key, values in alone.items():
            assert_array_equal(values[0], outputs[key][i, :3] if values.ndim == 2 else outputs[key][i])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("climate", [None, CHANGING])
def test_outputs_depend_on_exactly_the_inputs_they_declare(name, climate):
    model, run = uq.models.get(name, climate=climate), {"times": [100], "options": {"climate": climate}}
    base = at_means(name, **run, cover=20)
    for key, mean in {**model.case("reference").means(), "cover": 20}.items():
        changed = at_means(name, **run, **{"cover": 20, key: 1.1 * mean or 1})
        for output, spec in model.outputs.items():
            assert (changed[output] == base[output]).all() == (key in spec.independent_of), (key, output)


def test_refusals_and_cautions():
    with pytest.raises(uq.UqduraError, match="both temperature and relative_humidity"):
        uq.models.get("beam-chloride", climate={"warming": "accra/RCP4.5", "start_year": 2025})
    with pytest.raises(uq.UqduraError, match="would change nothing"):
        uq.models.get("beam-carbonation", climate={"temperature": 290})
    model = uq.models.get("beam-chloride", climate=CHANGING)
    assert not model.cautions(model.case("reference"))
    assert "over-reinforced" in model.cautions(model.case("reference").replace(bar_count=30))[0]
    model = uq.models.get("beam-carbonation", climate=CHANGING)
    assert "warming has no effect" in model.cautions(model.case("reference"))[0]
    assert initiation.carbonated_porosity(np.array(model.inputs["water_binder_ratio"].guard[0]), 0) > 0


def test_form_finds_the_nearer_of_two_design_points():
    model = uq.models.get("beam-chloride")
    curve = uq.reliability_curve(model, model.case("reference"), times=[0, 30, 50, 100], method="form")
    assert curve.converged.all()
    assert_allclose(curve.beta, [8.52, 5.00, 3.63, 1.91], atol=0.01)
    alone = uq.reliability_curve(model, model.case("reference"), times=[30], method="form")
    assert alone.beta.item() == pytest.approx(5.00, abs=0.01)


@pytest.mark.parametrize("samples", [200_000, pytest.param(5_000_000, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_monte_carlo_within_four_standard_errors(samples):
    model = uq.models.get("beam-chloride")
    for limit_state, times, expected, rounding in [
        ("bending", [50, 75, 100], [9.8e-5, 3.57e-3, 2.27e-2], [5e-7, 5e-6, 5e-5]),
        ("cracking", [0, 50, 75, 100], [0.087, 0.088, 0.101, 0.164], 5e-4),
        (lambda cover, depth: cover - depth, [10, 25, 26.6, 50, 100], [0.176, 0.479, 0.5, 0.696, 0.835], 5e-4),
    ]:
        options = {"method": "monte-carlo", "limit_state": limit_state, "samples": samples, "seed": 0}
        curve = uq.reliability_curve(model, model.case("reference"), times=times, **options)
        error = np.sqrt(np.multiply(expected, np.subtract(1, expected)) * (1 / samples + 1 / 1e7))
        assert (np.abs(curve.pf.values - expected) < 4 * error + rounding).all()
