"""The self-contained HTML report."""

import base64
import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd

from uqdura._version import __version__
from uqdura.core.csv_output import flat
from uqdura.plots.style import detached
from uqdura.study.output import StudyResult

_MOST_ROWS = 400


def _figure(draw: Callable[[Any], Any]) -> str:
    """A figure as the address of an embedded image, in which no user's text can act as markup."""
    buffer = io.BytesIO()
    with detached(), matplotlib.rc_context({"svg.hashsalt": "uqdura"}):
        draw(None).figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    frame = flat(frame)
    rows = frame.head(_MOST_ROWS).itertuples(index=False)
    cells = [
        [("" if cell != cell else f"{cell:.4g}") if isinstance(cell, float) else cell for cell in row] for row in rows
    ]
    return {"columns": list(frame.columns), "rows": cells, "omitted": max(0, len(frame) - _MOST_ROWS)}


def _comparison(result: StudyResult) -> list[Callable[[Any], Any]]:
    """β of all the scenarios on one figure, for each limit state that several have."""
    curves: dict[str, list[Any]] = {}
    for outcome in result.outcomes:
        for each in outcome.findings:
            if "service_life" in each.values and each.key.startswith("reliability") and "updated" not in each.key:
                curves.setdefault(each.result.limit_state, []).append((outcome.name, each))

    def draw(members: list[Any], ax: Any) -> Any:
        for name, finding in members:
            ax = finding.result.plot(ax, label=name, target=finding.target if name == members[-1][0] else None)
        ax.set_title(members[0][1].result.limit_state)
        return ax

    return [partial(draw, members) for members in curves.values() if len(members) > 1]


def render_report(result: StudyResult) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(figure=_figure, table=_table)
    template = environment.from_string((Path(__file__).parent / "report.html.j2").read_text(encoding="utf-8"))
    return template.render(result=result, comparison=_comparison(result), version=__version__)
