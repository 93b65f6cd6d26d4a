"""Relative permeabilities to liquid and gas, and the pore network's resistance to gas diffusion.

Each liquid law is k_rl = S^l·Θ^q, where Θ is the share of the pores' conductance that is filled. Burdine's
share and Mualem's second one are integrals that diverge at saturation for most concretes. They are tabulated
per sample, from a cut-off pressure upwards.
"""

import numpy as np

from uqdura.core.types import Array
from uqdura.models.moisture.sorption import Isotherm

_TABLE_POINTS = 512
_HIGHEST_LOG_PRESSURE = np.log(1e11)
_GAS_M = 1 - 1 / 3.99


def mualem_share(log_saturation: Array, m: Array) -> Array:
    """Θ = 1 − (1 − S^(1/m))^m (Mualem a; Pradelle 2017, eq. 1.37)."""
    return -np.expm1(-m * np.log1p(1 / np.expm1(-log_saturation / m)))


def lowest_tortuosity_exponent(m: Array, q: Array | float) -> Array:
    """The l below which S^l·Θ^q would grow as the material dries, instead of vanishing."""
    return -q / m


def gas_relative_permeability(log_saturation: Array, log_gas_saturation: Array) -> Array:
    """k_rg = (1 − S)^7.15 (1 − S^(1/m_g))^(−8.02 m_g) (Thiéry; Pradelle 2017, eq. 1.46)."""
    return np.exp(7.15 * log_gas_saturation - 8.02 * _GAS_M * np.log(-np.expm1(log_saturation / _GAS_M)))


def diffusion_resistance(porosity: Array, log_gas_saturation: Array, first: Array, second: Array) -> Array:
    """R_d = φ^(x_D1 + 1) (1 − S)^(x_D2 + 2): effective over free diffusivity (Pradelle 2017, eq. 1.32 and 1.34)."""
    return np.exp((first + 1) * np.log(porosity) + (second + 2) * log_gas_saturation)


def domain_functions(log_pressure: Array, drying: Isotherm, wetting: Isotherm) -> tuple[Array, Array]:
    """Mualem's L = S_w and 1 − H = (1 − S_d)/(1 − S_w) (Pradelle 2017, eq. 1.25).

    Where the fitted curves cross, S_w is lowered to S_d, which keeps H within 0 and 1.
    """
    log_drying = drying.log_saturation(log_pressure)
    log_wetting = np.minimum(wetting.log_saturation(log_pressure), log_drying)
    return np.exp(log_wetting), np.expm1(log_drying) / np.expm1(log_wetting)


def burdine_table(drying: Isotherm, cutoff: float) -> Array:
    """Θ = ∫dS/P_c² from the dry state, over its value at the cut-off (Pradelle 2017, eq. 1.35)."""
    log_pressure = _table_pressures(cutoff)
    return _share_above(-np.expm1(drying.log_saturation(log_pressure)), log_pressure, 2)


def mualem_b_table(drying: Isotherm, wetting: Isotherm, cutoff: float) -> Array:
    """KH = ∫dH/P_c from the dry state, over its value at the cut-off (Pradelle 2017, eq. 1.39)."""
    log_pressure = _table_pressures(cutoff)
    emptied = domain_functions(log_pressure, drying, wetting)[1]
    # H is a distribution, so it may not turn back where the fitted curves would have it do so.
    return _share_above(np.minimum.accumulate(emptied[:, ::-1], axis=1)[:, ::-1], log_pressure, 1)


def look_up(table: Array, log_pressure: Array, cutoff: float) -> Array:
    """Each sample's tabulated share at pressures shaped `(..., samples, nodes)`."""
    lowest = np.log(cutoff)
    place = (log_pressure - lowest) / (_HIGHEST_LOG_PRESSURE - lowest) * (_TABLE_POINTS - 1)
    place = np.fmin(np.fmax(place, 0), _TABLE_POINTS - 1)
    index = np.minimum(place.astype(int), _TABLE_POINTS - 2)
    rows = np.arange(len(table))[:, None]
    below = table[rows, index]
    return below + (place - index) * (table[rows, index + 1] - below)


def _table_pressures(cutoff: float) -> Array:
    return np.linspace(np.log(cutoff), _HIGHEST_LOG_PRESSURE, _TABLE_POINTS)


def _share_above(emptied: Array, log_pressure: Array, power: int) -> Array:
    weights = np.diff(emptied) * np.exp(-power * (log_pressure[1:] + log_pressure[:-1]) / 2)
    above = np.zeros(emptied.shape)
    above[:, :-1] = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    return above / np.maximum(above[:, :1], np.finfo(float).tiny)
