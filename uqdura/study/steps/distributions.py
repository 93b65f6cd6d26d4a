"""The steps that show laws: those fitted to readings, and those of the outputs."""

from functools import partial

from uqdura.core.errors import check_choice
from uqdura.core.results import table
from uqdura.core.words import age_text
from uqdura.distributions.propagation import propagate
from uqdura.runs.runs import run_model
from uqdura.sensitivity.measures import at_age
from uqdura.study import schema
from uqdura.study.findings import Finding, Findings
from uqdura.study.setting import Setting


def outputs(s: Setting, section: schema.Outputs) -> Findings:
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
    age = f", at {age_text(last.time.item())}" if "time" in last.coords else ""
    answer = f"{basis}{age}: {values or 'see the profiles'}."
    tables = {"outputs": medians.to_dataframe()} if medians.dims and medians.data_vars else {}
    yield Finding("outputs", "Model outputs", answer, runs, [partial(runs.plot, output=name) for name in names], tables)


def fitted_laws(s: Setting, section: None) -> Findings:
    for name, fit in s.fits.items():
        law, unit = fit.law, f" {fit.law.unit}" if fit.law.unit else ""
        answer = (
            f"The readings give {name} a {fit.family} law, with a mean of {law.mean:.3g}{unit} and a standard "
            f"deviation of {law.std:.2g}{unit}."
        )
        yield Finding.of(f"law-{name}", f"The law of {name}", answer, fit, headline=False)


def distribution(s: Setting, section: schema.Propagate) -> Findings:
    result = propagate(s.fast_model, s.inputs, times=s.times(section), **section.keywords("quantiles"), **s.options)
    lower, upper = result.quantile_interval(section.quantiles)
    quantiles = table({"value": result.quantile(section.quantiles), "lower": lower, "upper": upper})
    low, median, high = (at_age(result.quantile(p), None) for p in (0.05, 0.5, 0.95))
    age, unit = f" at {age_text(median.time.item())}" if "time" in median.coords else "", f" {result.unit or ''}"
    answer = (
        f"The median of {result.output}{age} is {median.item():.3g}{unit.rstrip(' -')}; 90 % of the outcomes lie from "
        f"{low.item():.3g} to {high.item():.3g}."
    )
    title, tables = f"The distribution of {result.output}", {"propagate-quantiles": quantiles}
    yield Finding.of("propagate", title, answer, result, figures=[result.plot_cdf], tables=tables)
