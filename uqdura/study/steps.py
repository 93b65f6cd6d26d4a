"""What each section of a study does, in the order in which they run."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from uqdura.calibration.least_squares import calibrate
from uqdura.calibration.updating import update
from uqdura.core.errors import InputError, check_choice
from uqdura.core.limit_states import System, as_limit_state
from uqdura.decisions.charts import design_chart
from uqdura.decisions.code_check import code_check
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.experiments import rank_experiments
from uqdura.decisions.required import required_mean
from uqdura.reliability.analysis import reliability_curve
from uqdura.reliability.validate import validate
from uqdura.runs.runs import run_model
from uqdura.sensitivity.comparison import compare_rankings
from uqdura.sensitivity.local import local_sensitivity
from uqdura.sensitivity.morris import morris
from uqdura.sensitivity.shapley import shapley
from uqdura.sensitivity.sobol import sobol
from uqdura.study import schema
from uqdura.study.findings import Finding, curve_finding, in_words, top_inputs
from uqdura.study.setting import Setting, target_of
from uqdura.surrogates.fitting import fit_surrogate
from uqdura.surrogates.validation import Validation

Findings = Iterator[Finding]
ON_SURROGATE = ("validation", "sobol", "shapley", "local", "experiments", "reliability", "chart")


def _calibration(s: Setting, section: schema.Calibration) -> Findings:
    fit = calibrate(s.model, s.inputs, s.data(section), **section.keywords("profiles", "data", "read"), **s.options)
    s.inputs = fit.inputs
    estimates = ", ".join(
        f"{name} {row.estimate:.3g} ({row.lower:.3g} to {row.upper:.3g})" for name, row in fit.to_frame().iterrows()
    )
    answer = f"The measurements give {estimates}. Later steps hold these fixed."
    yield Finding.of(
        "calibration", "Calibration", answer, fit, tables={"calibration-data": fit.data}, alarm=not fit.identifiable
    )


def _outputs(s: Setting, section: schema.Outputs) -> Findings:
    inputs = s.model.bind(s.inputs)[0]
    for name in section.names or ():
        check_choice("output", name, s.model.outputs)
    samples = (
        inputs.sample(section.samples, design="sobol", seed=s.options["seed"]) if section.samples else inputs.means()
    )
    runs = run_model(
        s.model, samples, times=s.times(section), n_jobs=s.options["n_jobs"], progress=s.options["progress"]
    )
    names = section.names or [str(name) for name in runs.outputs][:1]
    medians = runs.outputs[names].drop_dims("position", errors="ignore").median("sample")
    last = medians.isel(time=-1) if "time" in medians.dims else medians
    values = ", ".join(
        f"{name} is {last[name].item():.3g} {runs.outputs[name].attrs.get('units', '').strip('-')}".strip()
        for name in last
    )
    basis = f"The median of {section.samples:,} runs" if section.samples else "At the mean inputs"
    age = f", at {in_words(last.time.item())}" if "time" in last.coords else ""
    answer = f"{basis}{age}: {values or 'see the profiles'}."
    tables = {"outputs": medians.to_dataframe()} if medians.dims and medians.data_vars else {}
    yield Finding("outputs", "Model outputs", answer, runs, [partial(runs.plot, output=name) for name in names], tables)


def _morris(s: Setting, section: schema.Morris) -> Findings:
    result = morris(s.model, s.inputs, times=s.times(section), **section.keywords("select"), **s.options)
    kept, count = result.select(section.select), result.mu.sizes["input"]
    answer = f"Screening keeps {len(kept)} of the {count} inputs of {result.output}: {', '.join(kept)}."
    yield Finding.of("morris", "Morris screening", answer, result, values={"selected": kept})


def _limit_states(s: Setting) -> list[Any]:
    section = s.scenario.reliability
    if section is not None and section.system and not section.limit_states:
        raise InputError("system joins the limit_states, so list them.")
    if section is not None and not section.limit_states and not s.model.limit_states:
        raise InputError(
            'this model has no limit state of its own. Give one, such as limit_states = ["cover - depth"].'
        )
    if section is None or not section.limit_states:
        return [None]
    if section.system is None:
        return list(section.limit_states)
    return [System(section.system, tuple(section.limit_states))]


def _needed_outputs(s: Setting) -> list[str]:
    """The outputs that the later steps read, the model's first one first."""
    sections = [getattr(s.scenario, key) for key in (*ON_SURROGATE, "cover")]
    wanted = [*_limit_states(s), *(getattr(each, key, None) for each in sections for key in ("output", "limit_state"))]
    names = {next(iter(s.model.outputs))}
    for item in [*filter(None, wanted), next(iter(s.model.limit_states))]:
        names |= {item} if item in s.model.outputs else as_limit_state(item, s.model.limit_states).names() or set()
    return [name for name in s.model.outputs if name in names]


