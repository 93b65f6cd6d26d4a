import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uqdura as uq
from uqdura.models.carbonation.ternary import laws
from uqdura.models.carbonation.ternary.model import half_carbonated_depth

DAY = 1 / 365.25
TEST_AGES = np.array([14, 28, 63, 112]) * DAY
INSTANTANEOUS = {"portlandite_reaction_time": 10, "csh_reaction_time": 10}
UNCALIBRATED = {"diffusion_porosity_exponent": 1.74, "diffusion_saturation_exponent": 3.2, **INSTANTANEOUS}


def columns(model, case, changes):
    inputs = model.case(case).replace(**{name: value for name, value in changes.items() if name in model.inputs})
    return {name: np.array([value]) for name, value in inputs.means().items()}


def run(case, ages, changes=None, **options):
    model = uq.models.get("carbonation-ternary", **options)
    outputs = model.evaluate(columns(model, case, changes or {}), np.array(ages, dtype=float))
    return {name: values[0] for name, values in outputs.items()}


@given(vapour=st.floats(0, 0.4), co2=st.floats(0, 0.6), slopes=st.tuples(st.floats(-1, 1), st.floats(-1, 1)))
def test_ternary_fluxes_satisfy_stefan_maxwell(vapour, co2, slopes):
    j_vapour, j_co2 = (-value for value in laws.ternary_diffusion(vapour, co2, *slopes))
    air, j_air = 1 - vapour - co2, -j_vapour - j_co2
    between = (vapour * j_co2 - co2 * j_vapour) / 1.78e-5
    assert (vapour * j_air - air * j_vapour) / 2.48e-5 + between == pytest.approx(slopes[0], abs=1e-12)
    assert (co2 * j_air - air * j_co2) / 1.52e-5 - between == pytest.approx(slopes[1], abs=1e-12)


@pytest.mark.parametrize(("material", "ratio"), [((0.379, 3900, 2400), 0.30), ((0.165, 1040, 390), 0.68)])
def test_permeability_of_the_carbonated_material(material, ratio):
    assert laws.permeability_ratio(laws.carbonated_porosity(*material) / material[0]) == pytest.approx(ratio, abs=0.01)
    assert laws.permeability_ratio(np.array([0.6, 1.0])) == pytest.approx([0, 1])


def test_a_sharp_front_is_found_within_its_cell():
    nodes, fronts = np.arange(11.0)[None], np.linspace(3, 5, 41)
    degree = np.clip(fronts[:, None] - nodes + 0.5, 0, 1)[None]
    np.testing.assert_allclose(half_carbonated_depth(nodes, degree)[0], fronts, atol=0.02)


@pytest.mark.slow
def test_calibrated_depths_converge_to_the_reference_values():
    depths = [run("CN", TEST_AGES, refinement=factor)["depth"] for factor in (1, 2, 4)]
    np.testing.assert_allclose(depths[0], [8.24, 12.81, 20.60, 28.39], rtol=0.01)
    assert (np.abs(depths[1] - depths[2]) < np.abs(depths[0] - depths[1]) / 3).all()


@pytest.mark.parametrize(
    ("release", "published_within", "reference", "pressure"),
    [(1, 0.5, [3.08, 4.42, 6.65, 8.92], 0.86e5), (0, 1.0, [3.46, 4.93, 7.45, 9.97], 0.83e5)],
)
def test_uncalibrated_depths_and_core_pressure(release, published_within, reference, pressure):
    outputs = run("CN", TEST_AGES, {**UNCALIBRATED, "csh_water_release": release}, profiles=[100], refinement=2)
    np.testing.assert_allclose(outputs["depth"], [3, 4, 7, 9], atol=published_within)
    np.testing.assert_allclose(outputs["depth"], reference, rtol=0.01)
    assert outputs["gas_pressure_profile"][-1, 0] == pytest.approx(pressure, rel=0.01)


@pytest.mark.parametrize(
    ("case", "days", "measured", "within", "reference"),
    [
        ("CN", [14, 28, 63, 112], [11, 17, 20, 31], 4.0, [9.0, 13.2, 20.7, 28.4]),
        ("M25", [3, 7, 10, 14, 21, 28], [13, 22, 25, 30, 33, 40], 5.1, [13.8, 21.6, 25.9, 30.9, 38.1, 44.2]),
    ],
)
def test_measured_depths_with_the_instantaneous_reactions_of_their_fit(case, days, measured, within, reference):
    depth = run(case, np.array(days) * DAY, INSTANTANEOUS)["depth"]
    np.testing.assert_allclose(depth, measured, atol=within)
    np.testing.assert_allclose(depth, reference, rtol=0.01)


@pytest.mark.parametrize(
    ("variant", "depth"), [("papadakis", 14.3), ("liquid-co2", 9.5), ("constant-pressure", 9.7), ("binary", 9.7)]
)
def test_variants(variant, depth):
    assert run("CN", [112 * DAY], UNCALIBRATED, variant=variant)["depth"] == pytest.approx(depth, abs=0.05)


