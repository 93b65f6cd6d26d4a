"""What each section of a study does, in the order in which they run."""

from collections.abc import Callable
from functools import partial
from typing import Any

from uqdura.core.errors import InputError
from uqdura.decisions.experiments import rank_experiments
from uqdura.sensitivity.local import local_sensitivity
from uqdura.sensitivity.shapley import shapley
from uqdura.sensitivity.sobol import sobol
from uqdura.study import schema
from uqdura.study.findings import Findings
from uqdura.study.setting import Setting
from uqdura.study.steps import assessment, codes, design, distributions, options, reliability, sensitivity, surrogates
from uqdura.study.steps.surrogates import ON_SURROGATE

__all__ = ["ON_SURROGATE", "STEPS", "sections_of"]

STEPS: dict[str, Callable[[Setting, Any], Findings]] = {
    "laws": distributions.fitted_laws,
    "calibration": assessment.calibration,
    "outputs": distributions.outputs,
    "morris": sensitivity.screening,
    "surrogate": surrogates.surrogate,
    "validation": surrogates.validation,
    "propagate": distributions.distribution,
    "sobol": partial(sensitivity.ranking, sobol, "sobol", "The inputs that matter most for {}, by total Sobol index"),
    "shapley": partial(
        sensitivity.ranking, shapley, "shapley", "The inputs that matter most for {}, by Shapley effect"
    ),
    "local": partial(sensitivity.ranking, local_sensitivity, "local", "The inputs that move {} most on their own"),
    "rankings": sensitivity.comparison,
    "experiments": partial(
        sensitivity.ranking, rank_experiments, "experiments", "The tests that say most about {} per unit cost"
    ),
    "update": assessment.posterior,
    "reliability": reliability.reliability,
    "extent": assessment.extent,
    "cover": design.cover,
    "chart": design.chart,
    "compare": options.compare,
    "code": codes.code,
    "code_table": codes.table,
    "factors": codes.factors,
}
STEPS["updated"] = partial(
    assessment.again, {key: STEPS[key] for key in ("propagate", "shapley", "experiments", "cover", "chart")}
)


def sections_of(s: Setting) -> dict[str, Any]:
    """The sections to run. A surrogate is always described, and always checked if it has a full model."""
    implied: dict[str, Any] = {"laws": None, "rankings": None, "updated": None}
    if s.surrogate is not None or s.scenario.surrogate is not None:
        implied |= {"surrogate": schema.Surrogate(), **({"validation": schema.Validation()} if s.full_model else {})}
    given = {key: section for key in STEPS if (section := getattr(s.scenario, key, None)) is not None}
    if not given:
        raise InputError(
            f"there is nothing to do. Add a section such as [reliability]; the others are "
            f"{', '.join(k for k in STEPS if k in schema.Scenario.model_fields)}."
        )
    return {key: {**implied, **given}[key] for key in STEPS if key in given or key in implied}
