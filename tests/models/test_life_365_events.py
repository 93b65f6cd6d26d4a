"""Analyses that only count failures do not pay for the depths of `life-365`."""

import pytest

import uqdura as uq
from uqdura.models.life365.solver import Solver

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")


def test_beta_and_the_damaged_share_need_no_depth(monkeypatch):
    model, times = uq.models.get("life-365"), [10, 20, 40]
    inputs, terms = model.case("deck"), {"times": times, "seed": 0, "n_jobs": 1}

    def results(**margin):
        counted = uq.reliability_curve(model, inputs, method="monte-carlo", samples=2000, **terms, **margin)
        extent = uq.damage_extent(model, inputs, surface=(2, 2), samples=50, **terms, **margin)
        form = uq.reliability_curve(model, inputs, method="form", **terms, **margin)
        return [*counted.pf.values, *extent.mean.values], form.beta.values

    shares, betas = results(limit_state=lambda cover, depth: cover - depth)
    monkeypatch.delattr(Solver, "_depth")
    quick_shares, quick_betas = results()
    assert quick_shares == shares and quick_betas == pytest.approx(betas, abs=1e-3)