def test_binary_diffusion_keeps_the_pressure_near_the_atmosphere():
    pressure = run("CN", TEST_AGES, UNCALIBRATED, variant="binary", profiles=True)["gas_pressure_profile"]
    np.testing.assert_allclose(pressure, 1e5, rtol=0.015)


def test_variants_agree_in_natural_exposure_and_tend_to_papadakis():
    # The formula knows no resistance at the face, hence the high emissivity.
    natural = {"co2_pressure": 40, "emissivity": 1e-5, **INSTANTANEOUS}
    variants = ["papadakis", "constant-pressure", "binary", "ternary"]
    depths = [run("CP", [50], natural, variant=variant)["depth"].item() for variant in variants]
    np.testing.assert_allclose(depths[1:], depths[0], rtol=0.015)


@pytest.mark.parametrize(
    ("case", "variant", "changes", "age"),
    [
        ("CN", "ternary", {"co2_pressure": 5e4, "csh_water_release": 1}, 0.3),
        ("CP", "binary", INSTANTANEOUS, 0.3),
        ("CN", "ternary", {"co2_pressure": 5e4, "initial_saturation": 0.999, **INSTANTANEOUS}, 0.01),
        ("B_Che", "ternary", {}, 2.5),
        ("M25", "liquid-co2", {}, 0.05),
    ],
)
def test_water_carbon_and_air_balances_close(case, variant, changes, age):
    model = uq.models.get("carbonation-ternary", variant=variant)
    _, fields = model._solver.simulate(columns(model, case, changes), np.array([age / 2, age]))
    np.testing.assert_allclose(fields["gained"], fields["entered"], rtol=1e-4, atol=1e-5)


def test_reaction_times_below_the_guard_would_change_nothing():
    def depth(seconds):
        return run("CN", TEST_AGES, dict.fromkeys(INSTANTANEOUS, seconds))["depth"]

    np.testing.assert_allclose(depth(1e-5), depth(30), rtol=3e-3)


def test_profiles_hold_the_carbon_that_entered():
    depths = np.linspace(0, 100, 501)
    model = uq.models.get("carbonation-ternary", profiles=depths)
    x = columns(model, "CN", {})
    outputs = {name: values[0, -1] for name, values in model.evaluate(x, TEST_AGES).items()}
    entered = model._solver.simulate(x, TEST_AGES)[1]["entered"][0, -1, 1]
    assert np.trapezoid(outputs["carbonate_profile"], 1e-3 * depths) == pytest.approx(entered, rel=5e-3)
    assert outputs["porosity_profile"][[0, -1]] == pytest.approx([0.3233, 0.379], abs=1e-4)
    assert outputs["portlandite_profile"][[0, -1]] == pytest.approx([0, 3900], abs=1)


def test_natural_exposure_at_constant_humidity():
    depth = run("M25-cycles", [94, 120], {"humidity_amplitude": 0}, variant="constant-pressure")["depth"]
    np.testing.assert_allclose(depth, [35, 40], rtol=0.01)


@pytest.mark.parametrize(("case", "depth", "rounding"), [("M25-cycles", 22, 0.5), ("B_Che", 11.7, 0.15)])
@pytest.mark.slow
def test_cycles_over_120_years(case, depth, rounding):
    assert run(case, [120], variant="constant-pressure")["depth"] == pytest.approx(depth, abs=rounding)


def test_rising_co2_acts_through_its_mean():
    options = {"climate": {"co2": {2000: 400, 2100: 1200}, "start_year": 2000}}
    for variant in ("papadakis", "constant-pressure"):
        rising = run("CP", [100], INSTANTANEOUS | {"thickness": 200}, variant=variant, **options)["depth"]
        level = run("CP", [100], INSTANTANEOUS | {"thickness": 200, "co2_pressure": 81.06}, variant=variant)["depth"]
        assert rising == pytest.approx(level, rel=0.005)
        with pytest.raises(uq.UqduraError, match="CO2 table covers"):
            run("CP", [101], variant=variant, **options)


def test_the_closed_form_refuses_profiles():
    with pytest.raises(uq.UqduraError, match="no profiles"):
        uq.models.get("carbonation-ternary", variant="papadakis", profiles=True)


@pytest.mark.parametrize(
    ("variant", "changes", "message"),
    [
        ("ternary", {"porosity": 0.12}, "fills over 30 %"),
        ("ternary", {"co2_pressure": 8e4}, "edge of this model"),
        ("constant-pressure", {}, "understates"),
    ],
)
def test_doubtful_inputs_are_warned_of(variant, changes, message):
    model = uq.models.get("carbonation-ternary", variant=variant)
    with pytest.warns(uq.UqduraWarning, match=message):
        uq.run_model(model, model.case("CN").replace(**changes).means(), times=[1e-5])


@pytest.mark.slow
@pytest.mark.parametrize(("case", "days"), [("CN", 80), ("CP", 37)])
def test_form_gives_the_reference_lives(case, days):
    model = uq.models.get("carbonation-ternary")
    curve = uq.reliability_curve(model, model.case(case), times=np.array([0.8, 1.2]) * days * DAY, method="form")
    assert curve.converged.all()
    assert curve.service_life(1.5).years / DAY == pytest.approx(days, rel=0.05)
