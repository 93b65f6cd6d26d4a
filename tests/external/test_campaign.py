import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uqdura as uq
from tests.external.programs import LAWS, ONSET, filled, front, played
from uqdura.external.rounding import agrees

SAMPLES = {"rate": np.random.default_rng(0).uniform(1, 5, 12), "diffusivity": 1e-12 * np.e ** np.arange(12), "k": 1 / 3}
TRUE = front(SAMPLES["rate"][:, None], np.array([0.5, 50]))["depth"]


def campaign(folder, **options):
    return uq.Campaign(folder, **{"outputs": {"depth": "mm"}, "limit_states": ONSET, **options})


def depths(folder, times=(0.5, 50)):
    return uq.run_model(campaign(folder), SAMPLES, times=times).outputs["depth"].values


def needed(folder, **options):
    with pytest.raises(uq.RunsNeeded) as caught:
        depths(folder, **options)
    return caught.value


def test_the_file_has_a_row_per_run_with_exact_inputs_and_is_written_once(tmp_path):
    first, again = needed(tmp_path), pickle.loads(pickle.dumps(needed(tmp_path)))
    table = pd.read_csv(first.path, dtype=str).astype(float)
    assert list(table) == ["run", "rate", "diffusivity", "k", "depth_0.5", "depth_50"]
    assert table["rate"].tolist() == SAMPLES["rate"].tolist()
    assert table.filter(like="depth").isna().all(axis=None)
    assert (again.path, again.count, str(again)) == (first.path, 12, str(first))
    assert list(tmp_path.glob("*.csv")) == [first.path]


RETURNS = {
    "reordered": lambda table, path: table.iloc[::-1, ::-1].to_csv(path, index=False),
    "three digits": lambda table, path: table.to_csv(path, index=False, float_format="%.3g"),
    "with an index": lambda table, path: table.assign(note="fine").to_csv(path),
    "French": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252"),
    "three decimals": lambda table, path: (
        table[["run", "rate", "depth_0.5", "depth_50"]]
        .assign(**{"depth_0.5": table["depth_0.5"].where(table["depth_0.5"] > 1)})
        .to_csv(path, index=False, sep=";", decimal=",", float_format="%.3f"),
        table[["run", "depth_0.5"]].to_csv(path.with_name("early.csv"), index=False),
    ),
    "UTF-16": lambda table, path: table.to_csv(path.with_suffix(".txt"), index=False, sep="\t", encoding="utf-16"),
    "workbook": lambda table, path: (
        table.rename(columns=str.upper).drop(columns="K").to_excel(path.with_suffix(".xlsx"))
    ),
    "split": lambda table, path: [table[k::2].to_csv(path.with_name(f"node{k}.csv"), index=False) for k in (0, 1)],
    "unnumbered": lambda table, path: table.drop(columns="run")[::-1].to_csv(path, index=False, float_format="%.5g"),
    "in cm": lambda table, path: (
        table.assign(**{"depth_50 (cm)": table.pop("depth_50") / 10})
        .drop(columns="depth_50", errors="ignore")
        .to_csv(path, index=False)
    ),
}


@pytest.mark.parametrize("name", RETURNS)
def test_a_file_may_come_back_in_any_shape(tmp_path, name):
    path = needed(tmp_path).path
    (tmp_path / "notes.txt").write_text("Sent on Monday.")
    (tmp_path / "~$round-001.xlsx").write_bytes(b"\0lock")
    RETURNS[name](filled(path), path)
    np.testing.assert_allclose(depths(tmp_path), TRUE, rtol=5e-3)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=24, max_size=24).filter(lambda gaps: any(gaps)), st.sampled_from(",;\t"))
def test_only_what_is_lacking_is_asked_again_and_no_file_is_touched(tmp_path_factory, gaps, separator):
    folder, gaps = tmp_path_factory.mktemp("lab"), np.reshape(gaps, (12, 2))
    table = filled(path := needed(folder).path)
    table.iloc[:, -2:] = table.iloc[:, -2:].mask(gaps)
    table.to_csv(path, index=False, sep=separator)
    content, rest = path.read_bytes(), needed(folder)
    assert path.read_bytes() == content
    assert rest.count == gaps.any(axis=1).sum()
    assert pd.read_csv(rest.path, sep=None, engine="python")["run"].tolist() == list(1 + gaps.any(axis=1).nonzero()[0])
    table = pd.read_csv(rest.path, sep=None, engine="python")
    table.iloc[:, -2:] = TRUE[table["run"] - 1]
    table.to_csv(rest.path, index=False)
    np.testing.assert_allclose(depths(folder), TRUE)


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.assign(rate=table["rate"] * np.where(table["run"] == 4, 1.002, 1)),
        lambda table: table.assign(rate=table["rate"].to_numpy()[::-1]),
        lambda table: table.assign(diffusivity=table["diffusivity"].round(6)),
        lambda table: table.assign(k=0.3),
        lambda table: table.assign(run=table["run"].to_numpy()[::-1]),
    ],
)
def test_a_changed_input_is_refused_and_the_remedy_works(tmp_path, change):
    path = needed(tmp_path).path
    change(filled(path)).to_csv(path, index=False)
    with pytest.raises(uq.InputError, match=r"round-001.csv, row \d+: run \d+ has \w+ = .*changed"):
        depths(tmp_path)
    pd.read_csv(path).assign(**{"depth_0.5": np.nan, "depth_50": np.nan}).to_csv(path, index=False)
    np.testing.assert_allclose(played(lambda: depths(tmp_path))[0], TRUE)


