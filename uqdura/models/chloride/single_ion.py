"""Chloride alone in a half-space, as a function of η = x/√(D·t) (Pradelle 2017, eq. 1.1 and 2.1).

With a non-linear isotherm the unknown is the depth η at which each concentration stands, found by the
flux–concentration iteration of Philip and Knight (1974). Concentrations are labelled by their decay
y = −ln((c − c⁰)/(c_ext − c⁰)). The method needs neither a linear solve nor the isotherm's slope, and a sharp
front costs it nothing. Its arrays are (nodes, samples).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfc, erfcinv

from uqdura.core.types import Array, Columns
from uqdura.models.chloride.binding import Isotherm, one_percent
from uqdura.numerics.fronts import Probe

_STEPS = 16  # from the surface to the critical content; half as many again lie beyond
_ITERATIONS = 10
_TAIL = 18.0  # decay beyond the critical content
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


@dataclass(frozen=True)
class Ingress:
    """The depth `eta` at which each `decay` stands."""

    x: Columns
    decay: Array
    eta: Array

    @classmethod
    def solve(cls, x: Columns, isotherm: Isotherm, decay: Array, refinement: int) -> "Ingress":
        """Richardson's extrapolation from all the nodes and every second one."""
        share = np.exp(-decay)
        content, iterations = _content(x, isotherm, share), _ITERATIONS + 4 * (refinement - 1)
        eta = _iterate(decay, share, content, iterations)
        shift = (eta[::2] - _iterate(decay[::2], share[::2], content[::2], iterations)) / 3
        eta[::2] += shift
        eta[1::2] += (shift[1:] + shift[:-1]) / 2
        return cls(x, decay, eta)

    def free(self, eta: Array) -> Array:
        """Free chloride at `eta`, of shape (samples, points)."""
        apart = 1 + 1e-12 * np.arange(len(self.eta))[:, None]  # at a sharp front the nodes coincide
        nodes = (np.maximum.accumulate(self.eta, axis=0) * apart).T
        share = np.where(eta < nodes[:, -1:], np.exp(-np.abs(Probe.at(nodes, eta)(self.decay.T))), 0.0)
        initial, external = self.x["initial_free_chloride"][:, None], self.x["external_chloride"][:, None]
        return initial + (external - initial) * share


def front(x: Columns, isotherm: Isotherm, refinement: int) -> tuple[Array, Ingress]:
    """η of the critical content, and the profile. That content is a node, so η is smooth in the inputs."""
    critical_free = isotherm.free(x, x["critical_chloride"] * one_percent(x["binder_content"]))
    critical = np.minimum(-np.log(_critical_share(x, critical_free)), _DEEPEST)
    steps, node = _STEPS * refinement, np.maximum(critical, 1e-12)
    position = np.linspace(0.0, 1.0, steps + 1)[:, None]
    tail = _TAIL * np.linspace(0.0, 1.0, 3 * steps // 2 + 1)[1:, None] ** 2
    ingress = Ingress.solve(x, isotherm, np.concatenate([node * position**1.5, node + tail]), refinement)
    return np.where(critical > 0, ingress.eta[steps], 0.0), ingress


def profile(x: Columns, isotherm: Isotherm, refinement: int) -> Ingress:
    """The profile on finer nodes, which do not depend on the critical content."""
    decay = _DEEPEST * np.linspace(0.0, 1.0, 12 * _STEPS * refinement + 1)[:, None] ** 2
    return Ingress.solve(x, isotherm, decay + np.zeros(len(x["porosity"])), refinement)
