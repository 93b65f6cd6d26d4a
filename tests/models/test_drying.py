import numpy as np
import pytest

import uqdura as uq
from uqdura.models.moisture.sorption import adsorption, desorption

DAY = 1 / 365.25
CYCLES = {"relative_humidity": 76.7, "humidity_amplitude": 23.2}
RUBIN = {"hysteresis": "rubin", "rubin_drying_shape": 20}


def columns(model, case, **changes):
    return {name: np.array([value]) for name, value in model.case(case).replace(**changes).means().items()}


def run(case, ages, changes=None, name="drying", **options):
    model = uq.models.get(name, **options)
    outputs = model.evaluate(columns(model, case, **changes or {}), np.array(ages, dtype=float))
    return {output: values[0] for output, values in outputs.items()}


def failure_days(case="BO", last=200, **options):
    days = np.geomspace(10, last, 300)
    outputs = run(case, days * DAY, **options)
    return np.array(
        [np.interp(-0.8, -outputs["saturation"], days), np.interp(0.5, outputs["relative_mass_loss"], days)]
    )


def test_failure_times_converge_to_the_reference_values():
    errors = [np.abs(failure_days(refinement=factor) / [47.55, 74.05] - 1).max() for factor in (1, 2)]
    assert errors[0] < 0.01 and errors[1] < errors[0] / 2


@pytest.mark.parametrize("case", ["BO", "BH"])
def test_multiphase_agrees_with_richards(case):
    np.testing.assert_allclose(failure_days(case, flow="multiphase"), failure_days(case), rtol=1e-3)


@pytest.mark.parametrize(("cutoff", "days"), [(1, 8600), (1e2, 6150), (1e3, 3210), (1e4, 1000), (1e5, 273)])
def test_mualem_b_depends_on_its_cutoff_as_the_reference_does(cutoff, days):
    computed = failure_days(last=2e4, relative_permeability="mualem-b", cutoff_pressure=cutoff)[0]
    assert computed == pytest.approx(days, rel=0.03)  # the reference has a time error of its own, of up to 2 %


@pytest.mark.parametrize("case", uq.models.get("drying").cases)
def test_every_material_dries_to_its_isotherm(case):
    x = columns(uq.models.get("drying"), case)
    final = np.exp(desorption(x).log_saturation_at(53.5)).item()
    outputs = run(case, [0, 3000])
    assert outputs["saturation"] == pytest.approx([0.999, final], abs=1e-4)
    assert outputs["mass_loss"] == pytest.approx([0, 70 * x["porosity"].item() * (0.999 - final)], rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"flow": "multiphase"},
        {"hysteresis": "mualem", "relative_permeability": "mualem-b", "cutoff_pressure": 1e4, "flow": "multiphase"},
        {**RUBIN, "relative_permeability": "burdine", "cutoff_pressure": 1e4, "flow": "multiphase"},
    ],
)
def test_water_and_air_balances_close_under_cycles(options):
    model = uq.models.get("drying", **options)
    _, fields = model._solver.simulate(columns(model, "M25", **CYCLES), np.array([0.1, 0.6, 1.0, 1.5]))
    np.testing.assert_allclose(fields["gained"], fields["entered"], rtol=1e-4)


def test_mass_loss_and_depth_agree_with_the_profile():
    depths = np.linspace(0, 70, 701)
    outputs = run("BO", [30 * DAY], profiles=depths, flow="multiphase")
    profile = outputs["saturation_profile"][0]
    assert outputs["mass_loss"][0] == pytest.approx(0.124 * np.trapezoid(0.999 - profile, depths), rel=3e-3)
    assert outputs["depth"][0] == pytest.approx(np.interp(0.8, profile, depths), abs=0.02)
    assert 53.5 < outputs["relative_humidity_profile"][0, 0] < 65
    assert outputs["gas_pressure_profile"][0, 0] == pytest.approx(1e5)


@pytest.mark.parametrize("options", [{"hysteresis": "mualem"}, RUBIN])
def test_hysteresis_leaves_drying_alone_and_slows_wetting(options):
    np.testing.assert_allclose(failure_days(**options), failure_days(), rtol=1e-6)
    wetting = {"initial_humidity": 50, "relative_humidity": 90}
    scanned, reversible = (run("M25", [300], wetting, start="humidity", **o)["saturation"] for o in (options, {}))
    x = columns(uq.models.get("drying", **options), "M25")
    start, drying, wetting = (
        np.exp(curve(x).log_saturation_at(humidity))
        for curve, humidity in [(desorption, 50), (desorption, 90), (adsorption, 90)]
    )
    assert reversible == pytest.approx(drying, abs=1e-4)
    assert max(start, wetting) < scanned < (start + drying) / 2


