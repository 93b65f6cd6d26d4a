import json

import pytest
from typer.testing import CliRunner

import uqdura as uq
from tests.external.programs import PYTHON, command, lines_of, played
from uqdura.cli import app

INPUTS = """
[inputs]
cover = { law = "normal", mean = 30, std = 6, unit = "mm" }
rate = { law = "normal", mean = 3, std = 0.5 }
"""
ONSET = 'limit_states = { onset = "cover - depth" }'
COMMAND = (
    f"""{{ command = {json.dumps([*PYTHON, "front.py"])}, template = "deck.txt.j2", output = "out.csv", {ONSET} }}"""
)
STEPS = """
times = [25, 100]
outputs = {}
surrogate = { runs = 8, kind = "pce" }
validation = { runs = 4 }
reliability = { method = "form" }
"""


def study(folder, text):
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def invoke(path, *flags):
    return CliRunner().invoke(app, ["run", str(path), "--out", str(path.parent / "out"), *flags])


def beta(folder):
    steps = json.loads((folder / "out" / "results.json").read_text())["scenarios"][0]["steps"]
    return steps["reliability"]["tables"]["reliability"]["beta"][0]


@pytest.mark.parametrize(
    "text",
    [
        f"model = {COMMAND}{STEPS}{INPUTS}",
        f'{STEPS}[[scenario]]\nmodel = {{ name = "fib-carbonation", case = "K1" }}\n[[scenario]]\nmodel = {COMMAND}',
    ],
    ids=["study", "last scenario"],
)
def test_a_command_is_refused_before_anything_runs_or_is_written(tmp_path, text):
    command(tmp_path)
    path, before = study(tmp_path, text), set(tmp_path.iterdir())
    with pytest.raises(uq.InputError, match="front.py.*allow_commands=True"):
        uq.run_study(path, out=tmp_path / "out")
    outcome = invoke(path)
    assert (outcome.exit_code, "--allow-commands" in outcome.output) == (1, True)
    assert set(tmp_path.iterdir()) == before


def test_an_allowed_command_is_found_beside_its_study(tmp_path):
    command(tmp_path)
    outcome = invoke(study(tmp_path, f"seed = 1\nmodel = {COMMAND}{STEPS}{INPUTS}"), "--allow-commands")
    assert outcome.exit_code == 0, outcome.output
    assert beta(tmp_path) == pytest.approx(15 / 6.5, abs=0.01)
    assert len(lines_of(tmp_path / "calls")) == 1 + 8 + 4


def test_a_study_waits_for_its_campaign_and_keeps_its_seed(tmp_path):
    model = f'model = {{ campaign = "lab", outputs = ["depth"], inputs = ["rate"], {ONSET} }}'
    outcome = invoke(path := study(tmp_path, model + STEPS.replace("outputs = {}", "") + INPUTS))
    assert (outcome.exit_code, "round-001.csv" in outcome.output) == (3, True)
    assert played(lambda: uq.run_study(path, out=tmp_path / "out"))[1] == [8, 4]
    assert beta(tmp_path) == pytest.approx(15 / 6.5, abs=0.01)
    assert invoke(path).exit_code == 0


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ('name = "fib-carbonation", timeout = 3', "timeout has no meaning without"),
        ('command = ["solver"], name = "fib-carbonation"', "name has no meaning with a command"),
        ('command = ["solver"], output = "out.csv"', "template: a command needs"),
    ],
)
def test_keys_that_do_not_belong_together_are_refused(tmp_path, model, words):
    with pytest.raises(uq.InputError, match=words):
        uq.run_study(study(tmp_path, f"model = {{ {model} }}"), out=tmp_path / "out", allow_commands=True)
