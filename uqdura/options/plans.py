"""Repair plans: after the first damage, at chosen ages, or once a share of the surface is damaged."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.options.amounts import SHORTEST, Amount, check_age, check_amount, check_share, check_years
from uqdura.options.ledger import Ledger, Terms

_ROUNDING = 1e-9  # keeps a share of exactly 12 cells in 100 from falling short of 0.12
_ON_TIME = 1e-6  # years: a life that is searched for may come out this much early, which must not move its year


class Repair(ABC):
    """What every plan has. A patch starts a new life, and the rest of the surface goes on ageing."""

    def __init__(self, price: Amount, patch_life: Amount, co2: float | None) -> None:
        self.price, self.patch_life = check_amount("price", price), check_years("patch_life", patch_life, SHORTEST)
        self.co2 = None if co2 is None else check_amount("co2", co2)

    def check(self, terms: Terms) -> None:  # noqa: B027 (a plan need not refuse anything)
        """Refuse terms under which it cannot be carried out."""

    @abstractmethod
    def carry_out(self, lives: Array, ledger: Ledger) -> None:
        """Enter the repairs of cells that first fail at the ages `lives`, by place."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


class ScheduledRepair(Repair):
    """A repair after the first damage, and another whenever the patch has lasted its life.

    Args:
        price: The cost of patching 1 m², all included; a number or a law.
        patch_life: The years until the next repair; a number or a law.
        share: The share of the surface that is damaged and patched each time. Life-365 takes 0.1, every 10 years.
        delay: The years from damage to repair.
        whole_years: Whether the first repair falls at the start of its year, as in Life-365.
        co2: The kg of CO2 in patching 1 m². Without it the option's CO2 is unknown.

    Examples:
        >>> import uqdura as uq
        >>> option = uq.Option(cost=0, repair=uq.ScheduledRepair(price=100, patch_life=20))
        >>> terms = {"horizon": 100, "discount_rate": 0.03, "damage_cost": 10}
        >>> round(uq.compare_options(lambda life, t: life - t, {"life": 40}, {"patch": option}, **terms).cost.item())
        57
    """

    def __init__(
        self,
        *,
        price: Amount,
        patch_life: Amount,
        share: float = 1.0,
        delay: float = 0.0,
        whole_years: bool = False,
        co2: float | None = None,
    ) -> None:
        super().__init__(price, patch_life, co2)
        self.share, self.delay, self.whole_years = check_share("share", share), check_age("delay", delay), whole_years

    def carry_out(self, lives: Array, ledger: Ledger) -> None:
        terms, price = ledger.terms, ledger.price("price", self.price) * self.share / ledger.cells
        places, failed, turn = np.arange(len(lives)), lives, 0
        while len(places):
            due = np.floor(failed + self.delay + _ON_TIME) if self.whole_years and not turn else failed + self.delay
            due = np.maximum(due, terms.now)
            ledger.lies_damaged(places, failed, due, self.share)
            in_time = due < terms.horizon - _ON_TIME
            places, due = places[in_time], due[in_time]
            structures = places // ledger.cells
            ledger.pay(structures, due, price[structures])
            done = np.bincount(structures, minlength=ledger.count) / ledger.cells
            ledger.repairs += done
            ledger.patched += self.share * done
            failed, turn = due + ledger.patch_lives(self.patch_life, turn, places), turn + 1


class _Campaigns(Repair):
    """Work on many cells at once, at fixed ages."""

    def __init__(self, price: Amount, patch_life: Amount, mobilisation: Amount, co2: float | None) -> None:
        super().__init__(price, patch_life, co2)
        self.mobilisation = check_amount("mobilisation", mobilisation)

    @abstractmethod
    def _ages(self, terms: Terms) -> Array:
        """The ages of its visits."""

    @abstractmethod
    def _visit(self, age: float, damaged: Array, ledger: Ledger) -> Array:
        """Which of the cells (structures, cells) are patched at that visit."""

    def carry_out(self, lives: Array, ledger: Ledger) -> None:
        fails, everyone = lives.copy(), np.arange(ledger.count)
        price = ledger.price("price", self.price)
        mobilisation = ledger.price("mobilisation", self.mobilisation) / (ledger.terms.area or 1.0)
        for turn, age in enumerate(self._ages(ledger.terms)):
            chosen = self._visit(age, (fails <= age).reshape(ledger.count, -1), ledger)
            share, places = chosen.mean(axis=1), np.flatnonzero(chosen)
            ledger.pay(everyone, age, share * price + (share > 0) * mobilisation)
            ledger.lies_damaged(places, fails[places], age)
            ledger.patched += share
            ledger.repairs += share > 0
            fails[places] = age + ledger.patch_lives(self.patch_life, turn, places)
        ledger.lies_damaged(np.arange(len(fails)), fails, np.inf)


