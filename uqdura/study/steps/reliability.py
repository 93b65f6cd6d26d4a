"""The step that gives β over time."""

from functools import partial
from typing import Any

from uqdura.core.errors import InputError, check_choice
from uqdura.core.limit_states import System, as_limit_state
from uqdura.reliability.analysis import reliability_curve
from uqdura.runs.route import CORRECTED
from uqdura.study import schema
from uqdura.study.findings import Findings, curve_finding
from uqdura.study.setting import Setting
from uqdura.study.values import target_of
from uqdura.surrogates.validation import Validation


def limit_states_of(s: Setting) -> list[Any]:
    section = s.scenario.reliability
    if section is not None and section.system and not section.limit_states:
        raise InputError("system joins the limit_states, so list them.")
    if section is not None and not section.limit_states and not s.model.limit_states and not s.model.own_code:
        raise InputError(
            'this model has no limit state of its own. Give one, such as limit_states = ["cover - depth"].'
        )
    if section is None or not section.limit_states:
        return [None]
    if section.system is None:
        return list(section.limit_states)
    return [System(section.system, tuple(section.limit_states))]


def reliability(s: Setting, section: schema.Reliability) -> Findings:
    common, limit_states = target_of(section.target), limit_states_of(s)
    targets = {
        check_choice("limit state in targets", k, section.limit_states or ()): target_of(v)
        for k, v in section.targets.items()
    }
    keywords = {
        "times": s.times(section),
        **section.keywords("target", "targets", "limit_states", "system", "age"),
        **s.options,
    }
    if s.fast_model.in_rounds and s.scenario.surrogate is not None:  # rehearsed before its surrogate is fitted
        keywords["method"] = "auto"
    for limit_state in filter(None, limit_states):
        if limit_state not in s.model.outputs and not s.model.own_code:  # all of them, before the first one is run
            as_limit_state(limit_state, s.model.limit_states)
    age = None if section.age is None else s.times(schema.Timed(times=[section.age]))[0]
    if age is not None:
        keywords["times"] = [*(() if keywords["times"] is None else keywords["times"]), age]
    for number, limit_state in enumerate(limit_states):
        key, target = "reliability" if not number else f"reliability-{number + 1}", targets.get(limit_state, common)
        curve = reliability_curve(s.fast_model, s.inputs, limit_state=limit_state, **keywords)
        finding = curve_finding(
            key, f"Reliability for {curve.limit_state}", curve, target, f"For {curve.limit_state}", age
        )
        if curve.route == CORRECTED:
            finding.answer += (
                f" This is a surrogate's β, corrected at every age by {curve.model_runs:,} full-model runs."
            )
        if not curve.checked:
            finding.alarm = any(isinstance(each, Validation) and each.status == "failed" for each in s.results.values())
            caveat = (
                "the surrogate failed its check, so do not rely on it"
                if finding.alarm
                else "the surrogate's own error is not in the interval"
            )
            finding.answer += f" This is the surrogate's β; {caveat}."
        yield finding
        if "update" in s.results:
            after = reliability_curve(s.model, s.results["update"], limit_state=limit_state, **keywords)
            finding = curve_finding(
                f"{key}-updated",
                f"Reliability for {curve.limit_state}, updated",
                after,
                target,
                "After the update",
                age,
            )
            finding.figures = [partial(_before_and_after, curve, after, target)]
            yield finding


def _before_and_after(before: Any, after: Any, target: Any, ax: Any) -> Any:
    return after.plot(before.plot(ax, label="before"), label="after", target=target)
