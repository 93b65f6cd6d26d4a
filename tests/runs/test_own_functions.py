"""Functions that mix their samples, are noisy or take single numbers; and sound ones, which must be left alone."""

import math
import os

import numpy as np
import pandas as pd
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import uqdura as uq
from uqdura.runs import watch

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
LAWS = uq.Inputs({"r": uq.Normal(mean=10, std=1), "a": uq.Normal(mean=5, std=1), "b": uq.Normal(mean=4.5, std=1.3)})
PAIR = {"c": uq.Normal(mean=40, std=8), "k": uq.Normal(mean=3, std=0.6)}
MIXED = {
    "mean": (lambda r, a, b: r - 1.5 * np.mean([a, b]), lambda r, a, b: r - 0.75 * (a + b)),
    "max": (lambda r, a, b: r - np.max([a, b]), lambda r, a, b: r - np.maximum(a, b)),
    "sum": (lambda r, a, b: r - np.sum([a, b]), lambda r, a, b: r - (a + b)),
    "norm": (lambda r, a, b: r - np.linalg.norm([a, b]), lambda r, a, b: r - np.hypot(a, b)),
    "sort": (lambda r, a, b: r - np.sort([a, b])[-1] - a / 2, lambda r, a, b: r - np.maximum(a, b) - a / 2),
    "any": (lambda r, a, b: r - a - (b if (a > 7).any() else 0), lambda r, a, b: r - a - np.where(a > 7, b, 0)),
    "shifted": (lambda r, a, b: 1e6 + r - np.mean([a, b]), lambda r, a, b: 1e6 + r - (a + b) / 2),
    "tiny": (lambda r, a, b: 1e-12 * (r - np.mean([a, b])), lambda r, a, b: 1e-12 * (r - (a + b) / 2)),
}
DOORS = {
    "run_model": lambda f: (x := uq.run_model(f, LAWS.sample(300, seed=0)), x.outputs["margin"]),
    "monte-carlo": lambda f: (x := uq.reliability_curve(f, LAWS, method="monte-carlo", samples=2000, seed=0), x.beta),
    "form": lambda f: (x := uq.reliability_curve(f, LAWS, method="form", seed=0), x.beta),
    "sobol": lambda f: (x := uq.sobol(f, LAWS, samples=128, seed=0), x.total),
    "morris": lambda f: (x := uq.morris(f, LAWS, seed=0), x.mu),
    "local": lambda f: (x := uq.local_sensitivity(f, LAWS, samples=256, seed=0), x.to_frame().select_dtypes("number")),
    "surrogate": lambda f: (x := uq.fit_surrogate(f, LAWS, kind="pce", runs=32, seed=0), x.runs.outputs["margin"]),
    "calibrate": lambda f: (
        x := uq.calibrate(f, LAWS, {"b": [3, 4, 6], "y": [4, 3.1, 1.8]}, parameters={"a": (0, 9)}, seed=0),
        x.estimates,
    ),
}


def says(result, words):
    return any(words in note for note in result.warnings)


def noisy(size):
    rng = np.random.default_rng(0)
    return lambda r, a, b: r - 1.5 * a + size * rng.standard_normal(np.shape(a))


@pytest.mark.parametrize("door", DOORS)
def test_every_door_gives_the_right_number_for_a_function_that_mixes_samples(door):
    (result, got), (sound, right) = map(DOORS[door], MIXED["mean"])
    np.testing.assert_allclose(got, right, rtol=1e-6, atol=1e-8)
    assert says(result, "run alone")
    assert not says(sound, "run alone")


def test_updating_gives_the_right_posterior_for_a_function_that_mixes_samples():
    got, right = (uq.update(f, LAWS, {"y": [1.0]}, error=1, samples=400, seed=0) for f in MIXED["mean"])
    np.testing.assert_allclose(got.means(), right.means())