def _surrogate(s: Setting, section: schema.Surrogate) -> Findings:
    if s.surrogate is None:
        if section.screened and s.scenario.morris is None:
            raise InputError("screened = true fixes the inputs that Morris drops, so it needs a [morris] section.")
        if section.screened and s.scenario.morris and "morris" in s.results:
            s.inputs, kept = s.model.bind(s.inputs)[0], s.results["morris"].select(s.scenario.morris.select)
            read = {name for margin in s.model.limit_states.values() for name in margin.names() or ()}
            idle = {k: law.mean for k, law in s.inputs.laws.items() if k not in kept and k not in read}
            s.inputs = s.inputs.replace(**idle)
        keywords = {**section.keywords("screened"), "outputs": _needed_outputs(s)}
        s.surrogate = fit_surrogate(s.model, s.inputs, times=s.times(section), **keywords, **s.options)
    unchecked = "" if s.full_model else " There is no full model to check it against."
    answer = f"The surrogate of {s.surrogate.describe()}{unchecked}"
    yield Finding(
        "surrogate",
        "Surrogate",
        answer,
        s.surrogate,
        [s.surrogate.plot],
        {"surrogate": s.surrogate.to_frame()},
        headline=bool(unchecked),
    )


def _validation(s: Setting, section: schema.Validation) -> Findings:
    if s.full_model is None or (s.surrogate is None and s.scenario.surrogate is None):
        raise InputError("this compares a surrogate with its built-in model, so it needs both. Add [surrogate].")
    if s.surrogate is None:
        return
    for number, limit_state in enumerate(_limit_states(s)):
        keywords = {"times": s.times(section), "limit_state": limit_state, **section.keywords(), **s.options}
        result = validate(s.surrogate, s.full_model, s.inputs, **keywords)
        key, which = ("validation", "") if not number else (f"validation-{number + 1}", f" for {limit_state}")
        answer = f"For {limit_state}: " * (len(_limit_states(s)) > 1) + result.summary()
        values = {"status": result.status, "passed": result.passed}
        figures: list[Any] = [result.plot] * bool(np.isfinite(result.beta_full).any()) + [result.plot_parity]
        # Without a reliability analysis, β is not at stake and only Q² matters.
        alarm = result.status == "failed" or (
            not (result.passed or result.corrected) and s.scenario.reliability is not None
        )
        yield Finding(
            key,
            f"Check against the full model{which}",
            answer,
            result,
            figures,
            {key: result.to_frame()},
            values,
            alarm=alarm,
        )
        if result.corrected is not None:
            target = target_of((s.scenario.reliability or schema.Reliability()).target)
            lead = f"Corrected by {section.correction_runs:,} full-model runs{which}"
            yield curve_finding(f"{key}-corrected", f"Corrected β{which}", result.corrected, target, lead)


def _ranking(analysis: Callable[..., Any], key: str, lead: str, s: Setting, section: schema.Timed) -> Findings:
    result = analysis(s.fast_model, s.inputs, times=s.times(section), **section.keywords(), **s.options)
    tables = {f"{key}-aggregated": result.aggregated()} if key == "sobol" else {}
    answer = f"{lead.format(result.output)}{top_inputs(result)}."
    yield Finding.of(key, f"{result.TITLE} of {result.output}", answer, result, tables=tables)


def _comparison(s: Setting, section: None) -> Findings:
    results = [s.results[key] for key in ("morris", "sobol", "shapley", "local") if key in s.results]
    ages = [set(np.atleast_1d(each.measure().value.coords.get("time", 0))) for each in results]
    if (
        len({each.output for each in results}) == 1
        and sum(len(each.LABELS) for each in results) > 2
        and set.intersection(*ages)
    ):
        result = compare_rankings(*results)
        answer = "Ranks in brackets are those that the 95 % intervals cannot separate."
        yield Finding.of("rankings", "The rankings side by side", answer, result, headline=False)


def _update(s: Setting, section: schema.Update) -> Findings:
    result = update(s.model, s.inputs, s.data(section), **section.keywords("profiles", "data", "read"), **s.options)
    table = result.to_frame()
    narrowed = (table["std"] / table["prior_std"]).nsmallest(3)
    answer = (
        f"The observations leave this share of the scatter: {', '.join(f'{k} {v:.0%}' for k, v in narrowed.items())}."
    )
    values = {"converged": result.converged, "log_evidence": result.log_evidence}
    yield Finding.of(
        "update", "Bayesian update", answer, result, values=values, headline=False, alarm=not result.converged
    )