@settings(deadline=None, derandomize=True)
@given(st.floats(1e-20, 1e20), st.sampled_from([-1, 1]), st.integers(3, 17))
def test_any_rounding_to_three_digits_passes_and_a_change_of_a_percent_does_not(size, sign, digits):
    true = np.array([sign * size])
    assert agrees(np.array([float(f"{true[0]:.{digits}g}")]), true, 0.0).all()
    assert not agrees(true * 1.01, true, 0.0).any()


def test_a_result_survives_its_file_and_can_be_corrected(tmp_path):
    blank = (path := needed(tmp_path).path).read_bytes()
    (table := filled(path)).to_csv(path, index=False)
    whole = depths(tmp_path)
    table.to_csv(path, index=False, float_format="%.4g")
    np.testing.assert_array_equal(depths(tmp_path), whole)
    path.write_bytes(blank)
    with pytest.warns(uq.UqduraWarning, match="still used"):
        np.testing.assert_array_equal(depths(tmp_path), whole)
    path.unlink()
    np.testing.assert_array_equal(depths(tmp_path), whole)
    table.assign(depth_50=table["depth_50"].where(table["run"] != 2, 99)).to_csv(path, index=False)
    with pytest.warns(uq.UqduraWarning, match="run 2 have changed"):
        assert depths(tmp_path)[1, 1] == 99
    table.to_csv(tmp_path / "copy.csv", index=False)
    with pytest.raises(uq.InputError, match="Run 2 has two results for depth_50"):
        depths(tmp_path)


@pytest.mark.parametrize("word", ["failed", "NaN", "#NUM!"])
def test_a_run_may_be_marked_as_failed_and_filled_in_later(tmp_path, word):
    table = filled(path := needed(tmp_path).path)
    marked = table.astype(object)
    marked.loc[0, ["depth_0.5", "depth_50"]] = word, None
    marked.to_csv(path, index=False)
    with pytest.warns(uq.UqduraWarning, match="1 of 12 runs.*marked as failed"):
        assert np.isnan(depths(tmp_path)).any(axis=1).nonzero()[0].tolist() == [0]
    table.to_csv(path, index=False)
    np.testing.assert_allclose(depths(tmp_path), TRUE)


def test_a_file_whose_headings_are_unknown_is_named(tmp_path):
    path = needed(tmp_path).path
    filled(path).rename(columns=lambda name: name.replace("depth", "xc")).to_csv(path, index=False)
    assert "round-001.csv gave nothing" in str(needed(tmp_path))


def test_other_text_is_refused_with_its_place(tmp_path):
    table = filled(path := needed(tmp_path).path).astype(object)
    table.loc[3, "depth_50"] = "about 12"
    table.to_csv(path, index=False)
    with pytest.raises(uq.InputError, match='row 5.*about 12.*"failed"'):
        depths(tmp_path)


def test_runs_serve_fewer_ages_and_more_are_asked_for(tmp_path):
    played(lambda: depths(tmp_path))
    np.testing.assert_allclose(depths(tmp_path, times=[50]), TRUE[:, 1:])
    values, rounds = played(lambda: depths(tmp_path, times=[50, 100]))
    assert rounds == [12]
    np.testing.assert_allclose(values[:, 1], 10 * SAMPLES["rate"])


def test_inputs_stay_in_the_unit_in_which_they_were_first_written(tmp_path):
    played(lambda: uq.run_model(campaign(tmp_path), {"rate": ([2], "mm")}, times=[25]))
    assert uq.run_model(campaign(tmp_path), {"rate": ([0.2], "cm")}, times=[25]).outputs["depth"].item() == 10


def test_a_lost_record_is_made_again(tmp_path):
    played(lambda: depths(tmp_path))
    (tmp_path / "campaign.uqc").write_bytes(b"damaged")
    with pytest.raises(uq.InputError, match="Restore it"):
        depths(tmp_path)
    (tmp_path / "campaign.uqc").unlink()
    needed(tmp_path)
    np.testing.assert_allclose(depths(tmp_path), TRUE)


def test_the_seed_persists_and_no_store_hides_a_correction(tmp_path):
    with uq.run_store(tmp_path / "runs"):
        result, rounds = played(lambda: uq.morris(campaign(tmp_path / "lab"), LAWS, times=[25], trajectories=4))
    assert len(rounds) == 1
    assert uq.morris(campaign(tmp_path / "lab"), LAWS, times=[25], trajectories=4).seed == result.seed
    assert not (tmp_path / "runs").exists()


