import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uqdura.numerics.fronts import Probe, front_depth

NODES = np.sinh(np.linspace(0, 3, 41))


def test_front_of_a_straight_profile_is_exact():
    depths = np.linspace(0.01, 10, 50)
    assert front_depth(NODES, depths[:, None] - NODES, 0.0) == pytest.approx(depths, abs=1e-12)


def test_front_of_a_curved_profile_is_far_closer_than_a_chord_and_has_no_kink():
    depths = np.linspace(0.5, 8, 4000)
    values = np.exp(1 - NODES / depths[:, None])
    found = front_depth(NODES, values, 1.0)
    chords = np.array([np.interp(-1, -row, NODES) for row in values])
    assert np.abs(found - depths).max() < np.abs(chords - depths).max() / 20
    assert np.abs(np.diff(found, 2)).max() < np.abs(np.diff(chords, 2)).max() / 20


def test_no_front_a_front_beyond_the_end_two_fronts_and_a_failed_run():
    values = np.array([[0, 0, 0, 0], [2, 2, 2, 2], [2, 0, 2, 0], [2, np.nan, 0, 0]])
    none, beyond, deepest, failed = front_depth(np.arange(1.0, 5), values, 1.0)
    assert (none, beyond) == (1, 4)
    assert 3 < deepest < 4
    assert np.isnan(failed)


@given(st.lists(st.floats(1e-3, 1e3), min_size=2, max_size=12))
def test_front_deepens_as_the_level_falls(drops):
    values = -np.cumsum(drops)
    levels = np.linspace(values[0] + 1, values[-1] - 1, 200)
    depths = front_depth(NODES[: len(values)], np.tile(values, (200, 1)), levels)
    assert (np.diff(depths) >= -1e-12).all()


def test_probe_is_exact_for_a_parabola_and_holds_the_end_values():
    positions = np.stack([NODES, 2 * NODES])
    depths = np.array([[0.3, 2.0, 7.7, -1.0], [0.3, 5.5, 15.0, 99.0]])
    expected = (np.clip(depths, 0, positions[:, -1:]) - 3) ** 2
    assert Probe.at(positions, depths)((positions - 3) ** 2) == pytest.approx(expected, abs=1e-10)
