import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, simpson
from scipy.special import erfc

import uqdura as uq

YEAR = 365.25 * 86_400
MATERIALS = ["M25", "BO", "M30FA", "M75SF", "M120SF", "LR59-III", "BO-III", "C1", "Mo1", "Mo2"]
DEPTHS = np.array([0, 2, 5, 10, 20, 30, 40.0])
DIFFUSIVITY = 1.422e-12 * 1e6 * YEAR  # of BO, in mm²/year
APPARENT = DIFFUSIVITY / (0.124 + 0.270)
SEA = 555.7
PERCENT = 10 * 353 / 35.453


def run(times, changes=None, binding="linear", profiles=DEPTHS, case="BO", **options):
    model = uq.models.get("chloride-transient", binding=binding, profiles=profiles, **options)
    return uq.run_model(model, {**model.case(case).means(), **(changes or {})}, times=times).outputs.isel(sample=0)


def share(result):
    return result["free_chloride_profile"].values / SEA


def step_response(years):
    return erfc(DEPTHS / (2 * np.sqrt(APPARENT * years)))


@pytest.mark.parametrize(
    ("binding", "case"), [*(("freundlich", case) for case in MATERIALS), ("linear", "BO"), ("double-layer", "Mo1")]
)
def test_agrees_with_the_similarity_solution(binding, case):
    similar, stepping = (uq.models.get(name, binding=binding) for name in ("chloride-diffusion", "chloride-transient"))
    samples, times = similar.case(case).sample(12, seed=0), [0, 0.01, 1, 17, 120]
    expected, computed = (uq.run_model(model, samples, times=times).outputs["depth"] for model in (similar, stepping))
    np.testing.assert_allclose(computed, expected, rtol=5e-3)


@pytest.mark.parametrize(("thickness", "life"), [(100, 6.874), (70, 6.40)])
def test_a_sealed_face_shortens_the_life(thickness, life):
    result = run([0.997 * life, 1.003 * life], {"thickness": thickness}, binding="freundlich")
    assert result["depth"][0] < 50 < result["depth"][1]
    assert result["chloride"][0] < 0.5 < result["chloride"][1]


def test_a_thin_member_follows_the_series_solution_and_fills():
    result = run([1, 5, 100], {"thickness": 40.0})
    wave = (np.arange(50)[:, None] + 0.5) * np.pi / 40
    for index, years in enumerate([1, 5, 100]):
        expected = 1 - (2 / (40 * wave) * np.sin(wave * DEPTHS) * np.exp(-APPARENT * wave**2 * years)).sum(axis=0)
        np.testing.assert_allclose(share(result)[index], expected, atol=1e-3)
    assert result["depth"][-1] == 40


def test_a_rising_surface_follows_duhamels_integral():
    result = run([4, 25], surface_history=[[0, 0], [10, 1]])
    for index, age in enumerate([4, 25]):
        expected = [quad(lambda s, j=j, t=age: step_response(t - s)[j] / 10, 0, min(age, 10))[0] for j in range(7)]
        np.testing.assert_allclose(share(result)[index], expected, atol=1e-3)


def test_a_surface_that_drops_follows_superposition():
    result = run([5.1, 8], surface_history=[[5, 1], [5, 0.25]])
    np.testing.assert_allclose(
        share(result), [step_response(t) - 0.75 * step_response(t - 5) for t in (5.1, 8)], atol=1e-3
    )


@pytest.mark.parametrize(("start", "exponent"), [(0, 0.3), (0, 0.9), (0.5, 0.6)])
def test_ageing_changes_the_clock(start, exponent):
    result = run([start + 0.1, 30], {"ageing_exponent": exponent}, start_age=start)
    years = [quad(lambda t: (28 / 365.25 / t) ** exponent, start, age)[0] for age in (start + 0.1, 30)]
    np.testing.assert_allclose(share(result), [step_response(each) for each in years], atol=1e-3)


def test_seasons_and_warming_change_the_clock():
    months = 285 + 12 * np.cos(np.arange(12) * np.pi / 6)
    result = run(
        [0.25, 30], climate={"temperature": months.tolist(), "warming": {2000: 0, 2030: 4}, "start_year": 2000}
    )
    rates = np.exp(4800 * (1 / 293 - 1 / (np.tile(months, 30) + 4 * (np.arange(360) + 0.5) / 360)))
    np.testing.assert_allclose(share(result), [step_response(rates[:n].sum() / 12) for n in (3, 360)], atol=1e-3)


