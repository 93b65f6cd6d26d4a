import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import lognorm

import uqdura as uq
from tests.models.life_cycle_cases import RENEWALS, TRIGGERS, exponential, lasts, triggered

pytestmark = pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
LIFE_365 = uq.ScheduledRepair(price=400, patch_life=10, share=0.1, whole_years=True)
NET_RATE = 1.02 / 1.018 - 1
SLAB = {"concrete_price": 100, "steel_ratio": 0.012}
TERMS = {"horizon": 100, "discount_rate": 0.03, "seed": 0}


def compared(life, options, **terms):
    return uq.compare_options(lasts, {"life": life}, options, **{"samples": 4000, **TERMS, **terms})


@pytest.mark.parametrize(("life", "cost"), [(78.5, 256.607), (25.583, 441.286)])
def test_the_repair_costs_that_life_365_saved(life, cost):
    result = compared(life, {"a": uq.Option(cost=0, repair=LIFE_365)}, horizon=150, discount_rate=NET_RATE)
    assert result.cost.item() == pytest.approx(cost, rel=1e-5)


def test_the_rate_turns_stainless_from_the_cheapest_into_the_dearest():
    def option(steel_price=1.0, barrier_price=0, **choices):
        dose = {"inhibitor": choices.get("inhibitor", 0), "inhibitor_price": 1.5}
        cost = uq.slab_cost(200, steel_price=steel_price, **SLAB, **dose) + barrier_price
        return uq.Option(cost=cost, model=uq.models.get("life-365", **choices), repair=LIFE_365)

    options = {
        "plain": option(),
        "epoxy": option(1.33, bar="epoxy-coated"),
        "nitrite": option(inhibitor=15),
        "membrane": option(barrier_price=33, barrier="membrane"),
        "stainless": option(6.6, bar="stainless"),
    }
    model = uq.models.get("life-365")
    means = dict(model.case("deck").means())
    result = uq.compare_options(model, means, options, horizon=150, discount_rate=NET_RATE, samples=2)
    assert result.cost.values == pytest.approx([479.07, 414.27, 268.95, 471.70, 143.08], rel=1e-4)
    at_four = result.cost_by_rate.sel(discount_rate=0.04).values
    assert at_four == pytest.approx([82.846, 70.139, 48.153, 98.114, 143.08], rel=1e-4)
    assert np.floor(result.life.values).tolist() == [26, 40, 80, 39, np.inf]
    assert result.ranking()[0] == result.ranking(0.04)[-1] == "stainless" and "'nitrite' at" in result.summary()
    assert "barrier_life of 'membrane'" in result.unverified and "slag_ageing" in result.unverified


@pytest.mark.parametrize(("first", "patch", "horizon", "repairs"), RENEWALS.values())
def test_the_discounted_number_of_renewals(first, patch, horizon, repairs):
    option = uq.Option(cost=0, repair=uq.ScheduledRepair(price=1, patch_life=patch))
    result = compared(first, {"a": option}, horizon=horizon, samples=20_000)
    assert result.cost.item() == pytest.approx(repairs, abs=1e-4 * repairs + 4 * result.cost_std.item() / 20_000**0.5)


def test_triggered_repairs_follow_the_markov_chain():
    result = triggered(2000)
    for (cost, campaigns), (_, row) in zip(TRIGGERS.values(), result.to_frame().iterrows(), strict=True):
        assert 100 * row["cost"] == pytest.approx(cost, abs=1e-4 * cost + 4 * 100 * row["cost_std"] / 2000**0.5)
        assert campaigns is None or row["repairs"] == pytest.approx(campaigns, abs=0.05)
    assert result.ranking()[0] == "23 cells" and not result.warnings


def test_repair_now_or_later_by_quadrature():
    law, decay = lognorm(np.sqrt(np.log(1.25)), scale=40 / 1.25**0.5), np.log(1.03)
    plans = {age: uq.RepairAt(age, price=300, patch_life=200, mobilisation=0, co2=50) for age in (30, 45)}
    options = {age: uq.Option(cost=0, repair=plan, materials={}) for age, plan in plans.items()}
    result = compared(uq.LogNormal(mean=40, std=20), options, now=30, damage_cost=20, samples=40_000)
    for age in plans:

        def share(t, age=age):
            return law.cdf(t) - law.cdf(age) * (t > age)

        loss = quad(lambda t: 20 * share(t) * np.exp(-decay * (t - 30)), 30, 100, points=[45])[0]
        row = result.to_frame().loc[age]
        assert row["cost"] == pytest.approx(loss + 300 * law.cdf(age) * 1.03 ** (30 - age), abs=row["cost_std"] / 50)
        assert result.damaged_share.sel(option=age).values == pytest.approx(share(np.arange(30, 101)), abs=0.01)
        assert row["co2"] == pytest.approx(50 * law.cdf(age), abs=0.5)
        assert [row["early_life"], row["life"]] == pytest.approx(law.ppf([0.1, 0.5]), rel=0.015)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(1, 60), st.floats(0, 0.08), st.floats(0, 10))
