import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc

import uqdura as uq
from verification.verify_chloride_engineering import (
    PUBLISHED,
    REFERENCE,
    chloride,
    indicators,
)

YEAR = 365.25 * 86_400


def outputs(name, times, options=None, **changes):
    model = uq.models.get(name, **options or {})
    return uq.run_model(model, {**model.case("submerged-c45").means(), **changes}, times=times).outputs.isel(sample=0)


@pytest.mark.parametrize("name", REFERENCE)
def test_contents_at_the_tabulated_means(name):
    computed = chloride(name, {**uq.models.get(name).case("submerged-c45").means(), "cover": np.array([25.0, 50.0])})
    assert computed == pytest.approx(REFERENCE[name], rel=5e-6, abs=0)


@pytest.mark.parametrize("name", ["duracrete", "jsce"])
def test_published_indicators(name):
    misprinted = {
        ("ageing_exponent", 1),
        ("ageing_exponent", 2),
        *([("surface_chloride", 1), ("water_binder_ratio", 0)] if name == "jsce" else []),
    }
    tolerances = {"rel": 1e-3, "abs": 0}, {"abs": 0.01}, {"rel": 0.01, "abs": 0}
    for key, computed in indicators(name).items():
        for column, tolerance in enumerate(tolerances):
            if (key, column) not in misprinted:
                assert computed[column] == pytest.approx(PUBLISHED[name][key][column], **tolerance), (key, column)


@pytest.mark.parametrize(
    ("name", "key", "expected"),
    [
        ("collepardi", "apparent_diffusivity", (0.237, 0.229, 0.0835)),
        ("leo", "temperature", (7.937, 0.299, 0.0762)),
        ("leo", "gel_content", (-0.339, -0.188, 0.0478)),
        ("selmer", "hydration_exponent", (-8.397, -0.113, 4.28e-9)),
        ("false-erfc", "ageing_exponent", (-4.986, -0.718, 0.0328)),
    ],
)
def test_independent_indicators(name, key, expected):
    assert indicators(name)[key] == pytest.approx(expected, rel=5e-3, abs=0)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_depth_holds_the_critical_content(name):
    depth = float(outputs(name, [30], initial_chloride=0.1)["depth"][0])
    assert float(outputs(name, [30], initial_chloride=0.1, cover=depth)["chloride"][0]) == pytest.approx(0.6)


@pytest.mark.parametrize("name", REFERENCE)
def test_draws_give_finite_depths_that_grow(name):
    model = uq.models.get(name)
    depth = uq.run_model(model, model.case("submerged-c45").sample(10_000, seed=0), times=[0, 0.01, 50]).outputs.depth
    assert np.isfinite(depth).all() and (depth[:, 0] == 0).all() and (np.diff(depth) > 0).all()


@pytest.mark.parametrize("name", ["collepardi", "jsce", "selmer", "false-erfc"])
def test_nothing_enters_before_exposure(name):
    result = outputs(name, [0, 1, 2, 3], exposure_age=2.0, initial_chloride=0.1, cover=2.0)
    assert result["depth"].values[:3].tolist() == [0, 0, 0] and result["depth"][3] > 0
    assert result["chloride"].values[:3].tolist() == [0.1] * 3


def test_false_erfc_sums_an_instantaneous_diffusivity():
    changes = {"exposure_age": 0.5, "ageing_exponent": 0.4, "apparent_diffusivity": 3e-12, "surface_chloride": 5.0}
    spread = quad(lambda t: 3e-12 * YEAR * (28 / 365.25 / t) ** 0.4, 0.5, 40)[0]
    assert outputs("false-erfc", [40], **changes)["chloride"][0] == pytest.approx(5 * erfc(0.025 / np.sqrt(spread)))


def test_leo_averages_the_rate_over_the_seasons():
    months = 284 + 10 * np.cos(np.arange(12) * np.pi / 6)
    seasonal = outputs("leo", [20], {"climate": {"temperature": months.tolist()}})["depth"][0]
    squares = [float(outputs("leo", [20], temperature=month)["depth"][0]) ** 2 for month in months]
    assert seasonal == pytest.approx(np.sqrt(np.mean(squares)))
