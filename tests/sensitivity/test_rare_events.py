"""Indices and test rankings of rare events, against quadrature."""

import numpy as np
import openturns as ot
import pytest
from scipy.stats import norm

import uqdura as uq
from tests.cases import normals
from tests.sensitivity import linear_event as exact
from tests.sensitivity.linear_event import LAWS, SHARES, closed, margin


def covered(result, name, value):
    lower, upper = (getattr(result, f"{name}_{end}").values for end in ("lower", "upper"))
    return (lower - 1e-9 <= value) & (value <= upper + 1e-9)


@pytest.mark.parametrize("beta", [3.8, 5.2, -3.8])
def test_sobol_indices_of_a_rare_failure_or_survival(beta):
    result = uq.sobol(margin(beta), LAWS, failure=True, samples=2**14, seed=0)
    np.testing.assert_allclose(result.first, exact.first(beta), rtol=0.25, atol=2e-4)
    np.testing.assert_allclose(result.total, exact.total(beta), atol=0.03)
    np.testing.assert_allclose(result.second, exact.second(beta), atol=0.04)
    assert result.variance.item() == pytest.approx(norm.sf(abs(beta)), rel=0.08)
    assert not result.warnings


def test_groups_of_correlated_inputs_from_rare_failure_to_rare_survival():
    laws, betas = normals({("a", "b"): 0.5}, a=1, b=1, c=1), [4, 0, -4]  # a + b holds three quarters of the variance
    options = {"times": [1, 5, 9], "groups": {"ab": ["a", "b"]}, "failure": True, "samples": 2**14, "seed": 0}
    result = uq.sobol(lambda a, b, c, t: 5 - t - (a + b + c) / 2, laws, **options)
    first = np.array([[closed(beta, 0.75), closed(beta, 0.25)] for beta in betas])
    np.testing.assert_allclose(result.first, first, atol=0.02)
    np.testing.assert_allclose(result.total, 1 - first[:, ::-1], atol=0.03)


@pytest.mark.parametrize("beta", [3.8, 4.75, -3.8])
def test_the_worth_of_tests_for_a_rare_event(beta):
    tests = [uq.Experiment("a"), uq.Experiment("a", error=2, specimens=4), uq.Experiment("b")]
    result = uq.rank_experiments(margin(beta), LAWS, tests, reducible={"b": 0.5}, failure=True, samples=40_000, seed=0)
    known = [SHARES[0], SHARES[0] / 2, SHARES[1] * 0.25]  # one specimen tells half of b's reducible half
    np.testing.assert_allclose(result.reduction, [closed(beta, share) for share in known], rtol=0.25)


def test_a_test_also_tells_of_a_correlated_input():
    laws = normals({("a", "b"): 0.8}, a=1, b=1)
    result = uq.rank_experiments(lambda a, b: 3.8 - a + 0 * b, laws, failure=True, samples=40_000, seed=0)
    np.testing.assert_allclose(result.reduction, [1, closed(3.8, 0.64)], atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("beta", "samples"), [(1.3, 2000), (2.3, 256), (3.8, 256), (-3.8, 2000), (5.2, 2000)])
def test_intervals_cover_with_few_samples(beta, samples):
    options = [{"failure": True, "samples": samples, "seed": seed} for seed in range(25)]
    indices = [uq.sobol(margin(beta), LAWS, **each) for each in options]
    for name in ("first", "total"):
        assert np.mean([covered(result, name, getattr(exact, name)(beta)) for result in indices]) >= 0.9
    rankings = [uq.rank_experiments(margin(beta), LAWS, **each) for each in options]
    assert np.mean([covered(result, "reduction", exact.first(beta)) for result in rankings]) >= 0.9


def test_bins_do_not_blur_a_steep_output():
    result = uq.rank_experiments(lambda a, b: np.exp(a) + 0 * b, normals(a=1, b=1), samples=50_000, seed=0)
    np.testing.assert_allclose(result.reduction, [1, 0], atol=0.03)
    assert result.reduction_upper[0] > 0.995


def test_an_event_that_never_happens_has_no_indices():
    for analysis in (uq.sobol, uq.rank_experiments):
        with pytest.warns(uq.UqduraWarning, match="failure=False"):
            result = analysis(lambda a, b: 3 + np.sin(a * b), normals(a=1, b=1), failure=True, samples=256, seed=0)
        assert not result.defined


@pytest.mark.parametrize("failure", [False, True])
def test_failed_runs_can_be_dropped_as_the_error_advises(failure):
    def patchy(a, b, c):
        return np.where(c > 1.5, np.nan, 3 * 5**0.5 - a - b)

    options = {"failure": failure, "samples": 20_000, "seed": 0}
    with pytest.raises(uq.RunError, match='on_failure="drop"'):
        uq.rank_experiments(patchy, normals(a=2, b=1, c=1), **options)
    with pytest.warns(uq.UqduraWarning, match="dropped"):
        result = uq.rank_experiments(patchy, normals(a=2, b=1, c=1), on_failure="drop", **options)
    assert result.reduction[0] == pytest.approx(closed(3, 0.8) if failure else 0.8, abs=0.04)


def test_a_clayton_copula_reaches_every_measure():
    laws = uq.Inputs(dict(normals(a=1, b=1)), copula=ot.ClaytonCopula(2))

    def low(a, b):
        return 3.5 + a + 0 * b

    # Given b at the quantile v, a lies under the quantile p with the chance ∂C/∂v.
    z, p = np.linspace(-7, 7, 2001), norm.cdf(-3.5)
    given = norm.cdf(z) ** -3 * (p**-2 + norm.cdf(z) ** -2 - 1) ** -1.5
    share = (np.trapezoid(norm.pdf(z) * given**2, z) - p**2) / (p - p**2)
    worth = uq.rank_experiments(low, laws, failure=True, samples=20_000, seed=0)
    np.testing.assert_allclose(worth.reduction, [1, share], atol=0.04)
    told = uq.rank_experiments(low, laws, samples=20_000, seed=0).reduction[1].item()
    assert uq.shapley(low, laws, samples=4096, seed=0).effects[1] == pytest.approx(told / 2, abs=0.02)
    with pytest.raises(uq.InputError, match="one group"):
        uq.sobol(low, laws)
    with pytest.warns(uq.UqduraWarning, match="ignores the correlations"):
        uq.morris(low, laws, seed=0)
