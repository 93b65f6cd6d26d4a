import json
import pickle

import numpy as np
import openturns as ot
import pandas as pd
import pytest
from scipy import stats

import uqdura as uq

LAWS = {"a": uq.LogNormal(mean=3, std=2), "k": 2, "b": uq.Gumbel(mean=1, std=1), "c": uq.Uniform(lower=0, upper=1)}
SHAPE = ot.CorrelationMatrix(3, [1, 0.5, 0, 0.5, 1, 0.3, 0, 0.3, 1])
BERNSTEIN = ot.EmpiricalBernsteinCopula(np.random.default_rng(0).normal(size=(40, 2)) @ [[1, 1], [0, 1]], 5)
COPULAS = [
    {("c", "a"): ot.ClaytonCopula(2)},
    {("a", "b"): ot.GumbelCopula(1.7)},
    {("a", "c"): ot.JoeCopula(2, 0.5, 0.9)},
    {("a", "b"): BERNSTEIN},
    {("a", "b"): ot.Mixture([ot.ClaytonCopula(2), ot.FrankCopula(-3)])},
    {("a", "b", "c"): ot.StudentCopula(4, SHAPE)},
    {("a", "b", "c"): ot.NormalCopula(SHAPE)},
    {("a", "b", "c"): ot.BlockIndependentCopula([ot.IndependentCopula(1), ot.FrankCopula(4)])},
]


def shares(inputs, names, count=2**12):
    frame = inputs.sample(count, design="sobol", seed=0)
    return np.column_stack([inputs.laws[name].cdf(frame[name].to_numpy()) for name in names])


@pytest.mark.parametrize("given", COPULAS, ids=range(len(COPULAS)))
def test_samples_follow_the_copula_and_it_survives_saving(given):
    ((names, copula),) = given.items()
    inputs = uq.Inputs(LAWS, copula=given)
    drawn = shares(inputs, names)
    for corner in np.array([[0.1, 0.1, 0.9], [0.3, 0.8, 0.5], [0.8, 0.3, 0.6]])[:, : len(names)]:
        assert (drawn <= corner).all(axis=1).mean() == pytest.approx(copula.computeCDF(corner), abs=0.004)
    u = np.random.default_rng(0).normal(size=(10, 3))
    np.testing.assert_allclose(inputs.to_standard(inputs.from_standard(u)), u, atol=1e-4)
    for loaded in (uq.Inputs.from_dict(json.loads(json.dumps(inputs.to_dict()))), pickle.loads(pickle.dumps(inputs))):
        assert loaded == inputs != uq.Inputs(LAWS)
        np.testing.assert_allclose(loaded.sample(5, seed=1), inputs.sample(5, seed=1), rtol=1e-9)


def test_a_copula_outlives_changes_to_the_inputs_and_to_the_original():
    copula = ot.ClaytonCopula(2)
    inputs = uq.Inputs({name: LAWS[name] for name in "akb"}, copula=copula)
    copula.setTheta(0.1)
    moved = inputs.replace(k=uq.Normal(mean=0, std=1), a=uq.Normal(mean=0, std=1))
    assert stats.kendalltau(*shares(moved, "ab").T)[0] == pytest.approx(0.5, abs=0.005)
    assert not inputs.replace(a=1).dependence
    rest = uq.Inputs(LAWS, copula=ot.StudentCopula(4, SHAPE)).replace(a=1)
    assert stats.kendalltau(*shares(rest, "bc").T)[0] == pytest.approx(2 / np.pi * np.arcsin(0.3), abs=0.005)


@pytest.mark.parametrize("other", [LAWS["b"], stats.poisson(2), ot.Bernoulli(0.3)])
@pytest.mark.parametrize(("keyword", "method"), [("correlation", "pearson"), ("rank_correlation", "spearman")])
def test_samples_have_the_correlation_of_a_labelled_matrix(other, keyword, method):
    matrix = pd.DataFrame([[0.45, 1, 0], [1, 0.45, 0], [0, 0, 1]], ["a", "b", "c"], ["b", "a", "c"])
    frame = uq.Inputs({**LAWS, "b": other}, **{keyword: matrix}).sample(2**16, design="sobol", seed=0)
    assert frame["a"].corr(frame["b"], method) == pytest.approx(0.45, abs=0.003)


@pytest.mark.parametrize(
    "options", [{}, {"rank_correlation": {("a", "b"): 0.5}}, {"copula": COPULAS[0]}, {"copula": COPULAS[1]}]
)
def test_the_joint_law_in_openturns_is_the_same(options):
    laws = {**LAWS, "b": uq.Normal(mean=1, std=1).truncated(0.5, None), "c": stats.invgamma(6)}
    inputs = uq.Inputs(laws, **options)
    ours, joint = inputs.sample(2**14, design="sobol", seed=0)[list("abc")].to_numpy(), inputs.to_openturns()
    for corner in np.quantile(ours, [0.2, 0.7], axis=0):
        assert joint.computeCDF(corner) == pytest.approx((ours <= corner).all(axis=1).mean(), abs=0.003)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copula": ot.ClaytonCopula(2)}, "joins 2 variables"),
        ({"copula": ot.Normal(3)}, "OpenTURNS copula"),
        ({"copula": ot.MinCopula(3)}, "no density"),
        ({"copula": COPULAS[0], "correlation": {("a", "b"): 0.2}}, "'a' is stated twice"),
        ({"rank_correlation": {("b", "a"): 0.2}, "correlation": {("a", "b"): 0.2}}, "stated twice"),
        ({"correlation": np.eye(3)}, "labelled matrix"),
        ({"correlation": pd.DataFrame([[1, 0.2], [0.3, 1]], list("ab"), list("ab"))}, "across the diagonal"),
        ({"correlation": pd.DataFrame([[4, 0.2], [0.2, 1]], list("ab"), list("ab"))}, "1 on its diagonal"),
    ],
)
def test_a_dependence_that_cannot_be_is_explained(options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.Inputs(LAWS, **options)


def test_a_stored_copula_that_holds_code_is_refused():
    data = uq.Inputs(LAWS, copula=COPULAS[3]).to_dict()
    data["copulas"][0]["xml"] = data["copulas"][0]["xml"].replace("EmpiricalBernsteinCopula", "PythonDistribution")
    with pytest.raises(uq.InputError, match="Python code"):
        uq.Inputs.from_dict(data)
