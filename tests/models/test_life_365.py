import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uqdura as uq
from tests.models.life_cycle_cases import NEW_YORK, PROTECTIONS, SAVED, bessel_circle, deck, saved_case, summed_content
from uqdura.core.limit_states import Margin
from uqdura.models.life365 import shapes

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
ROUNDING = 0.05  # mm: no depth or cover is stated finer than to 0.1 mm


@pytest.mark.parametrize("case", SAVED)
def test_the_results_that_the_program_saved(case):
    *inputs, by_equations, saved = case
    assert saved_case(*inputs) == pytest.approx(by_equations, rel=3e-3)
    assert saved_case(*inputs) == pytest.approx(saved, rel=2.5e-2)


@pytest.mark.parametrize("name", PROTECTIONS)
def test_protections_and_shapes(name):
    options, changes, initiation, content = PROTECTIONS[name]
    result = deck(options, changes)
    assert result["initiation_time"].item() == pytest.approx(initiation, rel=3e-3)
    assert result["chloride_content"].item() == pytest.approx(content, rel=3e-3)


def test_the_step_responses():
    depth, spread = np.array([50.0]), np.array([400.0])
    found = [shapes.slab(depth, spread), shapes.corner(depth, depth, spread), shapes.circle(depth, 200, spread)]
    assert np.ravel(found) == pytest.approx([0.0770999, 0.148255, 0.0892519], abs=1e-6)
    spreads = np.geomspace(20, 4e4, 60)
    for depth in (5, 50, 120, 170, 200):
        assert shapes.circle(depth, 200, spreads) == pytest.approx(bessel_circle(depth, 200, spreads), abs=2e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    age=st.floats(0.3, 9.5).map(lambda root: root**2),
    build_up=st.sampled_from([0.25, 1, 2, 3.5, 8, 30]),
    sealed=st.integers(0, 3),
    warming=st.sampled_from([0, 0.04]),
    shape=st.sampled_from([{}, {"side": 1.4}, {"radius": 150}]),
)
def test_the_depth_holds_the_critical_content_by_a_plain_sum(age, build_up, sealed, warming, shape):
    trend = {"warming": {2000: 0, 2100: 100 * warming}, "start_year": 2000} if warming else {}
    options = {
        "climate": uq.Climate(temperature=NEW_YORK, temperature_unit="°C", **trend),
        "geometry": "circle" if "radius" in shape else "corner" if shape else "slab",
        **({"barrier": "sealer", "applications": sealed} if sealed else {}),
    }
    sizes = {"side_cover": 50 * shape["side"]} if "side" in shape else shape
    depth = deck(options, {"build_up_time": build_up, **sizes}, age)["depth"].item()
    setting = {"build_up": build_up, "celsius": NEW_YORK, "warming": warming, "sealed": sealed}

    def content(at):
        return summed_content(age, depth=at, **setting, **({"side": 1.4 * at} if "side" in shape else shape))

    assert content(depth + ROUNDING) < 0.05
    assert depth < ROUNDING or content(depth - ROUNDING) > 0.05


@pytest.mark.parametrize(
    ("age", "build_up", "sealed", "celsius"), [(2, 3.5, 3, NEW_YORK), (4 / 3, 0.25, 3, NEW_YORK), (4.74, 30, 3, [10])]
)
def test_a_shallow_front_follows_the_latest_rise(age, build_up, sealed, celsius):
    climate = {"climate": uq.Climate(temperature=celsius, temperature_unit="°C")} if len(celsius) > 1 else {}
    depth = deck({"barrier": "sealer", "applications": sealed, **climate}, {"build_up_time": build_up}, age)["depth"]
    setting = {"build_up": build_up, "celsius": celsius, "sealed": sealed}
    deeper, shallower = (summed_content(age, depth=depth.item() + step, **setting) for step in (ROUNDING, -ROUNDING))
    assert deeper < 0.05 < shallower


def _varied(geometry):
    climate = uq.Climate(temperature=NEW_YORK, temperature_unit="°C", warming={2000: 0, 2100: 4}, start_year=2000)
    model = uq.models.get("life-365", geometry=geometry, barrier="sealer", applications=2, climate=climate)
    laws = {"build_up_time": uq.LogNormal(mean=8, std=8), "critical_content": uq.LogNormal(mean=0.2, std=0.3)}
    inputs = model.case("deck").replace(**laws)
    return model, inputs.from_standard(np.random.default_rng(0).standard_normal((60, inputs.dimension)))


