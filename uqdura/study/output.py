"""A finished study, and its results.json, CSV tables and saved surrogates."""

import html
import json
import math
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uqdura._version import __version__
from uqdura.core.atomic import WriteError, write_atomically
from uqdura.core.console import printable
from uqdura.core.csv_output import flat, write_csv
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.plots.style import with_unit
from uqdura.study.assumptions import Assumption
from uqdura.study.comparison import Cell, comparison_table, row_of
from uqdura.study.findings import Finding
from uqdura.study.loading import Study
from uqdura.surrogates.storage import SUFFIX

FORMAT, VERSION = "uqdura results", 1
_SPARE_NAMES = 9  # tried beside a file that cannot be replaced; nobody keeps more copies of one table open


@dataclass(frozen=True)
class Outcome:
    """One scenario's findings, its warnings, and what was taken from each of its files."""

    name: str
    model: str
    inputs: Inputs | None
    findings: list[Finding]
    warnings: list[str]
    files: list[list[str]]
    assumptions: list[Assumption]

    def headlines(self) -> list[Finding]:
        """The answers, the service life first."""
        order = (
            "reliability",
            "required",
            "code",
            "options",
            "chart",
            "sobol",
            "shapley",
            "local",
            "experiments",
            "validation",
        )
        rank = {key: position for position, key in enumerate(order)}
        shown = [finding for finding in self.findings if finding.headline or finding.alarm]
        return sorted(shown, key=lambda finding: rank.get(finding.key.split("-")[0], len(order)))

    def row(self) -> dict[str, Cell]:
        """Its line in the comparison of the scenarios."""
        cover = None if self.inputs is None else self.inputs.get("cover")
        if cover is None or not any(each.key.startswith("reliability") for each in self.findings):
            return row_of(self.headlines())
        mean, unit = (
            cover.mean if isinstance(cover, Law) else cover,
            self.inputs.units.get("cover") if self.inputs else None,
        )
        return {with_unit("Mean cover", unit): Cell(f"{mean:.3g}", mean), **row_of(self.headlines())}

    def unverified(self) -> list[str]:
        """The values behind the answers that were not checked against their source."""
        pairs = (pair for each in self.findings for pair in each.unverified.items())
        return [f"{name} = {value}" for name, value in dict.fromkeys(pairs)]


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyResult:
    """A finished study. Printing it gives the answer in words.

    Attributes:
        study: The study as it was read.
        seed: The seed that was used.
        folder: Where the report, `results.json` and the tables were written.
        outcomes: Each scenario's findings and warnings.
        seconds: How long the analyses took.
        report_file: Where the report went instead, if `report.html` could not be replaced.
    """

    study: Study
    seed: int
    folder: Path
    outcomes: list[Outcome]
    seconds: float
    report_file: Path | None = None

    @property
    def title(self) -> str:
        """The study's title, or the name of its file."""
        return self.study.heading.title or self.study.path.stem

    @property
    def report(self) -> Path:
        """The path of the HTML report."""
        return self.report_file or self.folder / "report.html"

    @property
    def results(self) -> dict[str, dict[str, Any]]:
        """Each result object by scenario name (empty without scenarios), then by step."""
        return {outcome.name: {each.key: each.result for each in outcome.findings} for outcome in self.outcomes}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning, after the name of its scenario."""
        return tuple(f"{each.name}: {note}".lstrip(": ") for each in self.outcomes for note in each.warnings)

    def comparison(self, *, worded: bool = False) -> pd.DataFrame:
        """One row per scenario with its main figures, as in `comparison.csv`; `worded` gives the report's text."""
        return comparison_table({each.name or self.title: each.row() for each in self.outcomes}, worded)

    def files(self) -> list[list[str]]:
        """What was taken from each file, as lines of text."""
        return [list(lines) for lines in dict.fromkeys(tuple(x) for each in self.outcomes for x in each.files if x)]

    def names(self) -> set[str]:
        """The names of the inputs and outputs, which a reader is given in words."""
        names = {name for outcome in self.outcomes for name in outcome.inputs or ()}
        names |= {row.key for outcome in self.outcomes for row in outcome.assumptions}
        for result in (each.result for outcome in self.outcomes for each in outcome.findings):
            names |= {getattr(result, key, "") for key in ("output", "limit_state")}
            names |= {*getattr(result, "outputs", ()), *getattr(result, "turned_by", ())}
        return {name for name in names if isinstance(name, str)}

    def by_importance(self) -> list[Outcome]:
        """The scenarios, those with a service life first."""
        return sorted(
            self.outcomes, key=lambda outcome: not any("service_life" in each.values for each in outcome.findings)
        )

    def summary(self) -> str:
        """The answer in words."""
        lines = [self.title]
        for outcome in self.by_importance():
            lines += ["", *[outcome.name] * bool(outcome.name), *(f"- {each.answer}" for each in outcome.headlines())]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return printable(self.summary())

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(self.summary())}</pre>'


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN, which becomes null, and no infinity, which becomes "inf" or "-inf"."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _step(finding: Finding) -> dict[str, Any]:
    record = {name: getattr(finding.result, name, None) for name in ("model_runs", "warnings", "defaults")}
    tables = {name: flat(frame).to_dict("list") for name, frame in finding.tables.items()}
    return {
        "answer": finding.answer,
        **finding.values,
        **record,
        "unverified": dict(finding.unverified),
        "tables": tables,
    }


