"""The steps about design codes: one check, a whole table, and partial factors."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from uqdura.core.inputs import Inputs, correlated_as
from uqdura.decisions.code_check import code_check
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.codes.factors import calibrate_factors
from uqdura.decisions.codes.table import code_table
from uqdura.study import schema
from uqdura.study.findings import Finding, Findings
from uqdura.study.loading import at_key
from uqdura.study.setting import Setting
from uqdura.study.user_files import read_climate
from uqdura.study.values import read_value, target_of, with_laws


def _keywords(s: Setting, section: schema.Member, *without: str) -> dict[str, Any]:
    """What a check and a table share."""
    tables = dict(section.tables)
    with at_key("tables"):
        if isinstance(tables.get("conditions"), Mapping):
            tables["conditions"] = {name: with_laws(row) for name, row in tables["conditions"].items()}
        annex = CodeTables(**tables)
    given = {k: v for k, v in s.inputs.as_written().items() if k in s.scenario.inputs and k != "cover"}
    site = s.inputs if s.scenario.model is None else correlated_as(s.inputs, given)
    target = section.target if isinstance(section.target, str) else target_of(section.target)  # it may be the annex's
    return {**section.keywords(*without), "tables": annex, "target": target, "inputs": site, **s.options}


def code(s: Setting, section: schema.Code) -> Findings:
    result = code_check(concrete=with_laws(section.concrete), climate=s.climate, **_keywords(s, section, "concrete"))
    tables = {
        "code-beta": result.curve.to_frame(),
        "code-inputs": result.inputs.to_frame(),
        "code-assumptions": result.assumptions,
    }
    values = {name: getattr(result, name) for name in ("verdict", "turned_by", "cover_to_specify", "resistance_class")}
    figures = [result.required.plot, result.plot_assumptions]
    yield Finding.of(
        "code", "The code's cover", result.summary(), result, figures=figures, tables=tables, values=values
    )


def table(s: Setting, section: schema.CodeTable) -> Findings:
    concretes, climates = section.concretes, {"site": s.climate} if s.climate else None
    if isinstance(concretes, Mapping):
        concretes = {label: with_laws(each) for label, each in concretes.items()}
    if section.climates is not None:
        climates = {}
        for label, each in section.climates.items():
            with at_key(f"climates.{label}"):
                climates[label] = read_climate({**(s.scenario.climate or {}), **each}, s.folder)
    result = code_table(concretes=concretes, climates=climates, **_keywords(s, section, "concretes", "climates"))
    figures = [partial(result.plot, quantity="required_cover")]
    yield Finding.of("code-table", "The code's covers", result.summary(), result, figures=figures)


def factors(s: Setting, section: schema.Factors) -> Findings:
    cases: dict[str, Inputs] = {}
    for label, changes in section.cases.items():
        with at_key(f"cases.{label}"):
            own = {name: read_value(value) for name, value in changes.items()}
            cases[label] = correlated_as(s.inputs, {**s.inputs.as_written(), **own})
    keywords = {**section.keywords("cases"), "target": target_of(section.target), **s.options}
    result = calibrate_factors(s.model, cases, **keywords)
    tables = {"code-factors-spread": result.spread, "code-factors-characteristic": result.characteristic}
    values = {"factors": result.factors, "acts_as": result.acts_as, "margin": result.margin}
    yield Finding.of("code-factors", "Partial factors", result.summary(), result, tables=tables, values=values)
