"""What must not change a result, over all the analyses and several models."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uqdura as uq
from tests.cases import ERFC_INPUTS, built_in, erfc_margin

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
AGES = [30.0, 60.0, 100.0]
few = settings(max_examples=2)


def ends(result, name, *suffixes):
    """A value and the half-width of its interval, with the inputs in a fixed order."""
    arrays = [getattr(result, name + suffix) for suffix in ("", *suffixes)]
    for dim in {"input", "experiment"} & set(getattr(arrays[0], "dims", ())):
        arrays = [array.sortby(dim).drop_sel({dim: "idle"}, errors="ignore") for array in arrays]
    value, *bounds = (np.asarray(array, dtype=float) for array in arrays)
    return value, (bounds[1] - bounds[0]) / 2 if bounds else 0 * value


def curve(method, **options):
    def run(model, inputs, times, margin):
        result = uq.reliability_curve(model, inputs, times=times, method=method, seed=0, **options)
        value, reach = ends(result, "beta", "_lower", "_upper")
        return value, np.nan_to_num(reach, nan=5e-4)

    return run


def ranking(analysis, name, **options):
    return lambda model, inputs, times, margin: ends(
        analysis(model, inputs, times=times, output=margin, seed=0, **options), name, "_lower", "_upper"
    )


def required(model, inputs, times, margin):
    need = uq.required_cover(model, inputs, life=100, times=times, samples=1024, seed=0)
    return np.array(need.cover), np.array(need.upper - need.lower) / 2


def chart(model, inputs, times, margin):
    over = {"cover": [(35, "mm"), (45, "mm")]}
    result = uq.design_chart(model, inputs, over=over, times=times, samples=3000, seed=0)
    return result.values.values, (result.upper - result.lower).values / 2


def share_below_zero(model, inputs, times, margin):
    result = uq.propagate(model, inputs, times=times, output=margin, samples=2000, seed=0)
    lower, upper = result.cdf_interval(0.0)
    return result.cdf(0.0).values, (upper - lower).values / 2


ANALYSES = {
    "auto": curve("auto", max_runs=4000),
    "form": curve("form"),
    "sorm": curve("sorm"),
    "monte-carlo": curve("monte-carlo", samples=4000),
    "importance": curve("importance", samples=2000),
    "sobol": ranking(uq.sobol, "total", samples=512, second=False),
    "shapley": ranking(uq.shapley, "effects", samples=512),
    "local": ranking(uq.local_sensitivity, "spearman", samples=512),
    "experiments": ranking(uq.rank_experiments, "reduction", samples=4096),
    "required": required,
    "chart": chart,
    "propagate": share_below_zero,
}
each_analysis = pytest.mark.parametrize("analysis", ANALYSES)
CASES = {"fib-carbonation": "K1", "fib-chloride": "L1"}
FUNCTION_INPUTS = uq.Inputs(
    {"cover": uq.LogNormal(mean=40, std=12, unit="mm"), **{k: law for k, law in ERFC_INPUTS.items() if k != "c"}},
    rank_correlation={("D", "Cs"): 0.4},
)


def function(scale=1.0, batch=None):
    model = uq.Model(
        lambda cover, D, Cs, Ccrit, t, idle=0: scale * erfc_margin(cover + 50, D, Cs, Ccrit, t),
        units={"cover": "mm"},
        cost=1e-7,
    )
    model.batch_size = batch
    return model


def function_inputs(analysis):
    return FUNCTION_INPUTS.with_correlation({}) if analysis == "sobol" else FUNCTION_INPUTS


def setting(name, analysis):
    return (
        (function(), function_inputs(analysis), None)
        if name == "function"
        else (*built_in(name, CASES[name]), "depassivation")
    )


@cache
def plain(name, analysis):
    model, inputs, margin = setting(name, analysis)
    return ANALYSES[analysis](model, inputs, AGES, margin)


def assert_same(found, name, analysis, exactly):
    """Exactly where the random numbers are the same, and otherwise within the two intervals, widened to 99.99 %."""
    value, reach = plain(name, analysis)
    allowed = 1e-3 * np.abs(value) + 1e-4 if exactly else 2 * np.hypot(reach, found[1]) + 1e-3
    with np.errstate(invalid="ignore"):
        assert ((np.abs(found[0] - value) <= allowed) | (found[0] == value) | np.isinf(allowed)).all()


def rewritten(inputs, values):
    return uq.Inputs(values, rank_correlation=inputs.rank_correlation)


@each_analysis
@pytest.mark.parametrize("name", [*CASES, "function"])
@few
@given(unit=st.sampled_from([("cm", 0.1), ("m", 1e-3), ("in", 1 / 25.4)]), ages=st.permutations([*AGES, 60.0]))
def test_units_the_order_of_ages_and_saving_the_inputs(name, analysis, unit, ages):
    model, inputs, margin = setting(name, analysis)
    values = {**inputs.as_written(), "cover": inputs["cover"].rescaled(unit[1], 0.0, unit[0])}
    if "temperature" in inputs.laws:
        values["temperature"] = inputs["temperature"].rescaled(1.0, -273.15, "°C")
    loaded = uq.Inputs.from_dict(rewritten(inputs, values).to_dict())
    assert_same(ANALYSES[analysis](model, loaded, ages, margin), name, analysis, exactly=True)


@each_analysis
@pytest.mark.parametrize("name", ["fib-chloride", "function"])
@few
@given(data=st.data())
def test_the_order_of_the_inputs_and_an_unused_one(name, analysis, data):
    model, inputs, margin = setting(name, analysis)
    values = {**inputs.as_written(), **({"idle": uq.Gumbel(mean=1e6, cov=0.5)} if name == "function" else {})}
    shuffled = {key: values[key] for key in data.draw(st.permutations(list(values)[::-1]))}
    assert_same(ANALYSES[analysis](model, rewritten(inputs, shuffled), AGES, margin), name, analysis, exactly=False)


@each_analysis
@few
@given(power=st.sampled_from([-40, 30]), batch=st.integers(97, 700))
def test_the_scale_of_the_output_and_the_size_of_the_batches(analysis, power, batch):
    found = ANALYSES[analysis](function(2.0**power, batch), function_inputs(analysis), AGES, None)
    assert_same(found, "function", analysis, exactly=True)


@pytest.mark.parametrize(
    ("analysis", "name"),
    [(uq.morris, "mu_star"), (uq.sobol, "first"), (uq.shapley, "effects"), (uq.rank_experiments, "reduction")],
)
@few
@given(shift=st.sampled_from([-3e5, 1e4]))
def test_a_shifted_output_ranks_the_inputs_alike(analysis, name, shift):
    options = {"times": AGES, "seed": 0, **({} if analysis is uq.morris else {"samples": 256})}
    results = [
        analysis(lambda c, D, Cs, Ccrit, t, s=s: s + erfc_margin(c, D, Cs, Ccrit, t), ERFC_INPUTS, **options)
        for s in (0, shift)
    ]
    np.testing.assert_allclose(*(getattr(result, name) for result in results), atol=1e-6)


@pytest.fixture(scope="module", params=["pce", "gp"])
def before_and_after_saving(request, tmp_path_factory):
    model, inputs = built_in("fib-carbonation", "K1")
    fitted = uq.fit_surrogate(model, inputs, times=AGES, kind=request.param, runs=64, seed=0)
    fitted.save(path := tmp_path_factory.mktemp("saved") / "fit.uqs")
    return fitted, uq.load_surrogate(path), inputs


@each_analysis
def test_a_saved_surrogate_gives_what_it_gave(analysis, before_and_after_saving):
    *models, inputs = before_and_after_saving
    before, after = (ANALYSES[analysis](model, inputs, AGES, "depassivation")[0] for model in models)
    np.testing.assert_allclose(after, before, rtol=1e-6, atol=1e-9)