def _reliability(s: Setting, section: schema.Reliability) -> Findings:
    common, limit_states = target_of(section.target), _limit_states(s)
    targets = {
        check_choice("limit state in targets", k, section.limit_states or ()): target_of(v)
        for k, v in section.targets.items()
    }
    keywords = {
        "times": s.times(section),
        **section.keywords("target", "targets", "limit_states", "system"),
        **s.options,
    }
    if s.scenario.update is not None and section.method not in ("auto", "monte-carlo"):
        raise InputError('method: a posterior from [update] needs "auto" or "monte-carlo".')
    for limit_state in filter(None, limit_states):
        if limit_state not in s.model.outputs:  # all of them, before the first one is run
            as_limit_state(limit_state, s.model.limit_states)
    for number, limit_state in enumerate(limit_states):
        key, target = "reliability" if not number else f"reliability-{number + 1}", targets.get(limit_state, common)
        curve = reliability_curve(s.fast_model, s.inputs, limit_state=limit_state, **keywords)
        finding = curve_finding(key, f"Reliability for {curve.limit_state}", curve, target, f"For {curve.limit_state}")
        if not curve.checked:
            finding.alarm = any(isinstance(each, Validation) and each.status == "failed" for each in s.results.values())
            caveat = (
                "the surrogate failed its check, so do not rely on it"
                if finding.alarm
                else "the surrogate's own error is not in the interval"
            )
            finding.answer += f" This is the surrogate's β; {caveat}."
        yield finding
        if "update" in s.results:
            after = reliability_curve(s.model, s.results["update"], limit_state=limit_state, **keywords)
            finding = curve_finding(
                f"{key}-updated", f"Reliability for {curve.limit_state}, updated", after, target, "After the update"
            )
            finding.figures = [partial(_before_and_after, curve, after, target)]
            yield finding


def _before_and_after(before: Any, after: Any, target: Any, ax: Any) -> Any:
    return after.plot(before.plot(ax, label="before"), label="after", target=target)


def _model_to_vary(s: Setting, names: list[str]) -> Any:
    """The surrogate, if these parameters cannot change what it learnt; otherwise the full model."""
    idle = s.surrogate and all(name in s.inputs and not s.surrogate.can_change(name, None) for name in names)
    return s.surrogate if idle else s.model


def _cover(s: Setting, section: schema.Cover) -> Findings:
    keywords = {**section.keywords("input"), "target": target_of(section.target), **s.options}
    result = required_mean(_model_to_vary(s, [section.input]), s.inputs, section.input, **keywords)
    caveat = (
        "" if result.checked else " The surrogate's own error is not in the interval."
    ) + " This is before the update." * ("update" in s.results)
    yield Finding.of(
        "required", f"Required {section.input}", result.summary() + caveat, result, alarm=result.status == "unreachable"
    )


def _chart(s: Setting, section: schema.Chart) -> Findings:
    keywords = {
        **section.keywords(),
        "target": None if section.target is None else target_of(section.target),
        **s.options,
    }
    times = None if section.life else s.times(section)
    result = design_chart(_model_to_vary(s, list(section.over)), s.inputs, times=times, **keywords)
    shown = result.values.where(np.isfinite(result.values))
    what, unit = ("β", "") if result.quantity == "beta" else ("the required cover", f" {result.values.attrs['units']}")
    span = f"{float(shown.min()):.3g} to {float(shown.max()):.3g}{unit}"
    answer = f"Over {' and '.join(section.over)}, {what} runs from {span}."
    yield Finding.of("chart", "Design chart", answer, result)


def _code(s: Setting, section: schema.Code) -> Findings:
    target = (
        section.target if isinstance(section.target, str) else target_of(section.target)
    )  # a name may be the annex's
    keywords = {**section.keywords("tables"), "tables": CodeTables(**section.tables), "target": target, **s.options}
    site = (
        s.inputs
        if s.scenario.model is None
        else {k: v for k, v in s.inputs.as_written().items() if k in s.scenario.inputs and k != "cover"}
    )
    result = code_check(climate=s.climate, inputs=site, **keywords)
    tables, values = (
        {"code-beta": result.curve.to_frame(), "code-inputs": result.inputs.to_frame()},
        {"verdict": result.verdict},
    )
    yield Finding.of(
        "code",
        "The code's cover",
        result.summary(),
        result,
        figures=[result.required.plot],
        tables=tables,
        values=values,
    )


STEPS: dict[str, Callable[[Setting, Any], Findings]] = {
    "calibration": _calibration,
    "outputs": _outputs,
    "morris": _morris,
    "surrogate": _surrogate,
    "validation": _validation,
    "sobol": partial(_ranking, sobol, "sobol", "The inputs that matter most for {}, by total Sobol index"),
    "shapley": partial(_ranking, shapley, "shapley", "The inputs that matter most for {}, by Shapley effect"),
    "local": partial(_ranking, local_sensitivity, "local", "The inputs that move {} most on their own"),
    "rankings": _comparison,
    "experiments": partial(_ranking, rank_experiments, "experiments", "The tests that say most about {} per unit cost"),
    "update": _update,
    "reliability": _reliability,
    "cover": _cover,
    "chart": _chart,
    "code": _code,
}


def sections_of(s: Setting) -> dict[str, Any]:
    """The sections to run. A surrogate is always described, and always checked if it has a full model."""
    implied: dict[str, Any] = {"rankings": None}
    if s.surrogate is not None or s.scenario.surrogate is not None:
        implied |= {"surrogate": schema.Surrogate(), **({"validation": schema.Validation()} if s.full_model else {})}
    given = {key: section for key in STEPS if (section := getattr(s.scenario, key, None)) is not None}
    if not given:
        raise InputError(
            f"there is nothing to do. Add a section such as [reliability]; the others are "
            f"{', '.join(k for k in STEPS if k != 'rankings')}."
        )
    return {key: {**implied, **given}[key] for key in STEPS if key in given or key in implied}
