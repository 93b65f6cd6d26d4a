import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import erfc

import uqdura as uq
from uqdura.models.chloride.binding import ISOTHERMS
from uqdura.models.chloride.pore_solution import IONS
from verification.verify_chloride_transport import (
    DAY,
    DIFFUSION,
    EIGHT,
    ERF,
    FIVE,
    MODELS,
    SHORT_LIVED,
    at_life,
    deterministic_life,
    form,
    matched_binding,
    reliability_life,
    surface_ph,
)

pytestmark = pytest.mark.filterwarnings("ignore:The external solution is not charge-balanced")

YEAR = 365.25 * 86_400
NON_LINEAR = ("freundlich", "langmuir", "double-layer")
EIGHT_MODELS = [(ERF, {}), *((name, {"binding": b}) for name in (DIFFUSION, FIVE) for b in NON_LINEAR), (EIGHT, {})]
every_model = pytest.mark.parametrize(("name", "options"), EIGHT_MODELS)

# Independent reference values, in the order of MODELS.
LIVES = {
    "BO": (7.532, 6.875, 5.357, 6.442),
    "M75SF": (76.45, 83.20, 60.57, 62.40),
    "Mo2": (198.9, 133.3, 95.63, 155.4),
    "M120SF": (682.3, 4366, 3078, 579.7),
    "M30FA": (26.1, 25.0, 19.7, 22.6),
    "Mo1": (7.77, 5.33, 4.04, 6.27),
}
RELIABILITY_LIVES = {
    "BO": (1.519, 1.244, 357 * DAY, 1.322),
    "M75SF": (27.13, 20.91, 15.03, 21.96),
    "Mo2": (85.57, 51.46, 35.35, 66.97),
    "M120SF": (np.inf,) * 4,
    "Mo1": (1.55, 369 * DAY, 278 * DAY, 1.33),
}


def at_means(name, case, times, changes=None, **options):
    model = uq.models.get(name, **options)
    return uq.run_model(model, {**model.case(case).means(), **(changes or {})}, times=times).outputs.isel(sample=0)


@pytest.mark.parametrize("case", LIVES)
def test_lives_at_the_mean_inputs(case):
    assert [deterministic_life(name, case) for name in MODELS] == pytest.approx(LIVES[case], rel=2e-3)


def test_half_the_fly_ash_explains_the_published_lives_of_m30fa():
    lives = [deterministic_life(name, "M30FA", binder_content=270.5) for name in MODELS]
    assert lives == pytest.approx([22.9, 20.9, 16.6, 19.9], abs=0.05)


@pytest.mark.parametrize("case", RELIABILITY_LIVES)
@pytest.mark.parametrize("name", [ERF, *(pytest.param(name, marks=pytest.mark.slow) for name in MODELS[1:])])
def test_reliability_lives(name, case):
    assert reliability_life(name, case) == pytest.approx(RELIABILITY_LIVES[case][MODELS.index(name)], rel=3e-3)


@pytest.mark.parametrize(("name", "beta"), [(ERF, (3.841, 1.953, 0.587)), (DIFFUSION, (3.223, 1.591, 0.440))])
def test_reliability_indices_of_m75sf(name, beta):
    assert form(name, "M75SF", [10, 25, 50]).beta.values == pytest.approx(beta, abs=1e-3)


def test_importance_and_elasticities_of_m75sf():
    curve = at_life(ERF, "M75SF")
    assert curve.importance.values[0] == pytest.approx([0.633, 0.315, 0, 0.040, 0.012], abs=1e-3)
    assert curve.mean_elasticity.values[0] == pytest.approx([2.953, 1.155, 0.069, -1.094, 0.333], abs=1e-3)
    assert curve.std_elasticity.values[0] == pytest.approx([-0.707, -0.409, -0.001, -0.029, -0.024], abs=1e-3)


def test_correlation_raises_the_weight_of_porosity():
    assert reliability_life(ERF, "BO-correlated") == pytest.approx(1.497, abs=2e-3)
    importance = at_life(ERF, "BO-correlated").importance.sel(input=["porosity", "effective_diffusivity"])
    assert importance.values[0] == pytest.approx([0.033, 0.029], abs=1e-3)


def test_slag_concrete_is_at_risk_from_its_own_chloride():
    model = uq.models.get(ERF)
    inputs = model.case("BO-III").replace(initial_free_chloride=uq.LogNormal(mean=49.5, cov=0.2))

    def margin(critical_chloride, chloride):
        return critical_chloride - chloride

    curve = uq.reliability_curve(model, inputs, times=[0, 1, 2], method="form", limit_state=margin, seed=0)
    assert curve.beta.values[0] == pytest.approx(2.40, abs=5e-3)
    assert curve.importance.sel(input="initial_free_chloride").values == pytest.approx([0.17, 0.08, 0.02], abs=5e-3)


