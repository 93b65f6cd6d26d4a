import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import uqdura as uq
from tests.cases import ROOT_INPUTS, root_law

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")


def timeless(cover, rate):
    return root_law(cover, rate, 50)


def results(model, times):
    options = {"times": times, "seed": 0}
    surrogate = uq.fit_surrogate(model, ROOT_INPUTS, runs=16, kind="pce", **options)
    indices = uq.sobol(model, ROOT_INPUTS, samples=64, **options)
    runs = uq.run_model(model, ROOT_INPUTS.sample(40, seed=0), times=times)
    yield from (runs, surrogate, indices, uq.compare_rankings(indices), uq.given_data_sensitivity(runs, seed=0))
    yield uq.morris(model, ROOT_INPUTS, **options)
    for analysis in (uq.shapley, uq.local_sensitivity, uq.rank_experiments, uq.reliability_curve):
        yield analysis(model, ROOT_INPUTS, samples=2000, **options)
    yield uq.validate(surrogate, model, ROOT_INPUTS, runs=100, **options)
    yield uq.design_chart(model, ROOT_INPUTS, over={"cover": [25, 30]}, samples=500, **options)
    yield uq.required_cover(model, ROOT_INPUTS, life=times and 50, samples=500, seed=0)


@pytest.mark.parametrize(("model", "times"), [(root_law, [0, 25, 50]), (root_law, 50), (timeless, None)])
def test_every_result_has_a_table_a_labelled_figure_and_a_display_and_pickles(model, times):
    for result in results(model, times):
        ax = plt.subplots()[1]
        assert result.plot(ax) is ax
        assert ax.has_data()
        assert ax.get_xlabel() or ax.get_ylabel()
        assert "<table" in result._repr_html_()
        assert pickle.loads(pickle.dumps(result)).to_frame().equals(result.to_frame())
        assert ("time" in result.to_frame().index.names) <= (times is not None)
        assert repr(result)
        plt.close("all")


def test_a_curve_shows_its_band_its_bounds_and_the_target():
    curve = uq.reliability_curve(root_law, ROOT_INPUTS, times=[1, 50, 100], method="monte-carlo", samples=2000, seed=0)
    ax = curve.plot(target=1.3)
    line, bound, target = ax.lines
    np.testing.assert_array_equal(line.get_ydata(), [np.nan, *curve.beta[1:]])
    assert bound.get_xydata().tolist() == [[1, curve.beta_lower[0].item()]]
    assert set(target.get_ydata()) == {1.3}
    assert len(ax.collections) == 1
    plt.close("all")


def test_profiles_are_drawn_over_depth():
    model = uq.models.get("chloride-diffusion", profiles=True)
    ax = uq.run_model(model, model.case("BO").means(), times=[5, 20]).plot()
    assert (ax.get_xlabel(), len(ax.lines)) == ("Depth (mm)", 2)
    plt.close("all")
