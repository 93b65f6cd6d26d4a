"""The scenarios side by side: one row each, with the figures that answer the question."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from uqdura.core.words import age_text, name_in_words
from uqdura.decisions.code_check import CodeCheck
from uqdura.decisions.required import Requirement
from uqdura.decisions.solving import REACHED
from uqdura.options.comparison import Comparison
from uqdura.plots.style import with_unit
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.reliability.service_life import BEFORE, BEYOND, CROSSING
from uqdura.sensitivity.measures import Sensitivity
from uqdura.study.findings import Finding, beta_in_words, years_in_words

_RANKINGS = ("sobol", "shapley", "local", "morris")


@dataclass(frozen=True)
class Cell:
    """The text for a reader, and the number behind it if it stands for one. A bound or a verdict has none."""

    text: str
    number: float = math.nan

    @property
    def value(self) -> float | str:
        return self.number if math.isfinite(self.number) else self.text


def _years(years: float) -> str:
    return years_in_words(years).removesuffix(" years").removesuffix(" year")


def _of_life(life: dict[str, Any]) -> dict[str, Cell]:
    texts = {
        CROSSING: _years(life["years"]),
        BEYOND: f"over {_years(life['lower'])}" if life["lower"] else "not known",
        BEFORE: f"under {_years(life['upper'])}",
    }
    target, crossing = life["target"], life["status"] == CROSSING
    aim = Cell(f"{target:g}", target) if isinstance(target, float) else Cell(target)
    aim = Cell(f"{aim.text} a year") if life.get("annual") else aim
    return {
        "Target β": aim,
        "Service life (years)": Cell(texts.get(life["status"], "not known"), life["years"] if crossing else math.nan),
    }


def _of_curve(finding: Finding, curve: ReliabilityCurve) -> dict[str, Cell]:
    index, frame = "Cornell index" if curve.method == "cornell" else "β", curve.to_frame()
    age = finding.values.get("age")
    row, when = (frame.iloc[-1], "") if age is None else (frame.loc[age], f" at {age_text(age)}")
    cells = {index + when: Cell(beta_in_words(row["beta"], row["beta_lower"], row["beta_upper"]), row["beta"])}
    if life := finding.values.get("service_life"):
        cells |= _of_life(life)
        if finding.design_life:
            lasts = "yes" if life["lower"] >= age else "no" if life["upper"] <= age else "borderline"
            cells["Meets the target"] = Cell(lasts)
    return cells


def _of_requirement(need: Requirement) -> dict[str, Cell]:
    aim = f"{'annual ' * need.annual}β {need.target:.3g}" + ("" if need.life is None else f", {age_text(need.life)}")
    required = Cell(need.rounded(), need.mean if need.status == REACHED else math.nan)
    return {with_unit(f"Required {name_in_words(need.input)}", need.unit): required, "Required for": Cell(aim)}


def _of_check(check: CodeCheck) -> dict[str, Cell]:
    code, cover = check.to_frame().loc["code"], check.cover_to_specify
    specified = f"{cover:g}" if math.isfinite(cover) else "none is enough"
    return {
        **_of_requirement(check.required),
        "Cover to specify (mm)": Cell(specified + ", but the code's binds" * (cover < check.code_cover), cover),
        "Code's cover (mm)": Cell(f"{check.code_cover:g}".replace("nan", "none"), check.code_cover),
        "β of the code's cover": Cell(beta_in_words(*code[["beta", "beta_lower", "beta_upper"]]), check.code_beta),
        "The code's cover is": Cell(check.verdict),
    }


def cells_of(finding: Finding) -> dict[str, Cell]:
    """A step's part of its scenario's row, by the kind of its result."""
    result = finding.result
    if isinstance(result, ReliabilityCurve):
        return _of_curve(finding, result)
    if isinstance(result, Requirement):
        return _of_requirement(result)
    if isinstance(result, CodeCheck):
        return _of_check(result)
    if isinstance(result, Comparison):
        return {"Cheapest option": Cell(next(iter(finding.values["ranking"]), "none"))}
    if isinstance(result, Sensitivity) and result.ranking():
        return {"Matters most" if finding.key in _RANKINGS else "Best test": Cell(name_in_words(result.ranking()[0]))}
    return {}


def _label(finding: Finding) -> str:
    """What tells a finding from an earlier one with the same headings."""
    if not isinstance(finding.result, ReliabilityCurve):
        return "in the code check" if isinstance(finding.result, CodeCheck) else ""
    which = next((kind for kind in ("updated", "corrected") if kind in finding.key), None)
    several = finding.key.split("-")[1:2] != [which]
    return ", ".join(filter(None, [name_in_words(finding.result.limit_state) * several, which]))


def row_of(findings: Sequence[Finding]) -> dict[str, Cell]:
    """A scenario's row. A heading that is taken gets a label, unless it would repeat the aim."""
    row: dict[str, Cell] = {}
    for finding in findings:
        cells, label = cells_of(finding), _label(finding)
        if label and (taken := set(cells) & set(row)):
            taken = set(cells) if isinstance(finding.result, ReliabilityCurve) else taken
            cells = {
                f"{key}, {label}" if key in taken else key: cell
                for key, cell in cells.items()
                if key not in ("Target β", "Required for") or key not in row or row[key].text != cell.text
            }
        row = {**row, **{key: cell for key, cell in cells.items() if key not in row}}
    return row


def _headings(rows: Iterable[dict[str, Cell]]) -> list[str]:
    """All the rows' headings. One that earlier rows lack goes after that which it follows in its own row."""
    headings: list[str] = []
    for row in rows:
        place = 0 if set(row) & set(headings) else len(headings)
        for key in row:
            if key not in headings:
                headings.insert(place, key)
            place = headings.index(key) + 1
    return headings


def _repeats_the_aim(row: dict[str, Cell]) -> bool:
    """Whether a requirement, if there is one, is for the target and the age at which β is quoted."""
    target = row.get("Target β", Cell("")).text
    aims = [f"β {target}, {key.removeprefix('β at ')}" for key in row if key.startswith("β at ")]
    return "Required for" not in row or row["Required for"].text in aims


def comparison_table(rows: dict[str, dict[str, Cell]], worded: bool) -> pd.DataFrame:
    """The rows by scenario, as text for a reader or with numbers in full."""
    data = [{key: cell.text if worded else cell.value for key, cell in row.items()} for row in rows.values()]
    frame = pd.DataFrame(data, index=pd.Index(list(rows), name="Scenario"), columns=_headings(rows.values()))
    if worded and all(map(_repeats_the_aim, rows.values())):
        frame = frame.drop(columns="Required for", errors="ignore")
    return frame.fillna("–") if worded else frame
