import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import openturns as ot
import pandas as pd
import pytest
from scipy import stats

import uqdura as uq
from tests.cases import AGES, ISHIGAMI_INPUTS, ROOT_INPUTS, built_in, ishigami, normals, root_beta, root_law
from uqdura.core.archive import pack, unpack
from uqdura.surrogates.saving import VERSION

MODEL, INPUTS = built_in("fib-chloride", "L1")
SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module", params=["pce", "gp"])
def surrogate(request):
    return uq.fit_surrogate(MODEL, INPUTS, times=[0, 5, *AGES], kind=request.param, outputs="depth", runs=200, seed=0)


def test_one_fit_serves_every_cover_and_the_ages_between(surrogate):
    inputs = INPUTS.replace(cover=uq.Normal(mean=4.5, std=0.5, unit="cm"))
    fast, full = (uq.reliability_curve(each, inputs, times=[18, 70], method="form") for each in (surrogate, MODEL))
    np.testing.assert_allclose(fast.beta, full.beta, atol=0.03)
    assert (fast.checked, full.checked) == (False, True)
    assert "cover" not in surrogate.domain


def test_it_says_so_outside_its_span_its_fixed_inputs_and_its_domain(surrogate):
    with pytest.raises(uq.UqduraError, match="trained from 0 to 100 years"):
        uq.sobol(surrogate, INPUTS, times=[120])
    with pytest.raises(uq.UqduraError, match="'initial_chloride' fixed at 0.1"):
        uq.sobol(surrogate, INPUTS.replace(initial_chloride=0.2), times=[50])
    with pytest.warns(uq.UqduraWarning, match="of the samples lie outside"):
        uq.morris(surrogate, INPUTS.replace(temperature=uq.Normal(mean=300, std=5)), times=[50])


@pytest.mark.parametrize("method", ["form", "auto", "monte-carlo", "importance", "subset"])
def test_it_says_so_when_the_failures_lie_outside_its_domain(method):
    fitted = uq.fit_surrogate(lambda a, b: 3.6 - a + 0.01 * b, normals(a=1, b=1), kind="pce", runs=32, seed=0)
    with pytest.warns(uq.UqduraWarning, match="failure probability lies outside"):
        uq.reliability_curve(fitted, normals(a=1, b=1), method=method, samples=100_000, seed=0)


def test_it_says_so_between_ages_that_are_too_far_apart():
    fitted = uq.fit_surrogate(root_law, ROOT_INPUTS, times=[1, 100], kind="pce", runs=16, seed=0)
    with pytest.warns(uq.UqduraWarning, match="Between its training ages"):
        fitted.predict(ROOT_INPUTS.means(), times=[20])


def test_it_says_so_when_it_is_too_coarse_for_narrow_laws():
    fitted = uq.fit_surrogate(lambda a, b: a + b + 0.1 * np.sin(9 * a), normals(a=1, b=1), kind="pce", degree=1, seed=0)
    assert fitted.q2 > 0.99
    with pytest.warns(uq.UqduraWarning, match="For these laws the surrogate's error"):
        uq.reliability_curve(fitted, normals(a=0.1, b=0.1), method="form")


@pytest.mark.parametrize("kind", ["pce", "gp"])
def test_replicates_do_not_leak_into_its_q2(kind):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 3)).repeat(8, axis=0), columns=["a", "b", "y"])
    with pytest.warns(uq.UqduraWarning, match="is poor"):
        assert uq.fit_surrogate(noise, outputs="y", kind=kind).q2 < 0.5


def test_it_says_so_of_an_input_or_a_correlation_that_it_never_saw():
    model = uq.Model(lambda a, b, factor=1: {"y": factor * (a - b)}, limit_states={"low": "3 - y"})
    fitted = uq.fit_surrogate(model, normals({("a", "b"): 0.95}, a=1, b=1), kind="pce", seed=0)
    with pytest.warns(uq.UqduraWarning, match="of the samples lie outside"):
        uq.sobol(fitted, normals(a=1, b=1))
    with pytest.warns(uq.UqduraWarning, match="no parameter for factor"):
        uq.shapley(fitted, uq.Inputs({**fitted.trained_on, "factor": 2}, fitted.trained_on.correlation), samples=64)


