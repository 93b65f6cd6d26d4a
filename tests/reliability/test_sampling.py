import pickle
import warnings

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import uqdura as uq
from tests.cases import AGES, ROOT_INPUTS, built_in, normals, root_beta, root_law
from tests.reliability.problems import PROBLEMS, standard


@pytest.mark.parametrize("name", PROBLEMS)
def test_auto_is_within_0_05_in_a_million_runs(name):
    model, inputs, probability = PROBLEMS[name]
    curve = uq.reliability_curve(model, inputs, seed=0)
    assert float(curve.beta) == pytest.approx(-ndtri(probability), abs=0.05)
    assert curve.model_runs <= 10**6
    assert curve.converged
    assert "half-width" in curve.status.item()


@pytest.mark.slow
def test_autos_intervals_cover_at_about_their_rate():
    covered = []
    for model, inputs, probability in PROBLEMS.values():
        for seed in range(20):
            curve = uq.reliability_curve(model, inputs, seed=seed)
            covered.append(bool(curve.beta_lower <= -ndtri(probability) <= curve.beta_upper))
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "importance", "subset"])
def test_each_sampler_covers_a_known_curve(method):
    ages = [25, 50, 100, 200]
    covered = []
    for seed in range(12):
        with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
            curve = uq.reliability_curve(root_law, ROOT_INPUTS, times=ages, method=method, samples=30_000, seed=seed)
        covered += list((curve.beta_lower <= root_beta(ages)) & (root_beta(ages) <= curve.beta_upper))
        assert (curve.beta_upper - curve.beta_lower).max() < 0.6
    assert np.mean(covered) >= 0.85


def test_no_failure_gives_a_bound():
    with pytest.warns(uq.UqduraWarning, match="only bounded below"):
        curve = uq.reliability_curve(lambda a: 9 - a, normals(a=1), method="monte-carlo", samples=10_000, seed=0)
    assert float(curve.beta_lower) == pytest.approx(-ndtri(1 - 0.025 ** (1 / 10_000)))
    assert curve.pf == 0
    assert not curve.converged


@pytest.mark.parametrize("method", ["auto", "importance", "subset", "surrogate"])
@pytest.mark.parametrize("sign", [1, -1])
def test_never_and_always_failing_are_stated_plainly(method, sign):
    with pytest.warns(uq.UqduraWarning, match="no failure found" if sign > 0 else "no survival found"):
        options = {"max_runs": 100} if method == "surrogate" else {"samples": 60_000}
        curve = uq.reliability_curve(
            lambda a, b: sign * (1 + a**2 + b**2), normals(a=1, b=1), method=method, seed=0, **options
        )
    assert curve.beta == sign * np.inf
    assert np.isfinite(curve.beta_lower if sign > 0 else curve.beta_upper)


def test_dropped_runs_widen_the_interval_by_their_share():
    with pytest.warns(uq.UqduraWarning, match="dropped"):
        curve = uq.reliability_curve(
            lambda a, b: 3 - a + 0 * np.sqrt(b + 2), normals(a=1, b=1), method="monte-carlo", on_failure="drop", seed=0
        )
    assert float(curve.beta) == pytest.approx(3, abs=0.04)
    assert float(curve.beta_lower) == pytest.approx(-ndtri(ndtr(-2) + ndtr(-3)), abs=0.02)


@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
@pytest.mark.slow
def test_auto_finds_a_cliff_that_no_slope_leads_to():
    model, inputs = standard(lambda u: np.where(u.sum(1) / 50**0.5 > 3.7, -1, 4.5 - (u[:, 0] - u[:, 1]) / 2**0.5), 50)
    for seed in range(2):
        curve = uq.reliability_curve(model, inputs, seed=seed)
        assert float(curve.beta) == pytest.approx(-ndtri(ndtr(-3.7) + ndtr(-4.5)), abs=0.1)


def test_importance_sampling_withholds_beta_when_it_misses_regions():
    model, inputs, _ = PROBLEMS["series of 40"]
    with pytest.warns(uq.UqduraWarning, match="misses part"):
        assert np.isnan(uq.reliability_curve(model, inputs, method="importance", seed=0).beta)


@pytest.mark.slow
def test_subset_simulation_is_not_left_in_the_wrong_region():
    model, inputs = built_in("beam-chloride", "rayak")  # its slope leads to a design point at β = 8.5
    with pytest.warns(uq.UqduraWarning, match="missed part|scatter too widely"):
        curves = [uq.reliability_curve(model, inputs, times=100, method="subset", seed=seed) for seed in range(4)]
    for curve in curves:
        assert not curve.converged or curve.beta.item() == pytest.approx(5.527, abs=0.05)
    assert any(curve.converged for curve in curves)


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "form"])
def test_a_margin_that_recovers_counts_its_first_failure(method):
    def recovering(a, t):
        return 2 + (t - 2) ** 2 / 2 - a

    for first_failure, exact in ((True, [2.5, 2, 2]), (False, [2.5, 2, 2.5])):
        curve = uq.reliability_curve(
            recovering, normals(a=1), times=[1, 2, 3], method=method, first_failure=first_failure, seed=0
        )
        np.testing.assert_allclose(curve.beta, exact, atol=0.04)


def test_the_cornell_index_is_labelled_and_is_no_probability():
    curve = uq.reliability_curve(lambda x: x - 1, {"x": uq.LogNormal(mean=2, std=0.5)}, method="cornell", seed=0)
    assert curve.beta_lower - 0.01 < 2 < curve.beta_upper + 0.01
    assert np.isnan(curve.pf)
    assert "Cornell" in curve.status.item()


@pytest.mark.parametrize(
    "method", ["auto", "form", "sorm", "form-rsm", "monte-carlo", "importance", "subset", "surrogate"]
)
@pytest.mark.parametrize("budget", [60, 700])
@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
def test_max_runs_is_a_cap_and_the_count_is_true(method, budget):
    calls = []

    def counted(cover, rate, t):
        calls.append(len(cover))
        return root_law(cover, rate, t)

    curve = uq.reliability_curve(counted, ROOT_INPUTS, times=AGES, method=method, max_runs=budget, seed=0)
    assert curve.model_runs == sum(calls) <= budget


@pytest.mark.parametrize(
    "limit_state",
    [
        "cover - depth",
        lambda cover, depth: cover - depth,
        lambda x, y: x["cover"] - y["depth"],
        lambda cover, depth, t: (cover - depth) * t,
    ],
)
def test_limit_states_may_be_written_in_several_ways(limit_state):
    curve = uq.reliability_curve(
        lambda rate, t: {"depth": rate * np.sqrt(t)}, ROOT_INPUTS, times=AGES, method="form", limit_state=limit_state
    )
    np.testing.assert_allclose(curve.beta, root_beta(AGES), atol=1e-4)


def test_a_curve_is_frozen_picklable_and_repeats_from_its_seed():
    curve = uq.reliability_curve(root_law, ROOT_INPUTS, times=AGES)
    assert uq.reliability_curve(root_law, ROOT_INPUTS, times=AGES, seed=curve.seed).beta.equals(curve.beta)
    assert pickle.loads(pickle.dumps(curve)).beta.equals(curve.beta)
    with pytest.raises(AttributeError):
        curve.beta = 0
    with pytest.raises(ValueError, match="read-only"):
        curve.beta.values[0] = 0
