"""A study's outcomes as the page's markup."""

from pathlib import Path
from typing import Any

import jinja2

from uqdura.core.words import with_words
from uqdura.models.evidence import evidence_for
from uqdura.plots.embedding import embedded
from uqdura.study.output import StudyResult


def _draw_curves(result: StudyResult, ax: Any) -> Any:
    for outcome in result.outcomes:
        for finding in (each for each in outcome.findings if each.key.startswith("reliability")):
            label = outcome.name + ", with the cores" * ("updated" in finding.key)
            ax = finding.result.plot(ax, label=label, target=finding.target)
    return ax


def render_view(result: StudyResult) -> str:
    """The first scenario is the design in the fields; the others are pinned."""
    present, names = result.outcomes[0], result.names()
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_name("view.html.j2").read_text(encoding="utf-8"))
    return template.render(
        comparison=result.comparison(worded=True),
        curves=embedded(lambda ax: _draw_curves(result, ax), names),
        ranking=embedded(result.results[present.name]["sobol"].plot, names),
        answers=[with_words(finding.answer, names) for finding in present.headlines()],
        warnings=present.warnings,
        assumptions=present.assumptions,
        evidence=evidence_for(present.model),
    )