def test_its_q2_is_out_of_sample():
    noise, inputs = np.random.default_rng(0), normals(**{f"x{i}": 1 for i in range(15)})
    with pytest.warns(uq.UqduraWarning, match="is poor"):
        fitted = uq.fit_surrogate(lambda **x: noise.normal(size=len(x["x0"])), inputs, kind="pce", runs=60, seed=0)
    assert fitted.q2 < 0.1


def test_auto_finds_the_transform_and_adds_runs_until_the_target():
    assert "log(margin)" in uq.fit_surrogate(lambda a, b: np.exp(a + b), normals(a=2, b=2), runs=64, seed=0).describe()
    grown = uq.fit_surrogate(ishigami, ISHIGAMI_INPUTS, runs=32, target_error=1e-4, seed=0)
    assert 32 < len(grown.runs.inputs) <= 512
    assert grown.q2 > 1 - 1e-4
    assert grown.learning_curve()[0] > 100 * grown.learning_curve()[-1]
    with pytest.warns(uq.UqduraWarning, match="misses the target|is poor"):
        uq.fit_surrogate(ishigami, ISHIGAMI_INPUTS, runs=32, target_error=1e-4, max_runs=40, seed=0)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_table_of_runs_needs_no_model(layout, tmp_path):
    rate = np.linspace(0.5, 5.5, 30)
    table = pd.DataFrame({"Rate": rate, **{f"depth_{t}": rate * t**0.5 for t in AGES}})
    if layout == "long":
        table = pd.wide_to_long(table, "depth", "Rate", "time", sep="_").reset_index()
    fitted = uq.fit_surrogate(table, {"rate": ROOT_INPUTS["rate"]}, limit_states={"depassivation": "cover - depth"})
    fitted.save(tmp_path / "table.uqs")
    curve = uq.reliability_curve(uq.load_surrogate(tmp_path / "table.uqs"), ROOT_INPUTS, times=[30, 60], method="form")
    np.testing.assert_allclose(curve.beta, root_beta([30, 60]), atol=1e-4)


def test_an_infinite_output_is_left_out_or_refused():
    model, inputs = built_in("beam-chloride", "reference")
    assert (
        "initiation_time"
        not in uq.fit_surrogate(model, inputs, times=[0], kind="pce", degree=1, runs=40, seed=0).outputs
    )
    with pytest.raises(uq.UqduraError, match="finite one"):
        uq.fit_surrogate(model, inputs, times=[50], runs=40, outputs="initiation_time")
    with pytest.raises(uq.UqduraError, match="finite output"):
        uq.sobol(model, inputs, times=[50], output="initiation_time", samples=1024, seed=0)


def test_another_process_predicts_the_same_from_the_file(surrogate, tmp_path):
    check = uq.validate(surrogate, MODEL, INPUTS, runs=300, seed=1)
    surrogate.save(tmp_path / "saved.uqs")
    script = (
        "import sys, numpy, uqdura; s = uqdura.load_surrogate(sys.argv[1]); x = s.trained_on.sample(20, seed=5);"
        "numpy.save(sys.argv[2], [s.predict(x, times=[30])['depth'], s.predict_std(x, times=[30])['depth']])"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "saved.uqs", tmp_path / "out.npy"], check=True)
    x, (mean, std) = INPUTS.sample(20, seed=5), np.load(tmp_path / "out.npy")
    np.testing.assert_array_equal(mean, surrogate.predict(x, times=[30])["depth"])
    np.testing.assert_allclose(std, surrogate.predict_std(x, times=[30])["depth"], rtol=1e-6)
    loaded = pickle.loads(pickle.dumps(uq.load_surrogate(tmp_path / "saved.uqs")))
    assert loaded.validation.to_frame().equals(check.to_frame())
    assert loaded.runs.outputs.equals(surrogate.runs.outputs)
    assert (loaded.trained_on, loaded.domain, loaded.limit_states) == (INPUTS, surrogate.domain, MODEL.limit_states)


