"""The steps that learn from a structure: calibration and updating."""

from uqdura.calibration.least_squares import calibrate
from uqdura.calibration.updating import update
from uqdura.study import schema
from uqdura.study.findings import Finding, Findings
from uqdura.study.setting import Setting


def calibration(s: Setting, section: schema.Calibration) -> Findings:
    fit = calibrate(s.model, s.inputs, s.data(section), **section.keywords("profiles", "data", "read"), **s.options)
    s.inputs = fit.inputs
    estimates = ", ".join(
        f"{name} {row.estimate:.3g} ({row.lower:.3g} to {row.upper:.3g})" for name, row in fit.to_frame().iterrows()
    )
    answer = f"The measurements give {estimates}. Later steps hold these fixed."
    yield Finding.of(
        "calibration", "Calibration", answer, fit, tables={"calibration-data": fit.data}, alarm=not fit.identifiable
    )


def posterior(s: Setting, section: schema.Update) -> Findings:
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
