"""Every built-in model through every analysis, with few runs."""

import pickle

import numpy as np
import pytest
import xarray as xr

import uqdura as uq
from tests.cases import SIMPLIFIED_INPUTS

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
DAYS = {"drying": [20, 40], "imbibition": [0.5, 1], "carbonation-ternary": [3, 7]}
CASES = {"carbonation-coupled": "marseille-c25-xc1"}


def setting(name):
    model = uq.models.get(name)
    inputs = (
        model.case(CASES.get(name, model.cases[0]))
        if model.cases
        else uq.Inputs({"cover": 25, **SIMPLIFIED_INPUTS[name]})
    )
    if not inputs.laws:
        varied = [key for key, value in inputs.items() if value > 0][:4]
        inputs = inputs.replace(**{key: uq.LogNormal(mean=inputs[key], cov=0.05) for key in varied})
    return (
        model,
        inputs,
        np.array(DAYS[name]) / 365.25 if name in DAYS else np.array([2.0, 5] if name in CASES else [20.0, 50]),
    )


@pytest.mark.parametrize("name", uq.models.names())
def test_every_model_goes_through_every_analysis(name, tmp_path):
    model, inputs, times = setting(name)
    assert uq.models.get(name, **model.options).options == model.options
    samples = inputs.sample(3, seed=0)
    together = uq.run_model(pickle.loads(pickle.dumps(model)), samples, times=times).outputs
    alone = uq.run_model(model, samples.iloc[[2]], times=times).outputs
    xr.testing.assert_allclose(together.isel(sample=2, drop=True), alone.isel(sample=0, drop=True), rtol=1e-12, atol=0)

    options = {"times": times, "seed": 0, "n_jobs": 1}
    uq.fit_surrogate(model, inputs, kind="pce", degree=2, runs=48, **options).save(tmp_path / "fit.uqs")
    surrogate = uq.load_surrogate(tmp_path / "fit.uqs")
    assert uq.validate(surrogate, model, inputs, runs=16, **options).q2[-1] > 0.5
    fast = model if model.cost < 1e-4 else surrogate
    results = [
        uq.morris(fast, inputs, trajectories=3, **options),
        uq.sobol(fast, inputs, samples=32, **options),
        uq.shapley(fast, inputs, samples=32, **options),
        uq.local_sensitivity(fast, inputs, samples=32, **options),
        uq.rank_experiments(fast, inputs, samples=128, **options),
        uq.given_data_sensitivity(surrogate.runs, seed=0) if inputs.dimension < 5 else None,
    ]
    for result in filter(None, results):
        assert result.defined[-1] or result.warnings
    for limit_state in model.limit_states:
        for method in ("auto", "form"):
            curve = uq.reliability_curve(fast, inputs, method=method, limit_state=limit_state, max_runs=3000, **options)
            assert curve.converged.all() or curve.warnings
            assert np.isfinite(curve.beta.where(curve.converged, 0)).all()
    chart = (
        uq.design_chart(fast, inputs, over={"cover": [20, 30]}, samples=200, **options)
        if fast is model or not fast.can_change("cover", None)
        else None
    )
    assert chart is None or chart.values.shape == (2, 2)


@pytest.mark.slow
@pytest.mark.parametrize("name", uq.models.names())
def test_the_full_solvers_give_one_beta_by_sampling_and_by_the_corrected_surrogate(name):
    model, inputs, times = setting(name)
    plain = uq.reliability_curve(model, inputs, times=times, method="monte-carlo", samples=600, seed=0, n_jobs=1)
    corrected = uq.reliability_curve(model, inputs, times=times, method="surrogate", max_runs=200, seed=0, n_jobs=1)
    slack = 0.1  # two 95 % intervals, at 50 ages over the catalogue
    assert (
        (corrected.beta_lower - slack <= plain.beta_upper) & (plain.beta_lower - slack <= corrected.beta_upper)
    ).all()


def test_one_name_has_one_unit():
    units = {}
    for model in map(uq.models.get, uq.models.names()):
        for spec in (*model.inputs.values(), *model.outputs.values()):
            assert units.setdefault(spec.name, spec.unit) == spec.unit, (model.name, spec.name)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(model.name, marks=[pytest.mark.slow] * (model.cost > 1e-3))
        for model in map(uq.models.get, uq.models.names())
        if "depassivation" in model.limit_states
    ],
)
def test_every_model_with_depassivation_corrodes_once_it_has_depassivated(name):
    bare, inputs, times = setting(name)
    model, samples = uq.with_propagation(bare, exposure="XS3"), inputs.sample(3, seed=0)
    assert uq.models.get(name, **model.options).options == model.options
    depths = uq.run_model(bare, samples, times=times).outputs["depth"].values
    samples["cover"] = np.maximum(depths[:, 0] * [0.5, 0.9, 1.1], 1)
    first, whole = (uq.run_model(each, samples, times=times).outputs for each in (bare, model))
    xr.testing.assert_allclose(whole[list(first)], first, rtol=1e-9)
    assert ((whole["attack"] > 0) == (first["depth"] >= samples["cover"].to_numpy()[:, None])).all()
