"""Shares of the variance computed on an emulator, and corrected by fresh runs of the full model.

With f = s + r, every such share is ⟨f, P f⟩ / Var f for a symmetric P between 0 and 1, so that

    ⟨f, P f⟩ = ⟨s, P s⟩ + 2 ⟨r, P s⟩ + ⟨r, P r⟩

The first term and P s cost no run. The second is a mean over plain runs, however many inputs there are. The last lies
between 0 and Var r, and the interval holds both ends.
"""

from collections.abc import Callable

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.runs.response import Response
from uqdura.surrogates.checks import Check, checked_emulator

_DIRECT = 2.0
"""A share from n samples of the model alone has a half-width of about this over √n."""


def _half_width(check: Check) -> float:
    return 2 * (check.unexplained / len(check.u)) ** 0.5 + check.unexplained


def check_for_shares(
    response: Response,
    samples: int,
    sets: int,
    place: Callable[[Array], Columns] | None = None,
    coordinates: int | None = None,
) -> Check | None:
    """The checked emulator, unless the model alone does better with so many `samples` of `sets` runs each."""
    return checked_emulator(response, samples * sets, _half_width, _DIRECT / samples**0.5, place, coordinates)


def corrected_variance(check: Check, variance: Array) -> Array:
    """The full model's, by age, from the emulator's."""
    centred = check.predicted - check.mean(check.predicted)
    change = check.mean(check.residuals * (2 * centred + check.residuals))
    own = check.mean((check.values - check.mean(check.values)) ** 2)
    return np.where(check.residuals.any(axis=0), np.where(variance + change > 0, variance + change, own), variance)


def corrected_shares(
    check: Check, shares: tuple[Array, Array, Array], variance: Array, projected: Array, learnt: Array
) -> tuple[Array, Array, Array]:
    """The full model's shares (ages, k) and their reach below and above, from the emulator's and its `variance`.

    `projected` (runs, ages, k) estimates P s at the fresh runs. A share is 0 for r too, unless it is `learnt`.
    """
    (share, below, above), whole = shares, corrected_variance(check, variance)[:, None]
    whole, centred = np.where(whole > 0, whole, np.nan), (check.predicted - check.mean(check.predicted))[..., None]
    changes = 2 * check.residuals[..., None] * (projected - check.mean(projected) - share * centred) / whole
    reach, rest = check.reach(changes), check.most_residual_variance[:, None] / whole
    bounded = share.clip(0, 1)
    ends = np.hypot(below, reach) + rest * bounded, np.hypot(above, reach) + rest * (1 - bounded) * learnt
    return share + check.mean(changes), *ends


def bounded_shares(check: Check, share: Array, error: Array, variance: Array) -> tuple[Array, Array, Array]:
    """The same with no P s. A share is the squared cosine of an angle, which r turns by its own size at most."""
    whole = np.where(variance > 0, corrected_variance(check, variance), np.nan)
    turn = np.arcsin(np.sqrt(check.most_residual_variance / whole).clip(0, 1)).reshape(-1, *[1] * (share.ndim - 1))
    lowest, highest = (np.arcsin(np.sqrt(end.clip(0, 1))) for end in (share - error, share + error))
    lower, upper = np.sin((lowest - turn).clip(0)) ** 2, np.sin((highest + turn).clip(None, np.pi / 2)) ** 2
    return share, np.maximum(share - lower, error), np.maximum(upper - share, error)
