"""A law keeps its family and its bounds when its mean moves."""

import chaospy
import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import uqdura as uq
from uqdura.core.law_exchange import law_from_dict

P = np.array([1e-4, 0.05, 0.5, 0.95, 0.9999])
BOUNDED = [
    uq.Normal(mean=25, std=10).truncated(10, None),
    uq.Normal(mean=25, std=5).truncated(10, 70),
    uq.LogNormal(mean=25, std=10).truncated(10, 90),
    uq.Gumbel(mean=25, std=6).truncated(None, 70),
    uq.Weibull(mean=25, std=6).truncated(12, None),
    uq.Beta(mean=25, std=6, lower=5, upper=80).truncated(10, None),
    uq.LogNormal(mean=15, std=6).rescaled(1.0, 10.0, None),
    stats.truncnorm(-1.5, np.inf, 25, 10),
    stats.invgamma(8, scale=170),
    stats.trapezoid(0.1, 0.2, 10, 60),
    ot.Rayleigh(12, 10),
]


def law_of(value):
    return uq.Inputs({"x": value}).laws["x"]


@pytest.mark.parametrize("value", BOUNDED, ids=range(len(BOUNDED)))
def test_the_moments_are_those_asked_for_and_the_bounds_stay(value):
    law = law_of(value)
    moved = law.with_moments(41, law.std)
    np.testing.assert_allclose([moved.mean, moved.std], [41, law.std], rtol=1e-6)
    assert (moved.lower, moved.upper) == (law.lower, law.upper)
    np.testing.assert_allclose(moved.cdf(moved.ppf(P)), P, rtol=1e-5)
    np.testing.assert_allclose(law.with_moments(law.mean, law.std).ppf(P), law.ppf(P), rtol=1e-6)
    np.testing.assert_allclose(law_from_dict(moved.to_dict()).ppf(P), moved.ppf(P), rtol=1e-3)


@given(st.floats(-1, 6), st.floats(0.5, 3))
def test_a_truncated_normal_law_moves_to_the_one_that_scipy_has_with_those_moments(centre, scale):
    peer = stats.truncnorm(-centre / scale, np.inf, centre, scale)
    moved = uq.Normal(mean=3, std=2).truncated(0, None).with_moments(peer.mean(), peer.std())
    np.testing.assert_allclose(moved.ppf(P), peer.ppf(P), rtol=1e-5)


@pytest.mark.parametrize(
    ("foreign", "own"),
    [
        (ot.LogNormalMuSigma(30, 8, 0).getDistribution(), uq.LogNormal(mean=30, std=8)),
        (chaospy.LogNormal(np.log(30) - 0.02, 0.2), uq.LogNormal(mean=30, cov=np.expm1(0.04) ** 0.5)),
        (chaospy.Normal(30, 8), uq.Normal(mean=30, std=8)),
        (stats.gamma(9, scale=3), uq.Gamma(mean=27, std=9)),
        (ot.TruncatedNormal(25, 10, 10, 80), uq.Normal(mean=25, std=10).truncated(10, 80)),
        (stats.uniform(20, 20), uq.Uniform(lower=20, upper=40)),
    ],
)
def test_another_librarys_law_moves_as_ours_of_the_same_family(foreign, own):
    moved = law_of(foreign).with_moments(45, own.std)
    np.testing.assert_allclose(moved.ppf(P), own.with_moments(45, own.std).ppf(P), rtol=1e-3)


@pytest.mark.parametrize("law", [uq.Normal(mean=3, std=2).truncated(0, None), uq.Beta(mean=3, std=2, upper=10)])
def test_close_to_a_bound_the_scatter_gives_way(law):
    moved = law.with_moments(0.3, law.std)
    assert (moved.mean, moved.lower) == (pytest.approx(0.3), 0)
    assert 0.25 < moved.std < law.std
    with pytest.raises(uq.InputError, match="-1"):
        law.with_moments(-1, law.std)