@given(st.sampled_from(list(MIXED)), st.integers(200, 600), st.integers(100, 400), st.integers(0, 99))
def test_a_sample_gets_its_own_result_whatever_the_batch(kind, count, batch_size, seed):
    (natural, safe), samples = MIXED[kind], LAWS.sample(count, seed=seed)
    model = uq.Model(natural)
    model.batch_size = max(batch_size, 400 * (kind == "any"))
    right = safe(**samples)
    np.testing.assert_allclose(
        uq.run_model(model, samples).outputs["margin"], right, rtol=0, atol=1e-13 * right.abs().max()
    )


def test_small_gaps_by_chance_do_not_pass_for_a_solvers_tolerance():
    (natural, safe), samples = MIXED["tiny"], LAWS.sample(375, seed=73)[:125]
    np.testing.assert_allclose(uq.run_model(natural, samples).outputs["margin"], safe(**samples))


def test_a_sound_function_may_trip_over_an_array_of_one():
    assert not uq.run_model(lambda a: np.squeeze(a)[:], {"a": np.arange(9)}).warnings


def test_a_rare_branch_is_found_in_a_late_batch():
    a = np.tile(np.linspace(0, 1, 100), 30)
    a[2345] = 9
    model = uq.Model(lambda a: a - 5 if (a > 8).any() else a)
    model.batch_size = 300
    np.testing.assert_array_equal(uq.run_model(model, {"a": a}).outputs["margin"], np.where(a > 8, a - 5, a))


def test_neither_workers_nor_the_store_keep_a_mixed_batch(tmp_path):
    (natural, safe), samples = MIXED["max"], LAWS.sample(200, seed=0)
    for n_jobs in (2, 1):
        runs = uq.run_model(uq.Model(natural, version="1"), samples, n_jobs=n_jobs, store=tmp_path)
        np.testing.assert_array_equal(runs.outputs["margin"], safe(**samples))
        assert not says(runs, "no longer")


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda r, a, b: r - a / a.mean() - b, "a cancels out"),
        (lambda r, a, b: r - (a - a.mean()) / a.std(), "fails on one sample"),
        (lambda r, a, b: r - np.cumsum(a), "their order"),
        (lambda r, a, b, t: r - np.max([a * t[:], b * t]), "ages too"),
    ],
)
def test_it_is_refused_where_one_by_one_is_not_what_was_meant(function, cause):
    with pytest.raises(uq.UqduraError, match=f"depends on the others.*{cause}.*np.maximum"):
        uq.reliability_curve(function, LAWS, times=[1, 2], seed=0)


def test_it_is_refused_where_one_by_one_cannot_be_afforded(monkeypatch):
    natural = MIXED["mean"][0]
    with pytest.raises(uq.UqduraError, match="max_runs.*vectorized=False"):
        uq.reliability_curve(natural, LAWS, max_runs=2000, seed=0)
    scalar = (uq.Model(each, vectorized=False) for each in MIXED["mean"])
    got, right = (uq.reliability_curve(each, LAWS, max_runs=2000, seed=0) for each in scalar)
    assert got.beta.item() == pytest.approx(right.beta.item())
    assert got.model_runs <= 2000
    monkeypatch.setattr(watch, "PATIENCE", 0.0)
    with pytest.raises(uq.UqduraError, match="would take minutes"):
        uq.run_model(natural, LAWS.sample(20_000, seed=0))


@pytest.mark.parametrize("wrap", [lambda f: f, lambda f: uq.series(f, "r - 1")])
def test_a_limit_state_that_mixes_samples_is_computed_rightly(wrap):
    got, right = (
        uq.reliability_curve(
            lambda a, b: {"x": a, "y": b}, LAWS, limit_state=wrap(f), method="monte-carlo", samples=2000, seed=0
        )
        for f in (lambda r, x, y: r - 1.5 * np.max([x, y]), lambda r, x, y: r - 1.5 * np.maximum(x, y))
    )
    assert got.beta == right.beta
    assert says(got, "In the limit state")


def adaptive(r, a, b):
    return r - solve_ivp(lambda _, y: a / 5 * np.cos(y) + b / 4 * y, (0, 1), 1 + 0 * a).y[:, -1]


def newton(r, a, b):
    x = np.ones_like(a)
    while np.abs(x**3 + x - a).max() > 1e-4:
        x = x - (x**3 + x - a) / (3 * x**2 + 1)
    return r - 4 * x - b / 3


