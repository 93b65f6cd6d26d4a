"""The share U of a step in the surface content that has reached a point, after a spread τ = ∫D dt in mm²."""

import functools

import numpy as np
from scipy.special import erfc, j0, j1, jn_zeros

from uqdura.core.types import Array

_SHORT = 0.02  # τ/R² up to which the circle is a series in √τ; the two series then agree to 1e-6
_BESSEL_TERMS = 10
_CORE = 0.1  # of the radius: the series in √τ fails nearer the axis, where U is under 3e-5 and nearly level
_I0 = (1.0, 1 / 8, 9 / 128, 225 / 3072, 11_025 / 98_304)  # I0(z)·√(2πz)·e^−z in powers of 1/z


def slab(depth: Array, spread: Array) -> Array:
    """A half-space, at `depth` in mm."""
    return erfc(depth / (2 * np.sqrt(spread)))


def corner(depth: Array, side_depth: Array, spread: Array) -> Array:
    """A right angle with both faces equally exposed."""
    first, second = slab(depth, spread), slab(side_depth, spread)
    return first + second - first * second


def circle(depth: Array, radius: Array, spread: Array) -> Array:
    """A long cylinder (Crank 1975, eq. 5.22, and for short times eq. 5.24 carried to five terms)."""
    place, time = np.broadcast_arrays(np.clip(1 - depth / radius, 0, 1), spread / radius**2)
    share, short = np.empty(time.shape), time < _SHORT
    share[short] = _circle_early(np.maximum(place[short], _CORE), time[short])
    share[~short] = _circle_late(place[~short], time[~short])
    return share


def _circle_early(place: Array, time: Array) -> Array:
    """Σ c_k (2√t)^k i^k erfc, where the c_k are those of I0(qr)/I0(q) in powers of 1/q."""
    length = 2 * np.sqrt(time)
    reduced = (1 - place) / length
    before, integral = 2 / np.sqrt(np.pi) * np.exp(-(reduced**2)), erfc(reduced)
    total, power, inverse = integral.copy(), np.ones(1), np.ones(1)
    coefficients: list[Array] = [np.ones(1)]
    for k in range(1, len(_I0)):
        before, integral = integral, (before - 2 * reduced * integral) / (2 * k)
        power, inverse = power * length, inverse / place
        coefficients.append(_I0[k] * inverse - sum(_I0[k - j] * each for j, each in enumerate(coefficients)))
        total += coefficients[k] * power * integral
    return total / np.sqrt(place)


@functools.cache
def _roots() -> Array:
    return jn_zeros(0, _BESSEL_TERMS)


def _circle_late(place: Array, time: Array) -> Array:
    terms = (2 / (root * j1(root)) * j0(root * place) * np.exp(-(root**2) * time) for root in _roots())
    return 1 - sum(terms, np.zeros(time.shape))
