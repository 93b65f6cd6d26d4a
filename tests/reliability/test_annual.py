"""A one-year target is set against the annual probability of failure."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtri_exp

import uqdura as uq
from tests.cases import ROOT_INPUTS, root_beta, root_law


def exact_annual(years, cover=30, beta=root_beta):
    years = np.asarray(years, dtype=float)
    before = np.where(years > 1, log_ndtr(beta(np.maximum(years - 1, 1), cover)), 0.0)
    return ndtri_exp(log_ndtr(beta(years, cover)) - before)


def slow_law(cover, rate, t):
    return cover - rate * t**0.15


def slow_beta(times, cover):
    return (cover - 3 * times**0.15) / np.sqrt(1 + 0.25 * times**0.3)


@pytest.mark.parametrize("method", ["auto", "form", "monte-carlo"])
@pytest.mark.parametrize("times", [[10, 20, 35, 60, 100], range(1, 101)], ids=["few", "yearly"])
def test_the_annual_curve_is_the_exact_one_and_its_interval_covers(method, times):
    curve = uq.reliability_curve(root_law, ROOT_INPUTS, times=times, method=method, samples=200_000, seed=0)
    years = np.arange(30, 101)
    annual, exact = curve.annual().to_frame().loc[years], exact_annual(years)
    np.testing.assert_allclose(annual["beta"], exact, atol=0.06)
    assert ((annual["beta_lower"] - 0.01 <= exact) & (exact <= annual["beta_upper"] + 0.01)).mean() > 0.9
    life = curve.service_life("en1990-serviceability-1-year")
    assert life.years == pytest.approx(brentq(lambda age: exact_annual(age) - 2.9, 5, 90), abs=1.5)


def test_a_year_in_which_many_fail_at_once_is_not_smoothed_away():
    curve = uq.reliability_curve(
        lambda cover, rate, t: root_law(cover, rate, t) - 8 * (t >= 20), ROOT_INPUTS, times=range(1, 41), seed=0
    )
    jump = stats.norm.sf(root_beta(20, 22)) - stats.norm.sf(root_beta(19))
    assert float(curve.annual().beta.sel(time=20)) == pytest.approx(stats.norm.isf(jump), abs=0.03)
    assert 19 <= curve.service_life(uq.AnnualTarget(2.3)).years <= 20


@pytest.mark.parametrize("target", [1.7, 2.9, 4.7])
@pytest.mark.slow
def test_the_required_cover_meets_it_in_the_worst_year(target):
    need = uq.required_cover(root_law, ROOT_INPUTS, life=50, target=uq.AnnualTarget(target), seed=0)
    assert exact_annual(range(1, 51), need.cover).min() == pytest.approx(target, abs=0.03)
    assert need.annual


def test_the_worst_year_may_be_an_early_one():
    inputs = ROOT_INPUTS.replace(cover=uq.Normal(mean=8, std=1))
    need = uq.required_cover(slow_law, inputs, life=50, target=uq.AnnualTarget(2.3), seed=0)
    exact = exact_annual(range(1, 51), need.cover, slow_beta)
    assert exact.argmin() < 10
    assert exact.min() == pytest.approx(2.3, abs=0.03)


def test_a_chart_against_it_shows_the_worst_year_so_far():
    options = {"target": "en1990-serviceability-1-year", "samples": 2**17, "seed": 0}
    chart = uq.design_chart(root_law, ROOT_INPUTS, over={"cover": [25, 30]}, times=[30, 50], **options)
    np.testing.assert_allclose(chart.values, [exact_annual(age, np.array([25, 30])) for age in (30, 50)], atol=0.05)
    covers = uq.design_chart(root_law, ROOT_INPUTS, over={"rate": [3]}, life=50, **options)
    assert exact_annual(50, covers.values.item()) == pytest.approx(2.9, abs=0.03)


def test_the_code_check_judges_the_annual_beta():
    options = {"binder": "CEM I", "water_binder_ratio": 0.55, "inputs": {"relative_humidity": 70}, "seed": 0}
    check = uq.code_check("XC3", target="en1990-serviceability-1-year", **options)
    assert (check.verdict, float(check.curve.beta[-1]) < 2.9) == ("enough", True)
    model = uq.models.get("fib-carbonation")
    counted = uq.reliability_curve(model, check.inputs, times=[48, 51], method="monte-carlo", samples=2e6, seed=1).pf
    assert check.code_beta == pytest.approx(stats.norm.isf(float(counted[1] - counted[0]) / 3), abs=0.05)


def test_a_yearly_target_stays_yearly_under_an_annex():
    tables = uq.CodeTables(targets={"jcss-serviceability-low-cost": 2.5, "own-1-year": 3, "own": 2})
    yearly = {name for name, beta in tables.targets.items() if isinstance(beta, uq.AnnualTarget)}
    assert yearly == {name for name in tables.targets if "jcss" in name or "1-year" in name}
    assert tables.target("jcss-serviceability-low-cost") == 2.5


def test_years_before_the_first_age_that_could_miss_the_target_are_named():
    inputs = ROOT_INPUTS.replace(cover=uq.Normal(mean=6, std=1))
    curve = uq.reliability_curve(slow_law, inputs, times=[10, 25, 50], method="form")
    with pytest.warns(uq.UqduraWarning, match="Add early ages"):
        assert curve.service_life(uq.AnnualTarget(1.7)).lower == 0


def test_one_age_has_no_slope():
    with pytest.raises(uq.InputError, match="three ages"):
        uq.reliability_curve(root_law, ROOT_INPUTS, times=50, method="form").service_life(uq.AnnualTarget(2.9))
