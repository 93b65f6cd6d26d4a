"""A stand-in value decides the failure event, and reaches no variance and no surrogate."""

import warnings

import numpy as np
import pytest
from scipy.special import erfcinv, ndtr

import uqdura as uq
from tests.test_catalogue import setting

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
FIB = uq.models.get("fib-chloride")
CRITICAL = uq.Normal(mean=0.6, std=0.15)
RARELY = FIB.case("L1").replace(critical_chloride=CRITICAL)
OFTEN = RARELY.replace(initial_chloride=0.35)
SHARE = ndtr((0.35 - 0.6) / 0.15)  # of the draws of OFTEN that hold the critical content from the start
THRESHOLDS = {"critical_chloride": (-0.2, 1.0), "critical_saturation": (0.0, 1.0)}


def test_the_indices_are_those_of_the_truncated_law():
    got, right = (
        uq.sobol(FIB, RARELY.replace(critical_chloride=law), times=[1, 50], samples=2**14, seed=0)
        for law in (CRITICAL, CRITICAL.truncated(0.1001, None))
    )
    np.testing.assert_allclose(got.total, right.total, atol=0.01)
    assert got.ranking()[0] == "ageing_exponent" and not any("from the start" in note for note in got.warnings)


def test_the_depth_without_its_stand_in_is_that_of_the_faintest_front():
    model, times = uq.models.get("collepardi"), np.array([0, 25.0])
    x = {"cover": 50, "surface_chloride": 3, "apparent_diffusivity": 1e-12, "exposure_age": 0, "initial_chloride": 0.2}
    x = {name: np.full(3, float(value)) for name, value in x.items()} | {"critical_chloride": np.array([0.1, 0.2, 0.6])}
    outputs = model.evaluate(x, times)
    depth = model.without_stand_ins(x, outputs, times)["depth"]
    length = 2 * np.sqrt(31.5576 * times)
    np.testing.assert_allclose(depth, np.outer(erfcinv([1e-3, 1e-3, 0.4 / 2.8]), length), rtol=1e-6)
    assert (outputs["depth"][:2] == 1000).all()


@pytest.mark.parametrize("limit_state", [None, "cover - depth", lambda cover, depth: cover - depth])
def test_such_samples_fail_at_every_age_and_cover_through_a_saved_surrogate_too(limit_state, tmp_path):
    uq.fit_surrogate(FIB, OFTEN, times=[0.5, 1, 2], outputs="depth", kind="pce", degree=2, runs=128, seed=0).save(
        tmp_path / "fit.uqs"
    )
    options = {"times": [1], "limit_state": limit_state, "samples": 20_000, "seed": 0}
    deep = OFTEN.replace(cover=uq.LogNormal(mean=300, std=8))
    for model in (FIB, uq.load_surrogate(tmp_path / "fit.uqs")):
        curve = uq.reliability_curve(model, deep, method="monte-carlo", **options)
        chart = uq.design_chart(model, deep, over={"cover": [200, 400]}, **options)
        np.testing.assert_allclose(ndtr(-np.append(curve.beta, chart.values)), SHARE, rtol=0.1)


def test_a_surrogate_learns_the_smooth_depth_from_a_model_or_from_its_runs():
    inputs, options = RARELY.replace(initial_chloride=0.25), {"outputs": "depth", "kind": "pce", "seed": 0}
    runs = uq.run_model(FIB, inputs.sample(400, seed=0), times=[50])
    assert (runs.outputs["depth"] == 1000).any()
    for surrogate in (
        uq.fit_surrogate(FIB, inputs, times=[50], runs=400, **options),
        uq.fit_surrogate(runs, **options),
    ):
        assert surrogate.runs.outputs["depth"].max() < 300 and surrogate.q2.item() > 0.8
    check = uq.validate(surrogate, FIB, inputs, runs=1000, seed=1)
    assert check.observed.max() < 300 and check.predicted.max() < 300
    assert uq.given_data_sensitivity(runs, output="depth", seed=0).first.sel(input="ageing_exponent").item() > 0.35
    assert uq.sobol(surrogate, inputs, times=[50], samples=2048, seed=0).ranking()[0] == "ageing_exponent"


def test_cornells_index_is_that_of_the_truncated_law():
    got, right = (
        uq.reliability_curve(FIB, RARELY.replace(critical_chloride=law), times=[10], method="cornell", seed=0).beta
        for law in (CRITICAL, CRITICAL.truncated(0.1001, None))
    )
    assert got.item() == pytest.approx(right.item(), rel=0.01)


def test_many_samples_without_a_front_are_named():
    assert any("from the start" in note for note in uq.morris(FIB, OFTEN, times=[50], seed=0).warnings)


def test_the_cut_of_the_crack_width_is_named_where_it_is_studied():
    beam = uq.models.get("beam-chloride")
    for output, named in (("crack_width", True), ("steel_area", False)):
        result = uq.sobol(beam, beam.case("reference"), times=[100], output=output, samples=1024, seed=0)
        assert any("cut off at 5 mm" in note for note in result.warnings) == named


def outputs_over_thresholds(model, inputs, times):
    """Runs over a wide scatter of the inputs, with a threshold from past the start to never reached."""
    x = {name: values.to_numpy() for name, values in inputs.sample(12, seed=0).items()}
    x |= {name: np.linspace(*ends, 12) for name, ends in THRESHOLDS.items() if name in x}
    x |= {"thickness": np.full(12, 2000.0)} if "critical_saturation" in x else {}
    return x, model.evaluate(x, times)


@pytest.mark.parametrize("name", uq.models.names())
def test_no_model_leaves_a_stand_in_among_its_finite_outputs(name):
    """A real front moves with age, so a depth that is positive and the same at both ages is a stand-in."""
    model, inputs, times = setting(name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        x, outputs = outputs_over_thresholds(model, model.bind(inputs)[0], times)
        cleaned = model.without_stand_ins(x, outputs, times)
    assert all(np.isfinite(cleaned[key]).all() for key, spec in model.outputs.items() if spec.finite)
    early, late = cleaned["depth"].T
    assert not ((early > 0) & (early == late)).any()
    np.testing.assert_array_equal(model.stand_ins.restored(x, cleaned)["depth"], outputs["depth"])


@pytest.mark.parametrize(
    ("name", "options", "changes"),
    [
        ("chloride-transient", {"initial_profile": [[5, 2.0], [40, 0.3]], "start_age": 10}, {"thickness": 600}),
        ("chloride-diffusion", {"binding": "langmuir"}, {"initial_free_chloride": 50}),
        ("chloride-five-ion", {"binding": "double-layer"}, {"initial_free_chloride": 50}),
        ("chloride-eight-ion", {}, {"initial_free_chloride": 50}),
    ],
)
def test_the_depth_has_no_jump_where_the_threshold_passes_the_initial_content(name, options, changes):
    model, times = uq.models.get(name, **options), np.array([15.0, 30])
    case = model.case("BO")
    x, outputs = outputs_over_thresholds(model, case.replace(**{**case.means(), **changes}), times)
    cleaned = model.without_stand_ins(x, outputs, times)
    past = outputs["depth"][:, 0] >= 600
    assert 2 < past.sum() < 10
    assert (cleaned["depth"][past] / cleaned["depth"][~past][0] > 1).all() and cleaned["depth"].max() < 400
    np.testing.assert_array_equal(model.stand_ins.restored(x, cleaned)["depth"], outputs["depth"])
