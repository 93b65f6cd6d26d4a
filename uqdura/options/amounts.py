"""The checks of the prices, years and shares that describe an option."""

from typing import Any, TypeAlias

from uqdura.core.declarations import InputSpec
from uqdura.core.errors import InputError, check_number
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law

Amount: TypeAlias = float | Law
"""A number, or its law where it is uncertain."""

SHORTEST = 0.25  # years: work that comes round more often is no repair plan, and would take too long to count


def check_amount(name: str, value: Any) -> Amount:
    """A cost or a factor of 0 or more. One that is missing is never taken as 0."""
    if value is None:
        raise InputError(f"{name} is missing, and is not taken as 0. Give it, or write 0 if that is meant.")
    amount = value if isinstance(value, Law) else check_number(name, value)
    if (amount.median if isinstance(amount, Law) else amount) < 0:
        raise InputError(f"{name} cannot be negative; got {value}.")
    return amount


def check_years(name: str, value: Any, least: float = 0.0) -> Amount:
    """A duration or its law, in years unless it states another unit."""
    if value is None:
        raise InputError(f"{name} is missing. Give it in years.")
    return Inputs({name: value}).declared_as({name: InputSpec(name, "years", range=(least, 10_000))})[name]


def check_age(name: str, value: Any, least: float = 0.0) -> float:
    """The same, where it cannot be a law."""
    return check_number(name, check_years(name, value, least))


def check_share(name: str, value: Any) -> float:
    """A share of the surface."""
    if not 0 < (share := check_number(name, value)) <= 1:
        raise InputError(f"{name} is a share of the surface, above 0 and up to 1, such as 0.1 for 10 %; got {share:g}.")
    return share


def check_rate(name: str, value: Any) -> float:
    """A real discount rate."""
    if not -0.1 <= (rate := check_number(name, value)) < 0.5:
        raise InputError(f"{name} is a real rate a year, such as 0.03 for 3 %; got {rate:g}.")
    return rate
