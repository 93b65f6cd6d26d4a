"""`run_study`: check the whole study, run it, and write what it found."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from uqdura.core.arguments import PathLike
from uqdura.core.atomic import write_atomically
from uqdura.core.designs import resolve_seed
from uqdura.core.errors import InputError, collecting, warn
from uqdura.core.inputs import correlated_as
from uqdura.decisions.codes.cautions import of_the_model
from uqdura.runs.dispatch import rehearsal
from uqdura.runs.rounds import gathered
from uqdura.runs.store import run_store
from uqdura.study.assumptions import assumptions_of
from uqdura.study.loading import Study, at_key, load_study
from uqdura.study.output import Outcome, StudyResult, deliver, write_results
from uqdura.study.outside import campaign_seed, commands
from uqdura.study.report import render_report
from uqdura.study.setting import Setting, prepare, share_reading
from uqdura.study.steps import ON_SURROGATE, STEPS, sections_of
from uqdura.study.user_files import noting_files

_UNFINISHED = ".unfinished"
_log = logging.getLogger("uqdura")


@contextmanager
def _located(study: Study, name: str) -> Iterator[None]:
    with at_key(study.path.name + (f": scenario {name!r}" if name else "")):
        yield


def _check_ages(setting: Setting, key: str, section: Any) -> None:
    """A surrogate that is yet to be fitted must span the ages that later steps ask of it."""
    if setting.scenario.surrogate is None or setting.surrogate is not None or key not in (*ON_SURROGATE, "cover"):
        return
    life = getattr(section, "life", None)
    asked, trained = life or setting.times(section), setting.times(setting.scenario.surrogate)
    if (
        asked is not None
        and trained is not None
        and (np.min(asked) < np.min(trained) or np.max(asked) > np.max(trained))
    ):
        raise InputError(
            f"the ages reach outside the surrogate's {np.min(trained):g} to {np.max(trained):g} years. Widen its times."
        )


def _rehearse(setting: Setting) -> None:
    """Call every step up to its first model run, so that each function checks its own arguments."""
    fitted = setting.scenario.calibration
    for key, section in sections_of(setting).items():
        with at_key(key), rehearsal(), collecting([]):
            _check_ages(setting, key, section)
            next(STEPS[key](replace(setting), section), None)
        if key == "calibration" and fitted is not None:  # later steps will have the fitted inputs
            values = {name: setting.model.inputs[name].placeholder for name in fitted.parameters}
            setting = replace(setting, inputs=correlated_as(setting.inputs, {**setting.inputs.as_written(), **values}))


def _perform(setting: Setting, notes: list[str]) -> Outcome:
    findings = []
    for key, section in sections_of(setting).items():
        if section is not None:
            _log.info(f"{setting.scenario.name}: {key}".lstrip(": "))
        with at_key(key), collecting(notes), noting_files(setting.files):
            for finding in STEPS[key](setting, section):
                setting.results[finding.key] = finding.result
                findings.append(finding)
    model = setting.full_model or setting.surrogate
    used = model is not None and any(not finding.key.startswith(("code", "law-")) for finding in findings)
    inputs = setting.model.bind(setting.inputs)[0] if used else None
    chosen = (finding.result.model for finding in findings if finding.key == "code")
    name = next(chosen, "") if model is None else model.name
    assumptions = assumptions_of(setting, inputs, findings)
    notes = of_the_model(setting.of_class, notes) if setting.of_class else list(dict.fromkeys(notes))
    return Outcome(setting.scenario.name, name, inputs, findings, notes, setting.files, assumptions)


def _checked(study: Study, options: dict[str, Any], remarks: list[str]) -> list[tuple[Setting, list[str]]]:
    """Each scenario, ready to run, with its warnings so far."""
    checked: list[tuple[Setting, list[str]]] = []
    for scenario in study.scenarios:
        notes, files = [] if checked else remarks, list[list[str]]()
        with _located(study, scenario.name), collecting(notes), noting_files(files):
            setting = replace(prepare(scenario, study.path.parent, options), files=files)
            share_reading(setting, [earlier for earlier, _ in checked])
            _rehearse(setting)
        checked.append((setting, notes))
    return checked


def _outcomes(study: Study, checked: list[tuple[Setting, list[str]]]) -> list[Outcome]:
    def perform(setting: Setting, notes: list[str]) -> Outcome:
        with _located(study, setting.scenario.name):
            return _perform(setting, notes)

    return gathered(partial(perform, *each) for each in checked)  # a campaign's rounds serve all scenarios at once


def outcomes_of(study: Study) -> list[Outcome]:
    """Run a study that states its seed, in this process, and write nothing."""
    return _outcomes(study, _checked(study, {"seed": study.heading.seed, "n_jobs": 1, "progress": False}, []))


def run_study(
    path: PathLike,
    *,
    out: PathLike | None = None,
    seed: int | None = None,
    store: PathLike | bool = True,
    n_jobs: int | None = None,
    progress: bool | None = None,
    allow_commands: bool = False,
    retry_failed: bool = False,
) -> StudyResult:
    """Run a TOML study, and write `report.html`, `results.json` and CSV tables to `out`.

    A file that cannot be replaced, such as a table open in a spreadsheet, is written under another name with a warning.

    Args:
        path: The study file.
        out: The folder for the results; by default `results/<name of the study>` in the working folder.
        seed: Replaces the study's own.
        store: The folder of the run store; True keeps it in `out`, and False keeps none.
        n_jobs: The number of workers, or -1 for all cores; by default all, once that is worthwhile.
        progress: Whether to show a progress bar; by default only in terminals and notebooks.
        allow_commands: Whether the study may start the program that it names. Otherwise it is refused.
        retry_failed: Whether to make again the runs that the store knows to have failed.

    Returns:
        The answers, every result object and the path of the report.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> _ = Path("wall.toml").write_text('''
        ... times = [50]
        ... model = { name = "fib-carbonation", case = "K1" }
        ... reliability = { method = "form" }
        ... ''')
        >>> result = uq.run_study("wall.toml", seed=0)
        >>> round(result.results[""]["reliability"].beta.item(), 1), result.report.name
        (1.8, 'report.html')
    """
    start, remarks = time.perf_counter(), list[str]()
    with collecting(remarks):
        study = load_study(path)
    folder = Path(out) if out is not None else Path("results") / study.path.stem
    with commands(study, allow_commands):
        seed = study.heading.seed if seed is None else seed
        seed = campaign_seed(study) if seed is None else seed
        seed = resolve_seed(_unfinished_seed(folder) if seed is None else seed)
        checked = _checked(study, {"seed": seed, "n_jobs": n_jobs, "progress": progress}, remarks)
    # Also finds an unwritable folder before the work, not after it.
    marker = write_atomically(folder / _UNFINISHED, str(seed))
    kept = folder / "runs" if store is True else store or None
    with commands(study, allow_commands), run_store(kept, retry_failed=retry_failed):
        outcomes = _outcomes(study, checked)
    result = StudyResult(study=study, seed=seed, folder=folder, outcomes=outcomes, seconds=time.perf_counter() - start)
    write_results(result)
    report = deliver(partial(write_atomically, content=render_report(result)), result.report, outcomes[0].warnings)
    if report is not None:  # otherwise the marker keeps the seed, so that another try finds the stored runs
        result = replace(result, report_file=None if report == result.report else report)
        with suppress(OSError):
            marker.unlink()
    for note in result.warnings:
        warn(note)
    return result


def _unfinished_seed(folder: Path) -> int | None:
    """The seed that an interrupted run of a study without one had drawn, so that it resumes."""
    try:
        return int((folder / _UNFINISHED).read_text())
    except (OSError, ValueError):
        return None