class RepairAt(_Campaigns):
    """A repair at a chosen age, of whatever is damaged by then.

    Args:
        age: The structure's age at the repair in years, or several ages.
        price: The cost of patching 1 m²; a number or a law.
        patch_life: The years until a patch is damaged again; a number or a law.
        mobilisation: The cost of setting up the site, paid if anything is patched. Any but 0 needs a `surface`.
        whole_surface: Whether the sound concrete is renewed too.
        co2: The kg of CO2 in patching 1 m². Without it the option's CO2 is unknown.

    Examples:
        >>> import uqdura as uq
        >>> option = uq.Option(cost=0, repair=uq.RepairAt(50, price=100, patch_life=60, mobilisation=0))
        >>> terms = {"horizon": 100, "discount_rate": 0, "damage_cost": 2}
        >>> round(uq.compare_options(lambda life, t: life - t, {"life": 40}, {"at 50": option}, **terms).cost.item())
        120
    """

    def __init__(
        self,
        age: float | Sequence[float],
        *,
        price: Amount,
        patch_life: Amount,
        mobilisation: Amount,
        whole_surface: bool = False,
        co2: float | None = None,
    ) -> None:
        super().__init__(price, patch_life, mobilisation, co2)
        several = isinstance(age, Sequence | np.ndarray) and not any(isinstance(each, str) for each in age)
        self.ages = sorted({check_age("age", each) for each in (age if several else [age])})  # type: ignore[union-attr]
        self.whole_surface = whole_surface
        if not self.ages:
            raise InputError("age is empty. Give the age of the repair, or leave the repair out.")

    def check(self, terms: Terms) -> None:
        if self.ages[0] < terms.now or self.ages[-1] >= terms.horizon:
            raise InputError(
                f"A repair's age is that of the structure, from now={terms.now:g} to before horizon={terms.horizon:g}; "
                f"got {', '.join(f'{age:g}' for age in self.ages)}."
            )
        if terms.area is None and (isinstance(self.mobilisation, Law) or self.mobilisation):
            raise InputError("mobilisation is shared by a whole surface. Give surface=, or put it into the price.")

    def _ages(self, terms: Terms) -> Array:
        return np.array(self.ages)

    def _visit(self, age: float, damaged: Array, ledger: Ledger) -> Array:
        return damaged | self.whole_surface


class TriggeredRepair(_Campaigns):
    """Inspections that see all damage, and a repair of it whenever it has reached a share of the surface.

    Args:
        trigger: The damaged share at which a repair is made, such as 0.1.
        interval: The years between inspections. The first is one interval from now.
        inspection: The cost of each, for the whole surface; a number or a law, as the other costs.
        mobilisation: The cost of setting up each repair.
        price: The cost of patching 1 m².
        patch_life: The years until a patch is damaged again; a number or a law.
        loss: A loss for each damaged m² that an inspection finds, beside the comparison's `damage_cost`.
        co2: The kg of CO2 in patching 1 m². Without it the option's CO2 is unknown.

    Examples:
        >>> import uqdura as uq
        >>> plan = uq.TriggeredRepair(0.1, interval=5, inspection=500, mobilisation=10_000, price=400, patch_life=25)
        >>> plan.trigger
        0.1
    """

    def __init__(
        self,
        trigger: float,
        *,
        interval: float,
        inspection: Amount,
        mobilisation: Amount,
        price: Amount,
        patch_life: Amount,
        loss: Amount | None = None,
        co2: float | None = None,
    ) -> None:
        super().__init__(price, patch_life, mobilisation, co2)
        self.trigger, self.interval = check_share("trigger", trigger), check_age("interval", interval, SHORTEST)
        self.inspection = check_amount("inspection", inspection)
        self.loss = None if loss is None else check_amount("loss", loss)

    def check(self, terms: Terms) -> None:
        if terms.area is None:
            raise InputError("A triggered repair watches a share of a surface. Give surface=(length, width) in m.")

    def _ages(self, terms: Terms) -> Array:
        count = np.ceil((terms.horizon - terms.now) / self.interval - _ROUNDING)
        return terms.now + self.interval * np.arange(1, count)

    def _visit(self, age: float, damaged: Array, ledger: Ledger) -> Array:
        share = damaged.mean(axis=1)
        visit = ledger.price("inspection", self.inspection) / (ledger.terms.area or 1.0)
        ledger.pay(np.arange(ledger.count), age, visit + share * ledger.price("loss", self.loss or 0.0))
        return damaged & (share >= self.trigger - _ROUNDING)[:, None]


def visits(plan: Repair | None, terms: Terms) -> Array:
    """The ages at which a plan may repair many cells at once, and so those at which its damage peaks."""
    return plan._ages(terms) if isinstance(plan, _Campaigns) else np.zeros(0)
