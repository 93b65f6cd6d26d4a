"""Writing the surrogate file: a zip of JSON and NumPy arrays, with a format version. docs/formats.md describes it."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import xarray as xr

from uqdura._version import __version__
from uqdura.core.archive import pack
from uqdura.core.arguments import PathLike
from uqdura.core.atomic import write_atomically
from uqdura.core.declarations import InputSpec
from uqdura.core.errors import warn
from uqdura.core.law import Law
from uqdura.surrogates.gp import GP
from uqdura.surrogates.validation import Validation

FORMAT, VERSION = "uqdura surrogate", 2


def _write_spec(spec: InputSpec) -> dict[str, Any]:
    return {**vars(spec), "default": spec.default.to_dict() if isinstance(spec.default, Law) else spec.default}


def _write_validation(validation: Validation) -> dict[str, Any]:
    data = {item.name: getattr(validation, item.name) for item in fields(validation) if item.name != "corrected"}
    arrays = {name: value for name, value in data.items() if isinstance(value, xr.DataArray)}
    return {
        "record": {name: value for name, value in data.items() if name not in arrays},
        "arrays": {name: {"dims": array.dims, "values": array.values} for name, array in arrays.items()},
        "times": validation.q2["time"].values if validation.q2.dims else None,
    }


def write_surrogate(parts: Mapping[str, Any], path: PathLike) -> None:
    """Write the fields of a `Surrogate`, given by name."""
    margins = {name: item.to_dict() for name, item in parts["limit_states"].items()}
    if left_out := [name for name, data in margins.items() if data is None]:
        warn(
            f"The file holds no code, so it leaves out the limit state {', '.join(left_out)}. Pass it again as "
            'limit_state= after loading, or write it as a difference such as "cover - depth".'
        )
    learnt = {
        name: {
            "kind": "gp" if isinstance(item.estimator, GP) else "pce",
            "inputs": item.names,
            "state": item.estimator.to_state(),
            "observed": item.observed,
            "predicted": item.predicted,
        }
        for name, item in parts["learnt"].items()
    }
    plain = ("name", "domain", "times", "training", "origin", "seed", "model_runs", "warnings")
    data = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        **{name: parts[name] for name in plain},
        "inputs": [_write_spec(spec) for spec in parts["inputs"].values()],
        "outputs": [asdict(spec) for spec in parts["outputs"].values()],
        "limit_states": margins,
        "trained_on": parts["trained_on"].to_dict(),
        "learnt": learnt,
        "validation": None if parts["validation"] is None else _write_validation(parts["validation"]),
    }
    write_atomically(path, pack(data))
