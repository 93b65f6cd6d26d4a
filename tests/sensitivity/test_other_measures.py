import itertools

import numpy as np
import pytest
from SALib.analyze import morris as salib_morris
from scipy import stats

import uqdura as uq
from tests.cases import ISHIGAMI_FIRST, ISHIGAMI_INPUTS, built_in, ishigami, normals

CUBE = uq.Inputs({f"x{i}": uq.Uniform(lower=0, upper=1) for i in range(10)})


def products(**x):
    return sum((-1) ** (i + 1) * np.prod([x[f"x{j}"] for j in range(i + 1)], axis=0) for i in range(10))


def test_morris_is_salibs_on_the_same_runs_and_near_the_published_values():
    points = []
    result = uq.morris(lambda **x: points.append(x) or products(**x), CUBE, trajectories=2000, seed=0)
    batches = [each for each in points if len(each["x0"]) > 100]  # the small ones repeat runs, as a check
    x = np.concatenate([np.column_stack(list(each.values())) for each in batches])
    problem = {"num_vars": 10, "names": list(CUBE), "bounds": [[0, 1]] * 10}
    peer = salib_morris.analyze(problem, x, products(**dict(zip(CUBE, x.T, strict=True))), num_resamples=2)
    np.testing.assert_allclose(
        [result.mu, result.mu_star, result.sigma], [peer[k] for k in ("mu", "mu_star", "sigma")], atol=1e-10
    )
    np.testing.assert_allclose(
        result.mu_star[:4], [0.667, 0.333, 0.166, 0.084], atol=0.03
    )  # Ngo 2015, table III.2, recomputed


def test_the_cumulative_rule_keeps_what_any_age_needs():
    result = uq.morris(lambda a, b, c, t: 10 * a + 3 * b + c * t, normals(a=1, b=1, c=1), times=[0, 30], seed=0)
    np.testing.assert_allclose(result.share[0], [100 / 109, 9 / 109, 0])
    assert result.select(0.9, time=0) == ["a"]
    assert result.select(1, time=0) == ["a", "b"]
    assert result.select(0.85) == ["a", "c"]


def test_morris_puts_unbounded_and_uniform_laws_on_one_scale():
    inputs = uq.Inputs(
        {"a": uq.Normal(mean=0, std=1), "b": uq.Uniform(lower=0, upper=12**0.5), "c": uq.Gumbel(mean=0, std=1)}
    )
    result, tail = uq.morris(lambda a, b, c: a + b + c, inputs, seed=0), stats.norm.cdf(-(3**0.5))
    # Each step runs from one end of the four levels to the third.
    normal = (3**0.5 + stats.norm.ppf(tail + (1 - 2 * tail) * 2 / 3)) / (2 / 3)
    np.testing.assert_allclose(result.mu_star[:2], [normal, 12**0.5])
    assert 2.5 < result.mu_star[2] < 4


@pytest.mark.parametrize("correlation", [None, {("a", "b"): 0.7, ("b", "c"): -0.4}])
def test_shapley_effects_match_the_linear_gaussian_closed_form(correlation):
    inputs, weights = normals(correlation, a=1, b=1, c=1), np.array([1.0, 2.0, 0.5])
    covariance = np.eye(3) if inputs.cholesky is None else inputs.cholesky @ inputs.cholesky.T

    def explained(known):
        with_output = (covariance @ weights)[known]
        return with_output @ np.linalg.solve(covariance[np.ix_(known, known)], with_output) if known else 0.0

    exact = np.zeros(3)
    for order in map(list, itertools.permutations(range(3))):
        exact[order] += np.diff([explained(order[:k]) for k in range(4)]) / 6 / explained(order)
    result = uq.shapley(lambda a, b, c: a + 2 * b + 0.5 * c, inputs, seed=0)
    np.testing.assert_allclose(result.effects, exact, atol=0.01)
    assert (result.effects_upper - result.effects).max() < 0.02


# Rakotovao Ravahatra et al. 2013, tables 3 and 4: elasticity, Pearson, deviation. None marks a cell that is misprinted.
PUBLISHED = {
    "duracrete": {
        "surface_chloride": (1, 0.031, 8.18e-7),
        "environment_factor": (19.941, 0.232, 1.46e-5),
        "migration_coefficient": (19.941, 0.198, 1.06e-5),
        "curing_factor": (19.941, 0.318, 2.99e-5),
        "test_factor": (19.941, 0.039, 1.89e-6),
        "ageing_exponent": (-9.988, None, None),
    },
    "jsce": {
        "surface_chloride": (1, None, 0.430),
        "surface_safety_factor": (1, 0.501, 0.255),
        "water_binder_ratio": (None, 0.156, 0.081),
    },
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_indicators(name):
    model, inputs = built_in(name, "submerged-c45")
    result = uq.local_sensitivity(model, inputs.replace(cover=50), times=50 * 365 / 365.25, output="chloride", seed=0)
    for key, cells in PUBLISHED[name].items():
        for measure, cell, tolerance in zip(
            ("elasticity", "pearson", "deviation"), cells, ({"rel": 1e-3}, {"abs": 0.01}, {"rel": 0.01}), strict=True
        ):
            if cell is not None:
                assert getattr(result, measure).sel(input=key).item() == pytest.approx(cell, **tolerance), (
                    key,
                    measure,
                )


def test_given_runs_yield_scipys_correlations_and_the_first_order_indices():
    frame = ISHIGAMI_INPUTS.sample(4000, seed=0)
    frame["y"] = ishigami(frame.a, frame.b, frame.c)
    result = uq.given_data_sensitivity(frame, output="y", seed=0)
    np.testing.assert_allclose(result.spearman, [stats.spearmanr(frame[k], frame.y)[0] for k in "abc"], atol=1e-12)
    np.testing.assert_allclose(result.pearson, [stats.pearsonr(frame[k], frame.y)[0] for k in "abc"], atol=1e-12)
    np.testing.assert_allclose(result.first, ISHIGAMI_FIRST, atol=0.03)


def test_rankings_say_which_ranks_cannot_be_separated():
    def model(a, b, c):
        return a + b + 5 * c

    inputs = normals(a=1, b=1, c=1)
    results = (
        uq.sobol(model, inputs, samples=1024, seed=0),
        uq.reliability_curve(lambda a, b, c: 9 - a - 2 * b - 5 * c, inputs, method="form"),
    )
    table = uq.compare_rankings(*results).to_frame()
    assert table["Total Sobol index"]["c"] == "1"
    assert table["Total Sobol index"][["a", "b"]].str.endswith("(2–3)").all()
    assert table["FORM α²"][["c", "b", "a"]].tolist() == ["1", "2", "3"]
