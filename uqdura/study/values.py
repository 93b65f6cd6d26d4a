"""Inputs and targets as a study writes them."""

from collections.abc import Mapping
from typing import Any

from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import value_from_dict
from uqdura.core.law_exchange import NAMED_LAWS
from uqdura.decisions.code_tables import CodeTables
from uqdura.reliability.targets import AnnualTarget, PeriodTarget, Target
from uqdura.study import schema


def target_of(value: schema.Target) -> Target:
    if isinstance(value, schema.PeriodTarget):
        return PeriodTarget(value.beta, value.period)
    return AnnualTarget(value.annual) if isinstance(value, schema.AnnualTarget) else CodeTables().target(value)


def read_value(value: Any) -> Any:
    """An input as a study writes it: a number, a value with its unit, or a law that may be truncated."""
    if not isinstance(value, Mapping):
        if isinstance(value, str | list):
            raise InputError('give a number, { value = 3.5, unit = "cm" } or { law = "normal", mean = 30, std = 5 }.')
        return value
    if "law" not in value:
        if "value" not in value:
            raise InputError(
                'name the law, such as law = "lognormal", or give a constant as value =, or a file as readings =.'
            )
        for key in value:
            check_choice("key", key, ("value", "unit"))
        return value_from_dict(value)
    if "value" in value:
        raise InputError("give a law or a value, not both.")
    check_choice("law", str(value["law"]).lower().replace("-", ""), NAMED_LAWS)
    law, ends = value_from_dict({k: v for k, v in value.items() if k != "truncated"}), value.get("truncated")
    if ends is not None and (not isinstance(ends, list) or len(ends) != 2):
        raise InputError("truncated is [lower, upper]; write inf or -inf for an open end.")
    return law if ends is None else law.truncated(*ends)


def with_laws(values: Any) -> Any:
    """A concrete or a class's conditions, whose laws and values with units are written as under [inputs]."""
    if not isinstance(values, Mapping):
        return values
    return {name: read_value(value) if isinstance(value, Mapping) else value for name, value in values.items()}
