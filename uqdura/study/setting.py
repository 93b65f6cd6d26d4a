"""A scenario's model, inputs, ages and data, built from the study file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uqdura import models
from uqdura.core import copulas
from uqdura.core.errors import InputError, check_choice, warn
from uqdura.core.inputs import Inputs, correlated_as
from uqdura.core.model import BaseModel
from uqdura.decisions.codes.case import Case
from uqdura.decisions.codes.of_a_class import class_case
from uqdura.distributions.law_fit import LawFit
from uqdura.files.measurements import read_measurements
from uqdura.files.profiles import read_profiles
from uqdura.files.runs import read_runs
from uqdura.models.common import DAYS_PER_YEAR
from uqdura.models.cracking.wrapping import with_propagation
from uqdura.runs.runs import Runs
from uqdura.study import schema
from uqdura.study.loading import at_key, parse
from uqdura.study.outside import outside_model
from uqdura.study.user_files import fit_readings, read_climate, read_file
from uqdura.study.values import read_value, with_laws
from uqdura.surrogates.fitting import fit_surrogate
from uqdura.surrogates.storage import load_surrogate
from uqdura.surrogates.surrogate import Surrogate

_IN_YEARS = ("calibration", "update", "extent", "cover", "chart", "compare", "code", "code_table", "factors")
_READING = ("measured_depth", "measured_age")


@dataclass
class Setting:
    """What the steps of one scenario share. Some steps hand things on: fitted inputs, a surrogate, a posterior."""

    scenario: schema.Scenario
    folder: Path
    options: dict[str, Any]
    """The seed, and the workers and progress bar."""
    climate: dict[str, Any] | None
    inputs: Inputs
    full_model: BaseModel | None = None
    surrogate: Surrogate | None = None
    results: dict[str, Any] = field(default_factory=dict)
    fits: dict[str, LawFit] = field(default_factory=dict)
    """The laws of the inputs that are given by readings."""
    files: list[list[str]] = field(default_factory=list)
    """What was taken from each file that was read."""
    of_class: Case | None = None
    """What the exposure class filled in, if one chose the model."""

    @property
    def model(self) -> BaseModel:
        """The full model; a surrogate only if there is no other."""
        model = self.full_model or self.surrogate
        if model is None:
            raise InputError(
                'this needs a model. Add [model] with name = "...", one of those that `uqdura models` lists.'
            )
        return model

    @property
    def fast_model(self) -> BaseModel:
        return self.surrogate or self.model

    def times(self, section: schema.Timed | None) -> Any:
        given = (section and section.times) or self.scenario.times
        if isinstance(given, schema.Span):
            if given.log and min(given.start, given.stop) <= 0:
                raise InputError("times: log spacing needs a start above 0.")
            given = (np.geomspace if given.log else np.linspace)(given.start, given.stop, given.count).tolist()
        if given is None:
            return self.surrogate.times if self.surrogate else None
        return [age / DAYS_PER_YEAR for age in given] if self.scenario.time_unit == "days" else given

    def data(self, section: schema.Measured) -> pd.DataFrame | Mapping[str, Any] | None:
        if section.profiles is not None and section.data is not None:
            raise InputError("give profiles or data, not both.")
        if section.profiles is not None:
            return read_file(read_profiles, self.folder, section.profiles, section.read)
        if isinstance(section.data, str):
            return read_file(read_measurements, self.folder, section.data, section.read)
        return section.data


def _dependent(inputs: Inputs, scenario: schema.Scenario) -> Inputs:
    """The inputs with the study's dependence, if it states any, in place of their case's."""
    stated: dict[str, Any] = {}
    for key in ("correlation", "rank_correlation", "copula"):
        if (items := getattr(scenario, key)) is None:
            continue
        with at_key(key):
            if key == "copula":
                stated[key] = {tuple(c.inputs): copulas.named(c.family, c.parameters, len(c.inputs)) for c in items}
            else:
                stated[key] = {(a, b): rho for a, b, rho in items}
            inputs = Inputs(inputs, **stated)
    return inputs


def _by_class(source: schema.Source, climate: Any, written: Inputs) -> Case:
    """A code check's model for that exposure class and concrete, and its inputs where the study gives none."""
    if other := sorted(source.model_fields_set - {"exposure", "concrete"}):
        raise InputError(f"{other[0]} does not go with exposure, which chooses the model. Remove one of them.")
    case = class_case(str(source.exposure), concrete=with_laws(source.concrete), inputs=written, climate=climate)
    for note in case.notes:
        warn(note)
    return case