@pytest.mark.parametrize(("name", "age", "beta"), [(ERF, 27, 1.85), (DIFFUSION, 20.9, 2.05)])
def test_sampling_gives_a_higher_index_than_form(name, age, beta):
    model = uq.models.get(name)
    runs = uq.run_model(model, model.case("M75SF").sample(2**15, design="sobol", seed=0), times=[age], n_jobs=1)
    assert float((runs.outputs["initiation_time"] <= age).mean()) == pytest.approx(erfc(beta / 2**0.5) / 2, rel=0.05)


def test_binding_parameters_match_the_freundlich_isotherms():
    linear, competitive = np.array([matched_binding(c) for c in (*SHORT_LIVED, "M120SF", "LR59-III", "BO-III")]).T
    assert linear == pytest.approx(1, abs=5e-3)
    assert competitive[:8] == pytest.approx(1.04, abs=0.05)


def test_seawater_at_the_face():
    five, eight = surface_ph()
    assert five == pytest.approx(3 - np.log10(555.7 - 482.8 - 10.5))
    assert (round(five, 1), round(eight, 1)) == (1.2, 12.3)
    profile = at_means(EIGHT, "M75SF", [50], profiles=np.linspace(0, 50, 251))["total_chloride_profile"].values[0]
    # First-order upwinding gives peaks of 189.2, 190.6, 191.4 and 191.9 on 200 to 1600 cells, which tend to 192.3.
    assert np.array([profile[0], profile.max()]) * 3820 / 35.453 == pytest.approx([62, 192.3], abs=0.5)


def test_an_unbalanced_solution_is_warned_of():
    with pytest.warns(uq.UqduraWarning, match="pH 1.2"):
        at_means(FIVE, "BO", [1])
    model = uq.models.get(FIVE)
    assert model.cautions(model.case("BO").replace(external_sodium=545.2)) == []


def test_a_freundlich_exponent_of_one_gives_the_error_function():
    changes = {"freundlich_exponent": 1.0, "freundlich_coefficient": 0.225}
    exact = at_means(ERF, "BO-III", [0, 0.2, 3], profiles=True)
    for name, values in at_means(DIFFUSION, "BO-III", [0, 0.2, 3], changes, profiles=True).items():
        np.testing.assert_allclose(values, exact[name], rtol=2e-4)


def test_a_single_salt_diffuses_with_the_ambipolar_coefficient():
    salt = {"initial_free_chloride": 20, "initial_sodium": 20, "external_sodium": 555.7, "linear_binding": 0}
    result = at_means(
        FIVE, "BO", [2], {**salt, "initial_potassium": 0, "external_potassium": 0}, binding="linear", profiles=True
    )
    spread = 2 * 1.33 / (1.33 + 2.03) * 1.422e-6 * 2 * YEAR / 0.124
    expected = 20 + 535.7 * erfc(result["position"].values / (2 * np.sqrt(spread)))
    np.testing.assert_allclose(result["free_chloride_profile"][0], expected, atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("binding", "case"), [("langmuir", "BO"), ("double-layer", "C1")])
def test_five_ions_against_the_method_of_lines(binding, case):
    """No published result exists for these two, so they are integrated in time and space instead."""
    x = uq.models.get(FIVE, binding=binding).case(case).means()
    porosity, (strength, affinity) = x["porosity"], (x[spec.name] for spec in ISOTHERMS[binding].inputs)
    charge, mobility = np.array([[-1, 1, 1, -1, 1], [2.03, 1.33, 1.96, 5.3, 9.31]])[:, :, None]
    inner = np.array([[x["initial_free_chloride"]], [x["initial_sodium"]], [x["initial_potassium"]]])
    outer, eta = np.array([[555.7], [482.8], [10.5]]), np.linspace(0, 20, 161)

    def speciate(c):
        q = c[1] + c[2] - c[0]
        hydroxide = (q + np.sqrt(q * q + 4e-8)) / 2
        return np.vstack([c, hydroxide, hydroxide - q])

    def bound(c):
        return strength * c[0] / ((1 if binding == "langmuir" else speciate(c)[3]) + affinity * c[0])

    def free(n):
        c, low, high = n / porosity, 0 * n[0], n[0] / porosity
        for _ in range(30):
            c[0] = (low + high) / 2
            over = porosity * c[0] + bound(c) > n[0]
            low, high = np.where(over, low, c[0]), np.where(over, c[0], high)
        return c

    def rate(_, n):
        c = speciate(np.hstack([outer, free(n.reshape(3, -1)), inner]))
        slope, mean = np.diff(c) / eta[1], (c[:, 1:] + c[:, :-1]) / 2
        field = -(charge * mobility * slope).sum(axis=0) / (mobility * mean).sum(axis=0)
        return np.diff((mobility / 2.03 * (slope + charge * mean * field))[:3]).ravel() / eta[1]

    start = porosity * inner + [bound(inner), [0], [0]]
    end = solve_ivp(rate, (0, 1), np.repeat(start, 159), method="RK23", rtol=1e-4, t_eval=[1]).y.reshape(3, -1)
    length = np.sqrt(x["effective_diffusivity"] * 1e6 * YEAR)
    ours = at_means(FIVE, case, [1], binding=binding, profiles=eta[1:-1] * length)
    total = ours["total_chloride_profile"].values[0] * 10 * x["binder_content"] / 35.453
    np.testing.assert_allclose(total, end[0], atol=5e-3 * total.max())
    np.testing.assert_allclose(ours["sodium_profile"][0] * porosity, end[1], atol=5e-3 * end[1].max())