def blas(r, a, b):
    weights = np.linspace(-1, 1, 192).reshape(3, 64)
    return r - 8 + np.tanh(np.column_stack([r, a, b]) @ weights / 9) @ weights[0] / 9


def timed(r, a, b):
    return {"margin": r - a - b / 2, "samples_in_call": 0.0 * a + len(a)}


@pytest.mark.parametrize("function", [adaptive, newton, blas, timed])
@pytest.mark.parametrize("door", ["monte-carlo", "form", "sobol", "morris", "local"])
def test_sound_functions_raise_no_alarm(function, door):
    result, _ = DOORS[door](function)
    assert not says(result, "run alone")
    assert not says(result, "noisy")


@pytest.mark.parametrize(
    ("options", "most"), [({}, 20), ({"cost": 9}, 5), ({"vectorized": False}, 2), ({"vectorized": False, "cost": 9}, 1)]
)
def test_the_checks_take_a_handful_of_runs(options, most):
    calls = []

    def counted(r, a, b):
        calls.append(np.size(a))
        return r - a

    uq.run_model(uq.Model(counted, **options), LAWS.sample(100, seed=0))
    assert 100 < sum(calls) <= 100 + most


@pytest.mark.parametrize("vectorized", [True, False])
def test_noise_is_told_with_the_index_that_it_gives_an_unused_input(vectorized):
    result = uq.sobol(uq.Model(noisy(1.2), vectorized=vectorized), LAWS, samples=256, seed=0)
    (note,) = (note for note in result.warnings if "noisy" in note)
    assert 0.15 <= float(note.split("adds about ")[1].split()[0]) <= 0.5  # it is 1.44 / 4.69


def test_the_remedy_for_noise_gives_an_unused_input_no_index():
    surrogate = uq.fit_surrogate(noisy(1.2), LAWS, kind="pce", seed=0)
    assert says(surrogate, "noisy")
    np.testing.assert_allclose(uq.sobol(surrogate, LAWS).total, [1 / 3.25, 2.25 / 3.25, 0], atol=0.07)


def test_noise_may_be_sampled_but_not_differentiated():
    curve = uq.reliability_curve(noisy(1.2), LAWS, method="monte-carlo", samples=50_000, seed=0)
    assert curve.beta_lower < 2.5 / math.sqrt(4.69) < curve.beta_upper
    with pytest.raises(uq.UqduraError, match='noisy.*FORM.*method="auto"'):
        DOORS["form"](noisy(1.2))
    with pytest.raises(uq.UqduraError, match="noisy.*Least squares"):
        DOORS["calibrate"](noisy(0.2))


def test_the_step_that_is_advised_for_slight_noise_works():
    with pytest.raises(uq.UqduraError, match="gradient_step=") as caught:
        DOORS["form"](noisy(1e-4))
    step = float(str(caught.value).split("gradient_step=")[1].rstrip(")."))
    assert DOORS["form"](uq.Model(noisy(1e-4), gradient_step=step))[1] == pytest.approx(2.5 / 3.25**0.5, abs=0.01)


def test_a_generator_that_is_seeded_in_each_call_is_noise_and_not_mixing():
    def reseeded(r, a, b):
        return r - 1.5 * a + 1.2 * np.random.default_rng(1).standard_normal(len(a))

    curve = uq.reliability_curve(reseeded, LAWS, method="monte-carlo", samples=10_000, seed=0)
    assert curve.beta_lower < 2.5 / math.sqrt(4.69) < curve.beta_upper
    assert says(curve, "noisy")


@pytest.mark.parametrize(
    "function",
    [
        lambda c, k, t: c - k * math.sqrt(t),
        lambda c, k, t: c if t < 5 else c - k * t**0.5,
        lambda c, k, t: c - k * max(t, 0.0) ** 0.5,
        lambda c, k, t: c - k * np.sqrt(t[:]),
        lambda c, k, t: c if k == 0 else c - k * np.sqrt(t),
    ],
)
@pytest.mark.parametrize("times", [[100], [100, 0, 25]])
def test_a_scalar_function_may_take_one_age_or_all(function, times):
    runs = uq.run_model(uq.Model(function, vectorized=False), {"c": 40, "k": [0, 3]}, times=times)
    np.testing.assert_allclose(runs.outputs["margin"], 40 - np.outer([0, 3], np.sqrt(sorted(times))))


