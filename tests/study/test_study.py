import json
import re
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import uqdura as uq
from uqdura.cli import app
from uqdura.runs import dispatch

SAMPLES = Path(__file__).parents[1] / "samples"
BASE = """
seed = 0
times = [10, 25, 50, 100]
[model]
name = "fib-chloride"
case = "L1"
"""


def study(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return folder / "study.toml"


def shape(data):
    """The keys of nested JSON, without its values."""
    if isinstance(data, dict):
        return {(key, *rest) for key, item in data.items() if key != "warnings" for rest in {(), *shape(item)}}
    return set().union(*map(shape, data)) if isinstance(data, list) else set()


@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
def test_a_version_1_study_runs_every_section_and_keeps_the_results_format(tmp_path):
    result = uq.run_study(SAMPLES / "study-v1.toml", out=tmp_path)
    steps = result.results["Pier"]
    assert steps["reliability"].beta.sel(time=50) == pytest.approx(1.224, abs=0.06)
    assert steps["reliability-updated"].pf.sel(time=10) == 0
    assert result.results["Cores"]["calibration"].data["used"].sum() == 6
    assert pd.read_csv(tmp_path / "1-pier-reliability.csv")["beta"].tolist() == pytest.approx(
        steps["reliability"].beta.values
    )
    assert uq.load_surrogate(tmp_path / "1-pier-surrogate.uqs").validation.passed
    written, kept = (
        json.loads(path.read_text("utf-8")) for path in (tmp_path / "results.json", SAMPLES / "results-v1.json")
    )
    assert shape(kept) <= shape(written)
    report = result.report.read_text("utf-8")
    opening = report[: report.index('id="assumptions"')]
    assert all(words in opening for words in ("service life at β = 1.3 is", "ageing exponent", "surrogate passed"))
    assert all(source.startswith(("data:", "#")) for source in re.findall(r'(?:src|href)="([^"]*)"', report))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "[relibility]", "Did you mean 'reliability'"),
        (BASE + "[reliability]\nmethd = 'form'", "reliability.methd.*Did you mean 'method'"),
        (BASE + "[morris]\n[reliability]\nmethod = 'from'", "reliability:.*Did you mean 'form'"),
        (BASE + "[morris]\n[reliability]\nlimit_states = ['depassivation', 'onset']", "reliability:.*'onset'"),
        (BASE + "[morris]\n[sobol]\noutput = 'deph'", "sobol:.*Did you mean 'depth'"),
        (BASE + "[morris]\n[sobol]\nsamples = 1e12", "sobol.samples: this should be less than"),
        (BASE + "[morris]\n[cover]", "cover.life: this key is needed"),
        (BASE + "[morris]\n[surrogate]\nkind = 'pc'", "surrogate:.*Did you mean 'pce'"),
        (BASE + "[surrogate]\n[sobol]\ntimes = [200]", "sobol:.*outside the surrogate's 10 to 100 years"),
        (BASE + "[morris]\n[validation]", "validation:.*Add \\[surrogate\\]"),
        (BASE + "[morris]\n[update]\nprofiles = 'none.csv'\nerror = 0.1", "update: Cannot read.*none.csv"),
        (BASE + "[morris]\n[inputs]\ntemperature = 12", "inputs.temperature:.*Celsius"),
        (BASE + "[morris]\n[inputs]\ncovre = 50", "inputs.covre:.*Did you mean 'cover'"),
        (
            BASE + "[morris]\n[inputs]\ncover = { law = 'lognormal', mean = 50, sd = 8 }",
            "inputs.cover:.*Did you mean 'std'",
        ),
        (BASE + "[morris]\n[inputs]\ncover = { mean = 50, std = 8 }", "inputs.cover: name the law"),
        ("correlation = [['cover', 'temperature', 0.5]]" + BASE + "[morris]\n[sobol]", "sobol:.*Shapley"),
        (
            BASE + "[morris]\n[[scenario]]\n[[scenario]]\nname = 'b'\nmodel.case = 'L2'",
            "scenario 'b': model: case:.*Choose from: L1",
        ),
        (BASE.replace("times", "#") + "[morris]", "morris:.*times="),
        (BASE + "[morris]\n[sobol]\nsamples = 10_000_000", "sobol:.*over the limit"),
        (BASE + "[morris]\n[surrogate]\nkind = 'gp'\nruns = 6000", "surrogate:.*at most 5,000"),
        (BASE + "options.climate = 'beirut'\n[climate]\ntemperature = 290\n[morris]", "model:.*Keep one"),
        (BASE + "[climate]\ntemperature = 15\n[morris]", "climate:.*Celsius"),
        ("time_unit = 'days'" + BASE + "[cover]\nlife = 365", "time_unit:.*in years"),
        (BASE + "[morris]\n[scenario]\nname = 'a'", "double brackets"),
        (BASE, "nothing to do"),
        (BASE + "[morris", "not valid TOML.*line 7|not valid TOML.*end of document"),
        ("version = 2" + BASE, "Upgrade"),
    ],
)
def test_a_faulty_study_is_refused_before_any_run(text, message, tmp_path, monkeypatch):
    runs = []
    monkeypatch.setattr(dispatch, "evaluate_batch", lambda *arguments: runs.append(arguments))
    with pytest.raises(uq.UqduraError, match=f"study.toml: .*({message})"):
        uq.run_study(study(tmp_path, text), out=tmp_path / "out")
    assert not runs
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_studies_saved_on_windows_load(encoding, tmp_path):
    text = ('title = "Béton"' + BASE + "[reliability]\nmethod = 'form'\n").replace("\n", "\r\n")
    result = uq.run_study(study(tmp_path, text, encoding), out=tmp_path)
    assert result.title == "Béton"
    assert result.results[""]["reliability"].beta.sel(time=50) == pytest.approx(1.2274, abs=0.005)


