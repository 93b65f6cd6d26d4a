import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ndtr

import uqdura as uq
from tests.cases import AGES, ROOT_INPUTS, root_beta, root_law
from uqdura.reliability.service_life import solve_service_life

CURVE = uq.reliability_curve(root_law, ROOT_INPUTS, times=[10, 15, 25, 35, 50, 70, 100], seed=0)


@given(st.floats(0.1, 4.5))
def test_the_life_is_solved_between_the_ages(target):
    exact, life = brentq(lambda t: root_beta(t) - target, 1, 200), CURVE.service_life(target)
    assert life.status == "crossing"
    assert life.years == pytest.approx(exact, rel=0.02)
    assert life.lower < life.years < life.upper < 1.08 * life.lower


def test_a_life_outside_the_ages_says_so():
    early, late = CURVE.service_life(6), CURVE.service_life(-1)
    assert (early.status, early.years, early.upper) == ("before the first age", 0, 10)
    assert (late.status, late.years, late.lower) == ("beyond the last age", np.inf, 100)


def test_the_period_target_follows_en_1990():
    target = uq.PeriodTarget(beta=1.5, period=50)
    assert ndtr(target(1)) ** 50 == pytest.approx(ndtr(1.5))
    exact = brentq(lambda t: root_beta(t) - target(t), 10, 100)
    assert CURVE.service_life(target).years == pytest.approx(exact, rel=0.02)


def test_no_life_is_invented_where_beta_is_unknown():
    blank, beta = np.full(4, np.nan), np.array([3, 2, np.nan, np.nan])
    life = solve_service_life(np.array(AGES, float), beta, blank, blank, 1.3)
    assert (life.status, life.lower) == ("undetermined", 25)
    assert np.isnan(life.years)


@pytest.mark.parametrize("times", [[10, 100], [1, 100], [10, 50, 100], [1, 5, 100, 1000]])
def test_the_interval_holds_the_error_of_a_coarse_grid(times):
    life = uq.reliability_curve(root_law, ROOT_INPUTS, times=times, method="form").service_life(1.6)
    assert life.lower <= brentq(lambda t: root_beta(t) - 1.6, 1, 200) <= life.upper
    assert life.plot().get_xlabel() == "Service life (years)"


def test_a_crossing_just_after_age_0_is_not_placed():
    life = uq.reliability_curve(root_law, ROOT_INPUTS, times=[0, 100], method="form").service_life(1.3)
    assert (life.lower, life.upper) == (0, 100)
    assert life.status == "undetermined"
