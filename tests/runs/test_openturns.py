"""Functions to and from OpenTURNS, checked by its own algorithms."""

import numpy as np
import openturns as ot
import pytest

import uqdura as uq
from uqdura.runs.exchange import to_openturns

PAIR = {"k": uq.Normal(mean=3, std=0.6), "c": uq.Normal(mean=40, std=8)}


def failure(function, distribution):
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(distribution)), ot.LessOrEqual(), 0.0)


def their_form(function, distribution):
    solver = ot.AbdoRackwitz()  # it relies on the function's gradient
    solver.setStartingPoint(distribution.getMean())
    form = ot.FORM(solver, failure(function, distribution))
    form.run()
    return form.getResult().getHasoferReliabilityIndex()


def test_their_form_and_monte_carlo_agree_with_ours_on_a_built_in_model():
    model = uq.models.get("fib-carbonation")
    inputs = model.case("K1")
    pair = to_openturns(model, inputs, times=50, output="depassivation")
    ours = uq.reliability_curve(model, inputs, times=50, method="form", seed=0)
    assert their_form(*pair) == pytest.approx(ours.beta.item(), abs=2e-3)
    ot.RandomGenerator.SetSeed(0)
    sampler = ot.ProbabilitySimulationAlgorithm(failure(*pair), ot.MonteCarloExperiment())
    sampler.setBlockSize(20_000)
    sampler.setMaximumOuterSampling(1)
    sampler.run()
    right = uq.reliability_curve(model, inputs, times=50, seed=0).pf.item()
    assert sampler.getResult().getProbabilityEstimate() == pytest.approx(right, abs=4 * (right / 20_000) ** 0.5)


@pytest.mark.parametrize("rho", [0, 0.5])
def test_correlation_constants_and_tiny_scales_are_exported(rho):
    inputs = uq.Inputs({**PAIR, "k": uq.Normal(mean=3e-12, std=6e-13), "factor": 1e12}, correlation={("k", "c"): rho})
    pair = to_openturns(lambda c, k, factor, t: c - factor * k * t**0.5, inputs, times=100)
    assert list(pair[0].getInputDescription()) == list(pair[1].getDescription()) == ["k", "c"]
    assert their_form(*pair) == pytest.approx(10 / np.sqrt(64 + 36 - 96 * rho), abs=1e-3)


def test_the_outputs_follow_the_ages_as_given_and_come_back_as_a_model():
    function, _ = to_openturns(lambda k, c, t: {"depth": k * t**0.5 + 0 * c}, PAIR, times=[100, 25])
    assert list(function.getOutputDescription()) == ["depth_100", "depth_25"]
    runs = uq.run_model(function, {"c": 1, "k": [2, 3]})
    assert runs.outputs["depth_25"].values.tolist() == [10, 15]


@pytest.mark.parametrize(
    "function",
    [
        ot.SymbolicFunction(["c", "k", "t"], ["c - k * sqrt(t)"]),
        ot.PythonFunction(3, 1, lambda x: [x[0] - x[1] * x[2] ** 0.5]),
    ],
)
def test_their_function_is_a_model_whose_t_is_the_age_or_an_input(function):
    function.setInputDescription(["c", "k", "t"])
    for inputs, times in ((PAIR, [100]), ({**PAIR, "t": 100}, None)):
        curve = uq.reliability_curve(function, inputs, times=times, method="form", seed=0)
        assert curve.beta.item() == pytest.approx(1, abs=1e-4)
    outputs = uq.run_model(function, {"k": np.arange(9), "c": 40}, times=[4, 9], n_jobs=2).outputs
    np.testing.assert_allclose(outputs["y0"], 40 - np.outer(np.arange(9), [2, 3]))


def test_their_function_takes_units_and_limit_states_and_gets_whole_samples():
    sizes = []
    function = ot.PythonFunction(1, 2, func_sample=lambda x: (sizes.append(len(x)), np.array(x) * [10, 1])[1])
    function.setDescription(["k", "depth", "other"])
    model = uq.Model(function, units={"depth": "mm"}, limit_states={"onset": "c - depth"})
    result = uq.sobol(model, {**PAIR, "c": uq.Normal(mean=4, std=0.8, unit="cm")}, output="onset", samples=512, seed=0)
    np.testing.assert_allclose(result.total, [0.36, 0.64], atol=0.02)
    assert max(sizes) > 100


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (ot.PythonFunction(2, 1, lambda x: [x[0]]), "named x0, x1.*setInputDescription"),
        (ot.SymbolicFunction(["c", "k", "t"], ["c - k * t"]), "times="),
        (ot.SymbolicFunction(["c", "k"], ["c", "k"]), "limit_state="),
    ],
)
def test_misuse_is_explained(function, message):
    with pytest.raises(uq.UqduraError, match=message):
        uq.reliability_curve(function, PAIR, seed=0)


def test_a_function_is_handed_over_after_its_first_run_has_named_the_output():
    function, _ = uq.to_openturns(lambda c, t: c - t, {"c": uq.Normal(mean=4, std=1)}, times=[1, 2])
    assert list(function([5.0])) == [4, 3]