def test_a_measured_sine_profile_decays_at_its_own_rate():
    depths = np.linspace(0, 40, 201)
    profile = np.column_stack([depths, 2 * np.sin(np.pi * depths / 80)])
    result = run([20, 25], {"thickness": 40.0, "external_chloride": 0.0}, initial_profile=profile, start_age=20)
    decay = np.exp(-APPARENT * (np.pi / 80) ** 2 * np.array([[0], [5]]))
    np.testing.assert_allclose(result["total_chloride_profile"], 2 * decay * np.sin(np.pi * DEPTHS / 80), atol=3e-3)


def test_a_run_can_go_on_from_its_own_profile():
    depths = np.linspace(0, 150, 301)
    whole = run([5, 20], binding="freundlich", profiles=depths, case="C1")
    profile = np.column_stack([depths, whole["total_chloride_profile"][0]])
    resumed = run([5, 20], binding="freundlich", case="C1", initial_profile=profile, start_age=5)
    np.testing.assert_allclose(resumed["depth"], whole["depth"], rtol=2e-3)


def test_an_overlay_follows_the_solution_for_a_coated_half_space():
    """Carslaw and Jaeger's series of images."""
    overlay = {"overlay_effective_diffusivity": 2e-13, "overlay_porosity": 0.08, "overlay_linear_binding": 0.6}
    diffusivity, capacity = 2e-13 * 1e6 * YEAR, 0.68
    ratio = np.sqrt(DIFFUSIVITY * 0.394 / (diffusivity * capacity))
    reflection, n = (ratio - 1) / (ratio + 1), np.arange(40)[:, None]
    path = (2 * n + 1) * 20 + DEPTHS * np.sqrt(diffusivity / capacity / APPARENT)
    expected = 2 / (1 + ratio) * (reflection**n * erfc(path / (2 * np.sqrt(diffusivity / capacity * 60)))).sum(axis=0)
    np.testing.assert_allclose(share(run([60], overlay, overlay_age=0))[0], expected, atol=5e-4)


def test_an_overlay_of_the_same_material_shifts_the_depth():
    times, ageing = [0, 0.1, 1, 30], {"ageing_exponent": 0.3}
    covered = run(times, {**ageing, "overlay_ageing_exponent": 0.3}, binding="freundlich", overlay_age=0)
    np.testing.assert_allclose(covered["depth"] + 20, run(times, ageing, binding="freundlich")["depth"], rtol=2e-3)


def test_a_tight_repair_keeps_the_chloride_in_and_lets_it_spread():
    result = run([3, 5, 30], {"overlay_effective_diffusivity": 1e-16}, overlay_age=5)
    np.testing.assert_allclose(share(result)[:2, 1:], [step_response(3)[1:], step_response(5)[1:]], atol=1e-3)
    assert float(result["chloride_uptake"][2]) == pytest.approx(float(result["chloride_uptake"][1]), rel=0.05)
    source = np.linspace(-300, 300, 6001)[:, None]  # a sealed face mirrors the profile
    kernel = np.exp(-((DEPTHS - source) ** 2) / (100 * APPARENT)) / np.sqrt(100 * np.pi * APPARENT)
    sealed = simpson(kernel * erfc(np.abs(source) / np.sqrt(20 * APPARENT)), dx=0.1, axis=0)
    np.testing.assert_allclose(share(result)[2], sealed, atol=5e-3)


@settings(max_examples=6)
@given(st.floats(0.3, 1), st.floats(0, 3), st.floats(0.5, 8), st.floats(0, 0.7))
def test_mass_is_conserved(exponent, factor, change, ageing):
    outer, inner = np.linspace(-20, -1e-9, 801), np.linspace(0, 60, 2401)
    changes = {"thickness": 60.0, "freundlich_exponent": exponent, "ageing_exponent": ageing, "overlay_porosity": 0.2}
    options = {"initial_profile": [[0, 1.5], [30, 0.1]], "start_age": 1, "overlay_age": 3}
    history = [[1, 1], [1 + change, 1], [1 + change, factor], [12, 0.5]]
    result = run([1, 15], changes, "freundlich", [*outer, *inner], surface_history=history, **options)
    total = result["total_chloride_profile"].values * PERCENT / 1000
    held = simpson(total[1, :801], x=outer) + simpson(total[1, 801:], x=inner)
    assert held == pytest.approx(simpson(total[0, 801:], x=inner) + float(result["chloride_uptake"][1]), rel=5e-4)
    assert total.min() >= 0