def test_users_words_stay_text(tmp_path):
    name = "=cmd|<script>alert(1)</script> $x_$"
    text = f"title = '{name}'{BASE}[sobol]\nsamples = 64\n"
    text += f"groups = {{ '{name}' = ['cover'] }}\n[[scenario]]\nname = '{name}'"
    result, tags = uq.run_study(study(tmp_path, text), out=tmp_path / "out"), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.feed(result.report.read_text("utf-8"))
    assert "img" in tags
    assert "script" not in tags
    assert f"'{name}" in set(pd.read_csv(tmp_path / "out" / "sobol.csv")["input"])


def test_a_failed_surrogate_is_said_beside_its_service_life(tmp_path):
    text = BASE + "[surrogate]\nkind = 'pce'\nruns = 16\ndegree = 1\n[reliability]\nmethod = 'form'"
    with pytest.warns(uq.UqduraWarning):
        summary = uq.run_study(study(tmp_path, text), out=tmp_path).summary()
    assert "FAILED its check" in summary
    assert "do not rely on it" in summary


def test_an_interrupted_study_resumes_with_the_seed_that_it_drew(tmp_path, monkeypatch):
    path = study(
        tmp_path,
        "times = [1]\nmorris.trajectories = 20\n[model]\nname = 'carbonation-coupled'\ncase = 'marseille-c25-xc1'",
    )
    real, counts = dispatch.evaluate_batch, []

    def interrupted(model, columns, times):
        counts.append(len(columns["cover"]))
        if len(counts) == 2:
            raise KeyboardInterrupt
        return real(model, columns, times)

    monkeypatch.setattr(dispatch, "evaluate_batch", interrupted)
    arguments = ["run", str(path), "--out", str(tmp_path / "out"), "--jobs", "1"]
    assert CliRunner().invoke(app, arguments).exit_code == 130
    assert CliRunner().invoke(app, arguments).exit_code == 0
    assert len(counts) == 3  # two batches, of which the second was begun twice


def test_a_study_on_a_table_of_runs(tmp_path):
    rows = [f"{rate / 10},{rate * 0.5},{rate}" for rate in range(5, 56, 2)]
    (tmp_path / "runs.csv").write_text("\n".join(["rate,depth_25,depth_100", *rows]))
    text = """
model.runs = "runs.csv"
inputs = { rate = { law = "normal", mean = 3, std = 0.5 }, cover = { law = "normal", mean = 30, std = 4 } }
reliability = { method = "form", limit_states = ["cover - depth"] }
"""
    result = uq.run_study(study(tmp_path, text), out=tmp_path / "out")
    assert result.results[""]["reliability"].beta.values == pytest.approx([15 / 22.25**0.5, 0], abs=1e-3)
    assert "no full model to check it against" in result.summary()


def test_the_command_line_lists_models_and_copies_examples(tmp_path):
    def call(*arguments):
        return CliRunner().invoke(app, [str(each) for each in arguments])

    assert all(name in call("models").output for name in uq.models.names())
    assert re.search(r"migration_coefficient \[m²/s\].*source: ", call("models", "fib-chloride").output, re.S)
    wrong = call("models", "fib-cloride")
    assert (wrong.exit_code, "Did you mean 'fib-chloride'" in wrong.output) == (1, True)
    assert "carbonation-marseille" in call("examples").output
    assert call("examples", "carbonation-marseille", "--to", tmp_path).exit_code == 0
    (tmp_path / "carbonation-marseille.toml").write_text("# my changes")
    assert call("examples", "carbonation-marseille", "--to", tmp_path).exit_code == 1
    assert (tmp_path / "carbonation-marseille.toml").read_text() == "# my changes"