def test_twins_tie_and_a_premium_never_wins(patch_life, rate, delay):
    plan = uq.ScheduledRepair(price=uq.LogNormal(mean=9, std=3), patch_life=exponential(patch_life), delay=delay)
    options = {name: uq.Option(cost=cost, repair=plan) for name, cost in {"a": 5, "twin": 5, "dear": 6}.items()}
    result = compared(exponential(30), options, discount_rate=rate, damage_cost=1, samples=50)
    assert result.chance_cheapest.values.tolist() == [0.5, 0.5, 0]
    assert (result.costs[2] - result.costs[0]).values == pytest.approx(1)
    assert (result.cost_by_rate.diff("discount_rate") <= 1e-9).all()


def test_designs_share_their_draws_and_take_their_own_defaults():
    black = uq.with_propagation(uq.models.get("life-365"), exposure="XS3")
    options = {
        "black": uq.Option(cost=0),
        "thicker": uq.Option(cost=0, inputs={"cover": (6.5, "cm")}),
        "nitrite": uq.Option(cost=0, model=uq.models.get("life-365", inhibitor=15, propagation="XS3")),
    }
    result = uq.compare_options(black, black.case("deck"), options, damage_cost=1, samples=3000, **TERMS)
    assert result.limit_state == "cracking" and not result.warnings
    assert (result.costs[2] <= result.costs[0]).all() and result.life[2] > 2 * result.life[0]
    thicker = black.case("deck").replace(cover=uq.LogNormal(mean=65, std=4))
    curve = uq.reliability_curve(black, thicker, times=[30, 60], limit_state="cracking", samples=5000, seed=1)
    assert result.damaged_share.sel(option="thicker", time=[30, 60]).values == pytest.approx(curve.pf.values, abs=0.04)


def test_without_a_cost_or_a_limit_doing_nothing_wins_and_that_is_said():
    plan = uq.ScheduledRepair(price=400, patch_life=25)
    options = {"nothing": uq.Option(cost=0), "patch": uq.Option(cost=0, repair=plan)}
    with pytest.warns(uq.UqduraWarning, match="doing nothing always wins"):
        assert compared(exponential(30), options).ranking()[0] == "nothing"
    for remedy in ({"damage_cost": 50}, {"damage_limit": 0.2}):
        result = compared(exponential(30), options, **remedy)
        assert result.ranking()[0] == "patch" and not result.warnings
    assert result.ranking() == ["patch"] and result.chance_cheapest.values.tolist() == [0, 1]
    assert "none is ranked" in compared(30, {"nothing": options["nothing"]}, damage_limit=0.2).warnings[0]


def test_damage_that_is_repaired_at_once_does_not_break_the_limit():
    plans = {age: uq.RepairAt(age, price=1, patch_life=80, mobilisation=0) for age in (50, 60)}
    options = {f"at {age}": uq.Option(cost=0, repair=plan) for age, plan in plans.items()}
    assert compared(40, options, now=50, damage_limit=0.1).ranking() == ["at 50"]


def test_co2_is_summed_and_never_taken_as_nothing():
    mix = {"cement": 260, "slag": 140, "water": 160, "aggregate": 1800, "steel": 93.24}
    slab = {name: 0.2 * mass for name, mass in mix.items()}
    options = {
        "plain": uq.Option(cost=0, materials=slab),
        "fume": uq.Option(cost=0, materials={**slab, "silica_fume": 4}),
        "patched": uq.Option(cost=0, materials=slab, repair=LIFE_365),
        "untold": uq.Option(cost=0),
    }
    result = compared(40, options, damage_cost=1)
    assert result.co2.values == pytest.approx([76.945, np.nan, np.nan, np.nan], rel=1e-4, nan_ok=True)
    assert sum("is unknown, not 0" in note for note in result.warnings) == 3
    assert compared(40, options, co2_factors={"silica_fume": 0.5}).co2[1] == pytest.approx(78.945, rel=1e-4)


def test_costs_by_age_are_discounted():
    result = compared(200, {"sealer": uq.Option(cost={0: 7, 5: 7, 100: 7})})
    assert result.cost.item() == pytest.approx(7 + 7 / 1.03**5)


