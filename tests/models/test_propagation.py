import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erfcinv

import uqdura as uq
from tests.models.life_cycle_cases import CRACKS, lasts

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
STEEL = {"cover": 50, "bar_diameter": 16, "splitting_strength": 3.5, "corrosion_rate": 23.2}


def seasonal(rate, t):
    return {"depth": rate * np.sqrt(t) * (1 + 0.1 * np.sin(2 * np.pi * t))}


def receding(rate, t):
    return {"depth": 10 * rate * np.exp(-(((t - 20) / 3) ** 2)) + np.sqrt(t)}


def started(model, samples, age):
    """The age of depassivation, read from the attack."""
    attack = uq.run_model(model, {**samples, "corrosion_rate": 1.0}, times=age).outputs["attack"].values[:, 0]
    return np.where(attack > 0, age - attack, np.inf)


@pytest.fixture(scope="module")
def pier():
    model = uq.with_propagation(uq.models.get("fib-chloride"), exposure="XS3")
    return model, model.case("L1")


def test_the_years_to_each_width():
    times = 40 + np.array([1.19, 27.825 / 23.2 + 1e-6, 2.4524, 5.9608])
    runs = uq.run_model(uq.with_propagation(lasts), {"life": 40, **STEEL}, times=times).outputs
    assert runs["crack_width"].values[0] == pytest.approx([0, 0.05, 0.3, 1.0], rel=1e-4)
    assert runs["attack"].values[0, 2:] == pytest.approx([56.895, 138.290], rel=1e-4)
    assert [runs["cracking_margin"][0, 2], runs["spalling_margin"][0, 3]] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("width", CRACKS)
def test_probabilities_by_quadrature(width):
    laws = {"life": uq.LogNormal(mean=40, std=20), "cover": 50, "crack_width_limit": width}
    model, count = uq.with_propagation(lasts, exposure="XD3"), 100_000
    curve = uq.reliability_curve(
        model, laws, times=[30, 50], limit_state="cracking", method="monte-carlo", samples=count, seed=0
    )
    assert curve.pf.values == pytest.approx(CRACKS[width][1], abs=1e-4 + 4 * 0.5 / count**0.5)


def test_the_search_finds_the_exact_age_of_a_closed_form(pier):
    model, inputs = pier
    x = inputs.sample(2000, seed=0)
    reduced = erfcinv((x.critical_chloride - 0.1) / (x.surface_chloride - 0.1))
    rate = x.migration_coefficient * 31.5576e12 * np.exp(x.temperature_coefficient * (1 / 293 - 1 / x.temperature))
    spread = ((x.cover - x.convection_depth) / (2 * reduced)) ** 2 / (rate * 0.0767)
    exact = (0.0767 * spread ** (1 / (1 - x.ageing_exponent))).to_numpy()
    assert started(model, x, 100) == pytest.approx(np.where(exact < 100, exact, np.inf), rel=2e-4, abs=0.02)


@pytest.mark.parametrize("front", [seasonal, receding])
def test_corrosion_lasts_the_first_dip_and_goes_on(front):
    rates, ages = np.linspace(4.6, 9, 40), np.arange(1, 60_001) / 1000
    failed = front(rates[:, None], ages)["depth"] >= 50
    exact = np.where(failed.any(axis=1), ages[failed.argmax(axis=1)], np.inf)
    found = started(uq.with_propagation(front), {"rate": rates, "cover": 50}, 60)
    assert found == pytest.approx(exact, abs=1.1)  # a dip that barely touches may be met a season later
    assert np.median(np.abs(found - np.where(exact < 60, exact, 0))) < 0.01


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, 120), min_size=2, max_size=6, unique=True), st.sampled_from([seasonal, receding, None]))
def test_a_result_depends_neither_on_the_other_ages_nor_on_the_other_samples(times, front):
    model = uq.with_propagation(front or uq.models.get("fib-chloride"), exposure="XS3")
    laws = uq.Inputs({"rate": uq.LogNormal(mean=7, std=2), "cover": 50}) if front else model.case("L1")
    samples = laws.sample(20, seed=0)
    whole = uq.run_model(model, samples, times=times).outputs
    part = uq.run_model(model, samples.iloc[:7], times=times[0]).outputs
    xr.testing.assert_allclose(whole.sel(time=[times[0]]).isel(sample=slice(7)), part, rtol=1e-12)


