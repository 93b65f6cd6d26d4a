"""Mixing that is hard to see: over the ages, behind a cap or a threshold, or only in a late batch."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, solve_ivp, trapezoid

import uqdura as uq

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
PAIR = uq.Inputs({"c": uq.Normal(mean=40, std=8), "k": uq.Normal(mean=4, std=0.5)})
LAWS = uq.Inputs({"a": uq.Normal(mean=10, std=2), "b": uq.Normal(mean=8, std=2), "c": uq.Normal(mean=5, std=1)})
AGES = np.array([10.0, 50.0, 100.0])
OVER_AGES = {
    "mean": (lambda c, k, t: c - np.mean([k * t**0.5, 1.2 * k * t**0.5]), lambda c, k, t: c - 1.1 * k * t**0.5),
    "ages only": (lambda c, k, t: c - k * np.mean([t**0.5, 1.2 * t**0.5]), lambda c, k, t: c - 1.1 * k * t**0.5),
    "min": (
        lambda c, k, t: c - np.min([k * t**0.5, 0.2 * k * t]),
        lambda c, k, t: c - k * np.minimum(t**0.5, 0.2 * t),
    ),
    "sort": (
        lambda c, k, t: c - np.sort([k * t**0.5, 0.2 * k * t])[0],
        lambda c, k, t: c - k * np.minimum(t**0.5, 0.2 * t),
    ),
    "capped": (
        lambda c, k, t: c - k * np.minimum(np.mean([t, 2 * t]), 30) ** 0.5,
        lambda c, k, t: c - k * np.minimum(1.5 * t, 30) ** 0.5,
    ),
    "any": (
        lambda c, k, t: c - k * (9 if np.any(t > 70) else t**0.5),
        lambda c, k, t: c - k * np.where(t > 70, 9, t**0.5),
    ),
}
HIDDEN = {
    "cap": (lambda a, b, c: np.minimum(np.mean([a, b]), 7) - c, lambda a, b, c: np.minimum((a + b) / 2, 7) - c),
    "threshold": (
        lambda a, b, c: np.where(np.mean([a, b]) < 6, 4, 8) - c,
        lambda a, b, c: np.where((a + b) / 2 < 6, 4, 8) - c,
    ),
    "opposed": (
        lambda a, b, c: np.where(np.mean([a, -b]) < -2, 4, 8) - c + a / 9,
        lambda a, b, c: np.where((a - b) / 2 < -2, 4, 8) - c + a / 9,
    ),
}


def stepped(c, k, t):
    depth, last, depths = 0 * k, 0.0, []
    for age in t:
        depth, last = depth + (age - last) * k / (1 + depth), age
        depths.append(depth)
    return c - np.hstack(depths)


def shaped_like_t(c, k, t):
    ages = np.atleast_1d(t)
    return c - k * np.cumsum(np.diff(ages, prepend=0) / ages**0.5).reshape(np.shape(t))


HISTORIES = [
    lambda c, k, t: c - k * np.cumsum(1 / t),
    lambda c, k, t: c - k * np.maximum.accumulate(np.cos(t)),
    lambda c, k, t: c - k * cumulative_trapezoid(t**-0.5, t, initial=0),
    lambda c, k, t: c - k * trapezoid(t**-0.5, t),
    lambda c, k, t: c - k * t / np.max(t),
    lambda c, k, t: c - k * solve_ivp(lambda _, y: 1 / (1 + y), (0, t[-1]), [0.0], t_eval=t).y[0],
    stepped,
    shaped_like_t,
]


def sampled(function, inputs, samples=300, **options):
    return uq.reliability_curve(function, inputs, method="monte-carlo", samples=samples, seed=0, **options)


@pytest.mark.parametrize("kind", OVER_AGES)
@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("count", [1, 3, 40])
def test_each_age_gets_its_own_result(kind, vectorized, count):
    (natural, safe), samples = OVER_AGES[kind], PAIR.sample(count, seed=0)
    runs = uq.run_model(uq.Model(natural, vectorized=vectorized), samples, times=AGES)
    np.testing.assert_allclose(runs.outputs["margin"], safe(samples[["c"]].values, samples[["k"]].values, AGES))
    assert any("each age was run alone" in note for note in runs.warnings)


@pytest.mark.parametrize("options", [{}, {"max_runs": 500}, {"method": "form"}])
def test_beta_is_exact_for_a_mean_over_the_ages(options):
    curve = uq.reliability_curve(OVER_AGES["ages only"][0], PAIR, times=AGES, seed=0, **options)
    np.testing.assert_allclose(curve.beta, (40 - 4.4 * AGES**0.5) / (64 + 0.3025 * AGES) ** 0.5, atol=0.15)
    assert curve.model_runs <= options.get("max_runs", np.inf)


@pytest.mark.parametrize("kind", OVER_AGES)
def test_a_limit_state_may_mix_the_ages(kind):
    got, right = (sampled(lambda k, t: {"x": k * t}, PAIR, times=AGES, limit_state=f).beta for f in OVER_AGES[kind])
    np.testing.assert_array_equal(got, right)


@pytest.mark.parametrize("function", HISTORIES)
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_history_is_left_as_it_is(function, vectorized):
    samples = PAIR.sample(9, seed=0)
    runs = uq.run_model(uq.Model(function, vectorized=vectorized), samples, times=AGES)
    right = function(samples[["c"]].values, samples[["k"]].values, AGES)
    np.testing.assert_array_equal(runs.outputs["margin"], np.broadcast_to(right, (9, 3)))
    assert not runs.warnings


def test_the_remedy_for_a_function_that_means_all_ages_works():
    def peak(c, k, t):
        t = t[:]
        return c - k * np.max(t**0.5)

    assert (uq.run_model(peak, {"c": 40, "k": [3]}, times=AGES).outputs["margin"] == 10).all()


@pytest.mark.parametrize("kind", HIDDEN)
@pytest.mark.parametrize("seed", range(2))
def test_mixing_behind_a_cap_is_found_before_any_result_is_used(kind, seed):
    got, right = (uq.sobol(f, LAWS, samples=128, seed=seed).total for f in HIDDEN[kind])
    np.testing.assert_allclose(got, right, atol=1e-12)
    samples = LAWS.sample(500, seed=seed)
    np.testing.assert_allclose(uq.run_model(HIDDEN[kind][0], samples).outputs["margin"], HIDDEN[kind][1](**samples))


@pytest.mark.parametrize("kind", HIDDEN)
def test_a_limit_state_may_mix_behind_a_cap(kind):
    got, right = (sampled(lambda a: {"x": a}, LAWS, 2000, limit_state=f).beta for f in HIDDEN[kind])
    assert got == right


@pytest.mark.parametrize(("model", "options"), [({"cost": 1.0}, {}), ({}, {"max_runs": 300})])
def test_a_handful_of_runs_find_it_too(model, options):
    try:
        got = sampled(uq.Model(HIDDEN["threshold"][0], **model), LAWS, **options).beta
    except uq.UqduraError as error:
        assert options and "max_runs" in str(error)
    else:
        assert got == sampled(HIDDEN["threshold"][1], LAWS).beta


def test_a_costly_function_pays_a_handful_of_runs():
    calls = []

    def counted(c, k, t):
        calls.append(np.size(c))
        return c - k * t**0.5

    curve = sampled(uq.Model(counted, cost=9), PAIR, times=AGES)
    assert sum(calls) <= curve.model_runs + 8


@pytest.mark.parametrize("failure", ["raises", "nan"])
def test_a_function_may_fail_far_out(failure):
    def narrow(a, b, c):
        if failure == "raises" and np.max(a) > 17:
            raise ValueError("out of range")
        return np.sqrt(17 - a) + b - 2 * c

    assert not any("depends on" in note for note in sampled(narrow, LAWS).warnings)


def test_nothing_is_returned_if_mixing_shows_late_and_the_remedy_works():
    calls = []

    def late(a, b, c):  # stands for a region that no probe reaches
        calls.append(np.size(a))
        return (np.mean([a, b]) if calls.count(100) > 1 else (a + b) / 2) - c - 2 * (a > 99).any()

    model = uq.Model(late)
    model.batch_size = 100
    with pytest.raises(uq.UqduraError, match="only after other results.*vectorized=False"):
        sampled(model, LAWS, 400)
    assert sampled(uq.Model(late, vectorized=False), LAWS).beta == sampled(lambda a, b, c: (a + b) / 2 - c, LAWS).beta
