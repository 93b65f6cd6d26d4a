"""The account of one option over many structures: what is paid when, what is patched, and what lies damaged."""

from dataclasses import dataclass

import numpy as np

from uqdura.core.designs import stream
from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.options.amounts import Amount


@dataclass(frozen=True, eq=False)
class Terms:
    """What all options share. Money is per m², discounted to the age `now` at each of `rates`; the first is the user's.

    `times` are the ages at which the damage is counted, and `area` is that of the surface in m², if there is one.
    """

    now: float
    horizon: float
    rates: Array
    times: Array
    damage_cost: Amount | None
    area: float | None
    seed: int


class Ledger:
    """One block of `count` structures of `cells` cells. A place is a cell's position among all of the block's.

    Its random numbers go by the block and by what they are for, so that all options get the same ones.
    """

    def __init__(self, terms: Terms, block: int, count: int, cells: int) -> None:
        self.terms, self.block, self.count, self.cells = terms, block, count, cells
        self.cost = np.zeros((len(terms.rates), count))
        self.patched, self.repairs = np.zeros((2, count))
        self.damaged = np.zeros(len(terms.times))
        """The damaged shares at each age, summed over the structures."""
        self._decay = np.log1p(terms.rates)

    def _draw(self, name: str, amount: Amount, size: int, chosen: Array) -> Array:
        if not isinstance(amount, Law):
            return np.full(len(chosen), amount)
        scores = stream(self.terms.seed, f"options {name} {self.block}").standard_normal(size)
        return np.maximum(amount.from_standard(scores[chosen]), 0.0)

    def price(self, name: str, amount: Amount) -> Array:
        """A price for each structure, the same throughout its life."""
        return self._draw(name, amount, self.count, np.arange(self.count))

    def patch_lives(self, life: Amount, turn: int, places: Array) -> Array:
        """The lives of the patches laid at these places in that turn. All are independent."""
        return self._draw(f"patch {turn}", life, self.count * self.cells, places)

    def pay(self, structures: Array, ages: Array | float, amounts: Array) -> None:
        """Amounts per m² of the whole surface, at ages before the horizon."""
        for cost, decay in zip(self.cost, self._decay, strict=True):
            cost += np.bincount(structures, amounts * np.exp(-decay * (ages - self.terms.now)), self.count)

    def lies_damaged(self, places: Array, since: Array, until: Array | float, share: float = 1.0) -> None:
        """That share of these cells is damaged between two ages. At the age of a repair it still counts."""
        terms, weight = self.terms, share / self.cells
        until = np.broadcast_to(until, since.shape)
        lasting = (since < until) & (since <= terms.horizon)
        places, since, until = places[lasting], since[lasting], until[lasting]
        begins, ends = np.searchsorted(terms.times, since), np.searchsorted(terms.times, until, "right")
        size = len(terms.times) + 1
        self.damaged += weight * (np.bincount(begins, minlength=size) - np.bincount(ends, minlength=size)).cumsum()[:-1]
        if terms.damage_cost is None:
            return
        structures = places // self.cells
        since, until = (np.clip(age, terms.now, terms.horizon) - terms.now for age in (since, until))
        yearly = weight * self.price("damage_cost", terms.damage_cost)
        for cost, decay in zip(self.cost, self._decay, strict=True):
            years = -np.exp(-decay * since) * np.expm1(-decay * (until - since)) / decay if decay else until - since
            cost += yearly * np.bincount(structures, years, self.count)