def test_the_margin_falls_before_any_crack_and_is_finite_if_corrosion_never_starts(pier):
    model, inputs = pier
    samples = {**inputs.means(), "critical_chloride": [0.6, 5.0, 0.05]}
    runs = uq.run_model(model, samples, times=[0, 0.1, 5, 20, 80]).outputs
    margin = runs["cracking_margin"].values
    assert not runs["crack_width"][0].any() and (np.diff(margin[0]) < 0).all() and (margin[1] == 1).all()
    assert runs["attack"][2].values == pytest.approx(50 * runs.time.values)  # it corrodes from the start


def test_form_agrees_with_sampling(pier):
    carbonation = uq.with_propagation(uq.models.get("fib-carbonation"), exposure="XC3")
    for model, inputs in (pier, (carbonation, carbonation.case("K1"))):
        options = {"times": [30, 60, 100], "limit_state": "cracking", "seed": 0}
        form, sampled = (uq.reliability_curve(model, inputs, method=each, **options) for each in ("sorm", "auto"))
        assert form.converged.all() and form.beta.values == pytest.approx(sampled.beta.values, abs=0.1)


def test_the_cover_acts_in_both_phases(pier):
    model, inputs = pier
    needed = uq.required_cover(model, inputs, life=50, target=1.3, limit_state="cracking", samples=2**13, seed=0)
    curve = uq.reliability_curve(model, needed.inputs, times=50, limit_state="cracking", seed=1)
    assert curve.beta.item() == pytest.approx(1.3, abs=0.05)
    over = {"propagation": ["XS2", "XS3"], "cover": [45, 60]}
    chart = uq.design_chart(model, inputs, over=over, times=50, limit_state="cracking", samples=4000, seed=0)
    assert (chart.values.diff("cover") > 0).all() and (chart.values.diff("propagation") < 0).all()


def test_no_stand_in_reaches_a_variance(pier):
    model, inputs = pier
    inputs, options = inputs.replace(initial_chloride=0.45), {"times": 50, "samples": 512, "seed": 0}
    assert uq.propagate(model, inputs, output="depth", **options).std.item() < 50
    assert uq.sobol(model, inputs, output="cracking", **options).defined.all()


def test_a_surrogate_is_wrapped_and_checked_on_its_full_model(pier):
    model, inputs = pier
    bare = model.wrapped
    fitted = uq.fit_surrogate(bare, bare.case("L1"), times=[0.5, 2, 5, 10, 25, 50], outputs="depth", kind="pce", seed=0)
    wrapped = uq.with_propagation(fitted, exposure="XS3")
    options = {"times": [30, 50], "limit_state": "cracking", "seed": 0}
    full, fast = (uq.reliability_curve(each, inputs, **options) for each in (model, wrapped))
    assert not fast.checked and fast.beta.values == pytest.approx(full.beta.values, abs=0.06)
    assert uq.validate(wrapped, wrapped.original(), inputs, runs=2000, **options).q2.min() > 0.9
    with pytest.raises(uq.InputError, match="outside that time span"):
        uq.reliability_curve(wrapped, inputs, times=60)
    late = uq.fit_surrogate(bare, bare.case("L1"), times=[25, 50], outputs="depth", kind="pce", degree=2, seed=0)
    assert "from an earlier age" in uq.with_propagation(late, exposure="XS3").cautions(inputs)[-1]


