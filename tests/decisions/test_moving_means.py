"""Required means and charts move a mean alone, whatever the law, its unit and its dependence."""

import numpy as np
import openturns as ot
import pint
import pytest
from scipy import stats

import uqdura as uq
from tests.cases import ROOT_INPUTS, built_in, root_law

FRONT = uq.Model(lambda rate, t: {"depth": rate * np.sqrt(t)}, limit_states={"reached": "cover - depth"}, cost=1e-7)


@pytest.mark.parametrize(
    "values", [[(2.5, "cm"), (0.03, "m")], pint.Quantity(np.array([2.5, 3.0]), "cm"), {25: (2.5, "cm"), 30: 30}]
)
def test_a_value_with_a_unit_keeps_the_scatter(values):
    model, inputs = built_in("fib-carbonation", "K1")
    got, plain = (
        uq.design_chart(model, inputs, over={"cover": each}, times=100, samples=4000, seed=0)
        for each in (values, [25, 30])
    )
    assert got.values.equals(plain.values)


def test_values_are_brought_to_the_unit_that_a_plain_function_sees():
    inputs = ROOT_INPUTS.replace(cover=uq.Normal(mean=30, std=4, unit="mm"))
    over = {"cover": [uq.Normal(mean=3, std=0.4, unit="cm"), (3, "cm"), 31]}
    chart = uq.design_chart(root_law, inputs, over=over, times=50, samples=4000, seed=0)
    assert chart.values[0, 0] == chart.values[0, 1] < chart.values[0, 2]
    with pytest.raises(uq.InputError, match="no unit to convert"):
        uq.design_chart(root_law, ROOT_INPUTS, over={"cover": [(3, "cm")]}, times=50)


@pytest.mark.parametrize(
    "cover", [uq.Normal(mean=25, std=10).truncated(10, None), stats.invgamma(14, loc=10, scale=300), ot.Uniform(15, 40)]
)
def test_beta_is_the_target_on_the_inputs_returned(cover):
    inputs = ROOT_INPUTS.replace(cover=cover)
    need = uq.required_cover(FRONT, inputs, life=100, target=2.3, times=[100], samples=2**16, seed=0)
    law = need.inputs.laws["cover"]
    np.testing.assert_allclose([law.mean, law.std], [need.cover, inputs.laws["cover"].std], rtol=1e-6)
    assert law.lower == 10 or isinstance(cover, ot.Uniform)
    probability = stats.norm.sf(law.ppf((np.arange(200_000) + 0.5) / 200_000), 30, 5).mean()
    assert stats.norm.isf(probability) == pytest.approx(2.3, abs=0.02)


@pytest.mark.parametrize(
    ("foreign", "own"),
    [
        (ot.Uniform(45, 65), uq.Uniform(lower=45, upper=65)),
        (stats.triang(0.5, 45, 20), uq.Triangular(lower=45, mode=55, upper=65)),
    ],
)
def test_another_librarys_uniform_or_triangular_cover_moves_past_its_own_ends(foreign, own):
    model, inputs = built_in("fib-chloride", "L1")
    covers = [
        uq.required_cover(model, inputs.replace(cover=each), life=100, target=1.5, samples=4096, seed=0).cover
        for each in (foreign, own)
    ]
    assert covers[0] == pytest.approx(covers[1], abs=0.02)
    assert covers[0] > 65


def test_a_chart_keeps_a_law_above_its_bound_and_says_when_the_scatter_gives_way():
    inputs = uq.Inputs({"cover": uq.Normal(mean=30, std=5), "d": uq.Normal(mean=3, std=2).truncated(0, None)})
    with pytest.warns(uq.UqduraWarning, match="At a mean of 0.5 the bounds of d"):
        chart = uq.design_chart(
            lambda cover, d: cover - 20 * np.sqrt(d), inputs, over={"d": [0.5, 2.0, 3.0]}, samples=9999, seed=0
        )
    assert (chart.values.diff("d") < 0).all()


def test_a_uniform_law_stops_at_what_is_physically_possible():
    model, inputs = built_in("fib-carbonation", "K1")
    inputs = inputs.replace(relative_humidity=uq.Uniform(lower=50, upper=90), cover=uq.LogNormal(mean=12, std=4))
    with pytest.warns(uq.UqduraWarning, match="bounds of relative_humidity"):
        need = uq.required_mean(model, inputs, "relative_humidity", life=100, target=1.3, samples=4096, seed=0)
    assert need.inputs["relative_humidity"].upper == pytest.approx(100)


@pytest.mark.parametrize("names", [("cover", "rate"), ("rate", "cover")])
@pytest.mark.parametrize("keyword", ["correlation", "rank_correlation"])
def test_a_correlated_cover_stays_correlated_as_it_moves(names, keyword):
    rho = -0.6 if keyword == "correlation" else 2 * np.sin(-0.6 * np.pi / 6)
    inputs = uq.Inputs({name: ROOT_INPUTS[name] for name in names}, **{keyword: {names: -0.6}})
    spread, options = np.sqrt(41 - 40 * rho), {"samples": 2**15, "seed": 0}
    need = uq.required_cover(FRONT, inputs, life=100, times=[100], **options)
    assert need.cover == pytest.approx(30 + 1.3 * spread, abs=0.1)
    chart = uq.design_chart(FRONT, inputs, over={"cover": [35, 40]}, times=100, **options)
    np.testing.assert_allclose(chart.values[0], np.array([5, 10]) / spread, atol=0.03)
