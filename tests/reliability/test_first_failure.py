"""FORM and SORM on a margin that recovers, and failure regions that a first look misses."""

import numpy as np
import pytest
from scipy.stats import norm

import uqdura as uq
from tests.cases import normals

LAWS = normals(a=1, b=1)


def turning(radius, speed=1.0):
    return lambda a, b, t: radius - a * np.cos(speed * t) - b * np.sin(speed * t)


def outside_polygon(radius, angles):
    """β of lying beyond any of the first 1, 2, ... tangents of a circle, by quadrature over the direction."""
    nearest = np.maximum.accumulate(np.cos(np.linspace(0, 2 * np.pi, 20_000)[:, None] - angles), axis=1)
    return norm.isf(np.exp(-((radius / nearest.clip(1e-9)) ** 2) / 2).mean(axis=0))


@pytest.mark.parametrize("method", ["form", "sorm", "form-rsm"])
@pytest.mark.parametrize(("radius", "speed", "ages"), [(2.5, 1.0, 6), (3.8, 0.15, 10)])
def test_first_failure_is_the_union_over_the_ages(method, radius, speed, ages):
    times = np.arange(1.0, ages + 1)
    curve = uq.reliability_curve(turning(radius, speed), LAWS, times=times, method=method, seed=0)
    np.testing.assert_allclose(curve.beta, outside_polygon(radius, speed * times), atol=0.005)
    assert not curve.warnings
    alone = uq.reliability_curve(turning(radius, speed), LAWS, times=times, method=method, first_failure=False, seed=0)
    np.testing.assert_allclose(alone.beta, radius, atol=1e-3)


def test_a_series_system_is_united_too_and_a_parallel_one_warns():
    model, members = turning(2.5), ("margin", lambda a, b, t: 2.5 + a * np.cos(t) + b * np.sin(t))
    options = {"times": [1, 2], "method": "form", "seed": 0}
    curve = uq.reliability_curve(model, LAWS, limit_state=uq.series(*members), **options)
    assert curve.beta[1] == pytest.approx(outside_polygon(2.5, np.array([1, 2, 1 + np.pi, 2 + np.pi]))[-1], abs=0.005)
    with pytest.warns(uq.UqduraWarning) as caught:
        uq.reliability_curve(model, LAWS, limit_state=uq.parallel("margin", lambda b: 1 - b), **options)
    assert any("margin recovers" in str(warning.message) for warning in caught)


def test_a_response_surface_warns_of_a_second_design_point():
    with pytest.warns(uq.UqduraWarning, match="several design points"):
        uq.reliability_curve(lambda a, b: np.minimum(3 - a, 3.1 + b), LAWS, method="form-rsm", seed=0)


def jump(a, b, c):
    return 5 - a - b - 6 * (c > 2.5)


JUMP_BETA = norm.isf(norm.sf(2.5) * norm.cdf(0.5**0.5) + norm.cdf(2.5) * norm.sf(5 / 2**0.5))


@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
@pytest.mark.parametrize("seeds", [[2], pytest.param(range(30), marks=pytest.mark.slow)])
def test_two_hundred_runs_find_a_jump(seeds):
    laws = normals(a=1, b=1, c=1)
    curves = [uq.reliability_curve(jump, laws, method="surrogate", max_runs=200, seed=seed) for seed in seeds]
    assert np.mean([curve.beta_lower <= JUMP_BETA <= curve.beta_upper for curve in curves]) >= 0.85
    assert max(curve.beta_lower for curve in curves if curve.converged or len(curves) == 1) < JUMP_BETA + 0.2


def test_few_runs_stay_narrow_on_a_smooth_margin_and_state_their_assumption():
    with pytest.warns(uq.UqduraWarning, match="200 runs cannot rule out an isolated pocket"):
        curve = uq.reliability_curve(lambda a, b: 5 - a - b, LAWS, method="surrogate", max_runs=200, seed=0)
    assert curve.model_runs == 200
    assert 5 / 2**0.5 - 0.05 < curve.beta_lower < curve.beta_upper < 5 / 2**0.5 + 0.05
