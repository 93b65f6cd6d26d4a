"""The surrogate file: a zip of JSON and NumPy arrays, with a format version. docs/formats.md describes it."""

import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import xarray as xr

from uqdura._version import __version__
from uqdura.core.archive import pack, unpack
from uqdura.core.atomic import write_atomically
from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, unknown, warn
from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.law_exchange import law_from_dict
from uqdura.core.limit_states import LimitState, Margin
from uqdura.core.shipped import shipped_files
from uqdura.core.types import Array, Columns
from uqdura.surrogates.gp import GP
from uqdura.surrogates.pce import PCE
from uqdura.surrogates.surrogate import Learnt, Surrogate
from uqdura.surrogates.validation import Validation

FORMAT, VERSION, SUFFIX = "uqdura surrogate", 1, ".uqs"
_KINDS: dict[str, type[PCE] | type[GP]] = {"pce": PCE, "gp": GP}


class LeftOut(LimitState):
    """Holds the place of a user's limit state that was not saved, so that no other is silently used instead."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, inputs: Columns, outputs: Columns, times: Array | None) -> Array:
        raise InputError(f"The limit state {self.name!r} was code, which the file omits. Pass it as limit_state=.")


def _write_spec(spec: InputSpec) -> dict[str, Any]:
    return {**vars(spec), "default": spec.default.to_dict() if isinstance(spec.default, Law) else spec.default}


def _with_tuples(data: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in data.items()}


def _read_spec(data: dict[str, Any]) -> InputSpec:
    default = law_from_dict(data["default"]) if isinstance(data["default"], dict) else data["default"]
    return InputSpec(**{**_with_tuples(data), "default": default})


def _write_validation(validation: Validation) -> dict[str, Any]:
    data = {item.name: getattr(validation, item.name) for item in fields(validation) if item.name != "corrected"}
    arrays = {name: value for name, value in data.items() if isinstance(value, xr.DataArray)}
    return {
        "record": {name: value for name, value in data.items() if name not in arrays},
        "arrays": {name: {"dims": array.dims, "values": array.values} for name, array in arrays.items()},
        "times": validation.q2["time"].values if validation.q2.dims else None,
    }


def _read_validation(data: dict[str, Any]) -> Validation:
    coordinates = None if data["times"] is None else {"time": data["times"]}
    arrays: dict[str, Any] = {
        name: xr.DataArray(a["values"], dims=a["dims"], coords=coordinates) for name, a in data["arrays"].items()
    }
    return Validation(**_with_tuples(data["record"]), **arrays)


def save_surrogate(surrogate: Surrogate, path: str | os.PathLike[str]) -> None:
    margins = {name: item.to_dict() for name, item in surrogate.limit_states.items()}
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
        for name, item in surrogate.learnt.items()
    }
    plain = ("name", "domain", "times", "training", "origin", "seed", "model_runs", "warnings")
    data = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        **{name: getattr(surrogate, name) for name in plain},
        "inputs": [_write_spec(spec) for spec in surrogate.inputs.values()],
        "outputs": [asdict(spec) for spec in surrogate.outputs.values()],
        "limit_states": margins,
        "trained_on": surrogate.trained_on.to_dict(),
        "learnt": learnt,
        "validation": None if surrogate.validation is None else _write_validation(surrogate.validation),
    }
    write_atomically(path, pack(data))


def _rebuild(data: dict[str, Any]) -> Surrogate:
    laws = Inputs.from_dict(data["trained_on"])
    learnt = {}
    for name, item in data["learnt"].items():
        estimator = _KINDS[item["kind"]].from_state(Inputs({key: laws[key] for key in item["inputs"]}), item["state"])
        learnt[name] = Learnt(estimator, item["observed"], item["predicted"])
    return Surrogate(
        **{name: data[name] for name in ("name", "times", "origin", "seed", "model_runs")},
        inputs={spec["name"]: _read_spec(spec) for spec in data["inputs"]},
        outputs={spec["name"]: OutputSpec(**_with_tuples(spec)) for spec in data["outputs"]},
        limit_states={name: Margin(**item) if item else LeftOut(name) for name, item in data["limit_states"].items()},
        learnt=learnt,
        trained_on=laws,
        domain=_with_tuples(data["domain"]),
        training=tuple(data["training"]),
        warnings=tuple(data["warnings"]),
        validation=None if data["validation"] is None else _read_validation(data["validation"]),
    )


def load_surrogate(path: str | os.PathLike[str]) -> Surrogate:
    """A saved surrogate, or a ready-fitted one by its name, such as "carbonation-coupled"."""
    file, shipped = Path(path), shipped_files("surrogates", SUFFIX)
    if not file.is_file():
        if str(path) not in shipped:
            if file.suffix or len(file.parts) > 1:
                raise InputError(f"There is no surrogate file {file}. Check the path.")
            raise unknown("ready-fitted surrogate", str(path), shipped)
        file = shipped[str(path)]
    remedy = "It is truncated, damaged or of another kind. Copy it again, or write one with Surrogate.save."
    try:
        data = unpack(file.read_bytes())
    except ValueError as error:
        raise InputError(f"{file} is not a readable uqdura surrogate ({error}). {remedy}") from None
    if data.get("format") != FORMAT or not isinstance(data.get("version"), int):
        raise InputError(f"{file} is not a uqdura surrogate. {remedy}")
    if data["version"] > VERSION:
        raise InputError(
            f"{file} has format version {data['version']}, from uqdura {data.get('written_by')}, which is newer than "
            f"the version {VERSION} that this release reads. Upgrade uqdura."
        )
    try:
        return _rebuild(data)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{file} is not a whole uqdura surrogate ({error!r}). {remedy}") from None