def _source(
    source: schema.Source, climate: Any, folder: Path, written: Inputs, fit: schema.Surrogate | None
) -> tuple[BaseModel | None, Surrogate | None]:
    """The full model and the surrogate, whichever the study has from the start."""
    if (outside := outside_model(source, folder)) is not None:
        if climate:
            raise InputError("[climate] belongs to a built-in model. Give a program its climate among the inputs.")
        return outside, None
    if [source.name, source.surrogate, source.runs].count(None) != 2 or source.concrete is not None:
        raise InputError(
            "give exactly one of name (a built-in model), surrogate (a saved one), runs (a table), command, "
            "campaign, and exposure with its concrete."
        )
    if source.name is not None:
        for option in source.options:
            check_choice(f"option of {source.name}", option, models.option_names(source.name))
        if climate and "climate" in source.options:
            raise InputError("options.climate repeats [climate]. Keep one.")
        return models.get(source.name, **source.options, **({"climate": climate} if climate else {})), None
    if source.options or climate:
        raise InputError("options and [climate] belong to a built-in model; a surrogate keeps those of its fit.")
    if source.surrogate is not None:
        beside = folder / source.surrogate
        surrogate = load_surrogate(beside if beside.suffix else source.surrogate)
        return (surrogate.original() if surrogate.origin else None), surrogate
    if fit and (extra := sorted(fit.model_fields_set - {"kind", "transform", "degree", "trend"})):
        raise InputError(f"surrogate.{extra[0]} has no meaning for a table of runs. Remove it.")
    table: Runs = read_file(read_runs, folder, source.runs, source.read)
    return None, fit_surrogate(table, written if len(written) else None, **(fit.keywords("screened") if fit else {}))


def prepare(scenario: schema.Scenario, folder: Path, options: dict[str, Any]) -> Setting:
    if scenario.time_unit == "days" and (dated := [k for k in _IN_YEARS if getattr(scenario, k) is not None]):
        raise InputError(
            f"time_unit: it applies to times only, and [{dated[0]}] counts in years. Write times in years."
        )
    with at_key("climate"):
        climate = None if scenario.climate is None else read_climate(scenario.climate, folder)
    values: dict[str, Any] = {}
    fits = {}
    for name, value in scenario.inputs.items():
        with at_key(f"inputs.{name}"):
            if isinstance(value, Mapping) and "readings" in value:
                fits[name] = fit_readings(parse(schema.Readings, value), folder, options["seed"])
            values[name] = fits[name].law if name in fits else Inputs({name: read_value(value)}).as_written()[name]
    setting = Setting(scenario, folder, options, climate, Inputs(values), fits=fits)
    if scenario.model is not None and scenario.model.exposure is not None:
        with at_key("model"):
            outside_model(scenario.model, folder)  # refuses their keys
            case = setting.of_class = _by_class(scenario.model, climate, setting.inputs)
            setting.full_model, setting.inputs = case.model, case.inputs
    elif scenario.model is not None:
        with at_key("model"):
            setting.full_model, setting.surrogate = _source(
                scenario.model, climate, folder, setting.inputs, scenario.surrogate
            )
            base = _base_inputs(setting, scenario.model.case)
        if scenario.propagation is not None:
            with at_key("propagation"):
                _add_propagation(setting, scenario.propagation.keywords())
        for name in values:
            with at_key(f"inputs.{name}"):
                Inputs({name: values[name]}).declared_as(setting.model.specs_for({**base, **values}))
        setting.inputs = correlated_as(base, {**base.as_written(), **values})
    setting.inputs = _dependent(setting.inputs, scenario)
    return setting


def share_reading(setting: Setting, earlier: list[Setting]) -> None:
    """A depth that several scenarios share was measured in the first one's concrete, whose offset the others keep."""
    reading = [setting.inputs.get(name) for name in _READING]
    first = next((each for each in earlier if [each.inputs.get(name) for name in _READING] == reading), None)
    if first is None or None in reading or first.full_model is None or setting.full_model is None:
        return
    anchored = first.full_model.anchored(first.inputs).as_written()
    anchors = {
        name: value for name, value in anchored.items() if name not in first.inputs and name not in setting.inputs
    }
    own = setting.full_model.anchored(setting.inputs).as_written()
    if any(own.get(name) != value for name, value in anchors.items()):
        warn(f"The measured depth is taken to be that of {first.scenario.name!r}, whose offset is kept here.")
        setting.inputs = correlated_as(setting.inputs, {**setting.inputs.as_written(), **anchors})


def _add_propagation(setting: Setting, keywords: dict[str, Any]) -> None:
    """Wrap the full model, and a surrogate that was fitted without propagation. It then serves as one all the same."""
    for kind in ("full_model", "surrogate"):
        if (model := getattr(setting, kind)) is not None:
            setattr(setting, kind, with_propagation(model, **keywords))


def _base_inputs(setting: Setting, case: str | None) -> Inputs:
    if case is None:
        return setting.surrogate.trained_on if setting.surrogate and not setting.full_model else Inputs({})
    if not hasattr(setting.model, "case"):
        raise InputError("case: only a built-in model has cases. Give the laws under [inputs].")
    with at_key("case"):
        return setting.model.case(case)
