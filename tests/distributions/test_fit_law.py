import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import uqdura as uq
from tests.cases import root_law
from uqdura.distributions import goodness
from verification.verify_distributions import TRUTHS, exceedance

COVERS = np.array([31.0, 42, 35, 28, 39, 33, 47, 36])
POSITIVE = ["lognormal", "gamma", "weibull"]
SCIPY = {
    "normal": (stats.norm, {}),
    "lognormal": (stats.lognorm, {"floc": 0}),
    "gamma": (stats.gamma, {"floc": 0}),
    "weibull": (stats.weibull_min, {"floc": 0}),
    "gumbel": (stats.gumbel_r, {}),
    "uniform": (stats.uniform, {}),
}


@pytest.fixture
def without_p_values(monkeypatch):
    """The law does not depend on them, and they take most of the time."""
    monkeypatch.setattr("uqdura.distributions.fitting.goodness_of_fit", lambda *_: (0.0, 1.0))


@pytest.mark.parametrize("family", SCIPY)
def test_the_plain_fit_and_its_bic_are_scipys(family):
    peer, fixed = SCIPY[family]
    exact, fit = peer(*peer.fit(COVERS, **fixed)), uq.fit_law(COVERS, families=family, widen=False, seed=0)
    np.testing.assert_allclose(fit.law.ppf([0.01, 0.5, 0.99]), exact.ppf([0.01, 0.5, 0.99]), rtol=1e-4)
    assert fit.bic.item() == pytest.approx(2 * np.log(8) - 2 * exact.logpdf(COVERS).sum(), abs=1e-5)


@pytest.mark.usefixtures("without_p_values")
@pytest.mark.parametrize("family", ["Normal", "LogNormal", "Gamma", "Weibull", "Gumbel"])
def test_many_readings_find_their_family_and_are_hardly_widened(family):
    truth = getattr(uq, family)(mean=40, cov=0.2 if family == "Normal" else 0.4)
    fit = uq.fit_law(truth.from_standard(stats.norm.ppf((np.arange(3000) + 0.5) / 3000)))
    assert fit.family == fit.to_frame().index[0] == family.lower()
    np.testing.assert_allclose(fit.law.ppf([0.01, 0.5, 0.99]), truth.ppf([0.01, 0.5, 0.99]), rtol=0.005)


@pytest.mark.parametrize(("family", "read"), [("normal", np.asarray), ("lognormal", np.log)])
def test_one_family_gives_students_fractiles(family, read):
    p, y = np.array([0.005, 0.05, 0.3, 0.95, 0.99]), read(COVERS)
    exact = stats.t.ppf(p, 7) * np.sqrt(9 / 8)
    found = (read(uq.fit_law(COVERS, families=family).law.ppf(p)) - y.mean()) / y.std(ddof=1)
    np.testing.assert_allclose(found, exact, rtol=0.002)


@pytest.mark.parametrize("family", ["gamma", "weibull", pytest.param("gumbel", marks=pytest.mark.slow), "uniform"])
@pytest.mark.slow
def test_a_known_familys_fractiles_are_passed_as_often_as_they_claim(family):
    truth = uq.Uniform(lower=20, upper=60) if family == "uniform" else getattr(uq, family.title())(mean=40, cov=0.3)
    widened, plain = exceedance(truth, 8, 100, families=family)
    np.testing.assert_allclose(widened[1:], 0.05, atol=0.02)  # three standard errors
    assert plain[1:].mean() > 0.08


@pytest.mark.slow
@pytest.mark.parametrize("truth", TRUTHS)
def test_the_fractile_holds_with_the_choice_of_family(truth):
    assert exceedance(TRUTHS[truth], 8, 500)[0, 1] == pytest.approx(0.05, abs=0.025)


def test_the_p_value_is_scipys():
    readings = np.random.default_rng(0).gamma(6, size=40)
    peer = stats.goodness_of_fit(stats.norm, readings, n_mc_samples=4999, rng=0)
    fit = uq.fit_law(readings, families="normal", seed=0)
    assert fit.anderson_darling.item() == pytest.approx(peer.statistic)
    assert fit.p_value.item() == pytest.approx(peer.pvalue, abs=0.05)


@pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning")
@pytest.mark.parametrize(("family", "step"), [("Normal", 1e-9), ("Normal", 5), ("Weibull", 1e-9), ("LogNormal", 2)])
@pytest.mark.slow
def test_the_true_family_is_rejected_at_the_stated_rate_even_when_rounded(family, step, monkeypatch):
    monkeypatch.setattr(goodness, "_REPLICATES", 99)
    sets = getattr(uq, family)(mean=40, std=8).from_standard(np.random.default_rng(0).standard_normal((150, 60)))
    fits = (uq.fit_law(step * np.round(x / step), families=family, widen=False, seed=n) for n, x in enumerate(sets))
    p = np.array([fit.p_value.item() for fit in fits])
    assert (p <= 0.05).mean() < 0.1
    assert 0.3 < (p <= 0.5).mean() < 0.65


def test_two_populations_are_flagged_and_a_kernel_follows_them():
    rng = np.random.default_rng(0)
    readings = np.concatenate([rng.normal(25, 2, 100), rng.normal(50, 3, 100)])
    with pytest.warns(uq.UqduraWarning, match='families="kernel"'):
        uq.fit_law(readings, seed=0)
    fit = uq.fit_law(readings, families="kernel", seed=0)
    assert (fit.family, fit.law.lower, fit.warnings) == ("kernel", 0, ())
    np.testing.assert_allclose(fit.law.cdf([25, 32, 40, 50, 60]), [0.25, 0.5, 0.5, 0.75, 1], atol=0.03)


