import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import betainc

import uqdura as uq
from uqdura.models.moisture import katz_thompson_i, katz_thompson_ii, permeability, permeability_from_water_binder
from uqdura.models.moisture.materials import MATERIALS
from uqdura.models.moisture.retention import Retention
from uqdura.models.moisture.sorption import Isotherm, adsorption, desorption

BO = {name: np.array([[value]]) for name, value in MATERIALS["BO"].items()}
BO |= {"rubin_wetting_shape": np.array([[33.24]]), "rubin_drying_shape": np.array([[20.0]])}


def follow(retention, unknowns):
    """The water of one node that is led through these values of the solver's unknown."""
    x, states = retention.begin(np.array([[unknowns[0]]]), BO), []
    for unknown in unknowns:
        states.append(retention.water(np.array([[unknown]]), x))
        x |= retention.remember(x, {"unknowns": np.array([[[unknown]]])})
    return states


def test_saturation_of_bo_at_the_test_humidity():
    assert np.exp(desorption(BO).log_saturation_at(53.5)).item() == pytest.approx(0.445, abs=1e-3)


@given(log_pressure=st.floats(5, 23), n=st.floats(1.1, 4))
def test_isotherm_inverts(log_pressure, n):
    curve = Isotherm(np.log(4e7), n)
    assert curve.log_pressure(curve.log_saturation(log_pressure)) == pytest.approx(log_pressure, rel=1e-10)


def test_gas_relative_permeability():
    saturation = np.array([0.2, 0.6, 0.9])
    computed = permeability.gas_relative_permeability(np.log(saturation), np.log(1 - saturation))
    np.testing.assert_allclose(computed, [0.428, 0.0987, 0.0142], rtol=4e-3)


def test_mualem_share_is_the_integral_of_the_isotherm():
    def integral(saturation):
        return quad(lambda s: np.exp(-Isotherm(0.0, 1.96).log_pressure(np.log(s))), 0, saturation)[0]

    assert permeability.mualem_share(np.log(0.7), 1 - 1 / 1.96) == pytest.approx(integral(0.7) / integral(1), rel=1e-6)


def test_burdine_table_matches_its_closed_form_where_that_converges():
    n, log_pressure = 3.5, np.log([[1e6, 2e7, 6e7]])
    curve = Isotherm(np.log([[4e7]]), np.array([[n]]))
    exact = betainc(curve.m + 2 / n, 1 - 2 / n, np.exp(curve.log_saturation(log_pressure) / curve.m))
    computed = permeability.look_up(permeability.burdine_table(curve, 10.0), log_pressure, 10.0)
    np.testing.assert_allclose(computed, exact, rtol=5e-3)


@given(path=st.lists(st.floats(13.0, 18.5), min_size=1, max_size=12))
def test_mualem_scans_match_a_count_of_filled_pores(path):
    """A pore is a neck and a body. It fills when its body does, and empties when both do."""
    grid = np.concatenate([[-20.0], np.unique([*path, 12.0]), [40.0]])
    filled, emptied = (values[0] for values in permeability.domain_functions(grid, desorption(BO), adsorption(BO)))
    volumes = np.outer(-np.diff(filled), np.diff(emptied))
    full = np.ones(volumes.shape, dtype=bool)
    for log_pressure, water in zip([12.0, *path], follow(Retention("mualem"), [12.0, *path]), strict=True):
        drained = grid[1:] <= log_pressure
        full = (full | ~drained[:, None]) & ~np.outer(drained, drained)
        assert water.saturation.item() == pytest.approx(volumes[full].sum(), abs=1e-6)


def test_mualem_forgets_only_the_innermost_of_too_many_loops():
    narrowing = 16 + 2 * (-0.8) ** np.arange(30)
    states = follow(Retention("mualem"), [12.0, *narrowing, 18.3])
    assert states[-1].saturation.item() == pytest.approx(np.exp(desorption(BO).log_saturation(18.3)).item())


def test_mualem_b_permeability_returns_when_a_loop_closes():
    scans = follow(Retention("mualem", "mualem-b", 1e3), [12.0, 18.0, 15.0, 18.0, 0.0])
    shares = [water.share.item() for water in scans]
    main = follow(Retention("none", "mualem-b", 1e3), [18.0])[0].share.item()
    assert shares[1] == pytest.approx(main) and shares[3] == pytest.approx(main)
    assert shares[2] > main and shares[4] == pytest.approx(1, abs=1e-3)


def test_rubin_scans_follow_their_formulae():
    def main(curve, saturation):
        return np.exp(curve(BO).log_pressure(np.log(saturation))).item()

    path = [0.99, 0.5, 0.53, 0.56, 0.54]
    states = follow(Retention("rubin"), [np.log(main(desorption, saturation)) for saturation in path])
    turned = main(desorption, 0.5)
    wetted = main(adsorption, 0.56) + (turned - main(adsorption, 0.56)) * np.exp(33.24 * (0.5 - 0.56))
    dried = main(desorption, 0.54) - (main(desorption, 0.54) - wetted) * np.exp(20 * (0.54 - 0.56))
    assert [states[i].capillary_pressure.item() for i in (1, 3, 4)] == pytest.approx([turned, wetted, dried])


def test_water_binder_regressions():
    np.testing.assert_allclose(
        permeability_from_water_binder([0.2, 0.46, 0.85]), [8.2e-23, 0.92e-21, 3.4e-20], rtol=0.01
    )
    np.testing.assert_allclose(permeability_from_water_binder(0.46, method="gas"), 0.59e-16, rtol=0.01)
    with pytest.warns(uq.UqduraWarning, match="fitted on"):
        permeability_from_water_binder(1.0)


def test_katz_thompson():
    np.testing.assert_allclose(katz_thompson_i(20e-9, 500), 1.416e-20, rtol=1e-3)
    radii = np.geomspace(1e-9, 1e-6, 2000)  # with Γ = exp(−r/s), r³Γ peaks at 3s
    exact = 0.12 * (30e-9) ** 3 * np.exp(-3) / (89 * 25e-9)
    np.testing.assert_allclose(katz_thompson_ii(0.12, 25e-9, radii, np.exp(-radii / 10e-9)), exact, rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: permeability_from_water_binder(45), "water_binder_ratio is 45"),
        (lambda: permeability_from_water_binder(0.5, method="dry"), "drying"),
        (lambda: katz_thompson_i(20, 500), "critical_radius is 20"),
        (lambda: katz_thompson_i(2e-8, np.nan), "formation_factor"),
        (lambda: katz_thompson_ii(0.1, 2e-8, [1e-9, 1e-8, 1e-7], [0.1, 0.5, 0.9]), "must fall"),
    ],
)
def test_estimates_refuse_slips(call, message):
    with pytest.raises(uq.UqduraError, match=message):
        call()
