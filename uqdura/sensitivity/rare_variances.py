"""Partial variances of a rare event, from points within it.

With x in the event and x' independent of it, the closed variance of a set S is p·P(x_S with the rest of x' is in the
event) − p², and its total variance is p·P(x with S from x' is not). Neither chance is small because p is.
"""

from itertools import combinations

import numpy as np

from uqdura.core.types import Array
from uqdura.reliability.events import RareEvent
from uqdura.reliability.mixture import Mixture
from uqdura.sensitivity.measures import BLOCKS
from uqdura.sensitivity.variances import Variances

_DEFENSIVE = 0.2
"""The share of partners drawn from the inputs' own law, which bounds their weights."""
_UNSEEN = 2.0
"""A total index near 0 or 1 rests on a few of the points, so its interval allows for this many more."""
_FEWEST = 512
"""Fewer points would leave some of the blocks with no event."""


def _stays(event: RareEvent, x: Array, partners: Array, law: Mixture, kept: Array) -> Array:
    """The weighted indicator of the event when only the `kept` inputs stay, and the others come from `law`."""
    weights = law.marginal(~kept).weights(partners[:, ~kept])
    return weights[:, None] * event.holds(np.where(kept, x, partners))


def _block_sums(
    event: RareEvent, u: Array, mass: Array, groups: Array, stride: int, rng: np.random.Generator
) -> list[Array]:
    """Sums of the closed and total products (ages, groups), and of each pair's excess on every `stride`th point."""
    size, inside = len(groups), mass.any(axis=1)
    closed, total, pairs = (np.zeros((mass.shape[1], *shape)) for shape in ([size], [size], [size, size]))
    if not inside.any():
        return [closed, total, pairs]
    x, mass = u[inside], mass[inside]
    law = Mixture.blend((_DEFENSIVE, Mixture.standard(u.shape[1])), (1 - _DEFENSIVE, event.proposal))
    partners, plain = law.sample(len(x), rng), rng.standard_normal(x.shape)
    some, alone = np.flatnonzero(np.flatnonzero(inside) % stride == 0) if stride else np.arange(0), []
    for i, group in enumerate(groups):
        products = mass * _stays(event, x, partners, law, group)
        closed[:, i] = products.sum(axis=0)
        total[:, i] = (mass * ~event.holds(np.where(group, plain, x))).sum(axis=0)
        alone.append(products[some].sum(axis=0))
    for i, j in combinations(range(size), 2) if len(some) else ():
        both = mass[some] * _stays(event, x[some], partners[some], law, groups[i] | groups[j])
        pairs[:, i, j] = pairs[:, j, i] = (both.sum(axis=0) - alone[i] - alone[j]) * len(u) / len(u[::stride])
    return [closed, total, pairs]


def of_rare_event(event: RareEvent, groups: Array, samples: int, second: bool) -> Variances:
    """The variances at the event's ages, for about as many runs as plain sampling takes."""
    u, mass = event.draw(max(samples, _FEWEST))
    rng = event.response.rng("partners")
    stride = 1 + len(groups) // 4 if second else 0  # so that the pairs cost no more than the single groups
    blocks = [
        [weights.mean(axis=0), *(each / len(x) for each in _block_sums(event, x, weights, groups, stride, rng))]
        for x, weights in zip(np.array_split(u, BLOCKS), np.array_split(mass, BLOCKS), strict=True)
    ]
    p, closed, total, pairs = (np.array(each) for each in zip(*blocks, strict=True))
    square = p.mean(axis=0) * (2 * p - p.mean(axis=0))  # p², linearised so that the blocks show its error
    return Variances(p - square, closed - square[..., None], total, pairs + square[..., None, None] if second else None)


def counting_error(variances: Variances, name: str) -> Array:
    """An error to add to the blocks' scatter, which is too small for an index that rests on a few points."""
    assert variances.events is not None
    if name == "total":
        return _UNSEEN / variances.events[:, None]
    whole = variances.whole.mean(axis=0)
    scale = 1 / (np.where(whole > 0, whole, np.nan) * variances.events)
    first = np.abs(variances.first.mean(axis=0)) * scale[:, None]
    if name == "first" or variances.second is None:
        return np.sqrt(first)
    return np.sqrt(np.abs(variances.second.mean(axis=0)) * scale[:, None, None] + first[:, None] + first[:, :, None])