def test_a_seed_repeats_and_openturns_is_left_as_it_was(capfd):
    ot.RandomGenerator.SetSeed(3)
    expected, flags = ot.RandomGenerator.Generate(), ot.Log.Flags()
    ot.RandomGenerator.SetSeed(3)
    first, again, other = (uq.fit_law(COVERS, seed=seed) for seed in (0, 0, 1))
    assert (ot.RandomGenerator.Generate(), ot.Log.Flags()) == (expected, flags)
    assert first.to_frame().equals(again.to_frame())
    assert first.law == other.law == pickle.loads(pickle.dumps(first)).law
    assert capfd.readouterr() == ("", "")


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.sampled_from([1e-12, 1e9]), st.permutations(list(COVERS)), st.sampled_from([None, "kernel"]))
def test_scale_order_and_gaps_change_nothing(scale, shuffled, families):
    plain = uq.fit_law(COVERS, families=families, seed=0)
    scaled = uq.fit_law([None, *(scale * np.array(shuffled)), np.nan], families=families, seed=0)
    np.testing.assert_allclose(scaled.law.ppf([0.01, 0.9]) / scale, plain.law.ppf([0.01, 0.9]), rtol=1e-4)
    np.testing.assert_allclose(scaled.p_value, plain.p_value, atol=0.003)
    assert scaled.missing == 2


def test_temperatures_and_negative_readings_take_no_positive_family():
    assert set(uq.fit_law(COVERS, unit="°C").laws) == set(uq.fit_law(COVERS - 35).laws) == {"normal", "gumbel"}
    celsius = uq.fit_law(COVERS, unit="°C").law
    assert uq.fit_law(COVERS - 35).law.ppf(0.05) == pytest.approx(celsius.ppf(0.05) - 35, abs=1e-3)
    with pytest.warns(uq.UqduraWarning, match="lognormal cannot be fitted"):
        uq.fit_law(COVERS - 35, families=["normal", "lognormal"])


@pytest.mark.parametrize("families", [*POSITIVE, "kernel"])
@pytest.mark.parametrize("count", [4, 8])
def test_a_positive_law_stays_positive_when_converted_and_moved(families, count):
    law = uq.fit_law(COVERS[:count] / 10, unit="cm", families=families).law.rescaled(10, 0, "mm")
    assert law.mean == pytest.approx(COVERS[:count].mean(), rel=0.05)
    assert 1 < law.std / COVERS[:count].std(ddof=1) < 2.1
    moved, u = law.with_moments(12, law.std), np.linspace(-8, 8, 33)
    assert (moved.mean, moved.std, moved.unit) == (pytest.approx(12), pytest.approx(law.std), "mm")
    assert (moved.from_standard(u) > 0).all()
    np.testing.assert_allclose(moved.to_standard(moved.from_standard(u)), u, atol=1e-8)


@pytest.mark.parametrize("families", [None, "normal", "kernel"])
@pytest.mark.slow
def test_the_law_serves_every_analysis_and_is_saved(families, tmp_path):
    law = uq.fit_law(COVERS, unit="mm", families=families).law
    inputs = uq.Inputs({"cover": law, "rate": uq.Normal(mean=3, std=0.5)})
    assert uq.Inputs.from_dict(json.loads(json.dumps(inputs.to_dict())))["cover"] == law
    form = uq.reliability_curve(root_law, inputs.replace(rate=3), times=50, method="form")
    assert form.pf.item() == pytest.approx(law.cdf(3 * 50**0.5), rel=1e-3)
    need = uq.required_cover(root_law, inputs.replace(rate=3), life=50, target=1.3, seed=0)
    assert law.with_moments(need.cover, law.std).cdf(3 * 50**0.5) == pytest.approx(stats.norm.cdf(-1.3), rel=0.05)
    uq.fit_surrogate(root_law, inputs, times=[25, 50], runs=32, kind="pce", seed=0).save(tmp_path / "fit.uqs")
    loaded = uq.load_surrogate(tmp_path / "fit.uqs")
    assert loaded.trained_on["cover"] == law
    share = uq.sobol(loaded, inputs, times=50, seed=0).first.sel(input="cover").item()
    assert share == pytest.approx(law.std**2 / (law.std**2 + 12.5), abs=0.01)


def test_a_column_brings_its_unit_and_is_drawn():
    frame = pd.DataFrame({"cover": COVERS})
    frame.attrs["units"] = {"cover": "mm"}
    ax = uq.fit_law(frame["cover"]).plot()
    assert ax.get_xlabel() == "Reading (mm)"
    assert ax.lines[0].get_xdata().tolist() == sorted(COVERS)
    plt.close("all")


@pytest.mark.parametrize(
    ("readings", "options", "message"),
    [
        ([30, 40, None], {}, "at least 3 readings; got 2"),
        ([30, 30, 30], {}, "Give that number"),
        ([30, "<5", 40], {}, "'<5' is not a finite number"),
        ([30, np.inf, 40], {}, "not a finite number"),
        ("covers.csv", {}, "Read"),
        (np.ones((3, 3)), {}, "one column"),
        (pd.DataFrame({"place": COVERS, "cover": COVERS}), {}, r"readings\['cover'\]"),
        (COVERS, {"families": ["lognorm"]}, "Did you mean 'lognormal'"),
        (COVERS - 35, {"families": "gamma"}, "a reading is -7"),
    ],
)
def test_bad_readings_are_named(readings, options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.fit_law(readings, **options)
