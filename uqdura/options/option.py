"""One of the choices that are compared: what it changes, what it costs, and how it is repaired."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uqdura.core.arguments import ModelLike
from uqdura.core.errors import InputError, check_number
from uqdura.core.law import Law
from uqdura.options.amounts import Amount, check_age, check_amount
from uqdura.options.ledger import Ledger
from uqdura.options.plans import Repair

CO2_FACTORS = {
    "cement": 0.93,
    "fly_ash": 0.008,
    "slag": 0.083,
    "aggregate": 0.005,
    "water": 0.001,
    "steel": 1.31,
    "stainless_steel": 6.145,
}
"""kg of CO2 per kg (Inventory of Carbon and Energy 2.0): CEM I, European bar, and stainless 304."""

_STEEL_DENSITY = 7770.0  # kg/m³, as Life-365's saved costs imply


class Option:
    """A design or a repair plan for `compare_options`. Costs and masses are per m² of the exposed surface.

    Args:
        cost: What it costs now, as a number or a law; or costs by the structure's age, such as `{0: 90, 5: 7}`.
            Write 0 for a structure that is left as it is.
        model: Its own model, such as one with other bars; by default the comparison's. Inputs that merely hold the
            defaults of the comparison's model take those of this one.
        inputs: Its changes to the comparison's inputs. A number moves the mean of a law, given or default, and keeps
            its standard deviation; a law replaces it.
        repair: Its `ScheduledRepair`, `RepairAt` or `TriggeredRepair`. Without one, damage is left as it comes.
        materials: The kg of each material that it builds in, for its CO2; `{}` for none. Without this or `co2`, its
            CO2 is unknown.
        co2: The kg of CO2 of whatever `materials` leaves out.

    Examples:
        >>> import uqdura as uq
        >>> model = uq.models.get("fib-carbonation")
        >>> options = {"as drawn": uq.Option(cost=80), "thicker": uq.Option(cost=82, inputs={"cover": 45})}
        >>> terms = {"horizon": 100, "discount_rate": 0.01, "damage_cost": 30, "seed": 0}
        >>> uq.compare_options(model, model.case("K1"), options, **terms).ranking()
        ['thicker', 'as drawn']
    """

    def __init__(
        self,
        *,
        cost: Amount | Mapping[float, Amount],
        model: ModelLike | None = None,
        inputs: Mapping[str, Any] | None = None,
        repair: Repair | None = None,
        materials: Mapping[str, float] | None = None,
        co2: float | None = None,
    ) -> None:
        if repair is not None and not isinstance(repair, Repair):
            raise InputError("repair is a uq.ScheduledRepair, a uq.RepairAt or a uq.TriggeredRepair.")
        for name, given in (("inputs", inputs), ("materials", materials)):
            if given is not None and not isinstance(given, Mapping):
                raise InputError(f"An option's {name} are a mapping by name.")
        dated = cost.items() if isinstance(cost, Mapping) and cost else [(None, cost)]
        self.costs = {
            None if age is None else check_age("A cost's age", age): check_amount("cost", v) for age, v in dated
        }
        self.model, self.inputs, self.repair = model, inputs or {}, repair
        self.materials = None if materials is None else {k: check_amount(k, v) for k, v in materials.items()}
        self.co2 = None if co2 is None else check_amount("co2", co2)

    def __repr__(self) -> str:
        given = {name: value for name, value in vars(self).items() if value is not None and value != {}}
        return f"Option({', '.join(f'{name}={value!r}' for name, value in given.items())})"


def pay_for(option: Option, ledger: Ledger) -> None:
    """Enter the costs that fall whatever becomes of the structure."""
    for age, cost in option.costs.items():
        if age is None or age < ledger.terms.horizon:
            ledger.pay(np.arange(ledger.count), ledger.terms.now if age is None else age, ledger.price("cost", cost))


def _mean(amount: Amount) -> float:
    return amount.mean if isinstance(amount, Law) else amount


def embodied_co2(option: Option, patched: float, factors: Mapping[str, Amount]) -> tuple[float, list[str]]:
    """The kg per m², with so many m² `patched` in each; and what is missing, if that makes it unknown."""
    masses = {name: mass for name, mass in (option.materials or {}).items() if mass}
    missing = [f"co2_factors[{name!r}]" for name in masses if name not in factors]
    missing += ["materials= or co2="] * (option.materials is None and option.co2 is None)
    of_repairs = option.repair.co2 if option.repair else None
    missing += ["its repair's co2="] * bool(patched and of_repairs is None)
    if missing:
        return np.nan, missing
    built = sum(_mean(mass) * _mean(factors[name]) for name, mass in masses.items())
    return built + _mean(option.co2 or 0.0) + patched * _mean(of_repairs or 0.0), []


def slab_cost(
    thickness: float,
    *,
    concrete_price: float,
    steel_price: float,
    steel_ratio: float,
    inhibitor: float = 0.0,
    inhibitor_price: float | None = None,
) -> float:
    """The cost of building 1 m² of a slab or a wall, as Life-365 counts it. A barrier's price comes on top.

    Args:
        thickness: In mm.
        concrete_price: Per m³.
        steel_price: Per kg.
        steel_ratio: The bars' share of the volume, such as 0.012.
        inhibitor: Its dose, in L/m³.
        inhibitor_price: Per L; needed with a dose.

    Returns:
        The cost per m², for `Option(cost=)`.

    Examples:
        >>> import uqdura as uq
        >>> round(uq.slab_cost(200, concrete_price=100, steel_price=1, steel_ratio=0.012), 3)
        38.648
    """
    if check_number("thickness", thickness) < 10:
        raise InputError(f"thickness is in mm, such as 200; got {thickness:g}.")
    if not 0 <= check_number("steel_ratio", steel_ratio) < 0.2:
        raise InputError(f"steel_ratio is a share of the volume, such as 0.012 for 1.2 %; got {steel_ratio:g}.")
    concrete, steel = check_amount("concrete_price", concrete_price), check_amount("steel_price", steel_price)
    dosed = check_amount("inhibitor_price", inhibitor_price) if check_amount("inhibitor", inhibitor) else 0.0
    return thickness / 1000 * (_mean(concrete) + _STEEL_DENSITY * steel_ratio * _mean(steel) + inhibitor * _mean(dosed))
