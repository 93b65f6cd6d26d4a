import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import uqdura as uq
from tests.cases import ROOT_INPUTS, root_beta, root_law
from uqdura.distributions import estimates
from verification.verify_distributions import OUTPUTS, coverage

STANDARD = {"x": uq.Normal(mean=0, std=1)}


def near(estimate, interval, exact):
    """Within about four standard errors."""
    lower, upper = interval
    return bool((abs(estimate - exact) <= upper - lower).all())


def never_if_negative(x):
    return np.where(x > 0, 10 * x, np.inf)


def test_a_normal_margin_has_its_exact_moments_quantiles_and_probabilities():
    times = np.array([0, 25, 50])
    result = uq.propagate(root_law, ROOT_INPUTS, times=times, samples=100_000, seed=0)
    exact = stats.norm(30 - 3 * np.sqrt(times), np.sqrt(16 + 0.25 * times))
    assert near(result.mean, (result.mean_lower, result.mean_upper), exact.mean())
    assert near(result.std, (result.std_lower, result.std_upper), exact.std())
    for p in (0.001, 0.05, 0.5, 0.99):
        assert near(result.quantile(p), result.quantile_interval(p), exact.ppf(p))
    assert near(result.cdf(0), result.cdf_interval(0), stats.norm.cdf(-root_beta(times)))
    assert float(result.quantile(0.05).sel(time=50)) == pytest.approx(exact.ppf(0.05)[-1], abs=0.1)
    assert result.quantile([0.05, 0.95]).dims == ("time", "probability")
    assert result.cdf([0, 5]).sel(value=0, drop=True).equals(result.cdf(0))
    assert (result.model_runs, result.checked, result.warnings) == (100_000, True, ())
    assert pickle.loads(pickle.dumps(result)).to_frame().equals(result.to_frame())


@pytest.mark.parametrize("name", [name for name in OUTPUTS if "2.9" not in name])
def test_the_intervals_cover(name):
    shares = coverage(OUTPUTS[name], 400, repeats=400)
    del shares["warned"]
    assert min(shares.values()) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 400)


def test_the_intervals_of_a_normal_output_are_no_wider_than_they_need_be():
    result = uq.propagate(lambda x: x, STANDARD, samples=10_000, seed=0)
    assert float(result.mean_upper - result.mean_lower) == pytest.approx(2 * 1.96 / 100, rel=0.05)
    assert float(result.std_upper - result.std_lower) == pytest.approx(2 * 1.96 / np.sqrt(20_000), rel=0.1)


@pytest.mark.parametrize("p", [0.02, 0.5, 0.9])
def test_the_interval_of_a_quantile_is_scipys(p):
    sample = np.sort(np.random.default_rng(0).exponential(size=300))
    found = estimates.quantile(sample[:, None], p)
    assert (found.lower[0], found.upper[0]) == tuple(stats.quantile_test(sample, p=p).confidence_interval())


def test_a_quantile_beyond_the_sample_is_open_and_the_remedy_works():
    result = uq.propagate(lambda x: x, STANDARD, samples=200, seed=0)
    with pytest.warns(uq.UqduraWarning, match="samples=3688"):
        result.quantile(0.001)
    assert result.quantile_interval(0.001)[0] == -np.inf
    assert np.isfinite(uq.propagate(lambda x: x, STANDARD, samples=3688, seed=0).quantile_interval(0.001)[0])


def test_a_characteristic_value_is_on_the_safe_side():
    few, enough = (uq.propagate(lambda x: x, STANDARD, samples=count, seed=0) for count in (58, 59))
    with pytest.raises(uq.InputError, match="samples=59"):  # Wilks' number
        few.characteristic(0.05, confidence=0.95)
    assert enough.characteristic(0.05, confidence=0.95) == enough.ordered.min()
    assert enough.characteristic(0.95, confidence=0.95) == enough.ordered.max()


