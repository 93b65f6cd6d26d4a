"""Propagation and options together with updating and fields."""

import numpy as np
import pandas as pd
import pytest

import uqdura as uq

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
BARE = uq.models.get("fib-carbonation")
MODEL = uq.with_propagation(BARE, exposure="XC4")
TERMS = {"now": 40, "horizon": 100, "discount_rate": 0.02, "damage_cost": 20, "seed": 0}


@pytest.fixture(scope="module")
def posterior():
    cores = pd.DataFrame({"core": range(6), "time": 40, "depth": [21, 25, 19, 27, 23, 22]})
    return uq.update(BARE, BARE.case("K1"), cores, error=1.5, samples=1000, seed=0)


@pytest.mark.slow
def test_a_posterior_of_the_bare_model_serves_the_wrapped_one_everywhere(posterior):
    slow = posterior.replace(corrosion_rate=2.0, bar_diameter=20)
    options = {"times": [60, 100], "limit_state": "cracking", "seed": 0}
    curve = uq.reliability_curve(MODEL, slow, method="monte-carlo", samples=20_000, **options)
    samples = posterior.sample(20_000, seed=1)
    # With a fixed rate and the square-root law, the cracks follow from the bare model's depth alone.
    period = (83.8 + 7.4 * samples["cover"] / 20 - 22.6 * 3.5 + 0.25 / 0.0086) / 2
    ages = np.arange(1.0, 101)
    depths = uq.run_model(BARE, samples, times=ages).outputs["depth"].values
    cracked = (depths >= samples["cover"].to_numpy()[:, None]) & (ages - 0.5 + period.to_numpy()[:, None] <= 100)
    assert curve.pf[-1].item() == pytest.approx(cracked.any(axis=1).mean(), abs=0.015)

    extent = uq.damage_extent(MODEL, slow, surface=(4, 2), samples=1000, **options)
    assert extent.mean.values == pytest.approx(curve.pf.values, abs=0.03)
    for surface in ({"samples": 10_000}, {"surface": (4, 2), "samples": 1000}):
        result = uq.compare_options(MODEL, slow, {"left": uq.Option(cost=0)}, **surface, **TERMS)
        assert result.damaged_share.sel(time=[60, 100]).values[0] == pytest.approx(curve.pf.values, abs=0.03)


def test_an_option_moves_a_posteriors_mean_and_keeps_the_rest(posterior):
    options = {"as it is": uq.Option(cost=0), "render": uq.Option(cost=0, inputs={"cover": 40})}
    result = uq.compare_options(MODEL, posterior, options, samples=500, **TERMS)
    moved = posterior.replace(cover=posterior.inputs["cover"].with_moments(40, posterior.inputs["cover"].std))
    alone = uq.compare_options(MODEL, moved, {"render": uq.Option(cost=0)}, samples=500, **TERMS)
    assert result.costs[1].values == pytest.approx(alone.costs[0].values)
    assert result.peak_share[1] < result.peak_share[0]


def test_crack_widths_teach_the_corrosion_rate():
    def front(rate, t):
        return {"depth": rate * np.sqrt(t)}

    model = uq.with_propagation(front, exposure="XC4")
    widths = {"time": [45, 50], "crack_width": [0.05 + 0.0086 * (8 * years - 18.575) for years in (9, 14)]}
    learnt = uq.update(model, {"rate": 5, "cover": 30}, widths, error=0.02, samples=1000, seed=0)
    assert learnt.to_frame().loc["corrosion_rate", "mean"] == pytest.approx(8, abs=0.1)


def test_a_campaign_is_wrapped_in_one_round(tmp_path):
    lab = uq.Campaign(
        tmp_path, outputs={"depth": "mm"}, inputs=["rate"], limit_states={"depassivation": "cover - depth"}
    )
    model = uq.with_propagation(lab, exposure="XC4", ages=[1, 20, 50])
    laws, options = {"rate": uq.LogNormal(mean=4, std=1), "cover": 25}, {"left": uq.Option(cost=0)}
    with pytest.raises(uq.RunsNeeded) as needed:
        uq.compare_options(model, laws, options, samples=40, **TERMS)
    table = pd.read_csv(needed.value.path)
    table.assign(**{f"depth_{t}": table["rate"] * t**0.5 for t in (1, 20, 50, 100)}).to_csv(
        needed.value.path, index=False
    )
    direct = uq.with_propagation(lambda rate, t: {"depth": rate * t**0.5}, exposure="XC4")
    ours, exact = (uq.compare_options(each, laws, options, samples=40, **TERMS).costs for each in (model, direct))
    assert ours.values == pytest.approx(exact.values, rel=1e-4)
