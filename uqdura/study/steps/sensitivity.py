"""The steps that rank inputs and tests."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from uqdura.sensitivity.comparison import compare_rankings
from uqdura.sensitivity.morris import morris
from uqdura.study import schema
from uqdura.study.findings import Finding, Findings, top_inputs
from uqdura.study.setting import Setting


def screening(s: Setting, section: schema.Morris) -> Findings:
    result = morris(s.model, s.inputs, times=s.times(section), **section.keywords("select"), **s.options)
    kept, count = result.select(section.select), result.mu.sizes["input"]
    answer = f"Screening keeps {len(kept)} of the {count} inputs of {result.output}: {', '.join(kept)}."
    figures: list[Any] = [partial(result.plot, share=section.select)]
    yield Finding(
        "morris", "Morris screening", answer, result, figures, {"morris": result.to_frame()}, {"selected": kept}
    )


def ranking(analysis: Callable[..., Any], key: str, lead: str, s: Setting, section: schema.Timed) -> Findings:
    keywords = section.keywords()
    if s.fast_model.in_rounds and s.scenario.surrogate is not None:  # rehearsed before its surrogate is fitted
        keywords.pop("failure", None)
    result = analysis(s.fast_model, s.inputs, times=s.times(section), **keywords, **s.options)
    tables = {f"{key}-aggregated": result.aggregated()} if key == "sobol" else {}
    answer = f"{lead.format(result.output)}{top_inputs(result)}."
    yield Finding.of(key, f"{result.TITLE} of {result.output}", answer, result, tables=tables)


def comparison(s: Setting, section: None) -> Findings:
    results = [s.results[key] for key in ("morris", "sobol", "shapley", "local") if key in s.results]
    ages = [set(np.atleast_1d(each.measure().value.coords.get("time", 0))) for each in results]
    if (
        len({each.output for each in results}) == 1
        and sum(len(each.LABELS) for each in results) > 2
        and set.intersection(*ages)
    ):
        result = compare_rankings(*results)
        answer = "Ranks in brackets are those that the 95 % intervals cannot separate."
        yield Finding.of("rankings", "The rankings side by side", answer, result, headline=False)
