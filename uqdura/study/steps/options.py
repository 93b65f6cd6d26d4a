"""The step that sets designs and repair plans side by side."""

import inspect
from collections.abc import Mapping
from typing import Any

from uqdura import models
from uqdura.core.errors import InputError, check_choice
from uqdura.core.model import BaseModel
from uqdura.core.published_model import PublishedModel
from uqdura.options.compare import compare_options
from uqdura.options.option import Option
from uqdura.options.plans import Repair, RepairAt, ScheduledRepair, TriggeredRepair
from uqdura.study import schema
from uqdura.study.findings import Finding, Findings
from uqdura.study.loading import at_key
from uqdura.study.setting import Setting
from uqdura.study.values import read_value

_PLANS = {"scheduled": ScheduledRepair, "at": RepairAt, "triggered": TriggeredRepair}


def _amount(value: Any) -> Any:
    return read_value(value) if isinstance(value, Mapping) else value


def _repair(table: Mapping[str, Any]) -> Repair | None:
    """A plan from its kind and the keywords of its class."""
    if "plan" not in table:
        raise InputError('say which it is: plan = "scheduled", "at", "triggered" or "none".')
    if check_choice("plan", table["plan"], [*_PLANS, "none"]) == "none":
        return None
    plan, given = _PLANS[table["plan"]], {key: _amount(value) for key, value in table.items() if key != "plan"}
    parameters = inspect.signature(plan).parameters
    for key in given:
        check_choice("key", key, parameters)
    if missing := [key for key, each in parameters.items() if each.default is each.empty and key not in given]:
        raise InputError(f"this plan needs {', '.join(missing)}. None of them is taken as 0.")
    return plan(**given)


def _model(s: Setting, options: Mapping[str, Any]) -> BaseModel:
    if not isinstance(s.model, PublishedModel):
        raise InputError("only a built-in model has options to change. Change inputs instead.")
    return models.get(s.model.name, **{**s.model.options, **options})


def _option(s: Setting, given: schema.Option, usual: Mapping[str, Any] | None) -> Option:
    with at_key("repair"):
        table = usual if given.repair is None else given.repair
        repair = None if table is None else _repair(table)
    with at_key("model"):
        model = _model(s, given.model) if given.model else None
    with at_key("inputs"):
        inputs = {name: read_value(value) for name, value in given.inputs.items()}
    cost = dict(given.cost) if isinstance(given.cost, list) else _amount(given.cost)
    return Option(cost=cost, model=model, inputs=inputs, repair=repair, materials=given.materials, co2=given.co2)


def compare(s: Setting, section: schema.Compare) -> Findings:
    options = {}
    for name, given in section.options.items():
        with at_key(f"options.{name}"):
            options[name] = _option(s, given, section.repair)
    keywords = {**section.keywords("options", "repair"), "damage_cost": _amount(section.damage_cost), **s.options}
    result = compare_options(s.model, s.results.get("update", s.inputs), options, **keywords)
    order = result.ranking()
    yield Finding.of(
        "compare",
        f"Options compared, for {result.limit_state}",
        result.summary() + " This is after the update." * ("update" in s.results),
        result,
        figures=[result.plot_damage, result.plot_rates],
        tables={
            "compare-ranking": result.rankings().rename(columns="rank {}".format),
            "compare-rates": result.cost_by_rate.to_dataframe("cost").assign(chance=result.chance_by_rate.to_series()),
            "compare-damage": result.damaged_share.to_dataframe("damaged_share").assign(
                unrepaired_share=result.unrepaired_share.to_series()
            ),
        },
        values={"ranking": order},
        alarm=not order,
    )
