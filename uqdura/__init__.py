"""Surrogate models and uncertainty quantification for the durability of reinforced concrete."""

import importlib
from typing import Any

from uqdura._version import __version__

# Public names by the module that defines them. Each is imported on first use, which keeps start-up quick.
_PUBLIC = {
    "core.errors": ["UqduraError", "UqduraWarning"],
    "core.laws": ["Normal", "LogNormal", "Gumbel", "Weibull", "Gamma", "Beta", "Uniform", "Triangular"],
    "core.inputs": ["Inputs"],
    "core.function_model": ["Model"],
    "core.limit_states": ["series", "parallel"],
    "runs.runs": ["run_model", "Runs"],
    "surrogates.fitting": ["fit_surrogate"],
    "surrogates.storage": ["load_surrogate"],
    "surrogates.pce": ["PCE"],
    "surrogates.gp": ["GP"],
    "reliability.analysis": ["reliability_curve"],
    "reliability.validate": ["validate"],
    "sensitivity.morris": ["morris"],
    "sensitivity.sobol": ["sobol"],
    "sensitivity.shapley": ["shapley"],
    "sensitivity.local": ["local_sensitivity"],
    "sensitivity.given_data": ["given_data_sensitivity"],
    "sensitivity.comparison": ["compare_rankings"],
    "models.climate": ["Climate"],
    "runs.store": ["run_store"],
    "decisions.required": ["required_cover", "required_mean"],
    "decisions.charts": ["design_chart"],
    "decisions.experiments": ["rank_experiments", "Experiment"],
    "decisions.code_tables": ["CodeTables"],
    "decisions.code_check": ["code_check"],
    "calibration.least_squares": ["calibrate"],
    "calibration.updating": ["update"],
    "files.runs": ["read_runs"],
    "files.measurements": ["read_measurements"],
    "files.profiles": ["read_profiles"],
    "files.weather": ["read_weather"],
    "files.co2": ["read_co2"],
    "files.salib": ["read_salib"],
    "study.run": ["run_study"],
    "reliability.service_life": ["PeriodTarget"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["__version__", "models", *_HOME]


def __getattr__(name: str) -> Any:
    if name == "models":
        return importlib.import_module("uqdura.models")
    if name not in _HOME:
        raise AttributeError(f"module 'uqdura' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"uqdura.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
