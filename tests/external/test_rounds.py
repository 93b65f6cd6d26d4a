"""Every analysis of a campaign: in few rounds, with the result that is known, or else with advice."""

import numpy as np
import pytest
from scipy.special import ndtr

import uqdura as uq
from tests.external.programs import LAWS, ONSET, front, played

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
TIMES = np.array([25, 100])
SCATTER = np.hypot(6, 0.5 * np.sqrt(TIMES))
BETA, COVER_SHARE = (30 - 3 * np.sqrt(TIMES)) / SCATTER, (6 / SCATTER) ** 2
HERE = uq.Model(lambda rate, t: front(rate, t), limit_states=ONSET)
slow = pytest.mark.slow


def campaign(folder, **options):
    return uq.Campaign(folder, **{"outputs": {"depth": "mm"}, "limit_states": ONSET, **options})


@pytest.mark.parametrize(
    ("analysis", "options", "field"),
    [
        (uq.morris, {"trajectories": 6}, "mu_star"),
        (uq.sobol, {"samples": 64, "output": "onset"}, "total"),
        (uq.shapley, {"samples": 64, "output": "onset"}, "effects"),
        (uq.propagate, {"samples": 300}, "mean"),
        (uq.local_sensitivity, {"samples": 64}, "deviation"),
        (uq.reliability_curve, {"samples": 300, "method": "monte-carlo"}, "beta"),
    ],
)
def test_a_design_that_is_streamed_in_blocks_takes_one_round(tmp_path, monkeypatch, analysis, options, field):
    monkeypatch.setattr("uqdura.runs.response.Response.block", 100)
    result, rounds = played(lambda: analysis(campaign(tmp_path), LAWS, times=TIMES, **options))
    here = analysis(HERE, LAWS, times=TIMES, seed=result.seed, **options)
    assert len(rounds) == 1
    np.testing.assert_allclose(getattr(result, field), getattr(here, field), atol=1e-9)


# The call, what is read of its result, the exact value and the tolerance.
DEFAULTS = {
    "beta": (lambda m: uq.reliability_curve(m, LAWS, times=TIMES, seed=0).beta, BETA, 0.05),
    "sobol": (lambda m: uq.sobol(m, LAWS, times=TIMES, output="onset", seed=0).total[:, 0], COVER_SHARE, 0.02),
    "shapley": (lambda m: uq.shapley(m, LAWS, times=TIMES, output="onset", seed=0).effects[:, 0], COVER_SHARE, 0.02),
    "propagate": (lambda m: uq.propagate(m, LAWS, times=TIMES, seed=0).mean, [15, 30], 0.1),
    "cover": (lambda m: uq.required_cover(m, LAWS, life=25, target=3.1, seed=0).mean, 15 + 3.1 * 6.5, 0.4),
    "chart": (
        lambda m: uq.design_chart(m, LAWS, over={"cover": [25, 30], "rate": [3, 4]}, times=25, seed=0).values[0],
        np.subtract.outer([25, 30], [15, 20]) / 6.5,
        0.05,
    ),
    "update": (
        lambda m: uq.update(m, LAWS, {"time": [25], "depth": [20.0]}, error=2.5, reducible={"rate": 1}, seed=0).means()[
            "rate"
        ],
        3.5,
        0.05,
    ),
    "extent": (lambda m: uq.damage_extent(m, LAWS, times=[100], surface=(2, 1), seed=0).mean, ndtr(-BETA[1]), 0.15),
}


@pytest.mark.parametrize("name", ["beta", "sobol", *(pytest.param(name, marks=slow) for name in list(DEFAULTS)[2:])])
@pytest.mark.parametrize("inputs", [None, pytest.param(["rate"], marks=slow)], ids=["all inputs", "listed"])
def test_the_default_of_an_analysis_takes_four_rounds_at_most(tmp_path, name, inputs):
    analysis, exact, tolerance = DEFAULTS[name]
    values, rounds = played(lambda: analysis(campaign(tmp_path, inputs=inputs)))
    assert len(rounds) <= 4
    np.testing.assert_allclose(values, exact, atol=tolerance)


@pytest.mark.parametrize(
    "search",
    [
        lambda m: uq.reliability_curve(m, LAWS, times=TIMES, method="form"),
        lambda m: uq.reliability_curve(m, LAWS, times=TIMES, method="subset"),
        lambda m: uq.calibrate(m, {}, {"time": [4, 25], "depth": [6.0, 15.0]}, parameters={"rate": (1, 5)}),
        lambda m: uq.to_openturns(m, LAWS, times=TIMES),
    ],
)
def test_a_long_search_is_refused_before_any_run_is_ordered(tmp_path, search):
    with pytest.raises(uq.InputError, match="tens of rounds.*fit_surrogate"):
        search(campaign(tmp_path))
    assert not list(tmp_path.glob("*.csv"))


@slow
def test_beta_after_an_update_takes_four_rounds_at_most(tmp_path):
    model, data = campaign(tmp_path, inputs=["rate"]), {"time": [25], "depth": [20.0]}
    posterior = played(lambda: uq.update(model, LAWS, data, error=2.5, reducible={"rate": 1}, seed=0))[0]
    curve, rounds = played(lambda: uq.reliability_curve(model, posterior, times=[25], seed=0))
    assert len(rounds) <= 4
    assert curve.beta.item() == pytest.approx((30 - 17.5) / np.hypot(6, 2.5 / 2**0.5), abs=0.05)


def test_the_advice_works(tmp_path):
    surrogate, rounds = played(lambda: uq.fit_surrogate(campaign(tmp_path), LAWS, times=TIMES, kind="pce", runs=20))
    assert rounds == [20]
    np.testing.assert_allclose(uq.reliability_curve(surrogate, LAWS, times=TIMES, method="form").beta, BETA, atol=0.01)
