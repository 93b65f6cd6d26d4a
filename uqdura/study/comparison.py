"""The scenarios side by side: one row each, with the figures that answer the question."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from uqdura.core.paper_tables import rounded
from uqdura.core.words import name_in_words
from uqdura.decisions.required import Requirement
from uqdura.plots.style import with_unit
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.reliability.service_life import BEFORE, BEYOND, CROSSING
from uqdura.sensitivity.measures import Sensitivity
from uqdura.study.findings import Finding, in_words, years_in_words

_RANKINGS = ("sobol", "shapley", "local", "morris")


@dataclass(frozen=True)
class Cell:
    """A value for the CSV file, and the text for a reader."""

    value: float | str
    text: str


def _beta(value: float, lower: float = math.nan, upper: float = math.nan) -> Cell:
    if math.isfinite(value):
        return Cell(value, f"{value:z.2f}")
    bound = f"over {lower:.1f}" if value > 0 else f"under {upper:.1f}" if value < 0 else "not known"
    return Cell(value, bound)


def _of_curve(finding: Finding, curve: ReliabilityCurve) -> dict[str, Cell]:
    index, frame = "Cornell index" if curve.method == "cornell" else "β", curve.to_frame()
    age = finding.values.get("age")
    row, when = (frame.iloc[-1], "") if age is None else (frame.loc[age], f" at {in_words(age)}")
    cells = {index + when: _beta(row["beta"], row["beta_lower"], row["beta_upper"])}
    if life := finding.values.get("service_life"):
        texts = {
            CROSSING: years_in_words(life["years"]),
            BEYOND: f"over {years_in_words(life['lower'])}" if life["lower"] else "not known",
            BEFORE: f"under {years_in_words(life['upper'])}",
        }
        target = life["target"]
        cells["Target β"] = Cell(target, f"{target}" + " a year" * life.get("annual", False))
        cells["Service life (years)"] = Cell(
            life["years"], texts.get(life["status"], "not known").removesuffix(" years")
        )
    return cells


def _of_requirement(need: Requirement) -> dict[str, Cell]:
    life = "" if need.life is None else f" for {in_words(need.life)}"
    return {with_unit(f"Required {name_in_words(need.input)}{life}", need.unit): Cell(need.mean, need.rounded())}


def cells_of(finding: Finding) -> dict[str, Cell]:
    """A step's part of its scenario's row: what it names itself, or what its kind of result has."""
    result = finding.result
    if "comparison" in finding.values:
        own = finding.values["comparison"].items()
        return {
            key: Cell(v, v if isinstance(v, str) else f"{v:g}" if v == round(v, 0) else rounded(v)) for key, v in own
        }
    if isinstance(result, ReliabilityCurve):
        return _of_curve(finding, result)
    if isinstance(result, Requirement):
        return _of_requirement(result)
    if isinstance(result, Sensitivity) and result.ranking():
        heading, first = "Matters most" if finding.key in _RANKINGS else "Best test", result.ranking()[0]
        return {heading: Cell(first, name_in_words(first))}
    return {}


def row_of(findings: Sequence[Finding]) -> dict[str, Cell]:
    """A scenario's row. A second curve is told from the first by its limit state, or as the updated one."""
    row: dict[str, Cell] = {}
    for finding in findings:
        cells = cells_of(finding)
        if isinstance(finding.result, ReliabilityCurve) and set(cells) & set(row):
            which = next((kind for kind in ("updated", "corrected") if kind in finding.key), None)
            several = finding.key.split("-")[1:2] != [which]
            label = ", ".join(filter(None, [name_in_words(finding.result.limit_state) * several, which]))
            cells = {
                f"{key}, {label}": cell for key, cell in cells.items() if row.get(key) != cell or "Target" not in key
            }
        row = {**row, **{key: cell for key, cell in cells.items() if key not in row}}
    return row


def comparison_table(rows: dict[str, dict[str, Cell]], worded: bool) -> pd.DataFrame:
    """The rows by scenario, as text for a reader or as plain values."""
    data = [{key: cell.text if worded else cell.value for key, cell in row.items()} for row in rows.values()]
    frame = pd.DataFrame(data, index=pd.Index(list(rows), name="Scenario"))
    return frame.fillna("–") if worded else frame
