import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import uqdura as uq
from tests.cases import AGES, ERFC_INPUTS, ROOT_INPUTS, erfc_margin, normals, root_beta, root_law


def form(model, inputs, **options):
    return uq.reliability_curve(model, inputs, **{"method": "form", "seed": 0, **options})


@pytest.mark.parametrize("scale", [1, 1e-6 / 31_557_600, 1e9])
def test_the_flat_chloride_margin_gives_its_design_points_in_any_units(scale):
    inputs = ERFC_INPUTS.replace(D=uq.LogNormal(mean=20 * scale, std=6 * scale))
    curve = form(lambda c, D, Cs, Ccrit, t: erfc_margin(c, D / scale, Cs, Ccrit, t), inputs, times=[1, 5, 50])
    np.testing.assert_allclose(curve.beta, [7.324, 3.982, -0.407], atol=1e-3)
    assert curve.converged.all()


def test_a_response_surface_finds_those_that_a_quadratic_can_follow_and_withholds_the_other():
    with pytest.warns(uq.UqduraWarning, match="at 1 years.*did not settle"):
        curve = form(erfc_margin, ERFC_INPUTS, times=[1, 5, 50], method="form-rsm")
    np.testing.assert_allclose(curve.beta, [np.nan, 3.982, -0.407], atol=1e-3)


@given(st.integers(0, 10**6))
def test_a_lone_flat_age_needs_no_neighbour_and_no_lucky_seed(seed):
    assert form(erfc_margin, ERFC_INPUTS, times=1, seed=seed).beta.item() == pytest.approx(7.324, abs=1e-3)


@given(st.floats(-5, 8), st.floats(-0.8, 0.8), st.integers(-12, 12))
def test_form_is_exact_on_a_linear_margin_of_any_scale(beta, rho, power):
    spread = np.sqrt(1 + 4 + 4 * rho)
    curve = form(lambda a, b: 10.0**power * (beta * spread - a - b), normals({("a", "b"): rho}, a=1, b=2))
    assert float(curve.beta) == pytest.approx(beta, abs=1e-4)
    np.testing.assert_allclose(curve.order_free_importance, [0.2, 0.8], atol=1e-4)
    assert float(curve.importance.sum()) == pytest.approx(1)


SMOOTH = {
    "cantilever": (
        "0.02 - f * l^3 / (3 * e * 4e-6)",
        lambda e, f, l: 0.02 - f * l**3 / (3 * e * 4e-6),  # noqa: E741
        {
            "e": ot.LogNormalMuSigma(2e11, 2e10).getDistribution(),
            "f": ot.GumbelMuSigma(2500, 500).getDistribution(),
            "l": ot.Normal(2, 0.05),
        },
    ),
    "parabola": (
        "3 - a + 0.1 * b^2 - 0.05 * c^2 + 0.05 * b * c",
        lambda a, b, c: 3 - a + 0.1 * b**2 - 0.05 * c**2 + 0.05 * b * c,
        {name: ot.Normal() for name in "abc"},
    ),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_form_and_sorm_agree_with_openturns(name):
    formula, function, laws = SMOOTH[name]
    joint = ot.JointDistribution(list(laws.values()))
    margin = ot.CompositeRandomVector(ot.SymbolicFunction(list(laws), [formula]), ot.RandomVector(joint))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    peer = ot.SORM(solver, ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0))
    peer.run()
    result, curve = peer.getResult(), form(function, laws)
    assert float(curve.beta) == pytest.approx(result.getHasoferReliabilityIndex(), abs=1e-4)
    np.testing.assert_allclose(curve.importance, result.getImportanceFactors(), atol=1e-3)
    np.testing.assert_allclose(curve.design_values, result.getPhysicalSpaceDesignPoint(), rtol=1e-3, atol=2e-3)
    second = form(function, laws, method="sorm")
    assert float(second.beta) == pytest.approx(result.getGeneralisedReliabilityIndexHohenbichler(), abs=1e-3)


