"""Chloride alone in a half-space, as a function of η = x/√(D·t) (Pradelle 2017, eq. 1.1 and 2.1).

With a non-linear isotherm the unknown is the depth η at which each concentration stands, found by the
flux–concentration iteration of Philip and Knight (1974). Concentrations are labelled by their decay
y = −ln((c − c⁰)/(c_ext − c⁰)). The method needs neither a linear solve nor the isotherm's slope, and a sharp
front costs it nothing. Its arrays are (nodes, samples).
"""

import numpy as np
from scipy.special import erfc, erfcinv

from uqdura.core.types import Array, Columns
from uqdura.models.chloride.binding import Isotherm, one_percent
from uqdura.numerics.fronts import Probe

_STEPS = 24  # on either side of the critical content
_ITERATIONS = 12
_TAIL = 10.0  # decay beyond the critical content
_DEEPEST = 40.0  # a concentration that has decayed further stands at the front, or within rounding of c⁰


def _critical_share(x: Columns, critical_free: Array) -> Array:
    """(c_th − c⁰)/(c_ext − c⁰) where the critical content lies between the two, and 1 elsewhere."""
    initial, external = x["initial_free_chloride"], x["external_chloride"]
    crossed = (initial < critical_free) & (critical_free < external)
    return np.divide(critical_free - initial, external - initial, out=np.ones(len(initial)), where=crossed)


def linear_front(x: Columns) -> Array:
    """η of the critical content for linear binding."""
    capacity = x["porosity"] + x["linear_binding"]
    critical_free = x["critical_chloride"] * one_percent(x["binder_content"]) / capacity
    return 2 * erfcinv(_critical_share(x, critical_free)) / np.sqrt(capacity)


def linear_profile(x: Columns, eta: Array) -> Array:
    """Free chloride at `eta`, of shape (samples, points), for linear binding."""
    initial, external = x["initial_free_chloride"][:, None], x["external_chloride"][:, None]
    return initial + (external - initial) * erfc(eta * np.sqrt(x["porosity"] + x["linear_binding"])[:, None] / 2)


def _content(x: Columns, isotherm: Isotherm, share: Array) -> Array:
    """(n − n⁰)/(c_ext − c⁰), through a secant wide enough to be free of rounding."""
    initial = x["initial_free_chloride"]
    gap = (x["external_chloride"] - initial) * share
    narrowest = 1e-6 * initial + 1e-100
    gap = np.where(np.abs(gap) < narrowest, narrowest, gap)
    return share * (isotherm.total(x, initial + gap) - isotherm.total(x, initial)) / gap


def _iterate(decay: Array, share: Array, content: Array, iterations: int) -> Array:
    """η at each decay. The flux is F = ½∫η·dn over all that lies deeper, and Fick's law gives η = ∫dc/F."""
    half_steps = np.diff(decay, axis=0) / 2
    weights = -np.diff(content, axis=0) / 4
    eta, flux = 2 * decay / np.sqrt((1 + decay) * content[0]), np.empty(decay.shape)
    for _ in range(iterations):
        flux[:-1] = (eta[:-1] + eta[1:]) * weights
        flux[-1] = eta[-1] * content[-1] / 2
        slope = share / np.cumsum(flux[::-1], axis=0)[::-1]
        fickian = np.cumsum((slope[:-1] + slope[1:]) * half_steps, axis=0)
        eta[1:] = np.sqrt(eta[1:] * fickian)  # the plain update oscillates
    return eta


def _depths(x: Columns, isotherm: Isotherm, decay: Array, refinement: int) -> Array:
    """η at every second node, by Richardson's extrapolation."""
    share = np.exp(-decay)
    content, iterations = _content(x, isotherm, share), _ITERATIONS + 4 * (refinement - 1)
    fine = _iterate(decay, share, content, iterations)[::2]
    return fine + (fine - _iterate(decay[::2], share[::2], content[::2], iterations)) / 3


def front(x: Columns, isotherm: Isotherm, refinement: int) -> Array:
    """η of the critical content. That content is a node, so the result is smooth in the inputs."""
    critical_free = isotherm.free(x, x["critical_chloride"] * one_percent(x["binder_content"]))
    critical = np.minimum(-np.log(_critical_share(x, critical_free)), _DEEPEST)
    steps, node = _STEPS * refinement, np.maximum(critical, 1e-12)
    position = np.linspace(0.0, 1.0, steps + 1)[:, None]
    decay = np.concatenate([node * position**1.5, node + _TAIL * position[1:] ** 2])
    return np.where(critical > 0, _depths(x, isotherm, decay, refinement)[steps // 2], 0.0)


def profile(x: Columns, isotherm: Isotherm, eta: Array, refinement: int) -> Array:
    """Free chloride at `eta`, of shape (samples, points)."""
    decay = _DEEPEST * np.linspace(0.0, 1.0, 8 * _STEPS * refinement + 1)[:, None] ** 2 + np.zeros(len(eta))
    nodes = np.maximum.accumulate(_depths(x, isotherm, decay, refinement), axis=0)
    nodes = (nodes * (1 + 1e-12 * np.arange(len(nodes))[:, None])).T  # at a sharp front they coincide
    share = np.where(eta < nodes[:, -1:], np.exp(-np.abs(Probe.at(nodes, eta)(decay[::2].T))), 0.0)
    initial, external = x["initial_free_chloride"][:, None], x["external_chloride"][:, None]
    return initial + (external - initial) * share
