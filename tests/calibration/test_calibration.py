import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import uqdura as uq
from tests.cases import ROOT_INPUTS, built_in, normals, root_law

DAYS = np.array([3, 7, 14, 28, 56]) / 365.25


def synthetic(model, inputs, output, times, **truth):
    values = uq.run_model(model, inputs.replace(**truth).means(), times=times).outputs[output].values[0]
    return {"time": times, output: values}


def profile(model, inputs, positions, **truth):
    samples = {**inputs.replace(**truth).means(), "cover": positions}
    return pd.DataFrame(
        {
            "time": 20,
            "position": positions,
            "chloride": uq.run_model(model, samples, times=20).outputs["chloride"][:, 0],
        }
    )


def test_a_line_has_the_estimates_and_intervals_of_linear_regression():
    x = np.linspace(0, 5, 12)
    y = 1 + 2 * x + np.random.default_rng(0).normal(0, 0.3, 12)
    fit = uq.calibrate(
        lambda x, a, b: a + b * x, {}, {"x": x, "y": y}, parameters={"a": (-10, 10), "b": (-10, 10)}, seed=0
    )
    peer = stats.linregress(x, y)
    np.testing.assert_allclose(fit.estimates, [peer.intercept, peer.slope], rtol=1e-6)
    np.testing.assert_allclose(
        fit.upper - fit.estimates, stats.t.ppf(0.975, 10) * np.array([peer.intercept_stderr, peer.stderr]), rtol=1e-5
    )
    assert fit.correlation[0, 1] == pytest.approx(-x.mean() / np.sqrt((x**2).mean()))
    assert fit.r2 == pytest.approx(peer.rvalue**2)


def test_a_profile_is_recovered_without_its_depleted_surface_slice():
    model, inputs = built_in("collepardi", "submerged-c45")
    truth = {"apparent_diffusivity": 7e-13, "surface_chloride": 2.5}
    data = profile(model, inputs, np.array([2.0, 8, 15, 25, 35, 50]), **truth)
    data.loc[0, "chloride"] *= 0.5
    fit = uq.calibrate(model, inputs, data, parameters=list(truth), skip_surface=True, seed=0)
    np.testing.assert_allclose(fit.estimates, list(truth.values()), rtol=1e-5)
    assert fit.inputs["surface_chloride"] == pytest.approx(2.5, rel=1e-5)
    assert uq.calibrate(model, inputs, data, parameters=list(truth), seed=0).estimates[1] < 2.2


def test_a_transport_model_is_recovered_from_its_profile():
    model, inputs = built_in("chloride-diffusion", "BO")
    truth = {"effective_diffusivity": 2e-12, "freundlich_coefficient": 5.0}
    fit = uq.calibrate(
        model, inputs, profile(model, inputs, np.linspace(3, 60, 8), **truth), parameters=list(truth), seed=0
    )
    np.testing.assert_allclose(fit.estimates, list(truth.values()), rtol=1e-3)


@pytest.mark.parametrize(("binding", "truth"), [("freundlich", [3.0, 0.45]), ("langmuir", [0.8, 0.01])])
def test_an_isotherm_is_recovered(binding, truth):
    model, free = uq.models.binding_isotherm(binding), np.array([10, 30, 100, 300, 600, 1000.0])
    bound = truth[0] * free ** truth[1] if binding == "freundlich" else truth[0] * free / (1 + truth[1] * free)
    fit = uq.calibrate(
        model, {}, {"free_chloride": free, "bound_chloride": bound}, parameters=list(model.inputs)[1:], seed=0
    )
    np.testing.assert_allclose(fit.estimates, truth, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "case", "output", "times", "parameter", "truth"),
    [
        ("drying", "BO", "mass_loss", DAYS, "permeability", 3e-21),
        ("imbibition", "BO", "uptake", DAYS[:3], "permeability", 2e-19),
        ("fib-carbonation", "K1", "depth", np.array([2.0, 5, 12]), "inverse_resistance", 2e-10),
    ],
)
@pytest.mark.slow
def test_one_parameter_is_recovered_from_a_curve_over_time(name, case, output, times, parameter, truth):
    model, inputs = built_in(name, case)
    data = synthetic(model, inputs, output, times, **{parameter: truth})
    fit = uq.calibrate(model, inputs, data, parameters=[parameter], starts=1, seed=0)
    assert fit.estimates.item() == pytest.approx(truth, rel=1e-3, abs=0)


