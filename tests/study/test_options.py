import json

import pytest

import uqdura as uq

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
HEAD = """
seed = 0
model = { name = "life-365", case = "deck" }
propagation = { exposure = "XD3" }
inputs.bar_diameter = 20
[compare]
horizon = 60
discount_rate = 0.02
damage_cost = { law = "lognormal", mean = 20, std = 5 }
samples = 400
repair = { plan = "scheduled", price = 400, patch_life = 25 }
options.plain = { cost = 40 }
"""


def run(tmp_path, text):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    return uq.run_study(tmp_path / "study.toml", out=tmp_path / "out")


def test_a_study_gives_what_the_call_gives_and_shows_what_is_unverified(tmp_path):
    sealed = 'options.sealed = { cost = [[0, 47], [5, 7]], model = { barrier = "sealer" }, repair = { plan = "none" } }'
    study = run(tmp_path, HEAD + sealed)
    model, other = (uq.models.get("life-365", propagation="XD3", barrier=each) for each in (None, "sealer"))
    options = {
        "plain": uq.Option(cost=40, repair=uq.ScheduledRepair(price=400, patch_life=25)),
        "sealed": uq.Option(cost={0: 47, 5: 7}, model=other),
    }
    terms = {"horizon": 60, "discount_rate": 0.02, "damage_cost": uq.LogNormal(mean=20, std=5), "samples": 400}
    called = uq.compare_options(model, model.case("deck").replace(bar_diameter=20), options, seed=0, **terms)
    assert study.results[""]["compare"].cost.values == pytest.approx(called.cost.values, rel=1e-12)
    report = study.report.read_text("utf-8")
    assert all(words in report for words in ("Unverified", "crack growth", "barrier_life of"))
    saved = json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))["scenarios"][0]["steps"]["compare"]
    assert saved["ranking"] == called.ranking() and "spalling_width" in saved["unverified"]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("{ model = { inhibitor = 10 } }", "cost"),
        ('{ cost = 1, repair = { plan = "at", age = 9, price = 1 } }', "options.b.*needs patch_life, mobilisation"),
        ('{ cost = 1, repair = { plan = "scheduled", prize = 1 } }', "Did you mean 'price'"),
        ("{ cost = 1, model = { bars = 1 } }", "Did you mean 'bar'"),
        ("{ cost = 1, inputs = { covers = 70 } }", "Did you mean 'cover'"),
    ],
)
def test_a_faulty_option_is_named(option, words, tmp_path):
    with pytest.raises(uq.InputError, match=words):
        run(tmp_path, f"{HEAD}options.b = {option}")


@pytest.mark.slow
def test_propagation_follows_a_saved_surrogate(tmp_path):
    model = uq.models.get("fib-carbonation")
    fitted = uq.fit_surrogate(model, model.case("K1"), times=[1, 5, 20, 50, 100], kind="pce", degree=3, seed=0)
    fitted.save(tmp_path / "fit.uqs")
    study = run(
        tmp_path,
        'seed = 0\ntimes = [100]\nmodel = { surrogate = "fit.uqs", case = "K1" }\npropagation = { exposure = "XC4" }\n'
        'reliability = { limit_states = ["cracking"], samples = 20000 }',
    ).results[""]
    assert not study["reliability"].checked
    assert study["validation"].beta_lower < study["reliability"].beta < study["validation"].beta_upper
