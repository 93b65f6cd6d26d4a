"""Partial variances, from a polynomial chaos's coefficients or by pick-and-freeze sampling."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uqdura.core.types import Array
from uqdura.sensitivity.measures import BLOCKS


@dataclass
class Variances:
    """For each block of samples: the variance (ages), and its first-order, total (ages, groups) and pairwise parts."""

    whole: Array
    first: Array
    total: Array
    second: Array | None
    events: Array | None = None
    """By age, the effective points within a rare event; infinite where plain sampling served."""

    def take(self, other: "Variances", ages: Array) -> None:
        """Adopt the other's variances, which are for these ages only."""
        for name in ("whole", "first", "total", "second"):
            if getattr(self, name) is not None:
                getattr(self, name)[:, ages] = getattr(other, name)


def from_coefficients(involved: Array, coefficients: Array) -> Variances:
    """Sums of squared coefficients (Sudret 2008). `involved` (terms, groups) says which groups each term holds."""
    squares, order = coefficients.T**2, involved.sum(axis=1)
    pairs = involved[order == 2].astype(float)
    second = np.einsum("tp,pi,pj->tij", squares[:, order == 2], pairs, pairs, optimize=True)
    parts = squares[:, order > 0].sum(axis=1), squares[:, order == 1] @ involved[order == 1], squares @ involved, second
    return Variances(*(part[None] for part in parts))


def pick_and_freeze(u: Array, groups: Array, both: bool) -> Array:
    """Points (sets, n, inputs): A, B, A with each group taken from B and, with `both`, B with each from A."""
    a, b = np.split(u, 2, axis=1)
    sets = [a[None], b[None], np.where(groups[:, None], b, a)]
    return np.concatenate([*sets, np.where(groups[:, None], a, b)] if both else sets)


def sums_of_products(values: Array, groups: int) -> list[Array]:
    """The sums over samples behind each variance, from centred values (sets, n, ages).

    Total effects are Jansen's 1999, first-order effects are Saltelli et al.'s 2010, table 2 (b), and pairs are
    Saltelli's 2002.
    """
    a, b, a_with_b, b_with_a = (
        values[0],
        values[1],
        values[2 : groups + 2] - values[0],
        values[groups + 2 :] - values[1],
    )
    whole = (a**2 + b**2).sum(axis=0) / 2
    first, total = np.einsum("nt,gnt->tg", b, a_with_b), np.einsum("gnt,gnt->tg", a_with_b, a_with_b) / 2
    if not len(b_with_a):
        return [whole, first, total]
    first = (first + np.einsum("nt,gnt->tg", a, b_with_a)) / 2
    total = (total + np.einsum("gnt,gnt->tg", b_with_a, b_with_a) / 2) / 2
    # The product of the two changes is the closed variance of the pair less both first-order ones.
    second = np.ascontiguousarray(b_with_a.transpose(2, 0, 1)) @ np.ascontiguousarray(a_with_b.transpose(2, 1, 0))
    return [whole, first, total, (second + second.transpose(0, 2, 1)) / 2]


def by_sampling(evaluate: Callable[[Array], Array], u: Array, groups: Array, second: bool, at_once: int) -> Variances:
    """Variances from base points (n, 2 × inputs), evaluating about `at_once` runs at a time.

    A base point with a failed run, if those are being dropped, is left out whole.
    """
    sets, centre, blocks = 2 + len(groups) * (1 + second), None, []
    for block in np.array_split(u, BLOCKS):
        sums, count = [], 0
        for part in np.array_split(block, min(len(block), 1 + len(block) * sets // at_once)):
            points = pick_and_freeze(part, groups, second)
            values = evaluate(points.reshape(-1, points.shape[2])).reshape(sets, len(part), -1)
            if np.isnan(values[:, :, 0]).any():
                values = values[:, ~np.isnan(values[:, :, 0]).any(axis=0)]
            if centre is None:
                centre = values[:2].mean(axis=(0, 1)) if values.size else 0.0
            values = values - centre
            sums.append([values[:2].sum(axis=(0, 1)) / 2, *sums_of_products(values, len(groups))])
            count += values.shape[1]
        blocks.append([sum(each) / max(count, 1) for each in zip(*sums, strict=True)])
    means, whole, first, total, *pairs = (np.array(each) for each in zip(*blocks, strict=True))
    whole += means.mean(axis=0) * (means.mean(axis=0) - 2 * means)  # about the true mean, not the first block's
    whole[:, whole.mean(axis=0) <= (1e-13 * np.asarray(centre)) ** 2] = 0.0
    return Variances(whole, first, total, pairs[0] if pairs else None)