def test_a_second_step_continues_from_the_profile_of_the_first():
    depths = np.geomspace(1, 71, 80) - 1
    whole = run("BO", [0.1, 0.3], profiles=depths)
    second = run("BO", [0.2], start=np.column_stack([depths, whole["saturation_profile"][0]]))
    assert second["mass_loss"][0] == pytest.approx(np.diff(whole["mass_loss"])[0], rel=0.01)


def test_monthly_climate_agrees_with_the_cycle_that_it_samples():
    months = 70 + 20 * np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12)
    monthly = run("M25", [0.5, 1, 2], climate={"relative_humidity": months.tolist()})
    smooth = run("M25", [0.5, 1, 2], {"relative_humidity": 70, "humidity_amplitude": 20})
    np.testing.assert_allclose(monthly["mass_loss"], smooth["mass_loss"], rtol=0.02)


def test_imbibition_reproduces_the_reference_similarity_solution():
    seconds = np.array([60, 3600, 43_200])
    outputs = run("BO", seconds / 86_400 * DAY, name="imbibition")
    np.testing.assert_allclose(1e-3 * outputs["depth"] / np.sqrt(seconds), 1.792e-4, rtol=3e-3)
    np.testing.assert_allclose(outputs["uptake"] / np.sqrt(seconds), 0.02137, rtol=3e-3)


def test_imbibition_fills_the_pores_and_conserves_water():
    model = uq.models.get("imbibition")
    _, fields = model._solver.simulate(columns(model, "M25", initial_saturation=0.4), np.array([0.001, 1.0]))
    np.testing.assert_allclose(fields["gained"], fields["entered"], rtol=1e-4)
    assert fields["gained"][0, -1, 0] == pytest.approx(0.6 * 0.1, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("drying", {"flow": "richard"}, "richards"),
        ("drying", {"relative_permeability": "burdine"}, "diverges"),
        ("drying", {"relative_permeability": "mualem-b", "cutoff_pressure": 0}, "in Pa"),
        ("drying", {"cutoff_pressure": 1e3}, "goes with"),
        ("drying", {"hysteresis": "rubin"}, "no published value"),
        ("drying", {"rubin_drying_shape": 20}, "goes with"),
        ("drying", {"start": [[0, 40], [10, 70]]}, "from 0 to 1"),
        ("drying", {"start": 0.5}, "pairs of a depth"),
        ("drying", {"climate": {"co2": 420}}, "would change nothing"),
        ("imbibition", {"start": "humidity"}, "initial_saturation"),
    ],
)
def test_unusable_options_are_refused(name, options, message):
    with pytest.raises(uq.UqduraError, match=message):
        uq.models.get(name, **options)


@pytest.mark.parametrize(
    ("name", "options", "changes", "message"),
    [
        ("drying", {}, {"cover": 90}, "beyond the thickness"),
        ("drying", {}, {"tortuosity_exponent": -6}, "raised to that"),
        ("drying", {}, {"relative_humidity": 90, "humidity_amplitude": 20}, "cut off"),
        ("drying", {"climate": {"temperature": 280, "relative_humidity": 70}}, {}, "isothermal"),
        ("imbibition", {}, {"initial_saturation": 0.6}, "starts wetter"),
    ],
)
def test_doubtful_inputs_are_warned_of(name, options, changes, message):
    model = uq.models.get(name, **options)
    with pytest.warns(uq.UqduraWarning, match=message):
        uq.run_model(model, model.case("BO").replace(**changes).means(), times=[1e-6])


@pytest.mark.slow
@pytest.mark.parametrize(("limit_state", "days"), [("saturation_front", 37), ("half_mass_loss", 54)])
def test_form_gives_the_reference_lives(limit_state, days):
    model = uq.models.get("drying")
    ages = np.array([25, 37, 45, 60, 100]) * DAY
    curve = uq.reliability_curve(model, model.case("BO"), times=ages, method="form", limit_state=limit_state)
    assert curve.converged.all()
    assert curve.service_life(1.5).years / DAY == pytest.approx(days, rel=0.05)
    if limit_state == "saturation_front":
        names = ["desorption_exponent", "porosity", "permeability", "desorption_pressure"]
        np.testing.assert_allclose(curve.importance[1].sel(input=names), [0.40, 0.25, 0.25, 0.09], atol=0.02)
