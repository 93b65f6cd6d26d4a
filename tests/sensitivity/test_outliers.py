"""A stand-in value in a few runs is reported, and an ordinary tail is not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import bernoulli

import uqdura as uq
from tests.cases import ISHIGAMI_INPUTS, ishigami
from uqdura.numerics.outliers import few_runs_carry_variance

LAWS = uq.Inputs({"rate": uq.LogNormal(mean=20, cov=0.4), "threshold": uq.Normal(mean=0.6, std=0.15)})


def depth(rate, threshold):
    return np.where(threshold < 0.1, 1000, rate * (1.6 - threshold))


@pytest.mark.parametrize("analysis", [uq.sobol, uq.shapley, uq.local_sensitivity, uq.rank_experiments])
def test_a_stand_in_is_reported_and_truncating_the_law_mends_it(analysis):
    with pytest.warns(uq.UqduraWarning, match="as far out as 1000, carry .* truncate the law"):
        analysis(depth, LAWS, samples=2**14, seed=0)
    mended = analysis(depth, LAWS.replace(threshold=LAWS["threshold"].truncated(0.1, None)), samples=2**14, seed=0)
    assert (mended.ranking()[0], mended.warnings) == ("rate", ())


def test_morris_reports_a_stand_in_at_a_corner_of_its_grid():
    def cornered(a, b, c):
        return np.where((a > 3) & (b > 3) & (c > 3), 1000, a + b + c)

    with pytest.warns(uq.UqduraWarning, match="as far out as 1000"):
        uq.morris(cornered, ISHIGAMI_INPUTS, trajectories=1000, seed=0)


@pytest.mark.parametrize("runs", [50, 500, 10_000])
def test_lognormal_samples_seldom_raise_an_alarm(runs):
    samples = np.random.default_rng(0).lognormal(0, 0.83, (200, runs))  # a CoV of 1
    assert np.mean([few_runs_carry_variance(sample) is not None for sample in samples]) <= 0.01


@given(st.integers(30, 3000), st.integers(-12, 12), st.sampled_from([-1, 1]), st.floats(-1e3, 1e3))
def test_the_run_is_found_whatever_the_scale_sign_and_origin(runs, power, sign, origin):
    y = np.random.default_rng(runs).normal(20, 5, (runs, 2))
    y[7, 1], y[3] = 1000, np.nan
    found = few_runs_carry_variance(sign * 10.0**power * (y + origin))
    assert (found.rows.tolist(), found.columns.tolist()) == ([7], [False, True])


def test_the_morris_plane_places_each_input():
    result = uq.morris(ishigami, ISHIGAMI_INPUTS, seed=0)
    drawn = {line.get_label(): line.get_xydata()[0] for line in result.plot_plane().lines}
    np.testing.assert_allclose([drawn[name] for name in "abc"], np.column_stack([result.mu_star, result.sigma]))


def test_morris_says_when_its_levels_miss_a_rare_value():
    with pytest.warns(uq.UqduraWarning, match="never reach the rare values of crack"):
        uq.morris(lambda rate, crack: rate + 50 * crack, {"rate": LAWS["rate"], "crack": bernoulli(0.02)}, seed=0)
