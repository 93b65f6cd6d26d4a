"""β with copulas and with discrete laws."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqdura as uq

LAWS = {"a": uq.LogNormal(mean=30, std=6), "b": uq.Gumbel(mean=10, std=2)}


def clayton(first, second, theta=2.0):
    return (first**-theta + second**-theta - 1) ** (-1 / theta)


@pytest.mark.parametrize("method", ["auto", "subset", "surrogate"])
def test_beta_under_a_clayton_copula_is_the_exact_one(method):
    inputs, ends = uq.Inputs(LAWS, copula=ot.ClaytonCopula(2)), (LAWS["a"].ppf(2e-4), LAWS["b"].ppf(5e-4))
    budget = {"max_runs": 300} if method == "surrogate" else {"samples": 100_000}
    curve = uq.reliability_curve(
        lambda a, b: np.maximum(a - ends[0], b - ends[1]), inputs, method=method, seed=0, **budget
    )
    assert float(curve.beta) == pytest.approx(stats.norm.isf(clayton(2e-4, 5e-4)), abs=0.04)


def test_form_under_a_copula_is_that_of_openturns():
    inputs = uq.Inputs(LAWS, copula=ot.ClaytonCopula(2))
    output = ot.CompositeRandomVector(
        ot.SymbolicFunction(["a", "b"], ["a + b - 23"]), ot.RandomVector(inputs.to_openturns())
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([25, 9])
    peer = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0))
    peer.run()
    curve = uq.reliability_curve(lambda a, b: a + b - 23, inputs, method="form")
    assert float(curve.beta) == pytest.approx(peer.getResult().getHasoferReliabilityIndex(), abs=1e-3)
    assert float(curve.order_free_importance.sum()) == pytest.approx(1)
    moved = uq.reliability_curve(
        lambda a, b: a + b - 23, inputs.replace(a=uq.LogNormal(mean=30.03, std=6)), method="form"
    )
    assert float(curve.mean_elasticity[0]) == pytest.approx(float(moved.beta / curve.beta - 1) / 1e-3, rel=0.02)


def test_a_discrete_input_is_sampled_rightly_and_searches_withhold_their_beta():
    inputs, counts = uq.Inputs({"n": ot.Poisson(3), "r": uq.Normal(mean=0, std=0.5)}), np.arange(40)
    exact = stats.norm.isf(stats.poisson.pmf(counts, 3) @ stats.norm.sf(11 - counts, scale=0.5))
    assert float(uq.reliability_curve(lambda n, r: 11 - n - r, inputs, seed=0).beta) == pytest.approx(exact, abs=0.03)
    with pytest.warns(uq.UqduraWarning, match="steps of n"):
        assert np.isnan(uq.reliability_curve(lambda n, r: 11 - n - r, inputs, method="form").beta)
