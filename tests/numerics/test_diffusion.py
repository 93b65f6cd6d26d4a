import numpy as np
import pytest

from uqdura.numerics.diffusion import Multistep, diffuse


def systems():
    storage, conductance, supply = np.random.default_rng(0).uniform(0.1, 2, (3, 5, 7))
    return storage, conductance, supply, np.arange(5.0)


def test_the_solution_balances_every_node_and_holds_the_surface():
    storage, conductance, supply, surface = systems()
    solution = diffuse(storage, conductance, supply, surface)
    flux = np.pad(-conductance[:, :-1] * np.diff(solution), ((0, 0), (0, 1)))
    assert (storage * solution)[:, 1:] + np.diff(flux) == pytest.approx(supply[:, 1:], abs=1e-12)
    assert solution[:, 0] == pytest.approx(surface, abs=1e-12)


@pytest.mark.parametrize("bad", [np.nan, -100.0])
def test_a_bad_system_spoils_only_itself(bad):
    storage, *rest = systems()
    clean = diffuse(storage, *rest)
    storage[3, 2] = bad
    solution = diffuse(storage, *rest)
    assert np.isnan(solution[3]).all()
    assert np.array_equal(np.delete(solution, 3, axis=0), np.delete(clean, 3, axis=0))


def decay(rate, times):
    value, change, gain = 1.0, 0.0, 0.0
    for _, inertia, recall, implicit in zip(*Multistep.between(times), strict=True):
        new = (value + inertia * change + recall * gain) / (1 + implicit * rate)
        value, change, gain = new, new - value, -implicit * rate * new
    return value


def test_multistep_is_of_second_order_on_uneven_steps_and_damps_stiff_modes():
    coarse, fine = (decay(1.0, np.linspace(0, 1, count) ** 2) - np.exp(-1) for count in (41, 81))
    assert coarse / fine == pytest.approx(4, rel=0.05)
    assert abs(decay(1e3, np.arange(30.0))) < 1e-6