def test_a_depth_depends_on_neither_the_other_samples_nor_the_other_ages():
    (model, columns), times = _varied("slab"), np.arange(61.0)
    whole = model.evaluate(columns, times)
    for row, age in [(0, 3), (7, 14), (50, 60)]:
        alone = model.evaluate({name: values[[row]] for name, values in columns.items()}, times[[age]])
        assert alone["depth"].item() == whole["depth"][row, age]
        assert alone["initiation_time"].item() == whole["initiation_time"][row]


@pytest.mark.parametrize("geometry", ["slab", "corner", "circle"])
def test_failures_are_the_same_without_the_depths(geometry):
    (bare, columns), times = _varied(geometry), np.arange(0.0, 101, 10)
    cracking = uq.with_propagation(bare, exposure="XS3")
    added = {name: spec.default for name, spec in cracking.inputs.items() if name not in bare.inputs}
    columns |= {name: np.full(60, getattr(value, "mean", value)) for name, value in added.items()}
    x = {name: values[:, None] for name, values in columns.items()}
    for model, name in [(bare, "depassivation"), (bare, "first_repair"), (cracking, "spalling")]:
        margin = model.limit_states[name]
        quick = model.for_events(margin)
        assert quick is not model
        full, lean = (margin(x, each.evaluate(columns, times), times) <= 0 for each in (model, quick))
        assert (full == lean).all() and 0 < full.mean() < 1
    assert bare.for_events(Margin(40, "depth")) is bare and cracking.for_events(Margin(40, "depth")) is cracking


@pytest.mark.parametrize("geometry", ["slab", "corner", "circle"])
def test_the_depth_meets_the_cover_at_the_initiation(geometry):
    model = uq.models.get("life-365", geometry=geometry, barrier="sealer", inhibitor=20, climate={"site": "beirut"})
    samples, times = model.case("deck").sample(300, seed=0), np.array([0, 1, 5, 20, 50, 100, 300])
    samples.loc[0, "peak_surface_content"] = 0.1
    runs = uq.run_model(model, samples, times=times)
    start, depth = runs.outputs["initiation_time"].values, runs.outputs["depth"].values
    assert not runs.failed.any() and start[0] == np.inf and not depth[0].any()
    assert ((depth >= samples["cover"].to_numpy()[:, None]) == (start[:, None] <= times)).all()
    at_start = uq.run_model(model, samples.iloc[[1]], times=start[1]).outputs
    assert at_start["depth"].item() == pytest.approx(samples["cover"][1], rel=1e-6)


def test_an_instant_build_up_is_the_error_function():
    result = deck({}, {"build_up_time": 0.0})
    assert result["chloride_content"].item() == pytest.approx(0.8 * shapes.slab(50, 687.75), rel=1e-4)


def test_contents_of_the_binder_are_not_taken_for_those_of_the_concrete():
    model = uq.models.get("life-365")
    case = model.case("deck")
    for value in ((0.4, "% of binder"), (0.4, "%")):
        with pytest.raises(uq.InputError, match="of concrete"):
            case.replace(critical_content=value)
    with pytest.raises(uq.InputError, match="physical range"):
        case.replace(peak_surface_content=3.0)
    assert "divide it by about 6.7" in model.cautions(case.replace(critical_content=0.4))[0]
    assert not model.cautions(case)


def test_what_would_pass_in_silence_is_warned_of():
    black = uq.models.get("life-365").case("deck")
    for options, inputs, words in [
        ({"bar": "stainless"}, black, "given critical_content"),
        ({"inhibitor": 10}, black, "given critical_content"),
        ({"bar": "epoxy-coated"}, black, "given propagation_time"),
        ({}, black.replace(thickness=100), "far face"),
        ({}, black.replace(limestone=15), "untested for limestone"),
        ({}, black.replace(initial_crack_width=0.1), "at the crack alone"),
    ]:
        assert words in uq.models.get("life-365", **options).cautions(inputs)[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"geometry": "square"}, "slab, corner, circle"),
        ({"inhibitor": 40}, "0 to 30"),
        ({"applications": 2}, "Add barrier"),
        ({"barrier": "paint"}, "membrane"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(uq.InputError, match=words):
        uq.models.get("life-365", **options)


def test_recalled_values_are_shown_until_they_are_overridden():
    model = uq.models.get("life-365", zone="tidal", bar="stainless", barrier="membrane")
    curve = uq.reliability_curve(model, model.case("deck"), times=100, method="form")
    recalled = {"critical_content", "propagation_time", "build_up_time", "barrier_life", "slag_ageing"}
    assert recalled < set(curve.unverified) and "Unverified" in repr(curve)
    changed = uq.run_model(model, model.case("deck").replace(barrier_life=12).means(), times=100)
    assert set(curve.unverified) - set(changed.unverified) == {"barrier_life"}