def test_a_surrogate_keeps_the_seed_of_its_campaign(tmp_path):
    surrogate = played(lambda: uq.fit_surrogate(campaign(tmp_path), LAWS, times=[25], runs=8, kind="pce"))[0]
    assert uq.reliability_curve(surrogate, LAWS, times=[25], method="form").seed == surrogate.seed


def test_a_misspelt_name_is_refused_before_any_run_is_ordered(tmp_path):
    with pytest.raises(uq.InputError, match="Did you mean 'depth'"):
        uq.morris(campaign(tmp_path), LAWS, times=[25], output="dept", seed=0)
    assert not list(tmp_path.glob("*.csv"))


def test_a_version_1_campaign_goes_on(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "samples" / "campaign-v1", tmp_path / "lab")
    model = campaign(tmp_path / "lab")
    assert model.draw_seed() == 7
    assert uq.run_model(model, {"rate": [3, 2]}, times=[25]).outputs["depth"].values.tolist() == [[15], [10]]
    with pytest.raises(uq.RunsNeeded, match="1 run, .*round-001-rest.csv"):
        uq.run_model(model, {"rate": [2, 3, 4]}, times=[25])


def second_round(folder, rate):
    """The first round's table, filled and read; and a call that needs a second, with that one's file."""
    (first := filled(path := needed(folder).path)).to_csv(path, index=False)

    def call():
        return uq.run_model(campaign(folder), {**SAMPLES, **rate}, times=(0.5, 50)).outputs["depth"].values

    with pytest.raises(uq.RunsNeeded) as caught:
        call()
    return first, call, caught.value.path


def test_results_of_the_wrong_round_are_refused_and_the_remedy_works(tmp_path):
    first, call, path = second_round(tmp_path, {name: SAMPLES[name][::-1] + 1 for name in ("rate", "diffusivity")})
    filled(path).assign(depth_50=first["depth_50"]).to_csv(path, index=False)
    with pytest.raises(uq.InputError, match="round 1 put into round 2"):
        call()
    filled(path).to_csv(path, index=False)
    np.testing.assert_allclose(call()[:, 1], (SAMPLES["rate"][::-1] + 1) * 50**0.5)


def test_results_may_repeat_when_an_idle_input_has_changed(tmp_path):
    _, call, path = second_round(tmp_path, {"diffusivity": SAMPLES["diffusivity"][::-1]})
    filled(path).to_csv(path, index=False)
    np.testing.assert_allclose(call(), TRUE)


def test_numbers_that_start_again_overwrite_no_earlier_result(tmp_path):
    first, call, path = second_round(tmp_path, {"rate": SAMPLES["rate"] + 1})
    filled(path)[["depth_0.5", "depth_50"]].assign(run=first["run"]).to_csv(tmp_path / "round-001.csv", index=False)
    with pytest.raises(uq.InputError, match="numbers that they were sent with"):
        call()
    (tmp_path / "round-001.csv").unlink()
    np.testing.assert_allclose(depths(tmp_path), TRUE)


@pytest.mark.parametrize("biased", [True, False])
def test_failures_that_depend_on_an_input_are_told_from_those_that_do_not(tmp_path, biased):
    def call():
        return uq.propagate(campaign(tmp_path), LAWS, times=[50], samples=200, seed=0, on_failure="drop")

    with pytest.raises(uq.RunsNeeded) as caught:
        call()
    table = filled(caught.value.path)
    fails = table["rate"] > 3.9 if biased else np.random.default_rng(0).random(200) < 0.04
    table.assign(depth_50=table["depth_50"].astype(str).mask(fails, "failed")).to_csv(caught.value.path, index=False)
    with pytest.warns(uq.UqduraWarning, match="dropped"):
        assert ("gather at high rate," in " ".join(call().warnings)) == biased


def test_beta_says_that_a_posterior_enters_as_fitted_laws(tmp_path):
    core = pd.DataFrame({"time": [25], "depth": [17.0]})
    posterior = uq.update(uq.Model(lambda rate, t: front(rate, t)), LAWS, core, error=2.0, seed=0)
    posterior = posterior.replace(cover=uq.LogNormal(mean=45, std=8))  # a changed law leaves the likelihood behind
    options = {"times": [100], "seed": 0, "method": "monte-carlo"}
    with pytest.warns(uq.UqduraWarning, match="laws fitted to its draws"):
        played(lambda: uq.reliability_curve(campaign(tmp_path), posterior, **options))


@pytest.mark.parametrize("analysis", [uq.sobol, uq.shapley, uq.propagate])
def test_a_useless_surrogate_is_named_with_its_remedy(tmp_path, analysis):
    def call():
        return analysis(campaign(tmp_path), LAWS, times=[50], seed=0)

    with pytest.raises(uq.RunsNeeded) as caught:
        call()
    table = filled(caught.value.path)
    table.assign(depth_50=table["depth_50"] * (1 + 0.9 * np.sin(400 * table["rate"]))).to_csv(caught.value.path)
    with pytest.warns(uq.UqduraWarning, match="surrogate may still miss .* give samples="):
        call()