def test_a_result_depends_neither_on_other_samples_nor_on_other_ages():
    model = uq.models.get("chloride-transient", overlay_age=2, climate="beirut", surface_history=[[0, 0.5], [4, 1]])
    samples = model.case("Mo1").sample(4, seed=0)
    together = uq.run_model(model, samples, times=[0.001, 2, 7, 20]).outputs
    alone = uq.run_model(model, samples.iloc[2], times=[7]).outputs
    for name in together:
        assert together[name][2, 2] == alone[name][0, 0]


def test_extreme_draws_are_solved():
    model = uq.models.get("chloride-transient")
    case = model.case("Mo1")
    columns = case.from_standard(np.random.default_rng(0).uniform(-8, 8, (32, case.dimension)))
    assert all(np.isfinite(values).all() for values in model.evaluate(columns, np.array([0, 1.0, 50])).values())


def test_options_rebuild_the_model():
    options = {"initial_profile": np.array([[0, 1], [9, 0]]), "surface_history": [(0, 1)], "overlay_age": 1}
    model = uq.models.get("chloride-transient", climate="rayak", profiles=True, **options)
    rebuilt = pickle.loads(pickle.dumps(uq.models.get(model.name, **json.loads(json.dumps(model.options)))))
    means = model.case("BO-correlated").means()
    assert uq.run_model(rebuilt, means, times=[2]).outputs.equals(uq.run_model(model, means, times=[2]).outputs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surface_history": [1, 2]}, "pairs"),
        ({"surface_history": [[5, 1], [2, 1]]}, "rising order"),
        ({"surface_history": [[0, 555]]}, "factor"),
        ({"initial_profile": [[0, 1], [0, 2]]}, "each once"),
        ({"initial_profile": [[0.005, 1], [0.04, 0.1]]}, "metres"),
        ({"initial_profile": [[5, 1]], "start_age": 20}, "nothing is known"),
        ({"overlay_age": 1, "start_age": 2}, "overlay_age"),
        ({"profiles": [-5]}, "depths in mm"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(uq.UqduraError, match=message):
        run([10], **options)


@pytest.mark.slow
@pytest.mark.parametrize("case", MATERIALS)
def test_ten_thousand_draws_agree_with_the_similarity_solution(case):
    similar, stepping = uq.models.get("chloride-diffusion"), uq.models.get("chloride-transient")
    samples = similar.case(case).sample(10_000, seed=0)
    expected, computed = (
        uq.run_model(m, samples, times=[1, 50], n_jobs=1).outputs["depth"] for m in (similar, stepping)
    )
    np.testing.assert_allclose(computed, expected, rtol=5e-3)


@pytest.mark.parametrize("binding", ["linear", "freundlich", "langmuir"])
@pytest.mark.parametrize(("scale", "effect"), [(1.6, "leaches out"), (0.3, "speeds up")])
def test_a_start_that_disagrees_with_the_exposure_is_warned_of_and_the_remedy_works(binding, scale, effect):
    own = run([20], binding=binding)["total_chloride_profile"].values[0]

    def cautions(factor, **changes):
        profile = np.column_stack([DEPTHS, factor * own])
        model = uq.models.get("chloride-transient", binding=binding, start_age=20, initial_profile=profile)
        return model.cautions(uq.Inputs({**model.case("BO").means(), **changes}))

    assert not cautions(1)
    (note,) = cautions(scale)
    assert effect in note
    if binding != "langmuir" or scale < 1:  # it saturates, so no sea is salty enough
        assert not cautions(scale, external_chloride=float(note.split("to about ")[1].split()[0]))


def test_an_overlay_that_looks_worse_than_none_is_not_silent():
    options = {"start_age": 20, "initial_profile": [[0, 4.0], [20, 1.4], [50, 0.1]]}
    with pytest.warns(uq.UqduraWarning, match="an overlay worse than none"):
        bare, covered = (run([60], {"external_chloride": 100}, **options, overlay_age=age) for age in (None, 20))
    assert covered["chloride"].item() > bare["chloride"].item()
