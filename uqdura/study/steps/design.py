"""The steps that choose a design: the required cover and charts."""

from typing import Any

import numpy as np

from uqdura.decisions.charts import design_chart
from uqdura.decisions.required import required_mean
from uqdura.study import schema
from uqdura.study.findings import Finding, Findings
from uqdura.study.setting import Setting
from uqdura.study.values import read_value, target_of


def _model_to_vary(s: Setting, names: list[str]) -> Any:
    """The surrogate, if these parameters cannot change what it learnt; otherwise the full model."""
    idle = s.surrogate and all(name in s.inputs and not s.surrogate.can_change(name, None) for name in names)
    return s.surrogate if idle else s.model


def cover(s: Setting, section: schema.Cover) -> Findings:
    keywords = {**section.keywords("input"), "target": target_of(section.target), **s.options}
    result = required_mean(_model_to_vary(s, [section.input]), s.inputs, section.input, **keywords)
    caveat = (
        "" if result.checked else " The surrogate's own error is not in the interval."
    ) + " This is before the update." * ("update" in s.results)
    yield Finding.of(
        "required", f"Required {section.input}", result.summary() + caveat, result, alarm=result.status == "unreachable"
    )


def _values(values: list[Any] | dict[str, Any]) -> list[Any] | dict[str, Any]:
    """A chart's values, of which those with a unit or a law are written as under [inputs]."""

    def read(value: Any) -> Any:
        return read_value(value) if isinstance(value, dict) and {"law", "value"} & set(value) else value

    return {label: read(each) for label, each in values.items()} if isinstance(values, dict) else [*map(read, values)]


def chart(s: Setting, section: schema.Chart) -> Findings:
    keywords = {
        **section.keywords(),
        "over": {name: _values(values) for name, values in section.over.items()},
        "target": None if section.target is None else target_of(section.target),
        **s.options,
    }
    times = None if section.life else s.times(section)
    result = design_chart(_model_to_vary(s, list(section.over)), s.inputs, times=times, **keywords)
    shown = result.values.where(np.isfinite(result.values))
    what, unit = ("β", "") if result.quantity == "beta" else ("the required cover", f" {result.values.attrs['units']}")
    span = f"{float(shown.min()):.3g} to {float(shown.max()):.3g}{unit}"
    answer = f"Over {' and '.join(section.over)}, {what} runs from {span}."
    yield Finding.of("chart", "Design chart", answer, result)
