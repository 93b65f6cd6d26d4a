import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import uqdura as uq
from tests.cases import ROOT_INPUTS, root_law
from uqdura.plots.reliability import plot_pf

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
    for analysis in (uq.shapley, uq.local_sensitivity, uq.rank_experiments, uq.reliability_curve, uq.propagate):
        yield analysis(model, ROOT_INPUTS, samples=2000, **options)
    yield uq.validate(surrogate, model, ROOT_INPUTS, runs=100, **options)
    yield uq.design_chart(model, ROOT_INPUTS, over={"cover": [25, 30]}, samples=500, **options)
    yield uq.required_cover(model, ROOT_INPUTS, life=None if times is None else 50, samples=500, seed=0)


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
        if isinstance(result, uq.Result):
            assert result.to_table().index.equals(result.to_frame().index)
            assert result.to_latex().isascii()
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


def test_the_probability_of_failure_shows_its_bound_and_its_target():
    curve = uq.reliability_curve(root_law, ROOT_INPUTS, times=[1, 50, 100], method="monte-carlo", samples=2000, seed=0)
    ax = plot_pf(curve.beta, curve.beta_lower, curve.beta_upper, "", None, target=(np.ones(1), np.array([1.3])))
    line, bound, target = ax.lines
    np.testing.assert_allclose(line.get_ydata(), [np.nan, *curve.pf[1:]])
    assert bound.get_ydata() == pytest.approx(1 - 0.025 ** (1 / 2000), rel=0.01)
    assert target.get_ydata() == pytest.approx(0.0968, abs=1e-4)
    plt.close("all")


def test_no_figure_gives_an_age_under_a_year_in_years():
    for result in results(root_law, np.array([7, 28]) / 365.25):
        if not isinstance(result, uq.Requirement):
            ax = result.plot()
            texts = [ax.get_xlabel(), ax.get_title(), *ax.get_legend_handles_labels()[1]]
            assert "year" not in " ".join(texts), type(result)
            plt.close("all")


def test_an_axis_in_days_has_round_ticks_and_returns_to_years_for_a_longer_curve():
    early, late = (uq.reliability_curve(root_law, ROOT_INPUTS, times=[0.02, end], method="form") for end in (0.25, 50))
    ax = early.plot()
    ax.figure.canvas.draw()
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert (ax.get_xlabel(), ticks["40"]) == ("Age (days)", pytest.approx(40 / 365.25))
    assert late.plot(ax).get_xlabel() == early.plot(ax).get_xlabel() == "Age (years)"
    plt.close("all")