def test_a_surrogate_of_the_whole_is_saved_with_its_model(tmp_path):
    model = uq.with_propagation(uq.models.get("fib-carbonation"), exposure="XC4")
    inputs, options = model.case("K1"), {"times": [60, 100], "seed": 0}
    uq.fit_surrogate(model, inputs, outputs="cracking_margin", kind="pce", **options).save(tmp_path / "fit.uqs")
    loaded = uq.load_surrogate(tmp_path / "fit.uqs")
    assert loaded.original().options == model.options
    full, fast = (uq.reliability_curve(each, inputs, limit_state="cracking", **options) for each in (model, loaded))
    assert fast.beta.values == pytest.approx(full.beta.values, abs=0.15)
    assert set(fast.unverified) == set(full.unverified) == {"crack_growth", "spalling_width"}


def test_a_solver_with_a_measured_start_and_the_run_store(tmp_path):
    start = {"start_age": 10, "initial_profile": [[0, 2.0], [20, 0.3], [40, 0.0]]}
    bare = uq.models.get("chloride-transient", binding="linear", **start)
    samples, ages = {**bare.case("BO").means(), "cover": [30.0, 35.0]}, np.linspace(10, 30, 41)
    depths = uq.run_model(bare, samples, times=ages).outputs["depth"].values
    model = pickle.loads(pickle.dumps(uq.with_propagation(bare, exposure="XS3")))
    exact = [np.interp(cover, depth, ages) for cover, depth in zip(samples["cover"], depths, strict=True)]
    assert started(model, samples, 30) == pytest.approx(exact, abs=0.03)
    assert "crack_width" not in uq.run_model(bare, samples, times=12, store=tmp_path).outputs
    assert "crack_width" in uq.run_model(model, samples, times=12, store=tmp_path).outputs


def test_no_age_is_asked_beyond_the_last():
    climate = uq.Climate(co2={2000: 370, 2050: 500}, start_year=2000)
    model = uq.models.get("fib-carbonation", climate=climate, propagation="XC4")
    assert not uq.run_model(model, model.case("K1").means(), times=50).failed.any()


def test_the_unit_of_a_functions_cover_is_respected():
    def margin(cover, t):
        return cover - 0.5 * np.sqrt(t)

    samples = {**STEEL, "cover": (50, "mm")}
    declared = uq.with_propagation(uq.Model(margin, units={"cover": "cm"}))
    assert uq.run_model(declared, samples, times=102.4524).outputs["crack_width"].item() == pytest.approx(0.3, rel=1e-4)
    with pytest.raises(uq.InputError, match="declares no unit for cover"):
        uq.reliability_curve(uq.with_propagation(margin, exposure="XS3"), {"cover": (5, "cm")}, times=10)


def test_a_failed_run_is_not_taken_for_a_safe_one():
    def holed(rate, t):
        return {"depth": np.where((rate > 5) & (t > 3) & (t < 9), np.nan, rate * np.sqrt(t))}

    runs = uq.run_model(uq.with_propagation(holed), {"rate": [4, 6], **STEEL}, times=20)
    assert runs.failed.values.tolist() == [False, True]


def test_refusals_and_warnings(pier):
    model, inputs = pier
    for call, words in [
        (lambda: uq.with_propagation(model), "already"),
        (lambda: uq.with_propagation(uq.models.get("drying")), "no limit state named depassivation"),
        (lambda: uq.with_propagation(model.wrapped, exposure="XS4"), "exposure class"),
        (lambda: uq.with_propagation(model.wrapped, exposure="XC1").bind(model.wrapped.case("L1")), "corrosion_rate"),
        (lambda: uq.run_model(uq.with_propagation(lasts, exposure="XS3"), {"life": 3}, times=5), "cover"),
    ]:
        with pytest.raises(uq.InputError, match=words):
            call()
    assert not model.cautions(inputs)
    assert "errs early" in model.cautions(inputs.replace(splitting_strength=5.5))[0]
    assert "no class of chloride" in uq.with_propagation(model.wrapped, exposure="XC3").cautions(inputs)[0]
