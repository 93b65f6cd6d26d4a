"""Reading the surrogate file that `saving` writes."""

from pathlib import Path
from typing import Any

import xarray as xr

from uqdura.core.archive import unpack
from uqdura.core.arguments import PathLike
from uqdura.core.declarations import InputSpec, OutputSpec
from uqdura.core.errors import InputError, unknown
from uqdura.core.inputs import Inputs
from uqdura.core.law_exchange import law_from_dict
from uqdura.core.limit_states import LimitState, Margin
from uqdura.core.shipped import shipped_files
from uqdura.core.types import Array, Columns
from uqdura.surrogates.estimator import drawn_from
from uqdura.surrogates.gp import GP
from uqdura.surrogates.learnt import Learnt
from uqdura.surrogates.pce import PCE
from uqdura.surrogates.saving import FORMAT, VERSION
from uqdura.surrogates.surrogate import Surrogate
from uqdura.surrogates.validation import Validation

SUFFIX = ".uqs"
_KINDS: dict[str, type[PCE] | type[GP]] = {"pce": PCE, "gp": GP}


class LeftOut(LimitState):
    """Holds the place of a user's limit state that was not saved, so that no other is silently used instead."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, inputs: Columns, outputs: Columns, times: Array | None) -> Array:
        raise InputError(f"The limit state {self.name!r} was code, which the file omits. Pass it as limit_state=.")


def _with_tuples(data: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in data.items()}


def _read_spec(data: dict[str, Any]) -> InputSpec:
    default = law_from_dict(data["default"]) if isinstance(data["default"], dict) else data["default"]
    return InputSpec(**{**_with_tuples(data), "default": default})


def _read_validation(data: dict[str, Any]) -> Validation:
    coordinates = None if data["times"] is None else {"time": data["times"]}
    arrays: dict[str, Any] = {
        name: xr.DataArray(a["values"], dims=a["dims"], coords=coordinates) for name, a in data["arrays"].items()
    }
    return Validation(**_with_tuples(data["record"]), **arrays)


def _rebuild(data: dict[str, Any]) -> Surrogate:
    laws = Inputs.from_dict(data["trained_on"])
    learnt = {}
    for name, item in data["learnt"].items():
        own = {key: laws.laws[key] for key in item["inputs"]}
        # Files from before this was recorded tell it by their runs.
        orthonormal = all(drawn_from(law, data["training"][0][key]) for key, law in own.items())
        estimator = _KINDS[item["kind"]].from_state(Inputs(own), {"orthonormal": orthonormal, **item["state"]})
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


def load_surrogate(path: PathLike) -> Surrogate:
    """A saved surrogate, or a ready-fitted one by its name, such as "carbonation-coupled".

    The file is plain data, so loading it runs no code.

    Args:
        path: A file that `Surrogate.save` wrote, or the name of a ready-fitted surrogate.

    Returns:
        The surrogate, with its laws, domain, training runs, warnings and last validation.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"rate": uq.Normal(mean=3, std=0.5)}
        >>> uq.fit_surrogate(lambda rate: {"depth": 7 * rate}, laws, runs=16, seed=0).save("front.uqs")
        >>> round(uq.load_surrogate("front.uqs").predict({"rate": 3.5})["depth"].item(), 1)
        24.5
    """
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
