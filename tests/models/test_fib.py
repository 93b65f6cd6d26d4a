"""The two fib models against independent reference values, which count 365 days in a year."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.special import erfc, ndtr

import uqdura as uq
from uqdura.models.carbonation import fib
from uqdura.models.climate import Climate
from verification import verify_fib as reference
from verification.verify_fib import AGES, K1C_CLIMATE

CHANGING = {"site": "rayak", "warming": "adrar", "co2": "RCP2.6", "start_year": 2025}
MODELS = [("fib-carbonation", "K1"), ("fib-chloride", "L1")]


def at_means(model, inputs, times, output="depth", **changes):
    return uq.run_model(model, {**inputs.means(), **changes}, times=times).outputs[output].values[0]


@pytest.mark.parametrize(("case", "tolerance"), [("K1", 6e-5), ("K1c", 2e-4), ("L1", 6e-6)])
def test_values_at_the_means(case, tolerance):
    assert_allclose(reference.at_means(case), reference.AT_MEANS[case], rtol=0, atol=tolerance)


def test_the_co2_dose_of_k1c():
    model, inputs = reference.worked_case("K1c")
    neutral = {"relative_humidity": 65, "curing_time": 7, "driving_rain": 0, "test_factor": 1, "test_error": 0}
    dose = at_means(model, inputs, AGES, inverse_resistance=1 / (2e6 * 365.25 * 86_400) * 1e3, **neutral) ** 2 / 1e3
    assert_allclose(dose, [0.007766, 0.021234, 0.050822, 0.146954], rtol=1e-5, atol=5e-7)


def test_published_constants():
    assert_allclose(fib.temperature_factor(np.array([283, 303]), 38_300), [0.5737, 1.6802], atol=5e-5)
    assert fib.humidity_factor(np.array(25.0)) == pytest.approx(1.358, abs=5e-4)
    assert pytest.approx(28 / 365, abs=5e-5) == fib.FIB_REFERENCE_AGE


@pytest.mark.parametrize("case", ["K1", "K1c", "L1"])
@pytest.mark.parametrize("samples", [200_000, pytest.param(5_000_000, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_monte_carlo_within_four_standard_errors(case, samples):
    expected = np.array(reference.PROBABILITIES[case])
    curve = uq.reliability_curve(
        *reference.worked_case(case), times=AGES, method="monte-carlo", samples=samples, seed=0
    )
    error = np.sqrt(expected * (1 - expected) * (1 / samples + 1 / 2e7))
    assert (np.abs(curve.pf.values - expected) < 4 * error).all()


@pytest.mark.parametrize("case", ["K1", "K1c", "L1"])
def test_form(case):
    curve = uq.reliability_curve(*reference.worked_case(case), times=AGES, method="form")
    assert curve.converged.all()
    assert_allclose(curve.beta, reference.FORM[case], atol=0.005)
    for name, share in reference.IMPORTANCE.get(case, {}).items():
        assert curve.importance.sel(time=50, input=name) == pytest.approx(share, abs=0.002)


@pytest.mark.slow
def test_the_examples_of_rational_rc():
    probability, cornell = reference.tutorial("carbonation")
    assert probability == pytest.approx(2.8e-4, abs=5e-6 + 4 * np.sqrt(2.8e-4 / reference.TUTORIAL_SAMPLES))
    assert cornell == pytest.approx(3.490, abs=0.01)
    assert_allclose(reference.tutorial("chloride"), [0.524, -0.312], atol=0.003)
    for case, change, betas in reference.VARIANTS:
        model, inputs = reference.worked_case(case)
        curve = uq.reliability_curve(
            model, inputs.replace(**change), times=AGES, method="monte-carlo", samples=2_000_000, seed=0
        )
        expected = ndtr(-np.array(betas))
        assert (np.abs(curve.pf.values - expected) < 4 * np.sqrt(2 * expected / 2e6) + 0.01 * expected).all()


def test_carbonation_guards():
    model = uq.models.get("fib-carbonation")
    means = {name: np.full(4, mean) for name, mean in model.case("K1").means().items()}
    means["inverse_resistance"][0], means["co2"][1] = -5e-11, -1e-4
    means["weather_exponent"][2:], means["driving_rain"][3] = -0.1, 0
    depth = model.evaluate(means, np.array([0, 25.0, 100]))["depth"]
    assert_array_equal(depth[:2], 0)
    assert_array_equal(depth[:, 0], 0)
    assert depth[2, 2] == depth[2, 1] > 0
    assert depth[3, 2] == pytest.approx(2 * depth[3, 1])


def test_chloride_guards():
    model = uq.models.get("fib-chloride")
    inputs = model.case("L1")
    assert_allclose(at_means(model, inputs, [0, 50], "chloride", cover=5), [0.1, 3.0])
    assert at_means(model, inputs, [50], surface_chloride=0.5) == 0
    depth = at_means(model, inputs, [50]).item()
    assert at_means(model, inputs, [50], "chloride", cover=depth) == pytest.approx(0.6)
    negative = {name: np.array([mean]) for name, mean in inputs.means().items()}
    negative["migration_coefficient"] *= -1
    assert model.evaluate(negative, np.array([50.0]))["chloride"] == 0.1


@pytest.mark.parametrize(
    ("name", "case", "climate", "changes"),
    [
        ("fib-carbonation", "K1", {"temperature": 293, "co2": 8.2e-4 / 1.83e-6}, {}),
        ("fib-carbonation", "K1", {"warming": {2000: 0, 2100: 0}, "start_year": 2025}, {"temperature": 293}),
        ("fib-chloride", "L1", {"temperature": 280}, {"temperature_shift": 4}),
        ("fib-chloride", "L1", {"warming": {2000: 2, 2100: 2}, "start_year": 2025}, {"temperature": 282}),
    ],
)
def test_a_steady_climate_gives_the_stationary_model(name, case, climate, changes):
    plain, steady, times = uq.models.get(name), uq.models.get(name, climate=climate), [0, 0.01, 7.3, 120]
    expected = at_means(plain, plain.case(case), times)
    assert_allclose(at_means(steady, steady.case(case), times, **changes), expected, rtol=1e-10)


def test_carbonation_in_a_changing_climate_against_a_monthly_sum():
    model, climate = uq.models.get("fib-carbonation", climate=CHANGING), Climate(**CHANGING)
    changes = {"temperature_shift": 1.5, "humidity_shift": -4.0, "warming_factor": 1.4, "co2_factor": 1.2}
    x, edges = {name: np.array([value]) for name, value in changes.items()}, np.arange(1201) / 12
    step = x, edges[:-1], edges[1:]
    rate = fib.temperature_factor(climate.temperature(*step), 38_300) * climate.co2(*step)
    dose = (rate * fib.humidity_factor(climate.relative_humidity(*step))).mean()
    plain = uq.models.get("fib-carbonation")
    expected = at_means(plain, plain.case("K1"), [100], relative_humidity=65, co2=dose)
    assert at_means(model, model.case("K1"), [100], **changes) == pytest.approx(expected, rel=1e-4)


def test_chloride_under_warming_against_quadrature():
    model = uq.models.get("fib-chloride", climate={"warming": {2025: 0, 2105: 6}, "start_year": 2025})

    def warmth(age):
        return np.exp(4800 * (1 / 293 - 1 / (284 + 6 * min(age / 80, 1))))

    integral = 6.9 * 31.5576 * 0.4 * 0.0767**0.6 * quad(warmth, 0, 100, weight="alg", wvar=(-0.6, 0))[0]
    expected = 0.1 + 2.9 * erfc((55 - 8.9) / (2 * np.sqrt(integral)))
    assert at_means(model, model.case("L1"), [100], "chloride") == pytest.approx(expected, rel=1e-5)


@given(st.floats(0, 0.2))
def test_the_front_does_not_recede_when_co2_falls(weather_exponent):
    model = uq.models.get("fib-carbonation", climate={"co2": "SSP1-1.9", "start_year": 2030})
    inputs, times = model.case("K1"), np.arange(0, 121.0, 5)
    depth = at_means(model, inputs, times, weather_exponent=weather_exponent)
    assert (np.diff(depth) >= 0).all()
    assert at_means(model, inputs, [120], weather_exponent=weather_exponent) == depth[-1]


@pytest.mark.parametrize(("name", "case"), MODELS)
@pytest.mark.parametrize("climate", [None, CHANGING])
def test_draws_and_far_tails_run_and_ignore_their_batch(name, case, climate):
    model, times = uq.models.get(name, climate=climate), np.array([0, 0.01, 10, 120])
    inputs = model.case(case)
    if climate:
        inputs = inputs.replace(temperature_shift=uq.Normal(mean=0, std=3), warming_factor=uq.Normal(mean=1, std=0.4))
    u = np.random.default_rng(0).normal(size=(12_000, inputs.dimension))
    u[10_000:] = np.clip(5 * u[10_000:], -8, 8)
    x = inputs.from_standard(u)
    outputs = model.evaluate(x, times)
    assert all(np.isfinite(values).all() for values in outputs.values())
    rebuilt = pickle.loads(pickle.dumps(uq.models.get(name, **json.loads(json.dumps(model.options)))))
    for i in range(9990, 10_010):
        alone = rebuilt.evaluate({key: column[i : i + 1] for key, column in x.items()}, times)
        assert_array_equal(alone["depth"][0], outputs["depth"][i])


def test_an_input_that_the_climate_replaces_is_refused():
    model = uq.models.get("fib-carbonation", climate=K1C_CLIMATE)
    with pytest.raises(uq.UqduraError, match="co2_factor"):
        model.bind(model.case("K1c").replace(co2=8e-4))
    with pytest.raises(uq.UqduraError, match="to 2175"):
        at_means(model, model.case("K1c"), [150])
    with pytest.raises(uq.UqduraError, match="would change nothing"):
        uq.models.get("fib-chloride", climate={"co2": 420})


def test_the_climates_time_of_wetness_is_used():
    assert uq.models.get("fib-carbonation", climate={"time_of_wetness": 0.3}).case("K1")["time_of_wetness"] == 0.3
    assert uq.models.get("fib-carbonation", climate="beirut").case("K1")["time_of_wetness"] == 0.2


def test_dry_air_gets_a_caution():
    plain, desert = (uq.models.get("fib-carbonation", climate=c) for c in (None, {"relative_humidity": [30, 60] * 6}))
    assert not plain.cautions(plain.case("K1"))
    assert "40 %" in plain.cautions(plain.case("K1").replace(relative_humidity=30))[0]
    assert "40 %" in desert.cautions(desert.case("K1"))[0]


def test_laws_from_the_binder_tables():
    def law(name, case, quantity, binder, ratio):
        found = uq.models.get(name, binder=binder, water_binder_ratio=ratio).case(case)[quantity]
        return found.mean, found.std

    assert_allclose(law(*MODELS[0], "inverse_resistance", "cem-i", 0.55), [9.8e-11, 4.09e-11], rtol=1e-3)
    assert law(*MODELS[0], "inverse_resistance", "cem-i", 0.56)[0] * 3.1536e13 == pytest.approx(3317.6, abs=0.05)
    assert_allclose(law(*MODELS[1], "migration_coefficient", "fly-ash", 0.45), [6.9e-12, 1.38e-12])
    assert_allclose(law(*MODELS[1], "ageing_exponent", "cem-i", 0.45), [0.3, 0.12])
    assert not uq.models.get("fib-chloride", binder="silica-fume", water_binder_ratio=0.4).cases
    with pytest.raises(uq.UqduraError, match=r"0\.45 to 0\.6"):
        uq.models.get("fib-chloride", binder="cem-iii-b", water_binder_ratio=0.4)
    with pytest.raises(uq.UqduraError, match="together"):
        uq.models.get("fib-carbonation", binder="cem-i")
