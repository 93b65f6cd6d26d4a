"""The extent of damage, on a slab whose margin is exactly Gaussian."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import uqdura as uq
from tests.cases import built_in, root_law
from uqdura.fields import samplers
from uqdura.fields.field import Grid
from uqdura.fields.surfaces import Surfaces

pytestmark = pytest.mark.filterwarnings("error::uqdura.UqduraWarning")
LAWS = {"cover": uq.LogNormal(mean=35, std=7), "rate": uq.LogNormal(mean=3.5, std=0.875)}
COVERS = np.array([26.0, 31, 38])
READINGS = {"x": [1, 5, 9], "y": [1, 2.5, 4], "cover": COVERS, "error": 0.05 * COVERS}


def fields(length=2.0):
    return {"cover": uq.Field(length, reducible=0.3), "rate": uq.Field(length, reducible=0.5)}


def slab(inputs=LAWS, **options):
    return uq.damage_extent(
        root_law, inputs, **{"times": 50, "surface": (10, 5), "fields": fields(), "seed": 0} | options
    )


def near(found, probability, count=20_000):
    return abs(float(found.item()) - probability) < 0.002 + 4 * np.sqrt(probability * (1 - probability) / count)


@pytest.mark.parametrize(
    ("readings", "mean", "std", "over"), [(None, 0.129095, 0.183081, 0.337), (READINGS, 0.167066, 0.192123, 0.447)]
)
def test_the_slab_has_its_exact_moments_and_its_exceedance(readings, mean, std, over):
    extent = slab(readings=readings, samples=20_000)
    squares = (extent.shares.values - mean) ** 2
    assert extent.mean.item() == pytest.approx(mean, abs=4 * std / 20_000**0.5)
    assert extent.std.item() == pytest.approx(std, abs=4 * squares.std() / 20_000**0.5 / (2 * std))
    assert near(extent.exceedance(0.12), over)
    assert readings or (near(extent.exceedance(0.3), 0.150) and near(extent.exceedance(0), 1 - 0.319))
    assert extent.map.mean().item() == pytest.approx(extent.mean.item())


def test_the_limits_of_no_correlation_of_a_very_large_surface_and_of_one_value():
    assert near(slab(fields=fields(0), samples=10_000).exceedance(0.12), 0.352627, 10_000)
    assert near(slab(surface=(400, 400), cell=10, samples=2000).exceedance(0.12), 0.357559, 2000)
    assert set(slab(fields=fields(1e7), samples=200).shares.values.ravel().round(1)) == {0, 1}


def test_the_cover_near_a_reading_has_its_kriged_law():
    options = {"surface": (12, 10), "cell": 4, "fields": fields(), "error": None, "seed": 0}  # a centre at x = 2
    shifted = {**READINGS, "y": np.array(READINGS["y"]) + 2 / 3}
    surfaces = Surfaces(uq.Model(root_law), LAWS, readings=shifted, **options)
    logs = np.log(np.concatenate([each["cover"][::9] for each in surfaces.blocks(40_000)]))
    np.testing.assert_allclose([logs.mean(), logs.std()], [np.log(27.684), 0.1115], atol=4 * 0.1115 / 200)


@pytest.mark.parametrize(
    ("kind", "kernel", "power"),
    [(samplers.Separable, "gaussian", 2), (samplers.Dense, "exponential", 1), (samplers.Circulant, "exponential", 1)],
)
def test_every_sampler_has_the_kernels_correlation(kind, kernel, power):
    grid, points = Grid((4, 1.5), 0.5), np.array([[0.9, 0.4], [1.1, 0.6], [0.25, 0.25], [4, 1.5]])
    values = np.hstack(kind(uq.Field(1.5, kernel=kernel), grid, points).draw(8001, np.random.default_rng(0)))
    every = np.concatenate([grid.centres, points])
    expected = np.exp(-((np.linalg.norm(every[:, None] - every, axis=2) / 1.5) ** power))
    np.testing.assert_allclose(np.cov(values.T), expected, atol=4 * np.sqrt(2 / 8000))


@given(st.floats(0.3, 30), st.floats(0.3, 30), st.floats(0.2, 3))
def test_the_cells_tile_the_surface(length, width, cell):
    grid = Grid((length, width), cell)
    assert grid.count * grid.steps.prod() == pytest.approx(length * width)
    assert grid.steps.max() <= cell * (1 + 1e-8)
    assert (grid.cell_of(grid.centres) == np.arange(grid.count)).all()


def test_the_age_of_a_share_and_the_figures():
    extent = slab(times=[30, 40, 45, 55, 70], samples=6000, readings={"cover": [(1, 1, 35.0)]}, error=100)
    assert extent.age_at(0.12, 0.337).years == pytest.approx(50, abs=1)
    assert (extent.shares.diff("time") >= 0).all()
    assert extent.plot().get_xlabel() == "Age (years)"
    assert extent.plot_map(time=40).images[0].get_array().shape == (10, 20)
    plt.close("all")


def test_a_posterior_keeps_its_own_probability_and_counts_a_survey_once():
    shares, options = {"cover": 0.3, "rate": 0.5}, {"learn_scatter": False, "seed": 0}
    posterior = uq.update(root_law, LAWS, readings={"cover": COVERS}, error=0.05 * COVERS, reducible=shares, **options)
    pointwise = uq.reliability_curve(root_law, posterior, times=50, method="form").pf.item()
    assert slab(posterior, samples=8000).mean.item() == pytest.approx(pointwise, abs=0.009)
    assert slab(posterior, samples=8000, readings=READINGS).mean.item() == pytest.approx(0.167066, abs=0.009)


def test_one_tested_place_tells_of_the_shared_part_only():
    prior = {"a": uq.Normal(mean=0, std=1)}
    place = uq.update(lambda a: {"y": a}, prior, {"y": [2.0]}, error=0.01, samples=2000, seed=0)
    extent = uq.damage_extent(lambda a: 1.5 - a, place, surface=(4, 2), samples=8000, seed=0)
    assert extent.mean.item() == pytest.approx(ndtr(-0.5 / 0.75**0.5), abs=0.02)


def test_a_built_in_model_and_its_surrogate_have_the_pointwise_mean():
    model, inputs = built_in("fib-carbonation", "K1")
    pointwise = uq.reliability_curve(model, inputs, times=100, seed=0).pf.item()
    for each in (model, uq.fit_surrogate(model, inputs, times=[100], kind="pce", degree=3, runs=400, seed=0)):
        extent = uq.damage_extent(each, inputs, times=100, surface=(3, 2), samples=4000, seed=0)
        assert extent.mean.item() == pytest.approx(pointwise, abs=0.015)
        assert (extent.fields["cover"], extent.checked) == (uq.Field(2, reducible=0.3), each is model)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"surface": (10_000, 5000)}, "over the limit of 40,000"),
        ({"surface": 12}, "length, width"),
        ({"fields": {"covre": uq.Field()}}, "Did you mean 'cover'"),
        ({"readings": {"cover": [30, 31]}}, "table with x and y"),
        ({"readings": {"x": [1], "y": [7], "cover": [30]}}, "not on the surface"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(uq.InputError, match=words):
        slab(**options)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"cell": 2}, "Take cell=1"), ({"readings": {"x": [1, 1.1], "y": [1, 1], "cover": [22, 45]}}, "too sure")],
)
def test_doubts_are_warned_of(options, words):
    with pytest.warns(uq.UqduraWarning, match=words):
        slab(samples=50, **options)


def test_located_cores_give_the_map_that_kriging_on_their_values_gives():
    """A reading of the input itself at each core makes both routes exact, and the same."""
    prior, field = {"a": uq.Normal(mean=0, std=1)}, {"a": uq.Field(length=2, reducible=0.4)}
    x, read = np.array([1.25, 6.25, 11.25]), np.array([1.5, -0.5, 0.6])
    cores = {"core": ["A", "B", "C"], "z": read}
    known = uq.update(lambda a: {"z": a}, prior, cores, error=0.3, reducible=0.4, learn_scatter=False, seed=0)
    options = {"surface": (12, 0.5), "fields": field, "samples": 8000, "seed": 0}
    where = {"core": ["C", "A", "B"], "x": x[[2, 0, 1]], "y": 0.25}
    found = uq.damage_extent(lambda a: 1 - a, known, readings=where, **options).map

    def covariance(one, other):
        return 0.4 + 0.6 * np.exp(-((one[:, None] - other) ** 2) / 4)

    cross = covariance(found["x"].values, x)
    gain = cross @ np.linalg.inv(covariance(x, x) + 0.09 * np.eye(3))
    exact = ndtr((gain @ read - 1) / np.sqrt(1 - (gain * cross).sum(axis=1)))
    assert found.values.ravel() == pytest.approx(exact, abs=0.025)
    with pytest.warns(uq.UqduraWarning, match="does not follow core B"):
        uq.damage_extent(lambda a: 1 - a, known, readings=where | {"x": [11, 1, 1.5]}, **options)
    with pytest.raises(uq.InputError, match="cores of a posterior"):
        uq.damage_extent(lambda a: 1 - a, prior, readings=where, **options)


@pytest.mark.parametrize("surface", [(0.5, 0.5), (1.5, 1.5), (2, 1.5)])
def test_a_grid_drawn_in_even_and_odd_parts_has_the_whole_covariance(surface):
    grid = Grid(surface, 0.5)
    sampler = samplers.Dense(uq.Field(length=1, kernel="exponential"), grid, np.zeros((0, 2)))
    cells = sampler.draw(100_000, np.random.default_rng(0))[0].astype(float)
    exact = np.exp(-np.linalg.norm(grid.centres[:, None] - grid.centres, axis=2))
    assert cells.T @ cells / len(cells) == pytest.approx(exact, abs=0.02)
    assert (cells < -2).mean() == pytest.approx(ndtr(-2), abs=0.002)
