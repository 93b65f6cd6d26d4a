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


@pytest.mark.parametrize(("law", "peer"), PEERS, ids=lambda each: type(each).__name__)
def test_cdf_and_ppf_are_those_of_openturns(law, peer):
    x = law.ppf([0.01, 0.4, 0.99])
    np.testing.assert_allclose(np.ravel(peer.computeCDF(x[:, None])), [0.01, 0.4, 0.99], rtol=1e-6)
    assert law.cdf(float(x[1])) == pytest.approx(0.4)
    assert (law.ppf(0), law.ppf(1), law.cdf(-np.inf), law.cdf(np.inf)) == (law.lower, law.upper, 0, 1)


TABLE = stats.rv_discrete(values=([0.5, 2, 7], [0.2, 0.5, 0.3]))


@pytest.mark.parametrize(
    ("foreign", "peer"),
    [
        (ot.Bernoulli(0.02), stats.bernoulli(0.02)),
        (ot.Distribution(ot.Binomial(2, 0.5)), stats.binom(2, 0.5)),
        (ot.Poisson(3), stats.poisson(3)),
        (ot.Geometric(0.2), stats.geom(0.2)),
        (chaospy.DiscreteUniform(1, 3), stats.randint(1, 4)),
        (chaospy.Binomial(5, 0.3), stats.binom(5, 0.3)),
        (stats.poisson(300, loc=2), stats.poisson(300, loc=2)),
        (TABLE, TABLE),
    ],
)
def test_discrete_laws_keep_their_values_and_probabilities(foreign, peer):
    inputs, p = uq.Inputs({"x": foreign}), np.linspace(0.0007, 0.9993, 300)
    for law in (inputs["x"], uq.Inputs.from_dict(inputs.to_dict())["x"]):
        np.testing.assert_array_equal(law.ppf(p), peer.ppf(p))
        np.testing.assert_allclose(law.cdf(law.ppf(p)), peer.cdf(peer.ppf(p)), rtol=1e-9)
        np.testing.assert_allclose([law.mean, law.std], [peer.mean(), peer.std()], rtol=1e-9)


def test_a_law_that_is_partly_discrete_keeps_its_step():
    law = uq.Inputs({"x": ot.Mixture([ot.Dirac(0.0), ot.Uniform(1, 2)], [0.7, 0.3])})["x"]
    np.testing.assert_allclose(law.ppf([0.1, 0.69, 0.85]), [0, 0, 1.5], atol=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: uq.Normal(40, 8), r"uq.Normal\(mean=40, std=8\)"),
        (lambda: uq.Uniform(1, 2), "lower=1, upper=2"),
        (lambda: uq.LogNormal(mu=1, sigma=2), "mean, std, cov, unit"),
        (lambda: uq.LogNormal(mean=40, cov=25), "cov=0.25"),
        (lambda: uq.Normal(mean=6.9e-12, std=1.38), "power of ten"),
        (lambda: uq.LogNormal(mean=2e-20, std=0.5), "power of ten"),
        (lambda: uq.Normal(mean=0, std=1).ppf(95), "0.05 for 5 %"),
    ],
)
def test_a_slip_of_the_pen_is_named(make, message):
    with pytest.raises(uq.InputError, match=message):
        make()


def test_a_mean_that_is_a_rounded_zero_is_no_slip():
    assert uq.Normal(mean=0.1 + 0.2 - 0.3, std=1).cdf(0) == pytest.approx(0.5)