def _other_places(path: Path) -> Iterator[Path]:
    yield from (path.with_stem(f"{path.stem}-new{number or ''}") for number in range(_SPARE_NAMES))
    with suppress(OSError):
        yield Path(tempfile.mkdtemp(prefix="uqdura-")) / path.name


def deliver(write: Callable[[Path], object], path: Path, notes: list[str]) -> Path | None:
    """Write one file of a finished study: under another name if need be, which `notes` then say. None if nowhere."""
    try:
        write(path)
    except WriteError as error:
        for other in _other_places(path):
            with suppress(WriteError):
                write(other)
                notes.append(f"{error} The new one is {other}.")
                return other
        notes.append(f"{error} Then run the study again.")
        return None
    return path


def write_results(result: StudyResult) -> None:
    scenarios = []
    for number, outcome in enumerate(result.outcomes, 1):
        slug = re.sub(r"[^a-z0-9]+", "-", outcome.name.lower()).strip("-")[:40]
        prefix = f"{number}-{slug}-".replace("--", "-") if len(result.outcomes) > 1 else ""
        for finding in outcome.findings:
            for name, frame in finding.tables.items():
                deliver(partial(write_csv, frame), result.folder / f"{prefix}{name}.csv", outcome.warnings)
            if finding.key == "update":
                deliver(finding.result.save, result.folder / f"{prefix}posterior.uqp", outcome.warnings)
            if finding.key == "surrogate":
                deliver(finding.result.save, result.folder / f"{prefix}surrogate{SUFFIX}", outcome.warnings)
        inputs = None if outcome.inputs is None else outcome.inputs.to_dict()
        steps = {finding.key: _step(finding) for finding in outcome.findings}
        scenarios.append(
            {
                "name": outcome.name,
                "model": outcome.model,
                "inputs": inputs,
                "steps": steps,
                "warnings": outcome.warnings,
                "files": outcome.files,
            }
        )
    deliver(partial(write_csv, result.comparison()), result.folder / "comparison.csv", result.outcomes[0].warnings)
    data = {"format": FORMAT, "version": VERSION, "written_by": __version__, "title": result.title, "seed": result.seed}
    data |= {"study": result.study.text, "scenarios": scenarios}
    text = json.dumps(_plain(data), indent=1, allow_nan=False) + "\n"
    deliver(partial(write_atomically, content=text), result.folder / "results.json", result.outcomes[0].warnings)
