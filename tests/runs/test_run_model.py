import math
import os
import time

import numpy as np
import pytest
import threadpoolctl

import uqdura as uq
from tests.cases import AGES, ROOT_INPUTS, built_in, normals, root_law


def test_functions_get_the_documented_shapes():
    seen = []

    def with_time(a, t):
        seen.append((a.shape, t.tolist()))
        return {"depth": a * t, "once": a[:, 0]}

    runs = uq.run_model(with_time, {"a": [1.0, 2, 3]}, times=[50, 10, 20])
    assert seen[0] == ((3, 1), [10, 20, 50])
    np.testing.assert_array_equal(runs.outputs["once"].sel(time=50), [1, 2, 3])
    assert runs.outputs["depth"].dims == ("sample", "time")
    assert uq.run_model(lambda a: a, {"a": [1, 2]}).outputs["margin"].dims == ("sample",)


def test_a_function_that_works_in_place_cannot_alter_the_samples():
    runs = uq.run_model(lambda a: np.multiply(a, 2, out=a), {"a": [1.0, 2.0]})
    assert runs.inputs["a"].tolist() == [1, 2]


@pytest.mark.parametrize("function", [lambda a: math.exp(a), lambda a: np.exp(a) if a > -1 else 0 * a])
def test_a_scalar_function_is_told_how_to_be_wrapped(function):
    with pytest.raises(uq.UqduraError, match="vectorized=False"):
        uq.run_model(function, {"a": [0.0, 1.0]})
    runs = uq.run_model(uq.Model(function, vectorized=False), {"a": [0.0, 1.0]})
    np.testing.assert_allclose(runs.outputs["margin"], [1, math.e])


def test_one_bad_sample_never_spoils_its_batch():
    def fragile(a):
        if (a == 7).any():
            raise ArithmeticError("diverged")
        return np.sqrt(a - 1)

    with pytest.warns(uq.UqduraWarning, match=r"2 of 100 runs.*a=0\) returned NaN.*a=7\) raised ArithmeticError"):
        runs = uq.run_model(fragile, {"a": np.arange(100.0)})
    assert np.flatnonzero(runs.failed).tolist() == [0, 7]
    np.testing.assert_array_equal(runs.outputs["margin"][8:], np.sqrt(np.arange(7.0, 99)))


@pytest.mark.parametrize("analysis", [uq.sobol, uq.morris, uq.shapley, uq.fit_surrogate, uq.reliability_curve])
def test_a_failed_run_stops_an_analysis_and_dropping_is_recorded(analysis):
    def partly_undefined(a, b):
        return np.sqrt(a + 1.5) + b

    with pytest.raises(uq.UqduraError, match=r"\d+ of \d+ runs.*a=-.*on_failure") as caught:
        analysis(partly_undefined, normals(a=1, b=1), seed=0)
    assert 0 < caught.value.runs.failed.mean() < 0.5
    with pytest.warns(uq.UqduraWarning):
        result = analysis(partly_undefined, normals(a=1, b=1), seed=0, on_failure="drop")
    assert any("were dropped" in note for note in result.warnings)


def test_workers_run_a_local_function_on_one_thread_each():
    offset = 3

    def local(a):
        threads = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
        return {"y": a + offset, "process": os.getpid() + 0 * a, "threads": threads + 0 * a}

    outputs = uq.run_model(local, {"a": np.arange(40.0)}, n_jobs=2).outputs
    np.testing.assert_array_equal(outputs["y"], np.arange(40.0) + 3)
    assert os.getpid() not in outputs["process"]
    assert (outputs["threads"] == 1).all()


def test_one_seed_gives_one_result_for_any_number_of_workers():
    model, inputs = built_in("carbonation-coupled", "marseille-c25-xc1")
    one, two = (uq.run_model(model, inputs.sample(40, seed=0), times=[1, 2], n_jobs=n).outputs for n in (1, 2))
    assert one.equals(two)
    one, two = (uq.sobol(root_law, ROOT_INPUTS, times=AGES, samples=256, seed=0, n_jobs=n).total for n in (1, 2))
    assert one.equals(two)


def test_the_progress_bar_shows_on_request_only(capsys):
    uq.run_model(lambda a: a, {"a": [1.0]})
    assert not capsys.readouterr().err
    uq.run_model(lambda a: a, {"a": [1.0]}, progress=True)
    assert "run" in capsys.readouterr().err


def test_a_default_budget_follows_the_models_cost():
    slow = uq.Model(lambda a: 1 - a, cost=0.1)
    assert uq.reliability_curve(slow, normals(a=1), method="monte-carlo", seed=0, n_jobs=1).model_runs == 1000
    assert uq.reliability_curve(slow, normals(a=1), seed=0, n_jobs=1).model_runs <= 1000


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.run_model(root_law, ROOT_INPUTS.means()), "times="),
        (lambda: uq.run_model(root_law, ROOT_INPUTS, times=1), "samples, not laws"),
        (lambda: uq.run_model(root_law, ROOT_INPUTS.means(), times=[-1]), "0 or more"),
        (lambda: uq.run_model(root_law, {"cover": [1, np.nan], "rate": 1}, times=1), "row 1"),
        (lambda: uq.run_model(root_law, {"cover": 1, "rates": 1}, times=1), "Did you mean 'rate'"),
        (lambda: uq.run_model(lambda a: a > 0, {"a": 1}), "real numbers"),
        (lambda: uq.run_model(lambda a: np.ones(5), {"a": [1, 2]}), "shape"),
        (lambda: uq.run_model("fib-chloride", {"a": 1}), "uq.models.get"),
        (lambda: uq.reliability_curve(lambda a: {"depth": a}, normals(a=1)), "no limit state"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(uq.UqduraError, match=message):
        call()


def test_an_input_that_nothing_reads_is_pointed_out():
    with pytest.warns(uq.UqduraWarning, match="no parameter for thickness"):
        uq.reliability_curve(lambda a, cover=2: cover - a, normals(a=1, thickness=1), method="form")


def test_the_start_of_workers_is_not_timed_as_the_function(monkeypatch):
    def sluggish(self, tasks, workers):
        time.sleep(0.5 if workers else 0)
        yield from (task() for task in tasks)

    monkeypatch.setattr("uqdura.runs.dispatch.Dispatcher._evaluate", sluggish)
    laws = {"a": uq.Normal(mean=3, std=1)}
    alone, shared = (uq.morris(lambda a: a**2, laws, seed=0, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert alone.model_runs == shared.model_runs
    assert alone.mu_star.equals(shared.mu_star)
