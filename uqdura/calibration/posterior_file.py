"""The posterior file: a zip of JSON and NumPy arrays, with a format version. docs/formats.md describes it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uqdura import models
from uqdura._version import __version__
from uqdura.calibration.likelihood import Likelihood
from uqdura.calibration.observations import Observations
from uqdura.calibration.posterior import Draws, Posterior
from uqdura.core.archive import pack, unpack
from uqdura.core.arguments import ModelLike, PathLike
from uqdura.core.atomic import write_atomically
from uqdura.core.errors import InputError, warn
from uqdura.core.inputs import Inputs, joined
from uqdura.core.limit_states import Margin
from uqdura.core.published_model import PublishedModel
from uqdura.core.structure import Structure
from uqdura.runs.response import Response

FORMAT, VERSION = "uqdura posterior", 1
_PLAIN = ("acceptance", "log_evidence", "converged", "checked", "model_runs", "seed", "dropped")
_PROBES = 16
"""Particles whose likelihood the file keeps, to tell whether a model is still the one of the update."""
_REMEDY = "It is truncated, damaged or of another kind. Copy it again, or write one with Posterior.save."


def _label(value: object) -> object:
    return value if isinstance(value, str | int | float | None) else str(value)


def _write_observations(likelihood: Likelihood | None, points: Any) -> dict[str, Any] | None:
    """All that builds the likelihood again, but its model; None if it rests on more than can be written."""
    if likelihood is None or likelihood.emulator is not None or likelihood.earlier is not None:
        return None
    data: dict[str, Any] = {"seen": likelihood.seen, "table": None, "probes": np.array(likelihood(points[:_PROBES]))}
    if (told := likelihood.told) is not None and told.measured is not None:
        table = told.table.astype(object).where(told.table.notna(), None)
        error = {k: np.asarray(v, float) for k, v in told.error.items()} if isinstance(told.error, Mapping) else None
        data |= {
            "table": {str(name): [*map(_label, table[name])] for name in table},
            "units": dict(told.table.attrs.get("units", {})),
            "output": told.measured.output,
            "error": error if error is not None or told.error is None else np.asarray(told.error, float),
        }
    return data


def _write_model(response: Response | None) -> dict[str, Any] | None:
    if response is None:
        return None
    model, margin = response.model, response.quantity
    built_in = {"name": model.name, "options": dict(model.options)} if isinstance(model, PublishedModel) else None
    return {"built_in": built_in, "times": response.times, "limit_state": margin and margin.to_dict()}


def write_posterior(posterior: Posterior, path: PathLike) -> None:
    draws, law, structure = posterior._draws, posterior._law, posterior._structure
    data = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        **{name: getattr(posterior, name) for name in _PLAIN},
        **{name: dict(getattr(posterior, name)) for name in ("reducible", "defaults")},
        **{name: getattr(posterior, name).values for name in ("r_hat", "effective_size")},
        "warnings": posterior.warnings,
        "cores": [*map(_label, posterior.cores)],
        "prior": posterior.prior.to_dict(),
        "law": law.to_dict(),
        "law_warnings": law.dependence.notes,
        "changes": Inputs(posterior._changes).to_dict(),
        "draws": {"basis": draws.basis.to_dict(), "points": draws.points, "worth": draws.worth},
        "untested": draws.untested,
        "structure": None if structure is None else structure.to_dict(),
        "tested": posterior._tested,
        "last_age": posterior._last_age,
        "limits": dict(posterior._limits),
        "model": _write_model(posterior._learnt_on),
        "inspected": bool(posterior._own and posterior._own.seen),
        "observations": _write_observations(posterior._own, draws.points),
    }
    write_atomically(path, pack(data))


def _response(data: Mapping[str, Any] | None, model: ModelLike | None, basis: Inputs) -> Response | None:
    if data is not None and model is None and data["built_in"]:
        with suppress(InputError):
            model = models.get(data["built_in"]["name"], **data["built_in"]["options"])
    if data is None or model is None:
        return None
    response = Response(model, basis, data["times"], seed=0, n_jobs=None, progress=False)
    return response.study_margin(Margin(**data["limit_state"]) if data["limit_state"] else None)


def _likelihood(data: Mapping[str, Any] | None, response: Response | None, draws: Draws) -> Likelihood | None:
    """The likelihood built again, if it gives what it gave."""
    if data is None or response is None or response.names != list(draws.basis.laws):
        return None
    told = None
    if data["table"] is not None:
        table = pd.DataFrame(data["table"])
        table.attrs["units"] = data["units"]
        told = Observations(response, table, data["output"], data["error"], None)
    likelihood = Likelihood(response, told, data["seen"])
    with response:
        same = np.allclose(likelihood(draws.points[:_PROBES]), data["probes"], rtol=1e-4, atol=1e-6)
    return likelihood if same else None


def _rebuild(data: Mapping[str, Any], model: ModelLike | None) -> Posterior:
    prior, law, basis = map(Inputs.from_dict, (data["prior"], data["law"], data["draws"]["basis"]))
    law = joined(law.as_written(), replace(law.dependence, notes=tuple(data["law_warnings"])))
    basis = prior if data["draws"]["basis"] == data["prior"] and list(basis) == list(prior) else basis
    draws = Draws(basis, data["draws"]["points"], data["draws"]["worth"], data["untested"], law)
    response = _response(data["model"], model, basis)
    likelihood = _likelihood(data["observations"], response, draws)
    if likelihood is None and data["inspected"]:
        remedy = " Give the model of the update as model=." if data["observations"] else ""
        warn(f"Only the posterior's laws could be loaded, and they blur what the inspection saw.{remedy}")
    by_input: dict[str, Any] = {k: xr.DataArray(data[k], {"input": [*prior.laws]}) for k in ("r_hat", "effective_size")}
    return Posterior(
        **{name: data[name] for name in (*_PLAIN, "reducible", "defaults")},
        **by_input,
        warnings=tuple(data["warnings"]),
        cores=tuple(data["cores"]),
        prior=prior,
        particles=draws.in_space_of(prior),
        likelihood=likelihood,
        _own=likelihood,
        _draws=draws,
        _structure=None if data["structure"] is None else Structure.from_dict(data["structure"]),
        _tested=data["tested"],
        _learnt_on=response,
        _last_age=data["last_age"],
        _limits={name: tuple(ends) for name, ends in data["limits"].items()},
        _changes=Inputs.from_dict(data["changes"]).as_written(),
    )


def load_posterior(path: PathLike, *, model: ModelLike | None = None) -> Posterior:
    """A saved posterior. The file is plain data, so loading it runs none of its own code.

    Args:
        path: A file that `Posterior.save` wrote.
        model: The function or surrogate of the update, which the file cannot hold; a built-in model is found by its
            name. Without it the posterior still serves every analysis, through its fitted laws.

    Returns:
        The posterior, with its tested places and its warnings.

    Examples:
        >>> import uqdura as uq
        >>> prior, survey = {"cover": uq.Normal(mean=30, std=8)}, {"cover": [21, 25, 18, 24, 22, 26]}
        >>> uq.update(lambda cover: cover - 10, prior, readings=survey, seed=0).save("wall.uqp")
        >>> round(uq.load_posterior("wall.uqp").means()["cover"])
        23
    """
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no posterior file {file}. Check the path.")
    try:
        data = unpack(file.read_bytes())
    except ValueError as error:
        raise InputError(f"{file} is not a readable uqdura posterior ({error}). {_REMEDY}") from None
    if data.get("format") != FORMAT or not isinstance(data.get("version"), int):
        raise InputError(f"{file} is not a uqdura posterior. {_REMEDY}")
    if data["version"] > VERSION:
        raise InputError(
            f"{file} has format version {data['version']}, from uqdura {data.get('written_by')}, which is newer than "
            f"the version {VERSION} that this release reads. Upgrade uqdura."
        )
    try:
        return _rebuild(data, model)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{file} is not a whole uqdura posterior ({error!r}). {_REMEDY}") from None