def test_double_layer_binding_at_a_fixed_ph_is_langmuirs():
    same = {"langmuir_coefficient": 216.27 / 10**2.5, "langmuir_affinity": 3.330 / 10**2.5}
    expected = at_means(DIFFUSION, "BO", [5], same, binding="langmuir")["depth"]
    np.testing.assert_allclose(at_means(DIFFUSION, "BO", [5], binding="double-layer")["depth"], expected)


@given(st.floats(0, 50), st.floats(0.05, 1), st.floats(1e-6, 5000))
def test_the_isotherm_is_inverted(coefficient, exponent, free):
    x = {"porosity": np.array([0.1]), "freundlich_coefficient": coefficient, "freundlich_exponent": exponent}
    isotherm = ISOTHERMS["freundlich"]
    assert isotherm.free(x, isotherm.total(x, np.array([free]))) == pytest.approx(free, rel=1e-9, abs=0)


@pytest.mark.parametrize(("name", "options"), EIGHT_MODELS[4:])
def test_the_solution_stays_neutral_and_non_negative(name, options):
    model = uq.models.get(name, profiles=np.linspace(0, 300, 301), **options)
    outputs = uq.run_model(model, model.case("BO").sample(16, seed=0), times=[0, 1, 30]).outputs
    ions = {ion: outputs.get(f"{ion}_profile") for ion in IONS} | {"chloride": outputs["free_chloride_profile"]}
    ions = {ion: values for ion, values in ions.items() if values is not None}
    assert len(ions) == (8 if name == EIGHT else 5) and all((values >= 0).all() for values in ions.values())
    assert np.abs(sum(IONS[ion][0] * values for ion, values in ions.items())).max() < 1e-9


@every_model
def test_depth_time_and_content_tell_one_story(name, options):
    life = float(at_means(name, "C1", [1], **options)["initiation_time"])
    result = at_means(name, "C1", [life], profiles=[50], **options)
    assert float(result["depth"][0]) == pytest.approx(50)
    assert [result["chloride"].item(), result["total_chloride_profile"].item()] == pytest.approx([0.5, 0.5], rel=3e-4)


@every_model
def test_never_and_from_the_start(name, options):
    never = at_means(name, "BO", [0, 50], {"critical_chloride": 9.0}, **options)
    assert never["initiation_time"] == np.inf and (never["depth"] == 0).all()
    at_once = at_means(name, "BO", [0, 50], {"initial_free_chloride": 150.0, "critical_chloride": 0.1}, **options)
    assert at_once["initiation_time"] == 0 and (at_once["depth"] == 1000).all()


@pytest.mark.parametrize("external", [0.0, 49.5])
def test_chloride_can_leave_or_rest(external):
    changes, options = {"external_chloride": external}, {"profiles": [0, 5, 20, 60]}
    stepped = at_means("chloride-transient", "BO-III", [3], changes, **options)["free_chloride_profile"]
    np.testing.assert_allclose(
        at_means(DIFFUSION, "BO-III", [3], changes, **options)["free_chloride_profile"], stepped, atol=0.05
    )


@every_model
def test_extreme_draws_are_solved_each_on_its_own(name, options):
    model = uq.models.get(name, profiles=[0, 30], **options)
    case, times = model.case("Mo1"), np.array([0, 1.0, 50])
    columns = case.from_standard(np.random.default_rng(0).uniform(-8, 8, (24, case.dimension)))
    together = model.evaluate(columns, times)
    assert not any(np.isnan(values).any() for values in together.values())
    for row in (0, 7, 23):
        alone = model.evaluate({key: values[row : row + 1] for key, values in columns.items()}, times)
        for key, values in alone.items():
            np.testing.assert_array_equal(values[0], together[key][row])


@every_model
def test_options_rebuild_the_model(name, options):
    model = uq.models.get(name, profiles=np.array([5, 1]), **options)
    rebuilt = pickle.loads(pickle.dumps(uq.models.get(name, **json.loads(json.dumps(model.options)))))
    means = rebuilt.case("C1").means()
    assert uq.run_model(rebuilt, means, times=[2]).outputs.equals(uq.run_model(model, means, times=[2]).outputs)


@pytest.mark.slow
@every_model
def test_draws_of_every_case_run(name, options):
    model = uq.models.get(name, **options)
    for case in model.cases:
        samples = model.case(case).sample(1000 if name in (FIVE, EIGHT) else 10_000, seed=0)
        runs = uq.run_model(model, samples, times=[1, 50], n_jobs=1)
        assert not runs.failed.any() and np.isfinite(runs.outputs["depth"]).all(), case
        assert (np.isinf(runs.outputs["initiation_time"]) == (runs.outputs["depth"][:, 1] == 0)).all()