def test_parameters_that_only_act_together_are_flagged():
    model, inputs = built_in("fib-carbonation", "K1")
    data = synthetic(model, inputs, "depth", np.array([2.0, 5, 12, 20]))
    with pytest.warns(uq.UqduraWarning, match="not identifiable"):
        assert not uq.calibrate(
            model, inputs, data, parameters=["inverse_resistance", "co2"], error=0.3, seed=0
        ).identifiable


@pytest.mark.parametrize("surrogate", [False, True])
def test_update_matches_the_conjugate_gaussian_case(surrogate):
    def depth(cover, rate, t):
        return {"depth": rate * np.sqrt(t), "margin": root_law(cover, rate, t)}

    ages, readings = np.array([4.0, 9, 16]), np.array([7.4, 11.5, 14.6])
    posterior = uq.update(depth, ROOT_INPUTS, {"time": ages, "depth": readings}, error=0.5, surrogate=surrogate, seed=0)
    precision = 4 + ages.sum() / 0.25
    mean = (3 * 4 + readings @ np.sqrt(ages) / 0.25) / precision
    table = posterior.to_frame()
    np.testing.assert_allclose(table["mean"], [30, mean], atol=0.05 * table["std"].max())
    assert table["mean"]["rate"] == pytest.approx(mean, abs=0.05 * precision**-0.5)
    np.testing.assert_allclose(table["std"], [4, precision**-0.5], rtol=0.04)
    evidence = stats.multivariate_normal(3 * np.sqrt(ages), 0.25 * (np.outer(ages, ages) ** 0.5 + np.eye(3))).logpdf(
        readings
    )
    assert posterior.log_evidence == pytest.approx(evidence, abs=0.1)
    assert (posterior.converged, posterior.checked) == (True, not surrogate)
    later = np.array([10.0, 50])
    curve = uq.reliability_curve(depth, posterior, times=later, seed=0)
    np.testing.assert_allclose(curve.beta, (30 - mean * np.sqrt(later)) / np.sqrt(16 + later / precision), atol=0.04)
    assert posterior.sample(12_000, seed=0)["rate"].std() == pytest.approx(precision**-0.5, rel=0.04)


def test_survival_at_20_years_is_what_rejection_sampling_gives():
    model, inputs = built_in("fib-chloride", "L1")
    posterior = uq.update(model, inputs, survived=20, seed=0)
    curve = uq.reliability_curve(model, posterior, times=[10, 20, 25, 50], seed=0)
    before = uq.reliability_curve(model, inputs, times=[20, 25, 50], method="monte-carlo", seed=1).pf.values
    assert curve.pf.sel(time=[10, 20]).values.tolist() == [0, 0]
    assert curve.beta.sel(time=25) == pytest.approx(2.22, abs=0.03)
    np.testing.assert_allclose(curve.beta[2:], -ndtri((before[1:] - before[0]) / (1 - before[0])), atol=0.04)
    assert (
        uq.run_model(model, (x := posterior.sample(500, seed=0)), times=20).outputs["depth"][:, 0] < x["cover"]
    ).all()
    assert not curve.warnings


def test_a_rare_observation_and_a_bound():
    posterior = uq.update(lambda a, t: 4 - a * t, normals(a=1), failed=1, seed=0)
    assert posterior.means()["a"] == pytest.approx(stats.truncnorm(4, np.inf).mean(), abs=0.02)
    assert posterior.log_evidence == pytest.approx(np.log(ndtr(-4)), abs=0.3)
    bounded = uq.update(lambda a: {"y": a}, normals(a=1), {"y": [0], "relation": ["<"]}, error=1, seed=0)
    assert bounded.means()["a"] == pytest.approx(-(np.pi**-0.5), abs=0.04)


def test_what_cannot_explain_the_data_says_so():
    with pytest.raises(uq.UqduraError, match="contradict the prior"):
        uq.update(lambda a, t: 1 + a**2 * t, normals(a=1), failed=5, seed=0)
    with pytest.warns(uq.UqduraWarning, match="miss the readings"):
        uq.update(lambda a: {"y": a}, normals(a=1), {"y": [-1, 1]}, error=0.1, seed=0)
