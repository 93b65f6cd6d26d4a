import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uqdura as uq
from tests.cases import SIMPLIFIED_INPUTS as INPUTS

YEAR = 365.25 * 86_400


def depth(name, times, climate=None, **changes):
    model = uq.models.get(name, climate=climate)
    return uq.run_model(model, {"cover": 25, **INPUTS[name], **changes}, times=times).outputs["depth"].values[0]


def test_each_formula_in_si_units():
    t, d, moles, ratio = 50 * YEAR, 2e-8, 6.5e-4 / 0.044, (36 / 101_325) ** 0.67
    hyvert_capacity = 1000 * 8.314 * 293 * 0.25 * (1 + 23.5 * 7 * ratio) * (7 * ratio / 1.67 + 5)
    squares = {
        "ying-yu": 2 * d * (36 / 101_325) * t / 48,
        "papadakis": 2 * d * moles * t / 2400,
        "ceb": 2 * 0.63 * 0.85 * d * 6.5e-4 * t / 100 / 50**0.8,
        "duracrete-carbonation": 2 * 0.63 * 0.85 * (1.25e-10 + 315.5e-6 / YEAR) * 6.5e-4 * t / 50**0.8,
        "miragliotta": 2 * 0.15 * 0.4 * d * moles * t / (0.85 * 2460),
        "hyvert": 2 * 0.85 * 0.63 * d * 36 * t / hyvert_capacity,
    }
    for name, square in squares.items():
        assert depth(name, [50]) == pytest.approx(1e3 * np.sqrt(square), rel=1e-12), name


def test_oxand_reference_values_and_its_limit():
    model = uq.models.get("oxand")
    depths = [uq.run_model(model, model.case(case).means(), times=[50]).outputs["depth"].item() for case in model.cases]
    assert depths == pytest.approx([16.3, 10.8, 2.7], abs=0.05)
    assert model.cautions(model.case("C45")) == []
    assert model.cautions(model.case("C45").replace(compressive_strength=uq.Normal(mean=58, std=5)))
    with pytest.warns(uq.UqduraWarning, match="63 MPa"):
        assert depth("oxand", [50], compressive_strength=80) == 0


@given(st.floats(-11, -5), st.integers(1, 60), st.integers(0, 60))
def test_bakker_matches_a_sum_over_the_cycles(log_diffusivity, dry, wet):
    carbonation, drying = 2 * 2e-8 * 6.5e-4 / 100, 2 * 10**log_diffusivity * 0.004 / 100
    square = 0.0
    for spell in [dry] * 30 + [dry / 2]:
        square += carbonation * max(spell * 86_400 - square / drying, 0)
    age = (30 * (dry + wet) + dry / 2) / 365.25
    found = depth("bakker", [age], vapour_diffusivity=10**log_diffusivity, dry_spell=dry, wet_spell=wet)
    assert found == pytest.approx(1e3 * np.sqrt(square), rel=1e-9)


@pytest.mark.parametrize("dry_spell", [30, 300])
def test_bakker_without_wet_time_is_the_square_root_law_however_the_time_is_cut(dry_spell):
    instant = {"wet_spell": 0, "vapour_diffusivity": 1e-4, "vapour_deficit": 0.2, "evaporable_water": 1}
    sheltered = depth("ceb", [10], curing_factor=1, environment_factor=1, exposure_exponent=0)
    assert depth("bakker", [10], dry_spell=dry_spell, **instant) == pytest.approx(sheltered, rel=1e-5)


@pytest.mark.parametrize("name", INPUTS)
def test_depth_grows_from_zero_and_survives_tail_draws(name):
    depths = depth(name, [0, 0.01, 1, 10, 120])
    assert depths[0] == 0
    assert (np.diff(depths) >= 0).all()
    model = pickle.loads(pickle.dumps(uq.models.get(name)))
    means = model.bind({"cover": 25, **INPUTS[name]})[0].means()
    factors = np.random.default_rng(0).uniform(-1.4, 3.4, (len(means), 500))
    x = {key: mean * factor for (key, mean), factor in zip(means.items(), factors, strict=True)}
    assert np.isfinite(model.evaluate(x, np.array([0, 1, 120.0]))["depth"]).all()


def test_reconstructed_models_say_so():
    flagged = {name for name in INPUTS if "Reconstructed" in uq.models.get(name).summary}
    assert flagged == set(INPUTS) - {"papadakis", "ceb", "miragliotta"}


def test_a_climate_gives_the_mean_weather_since_age_zero():
    rising = {"co2": {2000: 400, 2100: 800}, "start_year": 2000}
    assert depth("papadakis", [50], rising) == pytest.approx(depth("papadakis", [50], co2=500 * 1.83e-6))
    assert depth("hyvert", [50], rising) == pytest.approx(depth("hyvert", [50], co2_pressure=500 * 0.101325))
    seasons = {"relative_humidity": [60, 70] * 6}
    assert depth("oxand", [0.1, 50], seasons) == pytest.approx(depth("oxand", [0.1, 50], relative_humidity=65))
