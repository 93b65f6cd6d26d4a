"""The shipped studies and surrogates, from the checkout and from a clean install."""

import re
import shutil
import subprocess
import sys
import urllib.request
import venv
from pathlib import Path

import numpy as np
import pytest

import uqdura as uq
from uqdura.core.shipped import shipped_files
from uqdura.runs import dispatch

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
ROOT = Path(__file__).parents[2]
STUDIES, SURROGATES = shipped_files("studies", ".toml"), shipped_files("surrogates", ".uqs")
HEAVY = ("carbonation-accelerated", "carbonation-cycles", "corrosion-onset", "drying-reliability")
LONG = (
    *HEAVY,
    "beam-lebanon",
    "chloride-six-models",
    "climate-scenarios",
    "inspection-update",
    "low-clinker",
    "pier-options",
)


def test_the_main_study_passes_its_own_check(tmp_path):
    result = uq.run_study(STUDIES["carbonation-marseille"], out=tmp_path)
    screening, site = result.results.values()
    assert screening["morris"].mu.sizes["input"] == 32
    assert screening["sobol"].method == "coefficients"
    check = site["validation"]
    assert (check.model_runs, check.passed) == (400, True)
    assert (site["reliability"].checked, site["reliability"].converged.all()) == (True, True)
    assert site["reliability"].service_life(1.3).status == "crossing"


@pytest.mark.slow
def test_the_four_models_give_the_published_lives(tmp_path):
    steps = uq.run_study(STUDIES["chloride-four-models"], out=tmp_path).results.values()
    lives = [each["reliability"].service_life(uq.PeriodTarget()).years for each in steps]
    np.testing.assert_allclose(lives, [27.1, 20.9, 15.0, 22.0, 1.519, 1.497], rtol=0.01)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in LONG))
        for name in STUDIES
        if name not in ("carbonation-marseille", "chloride-four-models")
    ],
)
def test_the_other_studies_run_and_converge(name, tmp_path):
    result = uq.run_study(STUDIES[name], out=tmp_path)
    assert all(outcome.headlines() for outcome in result.outcomes)
    assert not any(finding.alarm for outcome in result.outcomes for finding in outcome.findings)
    assert not any("not converged" in note for note in result.warnings)


@pytest.mark.parametrize("name", LONG)
def test_the_heavy_studies_pass_every_check_before_their_first_run(name, tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(dispatch, "evaluate_batch", stop)
    with pytest.raises(KeyboardInterrupt):
        uq.run_study(STUDIES[name], out=tmp_path, n_jobs=1)


@pytest.mark.parametrize("name", SURROGATES)
def test_a_ready_fitted_surrogate_still_matches_its_solver(name):
    surrogate = uq.load_surrogate(name)
    model, samples = surrogate.original(), surrogate.trained_on.sample(12, design="lhs", seed=7)
    assert model.version == surrogate.origin["version"]
    assert SURROGATES[name].stat().st_size < 2e6
    assert SURROGATES[name].with_suffix(".md").exists()
    fresh, predicted = uq.run_model(model, samples, times=surrogate.times).outputs, surrogate.predict(samples)
    for output, learnt in surrogate.learnt.items():  # typical errors are within those that it declares
        declared = np.quantile(np.abs(learnt.observed - learnt.predicted), 0.9, axis=0)
        assert (abs(fresh[output] - predicted[output]).median("sample") <= declared).all()
    stored = surrogate.runs
    again = uq.run_model(model, stored.inputs[:3], times=surrogate.times).outputs
    for output, values in stored.outputs.items():
        np.testing.assert_allclose(again[output], values[:3], rtol=1e-3, atol=1e-6)


@pytest.mark.slow
def test_a_ready_fitted_surrogate_takes_a_sites_own_laws():
    model = uq.models.get("carbonation-coupled")
    site = model.case("marseille-c25-xc1")
    check = uq.validate(uq.load_surrogate("carbonation-coupled"), model, site, times=[50, 80], runs=1000, seed=0)
    assert check.passed


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_has_its_studies_its_surrogates_and_its_page(source, tmp_path):
    def run(*command):
        return subprocess.run(command, check=True, cwd=tmp_path, capture_output=True, text=True).stdout

    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    python = shutil.which("python", path=scripts)
    if source == "wheel":
        run(python, "-m", "pip", "wheel", "--no-deps", ROOT)
    run(python, "-m", "pip", "install", next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}")
    command = shutil.which("uqdura", path=scripts)
    assert all(name in run(command, "examples") for name in STUDIES)
    run(command, "examples", "carbonation-marseille")
    assert "surrogate passed its check" in run(command, "run", "carbonation-marseille.toml")
    run(python, "-c", f"import uqdura; [uqdura.load_surrogate(name) for name in {list(SURROGATES)}]")
    assert list((tmp_path / "env").rglob("uqdura/py.typed"))

    assert '".[app]"' in subprocess.run([command, "app"], cwd=tmp_path, capture_output=True, text=True).stderr
    run(python, "-m", "pip", "install", "uqdura[app]")  # the extra of the copy just installed
    assert "Meets the target" in run(python, "-c", "from uqdura.app.page import Page; print(ascii(Page().view.object))")
    serve = [command, "app", "--port", "0", "--no-browser"]
    with subprocess.Popen(serve, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            page = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(page, timeout=120) as reply:
                assert b"<title>uqdura</title>" in reply.read()
        finally:
            server.terminate()