def test_saving_warns_of_a_users_limit_state_and_loading_does_not_replace_it(tmp_path):
    inputs = uq.Inputs({"a": stats.gamma(3)})
    fitted = uq.fit_surrogate(
        uq.Model(lambda a: a, limit_states={"own": lambda margin: 5 - margin}), inputs, runs=16, seed=0
    )
    with pytest.warns(uq.UqduraWarning, match="leaves out the limit state own"):
        fitted.save(tmp_path / "own.uqs")
    with pytest.raises(uq.UqduraError, match="limit_state="):
        uq.reliability_curve(uq.load_surrogate(tmp_path / "own.uqs"), inputs)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: content[: len(content) // 2], "truncated"),
        (lambda content: b"", "truncated"),
        (lambda content: pickle.dumps({"format": "uqdura surrogate"}), "not a readable"),
        (lambda content: pack({"format": "another tool"}), "not a uqdura surrogate"),
        (lambda content: pack({**unpack(content), "version": VERSION + 1}), "Upgrade"),
        (lambda content: pack({**unpack(content), "learnt": {"depth": {}}}), "not a whole"),
    ],
)
def test_a_truncated_foreign_or_newer_file_is_refused(spoil, message, tmp_path):
    (tmp_path / "bad.uqs").write_bytes(spoil((SAMPLES / "pce-v1.uqs").read_bytes()))
    with pytest.raises(uq.UqduraError, match=message):
        uq.load_surrogate(tmp_path / "bad.uqs")


@pytest.mark.parametrize("kind", ["pce", "gp"])
def test_version_1_files_open_whole(kind):
    loaded, expected = uq.load_surrogate(SAMPLES / f"{kind}-v1.uqs"), pd.read_csv(SAMPLES / "predictions-v1.csv")
    got = loaded.predict(INPUTS.means(), times=expected["time"])["depth"][0]
    np.testing.assert_allclose(got, expected[kind], rtol=1e-7)
    assert loaded.validation.model_runs == 40
    assert loaded.original().name == "fib-chloride"


def test_a_version_2_file_keeps_its_copula_and_the_domain_that_follows_from_it():
    loaded = uq.load_surrogate(SAMPLES / "copula-v2.uqs")
    assert loaded.trained_on == uq.Inputs(normals(a=1, b=1), copula=ot.ClaytonCopula(8.0))
    assert loaded.predict({"a": 0.5, "b": 0.4})["y"].item() == pytest.approx(0.5 + 2 * 0.4)
    assert loaded.outside_domain(loaded.trained_on.sample(500, seed=0)).mean() < 0.02
    assert loaded.outside_domain(normals(a=1, b=1).sample(500, seed=0)).mean() > 0.2


def test_rank_correlations_narrow_the_domain_and_bar_a_grid():
    laws = uq.Inputs(normals(a=1, b=1), rank_correlation={("a", "b"): 0.95})
    fitted = uq.fit_surrogate(lambda a, b: a - b, laws, kind="pce", runs=64, seed=0)
    assert fitted.outside_domain(normals(a=1, b=1).sample(500, seed=0)).mean() > 0.2
    with pytest.raises(uq.UqduraError, match="independent inputs"):
        uq.fit_surrogate(lambda a, b: a - b, laws, design="gauss")


@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
def test_a_models_stand_in_depth_is_not_learnt_but_still_fails():
    inputs = INPUTS.replace(initial_chloride=0.4)
    fitted = uq.fit_surrogate(MODEL, inputs, times=[50], outputs="depth", kind="pce", runs=128, seed=0)
    x = inputs.sample(300, seed=1)
    whole = uq.run_model(MODEL, x, times=[50]).outputs["depth"].values == 1000
    assert whole.any()
    assert fitted.training[1]["depth"].max() < 1000
    np.testing.assert_array_equal(fitted.predict(x)["depth"].values == 1000, whole)
