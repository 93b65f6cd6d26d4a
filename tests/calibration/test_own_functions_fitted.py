"""Fitting and updating a user's function, which declares neither units nor a telling name."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

import uqdura as uq


@pytest.mark.parametrize("column", ["cover", "position"])
def test_rows_set_an_input_in_the_unit_that_the_function_gets(column):
    data = pd.DataFrame({column: [10, 20, 30], "content": [2.0, 4.0, 6.0]})
    data.attrs["units"] = {column: "mm"}
    fit = uq.calibrate(lambda cover, k: k * cover, {"cover": (4, "cm")}, data, parameters={"k": (0, 9)}, seed=0)
    assert fit.estimates.item() == pytest.approx(2)


def test_survival_of_one_function_is_not_taken_for_that_of_another():
    posterior = uq.update(lambda a, t: a + 3 - t / 10, {"a": uq.Normal(mean=0, std=1)}, survived=10, seed=0)
    curve = uq.reliability_curve(lambda a, t: a + 1 - t / 10, posterior, times=[5], seed=0)
    assert curve.beta.item() == pytest.approx(-ndtri((ndtr(-0.5) - ndtr(-2)) / ndtr(2)), abs=0.04)


def test_a_fit_outside_a_surrogates_domain_says_so():
    laws = {"k": uq.Uniform(lower=1, upper=2)}
    surrogate = uq.fit_surrogate(lambda k, t: {"depth": k * t}, laws, times=[1, 2], kind="pce", runs=16, seed=0)
    with pytest.warns(uq.UqduraWarning, match="training domain"):
        uq.calibrate(surrogate, laws, {"time": [1, 2], "depth": [4, 8]}, parameters={"k": (0.5, 6)}, seed=0)


def test_the_order_of_the_readings_changes_nothing():
    data = pd.DataFrame({"time": [4, 25, 9, 4, 16], "depth": [6.1, 15, 8.8, 5.5, 12.1], "error": [1, 2, 1, 3, 1]})
    one, two = (
        uq.calibrate(lambda k, t: k * np.sqrt(t), {}, rows, parameters={"k": (1, 9)}, seed=0).estimates.item()
        for rows in (data, data.sample(frac=1, random_state=0))
    )
    weights = np.sqrt(data["time"]) / data["error"] ** 2
    assert [one, two] == pytest.approx([weights @ data["depth"] / (weights @ np.sqrt(data["time"]))] * 2)
