"""The steps that learn from a structure: calibration, updating and the extent of damage."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from uqdura.calibration.least_squares import calibrate
from uqdura.calibration.posterior import Posterior
from uqdura.calibration.posterior_file import load_posterior
from uqdura.calibration.updating import update
from uqdura.core.errors import InputError
from uqdura.core.results import table
from uqdura.core.words import age_text
from uqdura.fields.extent import Extent, damage_extent
from uqdura.files.column import read_column
from uqdura.files.measurements import read_measurements
from uqdura.reliability.service_life import BEFORE, BEYOND
from uqdura.study import schema
from uqdura.study.findings import Finding, Findings
from uqdura.study.setting import Setting
from uqdura.study.user_files import read_file

_OBSERVED = {"profiles", "data", "readings", "damaged", "survived", "failed"}


def calibration(s: Setting, section: schema.Calibration) -> Findings:
    fit = calibrate(s.model, s.inputs, s.data(section), **section.keywords("profiles", "data", "read"), **s.options)
    s.inputs = fit.inputs
    estimates = ", ".join(
        f"{name} {row.estimate:.3g} ({row.lower:.3g} to {row.upper:.3g})" for name, row in fit.to_frame().iterrows()
    )
    answer = f"The measurements give {estimates}. Later steps hold these fixed."
    tables, figures = {"calibration-data": fit.data}, []
    if not fit.cores.empty:
        tables["calibration-cores"], figures = fit.cores, [fit.plot_cores]
    yield Finding.of(
        "calibration", "Calibration", answer, fit, tables=tables, figures=figures, alarm=not fit.identifiable
    )


def _survey(s: Setting, name: str, given: Any) -> Any:
    """A list, a file's column named after the input, or a file with the options of its reader."""
    if isinstance(given, list):
        return given
    if isinstance(given, str):
        try:
            values, unit = read_file(read_column, s.folder, given, {})
        except InputError:  # it has several columns
            values, unit = read_file(read_column, s.folder, given, {"column": name})
    else:
        values, unit = read_file(
            read_column, s.folder, given.get("file"), {k: v for k, v in given.items() if k != "file"}
        )
    return (values, unit) if unit else values


def _updated(s: Setting, section: schema.Update) -> Posterior:
    earlier = None if section.posterior is None else load_posterior(s.folder / section.posterior.replace("\\", "/"))
    if earlier is not None and (repeated := set(s.scenario.inputs) & set(earlier.prior.laws)):
        raise InputError(f"posterior: it brings its own law of {min(repeated)}. Remove that from [inputs].")
    if earlier is not None:
        written = s.inputs.as_written()
        earlier = earlier.replace(
            **{k: v for k, v in written.items() if k in s.scenario.inputs or k not in earlier.prior}
        )
        if not _OBSERVED & section.model_fields_set:
            return earlier
    keywords = section.keywords("profiles", "data", "read", "posterior", "place")
    keywords["readings"] = {name: _survey(s, name, given) for name, given in section.readings.items()} or None
    return update(s.model, earlier or s.inputs, s.data(section), **keywords, **s.options)


def posterior(s: Setting, section: schema.Update) -> Findings:
    result = _updated(s, section)
    result = result if section.place is None else result.place(section.place)
    frame, tables = result.to_frame(), {}
    narrowed = (frame["std"] / frame["prior_std"]).nsmallest(3)
    answer = (
        f"The observations leave this share of the scatter: {', '.join(f'{k} {v:.0%}' for k, v in narrowed.items())}."
    )
    if result.shares_left:
        tables["update-structure"] = result.structure_frame()
        answer += (
            f" It describes {'an untested place' if section.place is None else f'the place of core {section.place}'}."
        )
    values = {"converged": result.converged, "log_evidence": result.log_evidence}
    yield Finding.of(
        "update",
        "Bayesian update",
        answer,
        result,
        tables=tables,
        values=values,
        headline=False,
        alarm=not result.converged,
    )


def again(steps: Mapping[str, Callable[[Setting, Any], Findings]], s: Setting, section: None) -> Findings:
    """Those of these steps that the study has, once more on the posterior."""
    known = s.results.get("update")
    for key, step in steps.items():
        if known is None or (own := getattr(s.scenario, key)) is None:
            continue
        # Only the ranking of tests reads more of a posterior than its laws.
        for finding in step(replace(s, inputs=known if key == "experiments" else known.inputs, results={}), own):
            yield replace(
                finding,
                key=f"{finding.key}-updated",
                title=f"{finding.title}, updated",
                answer=f"After the update: {finding.answer}",
                tables={f"{name}-updated": frame for name, frame in finding.tables.items()},
            )


def _share_in_words(result: Extent, age: float) -> str:
    mean, low, high = (
        100 * each.sel(time=age).item() for each in (result.mean, result.quantile(0.05), result.quantile(0.95))
    )
    return f"{mean:.0f} % at {age_text(age)} (90 % interval {low:.0f} to {high:.0f} %)"


def _trigger_in_words(result: Extent, share: float, probability: float) -> str:
    age = result.age_at(share, probability)
    when = {BEYOND: f"only after {age_text(age.lower)}", BEFORE: f"before {age_text(age.upper)}"}
    odds = f"More than {100 * share:g} % is damaged with a probability of {100 * probability:g} %"
    return f"{odds} {when.get(age.status, f'at {age_text(age.years)}')}."


def _without_cores(readings: Any) -> Any:
    """For the check of a study, in which there is no posterior yet whose cores could be located."""
    kept = [] if readings is None else [name for name in readings if name != "core"]
    if not set(kept) - {"x", "y"}:
        return None
    return readings[kept] if isinstance(readings, pd.DataFrame) else {name: readings[name] for name in kept}


def extent(s: Setting, section: schema.Extent) -> Findings:
    keywords = section.keywords("read", "share", "probability", "ages")
    if isinstance(section.readings, str):
        keywords["readings"] = read_file(read_measurements, s.folder, section.readings, section.read)
    if s.scenario.update is not None and "update" not in s.results:
        keywords["readings"] = _without_cores(keywords.get("readings"))
    times = np.union1d([] if (given := s.times(section)) is None else given, section.ages)
    result = damage_extent(
        s.fast_model, s.results.get("update", s.inputs), times=times.tolist() or None, **keywords, **s.options
    )
    lower, upper = result.exceedance_interval(section.share)
    tables = {
        "extent-exceedance": table({"probability": result.exceedance(section.share), "lower": lower, "upper": upper})
    }
    ages = section.ages or times[-1:].tolist()
    if ages:
        shares = " and ".join(_share_in_words(result, age) for age in ages)
        answer = f"The expected share of the surface past {result.limit_state} is {shares}. "
        answer += _trigger_in_words(result, section.share, section.probability)
    else:
        answer = f"The expected share of the surface past {result.limit_state} is {100 * result.mean.item():.0f} %."
    columns = {f"Damaged at {age_text(age)} (%)": round(100 * result.mean.sel(time=age).item()) for age in ages}
    maps = [partial(result.plot_map, time=age) for age in ages or [None]]
    yield Finding.of(
        "extent", "Extent of damage", answer, result, figures=maps, tables=tables, values={"comparison": columns}
    )
