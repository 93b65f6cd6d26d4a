"""The self-contained HTML report."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from uqdura._version import __version__
from uqdura.core.csv_output import flat
from uqdura.core.paper_tables import paper_table
from uqdura.core.words import name_in_words, with_words
from uqdura.models.evidence import evidence_for
from uqdura.plots.embedding import embedded
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.study.assumptions import Assumption
from uqdura.study.output import Outcome, StudyResult

_MOST_ROWS = 400
Drawing = Callable[[Any], Any]


def _table(frame: pd.DataFrame, names: set[str]) -> dict[str, Any]:
    shown = flat(paper_table(frame.head(_MOST_ROWS)))
    rows = [
        [f"{cell:.4g}" if isinstance(cell, float) else with_words(str(cell), names) for cell in row]
        for row in shown.itertuples(index=False)
    ]
    columns = [name_in_words(str(column)) for column in shown.columns]
    return {"columns": columns, "rows": rows, "omitted": max(0, len(frame) - _MOST_ROWS)}


def _compared_curves(result: StudyResult) -> list[Drawing]:
    """β of all the scenarios on one figure, for each limit state that several have."""
    curves: dict[tuple[str, bool], list[tuple[str, ReliabilityCurve, Any]]] = {}
    for outcome in result.outcomes:
        for each in outcome.findings:
            if "service_life" in each.values and each.key.startswith("reliability") and "updated" not in each.key:
                kind = name_in_words(each.result.limit_state).capitalize(), "annual" in each.values["service_life"]
                curves.setdefault(kind, []).append((outcome.name, each.result, each.target))
    for outcome in () if curves else result.outcomes:
        for check in (each.result for each in outcome.findings if each.key == "code"):
            label = f"{outcome.name}, {check.inputs.laws['cover'].mean:g} mm"
            kind = "With the code's cover", check.required.annual
            curves.setdefault(kind, []).append((label, check.curve, check.required.target))

    def draw(title: str, members: list[Any], ax: Any) -> Any:
        for name, curve, target in members:
            ax = curve.plot(ax, label=name, target=target)
        ax.set_title(title)
        return ax

    return [partial(draw, title, members) for (title, _), members in curves.items() if len(members) > 1]


def _key_figures(result: StudyResult) -> list[tuple[Drawing, str]]:
    """What answers the question, with its caption: the scenarios' curves together, or the first answer's figure."""
    if together := _compared_curves(result):
        return [(draw, "The reliability index of each scenario") for draw in together]
    answers = [(outcome, each) for outcome in result.outcomes for each in outcome.headlines() if each.figures]
    answers.sort(key=lambda item: "updated" not in item[1].key)
    return [(each.figures[0], f"{outcome.name}: {each.title}".lstrip(": ")) for outcome, each in answers[:1]]


def _new_assumptions(result: StudyResult) -> list[tuple[Outcome, str | None, list[Assumption]]]:
    """Each scenario's inputs, less those of the first on the same model, whose name is then given."""
    listed = []
    for outcome in (each for each in result.outcomes if each.assumptions):
        names = {row.name for row in outcome.assumptions}
        first = next(
            each
            for each in result.outcomes
            if each.model == outcome.model and each.assumptions and {row.name for row in each.assumptions} <= names
        )
        rows = [row for row in outcome.assumptions if first is outcome or row not in first.assumptions]
        listed.append((outcome, None if first is outcome else first.name, rows))
    return listed


def render_report(result: StudyResult) -> str:
    names = result.names()
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        figure=partial(embedded, names=names),
        table=partial(_table, names=names),
        words=partial(with_words, names=names),
    )
    template = environment.from_string((Path(__file__).parent / "report.html.j2").read_text(encoding="utf-8"))
    return template.render(
        result=result,
        comparison=result.comparison(worded=True),
        key_figures=_key_figures(result),
        assumptions=_new_assumptions(result),
        evidence={outcome.model: evidence_for(outcome.model) for outcome in result.outcomes if outcome.model},
        version=__version__,
    )