@pytest.mark.parametrize("function", [lambda c, k, t: c if t < 5 else c - k, lambda c, k, t: c - k * math.sqrt(t)])
@pytest.mark.parametrize("count", [3, 2000])
def test_a_function_of_single_ages_is_told_how_to_be_wrapped(function, count):
    with pytest.raises(uq.UqduraError, match="vectorized=False"):
        uq.run_model(function, {"c": 40, "k": np.arange(count)}, times=[1, 9])


def test_a_costly_function_stays_in_this_process():
    runs = uq.run_model(uq.Model(lambda a: os.getpid(), vectorized=False, cost=1200), {"a": np.arange(40)})
    assert (runs.outputs["margin"] == os.getpid()).all()


def test_a_function_may_reuse_its_buffer():
    buffer = np.zeros(2)
    model = uq.Model(lambda a, t: np.multiply(a, t, out=buffer), vectorized=False)
    assert uq.run_model(model, {"a": [1, 2]}, times=[1, 3]).outputs["margin"].values.tolist() == [[1, 3], [2, 6]]


def test_a_masked_value_is_a_failed_run():
    assert uq.run_model(lambda a: np.ma.sqrt(a), {"a": [-1, 4]}).failed.values.tolist() == [True, False]


def test_a_limit_state_cannot_hide_a_failed_run():
    with pytest.raises(uq.UqduraError, match="runs of the function failed"):
        uq.reliability_curve(
            lambda a: {"x": np.sqrt(7 - a)}, LAWS, limit_state=lambda x: np.where(x < 1, -1, 1), seed=0
        )


def test_a_limit_state_that_works_in_place_cannot_alter_the_runs():
    def in_place(c, depth):
        depth *= 1.2
        return c - depth

    got, right = (
        uq.reliability_curve(lambda k: {"depth": 9 * k}, PAIR, limit_state=uq.series(f, "c - depth", f), seed=0).beta
        for f in (in_place, lambda c, depth: c - 1.2 * depth)
    )
    assert got == right


def test_a_batch_that_fails_whole_is_dropped_like_any_other():
    model, options = uq.Model(lambda c, k: c - 30 + 0 * np.sqrt(k - 2.5)), {"method": "monte-carlo", "samples": 400}
    right = uq.reliability_curve(model, PAIR, on_failure="drop", seed=0, **options)
    model.batch_size = 1
    got = uq.reliability_curve(model, PAIR, on_failure="drop", seed=0, **options)
    assert (got.beta, got.dropped) == (right.beta, right.dropped)


def test_ages_and_samples_keep_their_units():
    days = uq.Model(lambda a, t: a * t, units={"t": "days", "a": "mm"})
    quantity = pint.UnitRegistry().Quantity
    for times in (2, quantity(24, "month"), pd.to_timedelta([730.5], "D"), {2}):
        for a in (30, ([3], "cm"), quantity([0.03], "m")):
            assert uq.run_model(days, {"a": a}, times=times).outputs["margin"].item() == pytest.approx(30 * 730.5)
    with pytest.raises(uq.UqduraError, match="ages in years"):
        uq.run_model(days, {"a": 1}, times=pd.to_datetime(["2050-01-01"]))


@given(st.permutations([0, 4, 9, 25, 9]), st.integers(1, 9), st.booleans())
def test_the_order_of_ages_and_the_batch_size_change_nothing(times, batch_size, vectorized):
    model = uq.Model(lambda c, k, t: c - k * t**0.5, vectorized=vectorized)
    model.batch_size = batch_size
    frame = uq.run_model(model, uq.Inputs(PAIR).sample(8, seed=0), times=times).to_frame().reset_index()
    assert len(frame) == 32
    np.testing.assert_allclose(frame["margin"], frame["c"] - frame["k"] * frame["time"] ** 0.5)
