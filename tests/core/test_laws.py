import chaospy
import numpy as np
import openturns as ot
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import special, stats

import uqdura as uq
from uqdura.core.law_exchange import law_from_dict

U = np.linspace(-6, 6, 49)
PEERS = [
    (uq.Normal(mean=3, cov=0.2), ot.Normal(3, 0.6)),
    (uq.LogNormal(mean=3e-12, cov=0.4), ot.LogNormalMuSigma(3e-12, 1.2e-12).getDistribution()),
    (uq.Gumbel(mean=3, std=1), ot.GumbelMuSigma(3, 1).getDistribution()),
    (uq.Weibull(mean=3, std=1), ot.WeibullMinMuSigma(3, 1, 0).getDistribution()),
    (uq.Gamma(mean=3, std=1), ot.GammaMuSigma(3, 1, 0).getDistribution()),
    (uq.Beta(mean=0.6, std=0.15, lower=0.2, upper=2), ot.BetaMuSigma(0.6, 0.15, 0.2, 2).getDistribution()),
    (uq.Uniform(lower=1, upper=4), ot.Uniform(1, 4)),
    (uq.Triangular(lower=1, mode=2, upper=5), ot.Triangular(1, 2, 5)),
    (uq.Normal(mean=1, std=2).truncated(0.5, 3), ot.TruncatedNormal(1, 2, 0.5, 3)),
    (uq.Normal(mean=0, std=1).truncated(3, None), ot.TruncatedNormal(0, 1, 3, 50)),
]


@pytest.mark.parametrize(("law", "peer"), PEERS, ids=lambda each: type(each).__name__)
def test_quantiles_and_moments_are_those_of_openturns(law, peer):
    u = U[np.abs(U) <= 4.5]
    np.testing.assert_allclose(law.from_standard(u), np.ravel(peer.computeQuantile(special.ndtr(u))), rtol=1e-6)
    np.testing.assert_allclose([law.mean, law.std], [peer.getMean()[0], peer.getStandardDeviation()[0]], rtol=1e-8)
    np.testing.assert_allclose(law.to_standard(law.from_standard(U)), U, atol=1e-5)
    assert law_from_dict(law.to_dict()) == law


@given(st.floats(0.05, 0.95), st.floats(0.02, 0.9))
def test_the_tabulated_beta_quantile_holds_its_relative_error_in_both_tails(mean, spread):
    variance = spread**2 * mean * (1 - mean)
    total, u = mean * (1 - mean) / variance - 1, np.linspace(-8.5, -0.01, 211)  # SciPy itself misses a median by 5e-8
    for centre in (mean, 1 - mean):
        exact = special.betaincinv(centre * total, (1 - centre) * total, special.ndtr(u))
        got = uq.Beta(mean=centre, std=variance**0.5).from_standard(u)
        known = exact > 1e-300  # SciPy gives NaN in places
        np.testing.assert_allclose(got[known], exact[known], rtol=2e-8)


@given(st.floats(0.05, 0.95), st.floats(0.02, 0.9))
@example(0.4997, 3**-0.5)  # nearly uniform, where SciPy's inverse gives NaN in the tail
def test_beta_quantiles_are_finite_and_ordered_however_far_out(mean, spread):
    values = uq.Beta(mean=mean, std=spread * (mean * (1 - mean)) ** 0.5).from_standard(np.linspace(-40, 40, 801))
    assert (np.diff(values) >= -1e-15).all()


@given(st.floats(0.02, 3))
def test_the_tabulated_gamma_quantile_holds_its_relative_error(cov):
    u, peer = np.linspace(-11, 11, 301), stats.gamma(cov**-2, scale=cov**2)
    exact = np.where(u < 0, peer.ppf(special.ndtr(u)), peer.isf(special.ndtr(-u)))
    np.testing.assert_allclose(uq.Gamma(mean=1, cov=cov).from_standard(u), exact, rtol=2e-8, atol=1e-300)


@pytest.mark.parametrize(
    "foreign", [ot.Normal(5, 2), stats.norm(5, 2), stats.Normal(mu=5, sigma=2), chaospy.Normal(5, 2)]
)
def test_other_libraries_laws_serve_as_inputs(foreign):
    inputs = uq.Inputs({"x": foreign})
    curve = uq.reliability_curve(lambda x: x + 1, inputs, method="form")
    assert float(curve.beta) == pytest.approx(3, abs=1e-3)
    assert uq.Inputs.from_dict(inputs.to_dict()).means()["x"] == pytest.approx(5, abs=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: uq.Normal(mean=1), "exactly one of"),
        (lambda: uq.Normal(mean=1, std=0), "plain number"),
        (lambda: uq.Normal(mean=np.nan, std=1), "finite"),
        (lambda: uq.Normal(mean=12, cov=0.1, unit="°C"), "std="),
        (lambda: uq.LogNormal(mean=-1, std=1), "positive values"),
        (lambda: uq.Beta(mean=0.5, std=0.6), "under 0.5"),
        (lambda: uq.Uniform(lower=2, upper=1), "lower < upper"),
        (lambda: uq.Uniform(lower=0, upper=1).truncated(2, 3), "no probability"),
        (lambda: uq.Inputs({"x": ot.Normal(2)}), "2 variables"),
        (lambda: uq.Inputs({"x": "thirty"}), "Give a number"),
    ],
)
def test_an_impossible_law_is_refused_with_its_remedy(make, message):
    with pytest.raises(uq.UqduraError, match=message):
        make()