def test_an_infinite_time_keeps_its_share_in_the_numbers_and_the_figures():
    with pytest.warns(uq.UqduraWarning, match="infinite in"):
        result = uq.propagate(never_if_negative, STANDARD, samples=20_000, seed=0)
    assert (float(result.mean), float(result.std), float(result.quantile(0.6))) == (np.inf,) * 3
    assert near(result.quantile(0.25), result.quantile_interval(0.25), 10 * stats.norm.ppf(0.75))
    assert near(result.cdf(1e300), result.cdf_interval(1e300), 0.5)
    assert result.plot().lines[-1].get_ydata()[-1] == pytest.approx(0.5, abs=0.015)
    assert result.plot_histogram().patches[0].get_data().values.sum() == pytest.approx(50, abs=1.5)
    assert r"$\infty$" in result.to_latex()
    plt.close("all")


@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
def test_an_initiation_time_needs_no_ages_and_agrees_with_the_margin():
    model = uq.models.get("chloride-erf")
    options = {"samples": 2000, "seed": 0}
    start = uq.propagate(model, model.case("BO"), output="initiation_time", **options)
    margin = uq.propagate(model, model.case("BO"), times=2, output="depassivation", **options)
    assert (start.mean.dims, start.unit, margin.unit) == ((), "years", "mm")
    assert 0 < float(start.cdf(2)) == margin.cdf(0).item() < 1


@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
def test_a_stand_in_depth_counts_as_a_failure_but_not_in_the_mean():
    model = uq.models.get("fib-chloride")
    inputs = model.case(next(iter(model.cases)))
    inputs = inputs.replace(initial_chloride=uq.Uniform(lower=0, upper=0.5))
    result = uq.propagate(model, inputs, times=10, output="depth", samples=2000, seed=0)
    assert result.cdf(999) < 0.97
    assert result.std < 100


def test_dropped_runs_widen_the_intervals_to_hold_the_truth():
    with pytest.warns(uq.UqduraWarning, match="dropped"):
        result = uq.propagate(
            lambda x: np.where(x < -1.3, np.nan, x), STANDARD, samples=5000, on_failure="drop", seed=0
        )
    assert result.dropped + len(result.ordered) == 5000
    assert result.quantile_interval(0.05)[0] == -np.inf
    assert result.quantile(0.5) > 0.08 > 0 > result.quantile_interval(0.5)[0] - 0.04
    assert result.cdf_interval(-1.5)[1] > stats.norm.cdf(-1.5)


def test_a_constant_age_has_no_scatter_and_days_label_early_ages():
    result = uq.propagate(lambda x, t: 0.1 + x * t, STANDARD, times=[0, 7 / 365.25, 28 / 365.25], samples=500, seed=0)
    assert result.to_frame().loc[0].tolist() == [0.1] * 3 + [0] * 3 + [0.1] * 9
    assert result.plot().get_xlabel() == "Age (days)"
    assert [line.get_label() for line in result.plot_cdf().lines] == ["0 years", "7 days", "28 days"]
    plt.close("all")


def test_a_surrogate_says_that_its_error_is_left_out():
    surrogate = uq.fit_surrogate(root_law, ROOT_INPUTS, times=[25, 50], runs=16, kind="pce", seed=0)
    result = uq.propagate(surrogate, ROOT_INPUTS, times=50, samples=500, seed=0)
    assert not result.checked
    assert "own error is not included" in repr(result)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from([1e-150, 1e-12, 3.0, 1e150]), st.floats(-100, 100))
def test_scale_and_shift_carry_through(scale, shift):
    plain = uq.propagate(lambda x: x, STANDARD, samples=500, seed=0).to_frame()
    moved = uq.propagate(lambda x: scale * (x + shift), STANDARD, samples=500, seed=0).to_frame()
    np.testing.assert_allclose(moved / scale, plain + shift * ~plain.columns.str.startswith("std"), atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: result.quantile(95), "0.05 for 5 %"),
        (lambda result: result.cdf("deep"), "must be a number"),
        (lambda result: result.plot_histogram(time=30), "nearest is time=25"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(uq.InputError, match=message):
        call(uq.propagate(root_law, ROOT_INPUTS, times=[25, 50], samples=500, seed=0))