def test_a_saddle_is_no_design_point_and_both_true_ones_are_reported():
    with pytest.warns(uq.UqduraWarning, match="several design points"):
        curve = form(lambda a, b: 3 - b - 0.5 * a**2, normals(a=1, b=1))
    assert float(curve.beta) == pytest.approx(5**0.5, abs=1e-4)
    np.testing.assert_allclose(sorted(curve.design_points["a"][:2]), [-2, 2], atol=5e-3)


def test_sorm_adds_up_distinct_design_points():
    curve = form(lambda a, b: 3.5 - np.abs(a) + 0 * b, normals(a=1, b=1), method="sorm")
    assert float(curve.beta) == pytest.approx(-ndtri(2 * ndtr(-3.5)), abs=1e-4)


@pytest.mark.parametrize("correlation", [None, {("c", "D"): 0.5, ("Cs", "Ccrit"): -0.3}])
def test_elasticities_match_solving_again_with_a_moved_law(correlation):
    inputs = uq.Inputs(ERFC_INPUTS, correlation)
    curve = form(erfc_margin, inputs, times=10)
    for name, law in inputs.laws.items():
        for moment in ("mean", "std"):
            moved = [{"mean": law.mean, "std": law.std, moment: getattr(law, moment) * k} for k in (1.002, 0.998)]
            up, down = (
                form(erfc_margin, inputs.replace(**{name: uq.LogNormal(**m)}), times=10).beta.item() for m in moved
            )
            got = getattr(curve, f"{moment}_elasticity").sel(input=name).item()
            assert got == pytest.approx((up - down) / 0.004 / curve.beta.item(), abs=2e-3)


def test_partial_factors_are_above_one_for_loads_and_for_resistances():
    curve = form(root_law, ROOT_INPUTS, times=[25])
    beta, spread = root_beta(25), np.sqrt(16 + 6.25)
    design = [30 - 16 * beta / spread, 3 + 1.25 * beta / spread]
    np.testing.assert_allclose(curve.partial_factors[0], [30 / design[0], design[1] / 3], rtol=1e-4)


@pytest.mark.parametrize("method", ["form", "sorm", "form-rsm"])
@pytest.mark.parametrize(
    "function",
    [lambda a, b: 1 + a**2 + 0 * b, lambda a, b: -np.exp(a + b) - 1, lambda a, b: np.where(a > 3, -1, 1) + 0 * b],
)
def test_without_a_verified_design_point_there_is_no_beta(function, method):
    with pytest.warns(uq.UqduraWarning, match="not converged"):
        curve = form(function, normals(a=1, b=1), method=method)
    assert np.isnan(curve.beta)
    assert not curve.converged


def test_an_undefined_region_nearer_than_the_design_point_withholds_beta():
    with pytest.warns(uq.UqduraWarning, match="undefined nearer"):
        assert np.isnan(form(lambda a, b: 7 - a + 0 * np.sqrt(b + 3.9), normals(a=1, b=1)).beta)


def test_a_noisy_function_converges_with_a_declared_step():
    noisy = uq.Model(lambda cover, rate, t: np.round(root_law(cover, rate, t), 3), gradient_step=0.02)
    np.testing.assert_allclose(form(noisy, ROOT_INPUTS, times=AGES).beta, root_beta(AGES), atol=2e-3)


@pytest.mark.parametrize("method", ["form", "sorm", "auto"])
def test_systems_of_independent_members_have_their_exact_probability(method):
    model = uq.Model(lambda a, b: {"first": 2.5 - a, "second": 2 - b}, limit_states={"bending": "first - 0"})
    p, q = ndtr(-2.5), ndtr(-2)
    for system, exact in ((uq.series, p + q - p * q), (uq.parallel, p * q)):
        curve = form(model, normals(a=1, b=1), method=method, limit_state=system("bending", lambda second: second))
        assert float(curve.beta) == pytest.approx(-ndtri(exact), abs=0.04 if method == "auto" else 1e-3)
