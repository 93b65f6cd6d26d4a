import numpy as np

import uqdura as uq
from tests.cases import ROOT_INPUTS, root_beta, root_law

AGES = [50, 75, 100]


def test_the_curve_follows_the_means_and_the_scatters():
    view = uq.explore(root_law, ROOT_INPUTS, times=AGES, seed=0)
    view.move("cover", mean=35)
    np.testing.assert_allclose(view.curve.beta, root_beta(AGES, 35), atol=0.04)
    view.move("rate", std=0.8)
    ages = np.array(AGES)
    np.testing.assert_allclose(view.curve.beta, (35 - 3 * ages**0.5) / np.sqrt(16 + 0.64 * ages), atol=0.04)


def test_a_costly_model_runs_once_and_leaving_its_surrogates_domain_is_shown():
    calls = []

    def front(rate, t):
        calls.append(len(rate))
        return {"depth": rate * np.sqrt(t)}

    view = uq.explore(
        uq.Model(front, limit_states={"reached": "cover - depth"}, cost=0.1), ROOT_INPUTS, times=AGES, seed=0
    )
    trained = sum(calls)
    view.move("cover", mean=40)
    np.testing.assert_allclose(view.curve.beta, root_beta(AGES, 40), atol=0.05)
    assert "training domain" not in view._pane.object
    view.move("rate", mean=7)
    assert "outside the surrogate&#x27;s training domain" in view._pane.object
    assert sum(calls) == trained < 400


def test_a_refused_value_shows_its_reason_and_the_next_one_is_drawn():
    model = uq.models.get("fib-carbonation")
    view = uq.explore(model, model.case("K1"), times=AGES, seed=0)
    view.move("curing_time", mean=5000)
    assert view.curve is None
    assert "physical range" in view._pane.object
    view.move("curing_time", mean=14)
    assert view.inputs["curing_time"] == 14
    assert "<img" in view._pane.object
