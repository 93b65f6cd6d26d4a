"""Least squares over several cores."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import uqdura as uq


def test_each_core_has_its_own_line_and_the_pooled_interval_is_students_over_cores():
    slopes, x = np.array([1.0, 2.5, 1.8, 3.1, 2.2]), np.array([1.0, 2, 3])
    data = {"core": np.repeat([*"ABCDE"], 3), "x": np.tile(x, 5), "y": np.outer(slopes, x).ravel()}
    fit = uq.calibrate(lambda x, k: k * x, {}, data, parameters={"k": (0, 9)}, error=0.1, seed=0)
    np.testing.assert_allclose(fit.cores["k"], slopes, rtol=1e-6)
    np.testing.assert_allclose(fit.cores["k_upper"] - slopes, 1.96 * 0.1 / np.sqrt(x @ x), rtol=1e-3)
    np.testing.assert_allclose(
        [fit.lower.item(), fit.upper.item()], stats.ttest_1samp(slopes, 0).confidence_interval(), rtol=1e-5
    )
    assert len(fit.plot_cores().get_legend().texts) == len(fit.plot_cores(parameter="k").get_yticks()) == 5
    plt.close("all")


def test_a_core_with_too_few_readings_keeps_its_row():
    data = {"core": [*"AAABBBC"], "x": [1, 2, 3, 1, 2, 3, 2], "y": [2, 3.1, 4, 2.5, 3.4, 4.6, 3.3]}
    cores = uq.calibrate(lambda x, a, b: a + b * x, {}, data, parameters={"a": (-9, 9), "b": (-9, 9)}, seed=0).cores
    assert cores["b"].isna().tolist() == [False, False, True]
    assert "fewer readings" in cores["warning"]["C"]


@pytest.mark.parametrize("bounds", [None, (1e-13, 1e-8)])
def test_a_fit_on_its_bound_is_returned_with_its_warning(bounds):
    cores = uq.read_profiles(Path(__file__).parents[1] / "samples" / "layouts" / "flat-profile.csv")
    parameters = {"apparent_diffusivity": bounds, "surface_chloride": None}
    with pytest.warns(uq.UqduraWarning, match="ended on a bound"):
        fit = uq.calibrate(uq.models.get("collepardi"), {"initial_chloride": 0.0}, cores, parameters=parameters, seed=0)
    assert fit.inputs["apparent_diffusivity"] == pytest.approx(bounds[1] if bounds else 1e-9, rel=1e-6, abs=0)
