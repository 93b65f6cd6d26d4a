"""Partial factors against a linear Gaussian case, where β is linear in the factor and the margin."""

import numpy as np
import pytest
from scipy import optimize, stats

import uqdura as uq

MEANS, SCATTERS, WEIGHTS = np.array([10.0, 20, 40]), np.array([4.0, 3, 10]), np.array([0.5, 0.2, 0.3])
CASES = {
    str(mean): {"cover": uq.Normal(mean=30, std=5), "depth": uq.Normal(mean=mean, std=std)}
    for mean, std in zip(MEANS, SCATTERS, strict=True)
}
CHARACTERISTIC, SPREAD = MEANS + stats.norm.ppf(0.9) * SCATTERS, np.hypot(5, SCATTERS)


def gap(cover, depth):
    return cover - depth


def exact_beta(factor, margin):
    return (factor * CHARACTERISTIC + margin - MEANS) / SPREAD


def calibrated(**options):
    options = {"fractiles": {"depth": 0.9}, "weights": list(WEIGHTS), "seed": 0, **options}
    return uq.calibrate_factors(gap, CASES, **options)


@pytest.mark.parametrize("target", [1.3, 3.8])
def test_the_factor_and_the_margin_are_those_of_weighted_least_squares(target):
    found, root = calibrated(target=target, margin=2), np.sqrt(WEIGHTS)
    columns = np.column_stack([CHARACTERISTIC, np.ones(3)]) * (root / SPREAD)[:, None]
    factor, margin = np.linalg.lstsq(columns, root * (target + MEANS / SPREAD))[0]
    assert (found.factors["depth"], found.acts_as) == (pytest.approx(factor, abs=0.005), {"depth": "load"})
    assert found.margin == pytest.approx(margin, abs=0.1)
    np.testing.assert_allclose(found.cases.beta_before, exact_beta(1, 2), atol=0.05)
    np.testing.assert_allclose(found.cases.beta_after, exact_beta(factor, margin), atol=0.02)
    distance = np.sqrt(WEIGHTS @ (exact_beta(factor, margin) - target) ** 2)
    assert found.spread.distance["after"] == pytest.approx(distance, abs=0.01)
    assert len(found.plot().get_yticks()) == 3


def test_a_penalty_lifts_the_cases_that_fall_short():
    def cost(margin):
        miss = exact_beta(1.2, margin) - 2
        return WEIGHTS @ (np.where(miss < 0, 10, 1) * miss**2)

    found = calibrated(target=2, penalty=9, factors={"depth": 1.2}, fixed=["depth"])
    assert found.margin == pytest.approx(optimize.minimize_scalar(cost).x, abs=0.05)
    assert found.factors == {"depth": 1.2}


def test_a_resistance_is_divided_by_its_factor_from_its_own_fractile():
    found = calibrated(fractiles={"cover": 0.05}, factors=["cover"], fixed=["margin"])
    slope, offset = MEANS / SPREAD, (-5 * stats.norm.ppf(0.05) - MEANS) / SPREAD
    exact = WEIGHTS @ (slope * (1.3 - offset)) / (WEIGHTS @ slope**2)
    assert (found.factors["cover"], found.acts_as) == (pytest.approx(exact, abs=0.003), {"cover": "resistance"})


def test_an_annual_target_is_met_by_the_worst_year():
    model = uq.models.get("mix-carbonation")
    case = {"cover": uq.LogNormal(mean=35, std=8), "carbonation_rate": 3, "relative_humidity": 65, "co2": (400, "ppm")}
    with pytest.warns(uq.UqduraWarning) as caught:
        found = uq.calibrate_factors(
            model, [case], fractiles={"model_error": 0.9}, life=50, target=uq.AnnualTarget(2.9), seed=0
        )
    assert any("cannot tell" in str(each.message) for each in caught)
    cover = found.cases.mean_after.item()
    variance = np.log1p((8 / cover) ** 2)
    survival = stats.norm.cdf((np.log(cover / 3 / np.sqrt([49, 50])) - variance / 2) / np.sqrt(variance + 0.36**2))
    assert stats.norm.ppf(survival[1] / survival[0]) == pytest.approx(2.9, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fractiles": {"depth": 90}}, "0.9 for 90 %"),
        ({"fractiles": {"dept": 0.9}}, "Did you mean 'depth'"),
        ({"weights": {"10.0": 1}}, "lacks the case"),
        ({"weights": [1, -1, 1]}, "0 or more"),
        ({"fixed": ["cover"]}, "entry of fixed"),
        ({"design": "thickness"}, "design input"),
    ],
)
def test_misuse_is_explained(options, message):
    with pytest.raises(uq.InputError, match=message):
        calibrated(**options)