def test_the_result_is_shown_drawn_and_pickled():
    options = {"$a$": uq.Option(cost=1), "b": uq.Option(cost=0, repair=LIFE_365)}
    result = pickle.loads(pickle.dumps(compared(exponential(30), options, damage_limit=0.5)))
    assert "Beyond the limit" in repr(result) and "cost" in result.to_table()
    for draw in (result.plot, result.plot_damage, result.plot_rates):
        assert draw().get_xlabel()
    plt.close("all")


def _with(plan, **terms):
    return lambda: compared(40, {"a": uq.Option(cost=0, repair=plan)}, **terms)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: uq.Option(cost=None), "not taken as 0"),
        (lambda: uq.ScheduledRepair(price=1, patch_life=0), "patch_life"),
        (lambda: uq.ScheduledRepair(price=1, patch_life=10, share=10), "0.1 for 10 %"),
        (lambda: uq.slab_cost(200, steel_price=1, inhibitor=10, **SLAB), "inhibitor_price is missing"),
        (lambda: uq.slab_cost(0.2, steel_price=1, **SLAB), "in mm"),
        (lambda: compared(40, {"a": {"cost": 1}}), "uq.Option"),
        (_with(None, discount_rate=3), "0.03 for 3 %"),
        (_with(None, now=100), "above now"),
        (_with(None, fields={}), "Add surface"),
        (_with(uq.RepairAt(15, price=1, patch_life=9, mobilisation=0), now=30), "Option 'a'.*that of the structure"),
        (_with(uq.RepairAt(15, price=1, patch_life=9, mobilisation=5)), "Give surface"),
        (_with(uq.TriggeredRepair(0.1, interval=5, inspection=0, mobilisation=0, price=1, patch_life=9)), "surface"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(uq.InputError, match=words):
        call()


PIER = {"cover": uq.LogNormal(mean=55, std=8), "water_binder_ratio": 0.4, "temperature": 283.0}


def test_a_number_moves_a_default_law_as_it_does_a_given_one():
    model = uq.models.get("life-365", zone="spray")
    moved = uq.Option(cost=0, inputs={"diffusivity_factor": 0.8})
    options = {
        "moved": moved,
        "law": uq.Option(cost=0, inputs={"diffusivity_factor": uq.LogNormal(mean=0.8, std=0.25)}),
    }
    for inputs in (PIER, model.bind(PIER)[0]):
        costs = uq.compare_options(model, inputs, options, damage_cost=10, samples=200, **TERMS).costs.values
        assert costs[0] == pytest.approx(costs[1])


@pytest.mark.parametrize(
    ("shared", "own", "lost"),
    [
        ({"cement": "CEM III/A"}, {}, "cement"),
        ({"geometry": "corner"}, {}, "geometry"),
        ({"zone": "tidal"}, {}, "zone"),
        ({"climate": {"warming": {2000: 0, 2100: 4}, "start_year": 2000}}, {}, "climate"),
        ({"cement": "CEM I"}, {"cement": "CEM III/A", "geometry": "corner"}, None),
    ],
)
def test_an_options_model_that_forgets_a_keyword_is_warned_of(shared, own, lost):
    model, other = (
        uq.models.get("life-365", **{"zone": "spray", **each}) for each in (shared, {"inhibitor": 10, **own})
    )
    options = {"black": uq.Option(cost=0), "nitrite": uq.Option(cost=5, model=other)}
    notes = uq.compare_options(model, PIER, options, damage_cost=10, samples=50, **TERMS).warnings
    found = [note for note in notes if "does not share" in note]
    assert [note.startswith(f"'nitrite': Its model does not share the {lost} ") for note in found] == [True] * bool(
        lost
    )


def test_plans_that_face_different_damage_are_warned_of():
    for other, warned in ((None, True), (LIFE_365, False)):
        options = {"tenth": uq.Option(cost=0, repair=LIFE_365), "other": uq.Option(cost=1, repair=other)}
        notes = compared(40, options, damage_cost=10, samples=10).warnings
        assert any(note.startswith("Under 'tenth' a smaller share") for note in notes) == warned


def test_the_summary_tells_a_tie_from_a_loss():
    plan = uq.RepairAt(50, price=400, mobilisation=0, patch_life=25)
    options = {"left": uq.Option(cost=0), "patched": uq.Option(cost=0, repair=plan)}
    assert "if ties are shared (none is cheaper for 100%)" in compared(exponential(60), options).summary()
    assert "ties" not in compared(40, options).summary()


def test_the_figure_by_rate_marks_what_is_over_the_limit():
    options = {
        "left": uq.Option(cost=0),
        "patched": uq.Option(cost=0, repair=uq.ScheduledRepair(price=1, patch_life=9)),
    }
    ax = compared(40, options, damage_limit=0.5, samples=10).plot_rates(plt.figure().gca())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["left (over the limit)", "patched"]
    plt.close(ax.figure)
