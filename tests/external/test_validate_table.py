import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import uqdura as uq
from tests.external.programs import LAWS, ONSET

INPUTS = uq.Inputs({**LAWS, "ageing": uq.Uniform(lower=0.4, upper=0.6)})


def front(rate, ageing, t):
    return {"depth": rate * t**ageing}


MODEL = uq.Model(front, units={"depth": "mm"}, limit_states=ONSET)


@pytest.fixture(scope="module")
def surrogate():
    return uq.fit_surrogate(MODEL, INPUTS, times=[25, 50], runs=40, kind="pce", seed=0)


def table_of(samples):
    return samples.assign(**{f"depth_{t}": front(samples["rate"], samples["ageing"], t)["depth"] for t in (25, 50)})


def test_every_kind_of_table_gives_the_figures_worked_out_by_hand(surrogate, tmp_path):
    table = table_of(samples := INPUTS.sample(600, seed=1))
    table["depth_50"] += np.random.default_rng(0).normal(size=600)
    in_cm = table.assign(cover=table["cover"] / 10).rename(columns={"cover": "Cover (cm)"})
    in_cm.to_csv(tmp_path / "runs.csv", index=False, sep=";", decimal=",")
    error = surrogate.predict(samples)["depth"].values[:, 1] - table["depth_50"]
    failed = table["cover"] <= table[["depth_25", "depth_50"]].max(axis=1)
    for each in (table, table.to_dict("list"), tmp_path / "runs.csv", uq.read_runs(tmp_path / "runs.csv")):
        check = uq.validate(surrogate, each)
        assert check.q2[1] == pytest.approx(1 - (error**2).mean() / table["depth_50"].var(ddof=0))
        assert check.beta_full[1] == pytest.approx(-ndtri(failed.mean()))
        assert (check.model_runs, check.warnings, surrogate.validation) == (600, (), check)


def test_the_cover_is_drawn_if_the_table_lacks_it_and_no_other_input_is(surrogate):
    table = table_of(INPUTS.sample(2000, seed=1))
    check = uq.validate(surrogate, table.drop(columns="cover"), INPUTS, seed=0)
    exact = uq.reliability_curve(MODEL, INPUTS, times=[50], seed=0).beta.item()
    assert check.passed
    assert check.beta_lower[1] < exact < check.beta_upper[1]
    with pytest.raises(uq.InputError, match="no column for ageing"):
        uq.validate(surrogate, table.drop(columns="ageing"))


def test_training_runs_check_nothing(surrogate):
    trained = table_of(surrogate.runs.inputs).round(5)
    with pytest.raises(uq.InputError, match="trained on these very runs"):
        uq.validate(surrogate, trained)
    with pytest.warns(uq.UqduraWarning, match="40 of the table's 70 runs trained"):
        assert uq.validate(surrogate, pd.concat([trained, table_of(INPUTS.sample(30, seed=1))])).model_runs == 30


def test_a_design_is_not_passed_off_as_the_structure(surrogate):
    for laws in (
        INPUTS.replace(rate=uq.Uniform(lower=2, upper=4.5)),
        uq.Inputs(INPUTS, correlation={("cover", "rate"): 0.5}),
    ):
        with pytest.warns(uq.UqduraWarning, match="no draws of the laws of.* rate"):
            uq.validate(surrogate, table_of(laws.sample(400, seed=1)), seed=0)


def test_failed_rows_other_ages_and_further_runs(surrogate):
    table = table_of(INPUTS.sample(50, seed=1)).assign(depth_100=1.0)
    table.loc[3, "depth_25"] = np.nan
    with pytest.raises(uq.RunError, match='on_failure="drop"'):
        uq.validate(surrogate, table)
    with pytest.warns(uq.UqduraWarning):
        check = uq.validate(surrogate, table, on_failure="drop")
    assert (check.dropped, check.model_runs, check.q2["time"].values.tolist()) == (1, 49, [25, 50])
    assert any("100 lie outside" in note for note in check.warnings)
    with pytest.raises(uq.InputError, match="cannot make further runs"):
        uq.validate(surrogate, table, correction_runs=100)
