"""Bayesian updating of the inputs from cores, surveys and inspections."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from uqdura.calibration import smc
from uqdura.calibration.hierarchy import Hierarchy
from uqdura.calibration.likelihood import Likelihood
from uqdura.calibration.observations import Damage, Observations, damage_seen, inspections
from uqdura.calibration.one_place import misfits, sample_place
from uqdura.calibration.posterior import Draws, Posterior
from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, TableLike
from uqdura.core.errors import InputError, check_count
from uqdura.core.function_model import as_model
from uqdura.core.inputs import Inputs, as_inputs
from uqdura.core.structure import Structure, check_shares, shares_of
from uqdura.core.types import Array
from uqdura.numerics.probability import effective_count
from uqdura.runs.response import Response
from uqdura.runs.rounds import refuse_search

__all__ = ["Posterior", "update"]

_INSPECTED_PLACES = 16
"""Places drawn in each structure, to weigh it by the chance that one is as an inspection saw."""


def _worth(effective: Array, samples: int) -> float:
    """The independent draws that a posterior's amount to. Each input's own estimate is too noisy to take the least."""
    return float(np.clip(np.median(effective), samples / 20, samples / 1.5))


def _diagnostics(prior: Inputs, r_hat: Any, effective: Any) -> dict[str, Any]:
    names = {"input": list(prior.laws)}
    converged = bool(np.max(r_hat) <= smc.AGREED)
    return {
        "r_hat": xr.DataArray(r_hat, names),
        "effective_size": xr.DataArray(effective, names),
        "converged": converged,
    }


def _limits(response: Response) -> dict[str, tuple[float, float]]:
    """The values up to which the model takes a table's rows for tail draws."""
    ranges = {name: spec.range for name, spec in response.model.specs_for(response.inputs).items()}
    return {
        k: (low - (high - low), high + 3 * (high - low))
        for k, (low, high) in ranges.items()
        if k in response.names and np.isfinite(high - low)
    }


def _several_places(
    told: Observations, damage: list[Damage], given: dict[str, float], earlier: Posterior | None
) -> bool:
    """Whether the observations speak of the structure, rather than of the one place that the posterior describes."""
    if told.surveyed or damage:
        return True
    if told.measured is None or (len(given) == told.response.dimension and min(given.values()) == 1):
        return False
    labels = set(told.labels) | set(earlier.cores if earlier and told.labels != [None] else ())
    return len(labels) > 1 or min(given.values(), default=1) < 1 or bool(earlier and earlier._draws.untested)


def _of_structure(hierarchy: Hierarchy, samples: int, options: dict[str, Any], common: dict[str, Any]) -> Posterior:
    response, prior, learnt = hierarchy.response, common["prior"], hierarchy.learn(samples, **options)
    surveys = dict(hierarchy.before.surveys)
    for name, values in [*hierarchy.seen.surveyed.items(), *((k, x) for k, (_, x) in hierarchy.seen.columns.items())]:
        surveys[name] = np.append(surveys.get(name, []), values)
    structure = replace(learnt.structure, surveys=surveys)
    points = structure.places(samples, response.rng("places"))
    draws = Draws(structure.inputs, points, _worth(np.array([*learnt.effective_size.values()]), samples), True)
    r_hat = [learnt.r_hat.get(name, 1.0) for name in prior.laws]
    common = common | {"reducible": dict(zip(structure.names, structure.shares.tolist(), strict=True))}
    return Posterior(
        **common,
        **_diagnostics(prior, r_hat, [learnt.effective_size.get(name, samples) for name in prior.laws]),
        particles=draws.in_space_of(prior),
        likelihood=None,
        acceptance=learnt.acceptance,
        log_evidence=learnt.log_evidence,
        checked=learnt.checked,
        _draws=draws,
        _structure=structure,
        _tested=learnt.tested,
    )


def _of_place(likelihood: Likelihood, samples: int, surrogate: bool | None, common: dict[str, Any]) -> Posterior:
    states, prior = sample_place(likelihood, samples, surrogate), common["prior"]
    u, order = np.array([state.u for state in states]), [likelihood.response.names.index(k) for k in prior.laws]
    r_hat, effective = smc.agreement(u)
    draws = Draws(likelihood.prior, u.reshape(-1, u.shape[2]), _worth(effective, samples))
    return Posterior(
        **common,
        **_diagnostics(prior, r_hat[order], effective[order]),
        particles=draws.in_space_of(prior),
        likelihood=likelihood,
        _own=likelihood,
        acceptance=float(np.mean([state.acceptance for state in states])),
        log_evidence=float(np.logaddexp.reduce([state.log_evidence for state in states]) - np.log(smc.POPULATIONS)),
        checked=likelihood.emulator is None,
        _draws=draws,
    )


def _with_structure(found: Posterior, before: Posterior, likelihood: Likelihood) -> Posterior:
    """The posterior of an inspected place with the structure known before, weighed by what the inspection saw."""
    response, rng = likelihood.response, likelihood.response.rng("inspected")
    known = before.structure_for(response.model, None, rng)
    tested = before._tested if before._structure and before._structure.names == known.names else None
    if known.centres is not None and known.scatters is not None:
        count = len(known.centres)
        centres, scatters = known.draw(count, rng, np.arange(count))
        places = (centres + scatters * rng.standard_normal(centres.shape) for _ in range(_INSPECTED_PLACES))
        agreed = sum((likelihood.forward(known.inputs.from_standard(u)) > 0).all(axis=1) for u in places)
        if effective_count(np.asarray(agreed)) < count / 50:
            response.notes.append(
                "The inspection saw what is very rare in this structure, so it counts for its own place only."
            )
        else:
            rows = smc.resampled(np.asarray(agreed, dtype=float), rng)
            known = replace(known, centres=known.centres[rows], scatters=known.scatters[rows])
            tested = None if tested is None else tested[:, rows]
    cores = () if tested is None else before.cores
    return replace(found, reducible=before.reducible, cores=cores, _structure=known, _tested=tested)


def _at_place(
    told: Observations | None,
    seen: dict[str, float],
    before: Posterior | None,
    response: Response,
    sampling: tuple[int, bool | None],
    common: dict[str, Any],
) -> Posterior:
    """Update the place that is described: by one likelihood with the earlier one's, or else from the earlier laws."""
    exact = None if before is None else before.weighted
    if before is not None:
        response.inputs = response.model.bind(as_inputs(before) if exact is None else exact.prior)[0]
        if len(response.names) < common["prior"].dimension:  # a discrete input is known by now
            common = common | {"prior": response.inputs}
    likelihood = Likelihood(response, told, seen, exact)
    found = _of_place(likelihood, *sampling, common)
    response.notes += misfits(likelihood, found._draws.points, pooled_on_request=bool(common["reducible"]))
    if before is None:
        return found
    if exact is not None:
        found = replace(found, log_evidence=found.log_evidence - before.log_evidence)
    inspected = before._structure is not None and likelihood.readings is None
    return (
        _with_structure(found, before, likelihood) if inspected else replace(found, cores=found.cores or before.cores)
    )


def _after(found: Posterior, before: Posterior) -> Posterior:
    """The second half of one update, with the diagnostics of both."""
    r_hat, effective = np.maximum(found.r_hat, before.r_hat), np.minimum(found.effective_size, before.effective_size)
    return replace(
        found,
        **_diagnostics(found.prior, np.asarray(r_hat), np.asarray(effective)),
        log_evidence=found.log_evidence + before.log_evidence,
        checked=found.checked and before.checked,
    )


def _doubts(found: Posterior, response: Response) -> list[str]:
    notes, names, r_hat = [], np.array(list(found.prior.laws)), found.r_hat.values
    if not found.converged:
        notes.append(
            f"The sampler has not converged: R̂ is {r_hat.max():.3f} for {names[r_hat.argmax()]}. Raise samples."
        )
    if (far := np.abs(found.particles.mean(axis=0)) > 4).any():
        notes.append(
            f"The observations push {', '.join(names[far])} far into the prior's tail. Check the units and the laws."
        )
    outside = response.model.outside_domain(found._draws.basis.from_standard(found._draws.points))
    if outside is not None and outside.mean() > 0.05:
        notes.append(f"{outside.mean():.0%} of the posterior lies outside the surrogate's training domain.")
    return notes


def _before(response: Response, given: dict[str, float], earlier: Posterior | None) -> Structure:
    """What is known of the structure before this update."""
    if earlier is None:
        return Structure.before(response.inputs, shares_of(response.model, response.inputs, given))
    known = earlier.structure_for(response.model, given, response.rng("earlier"))
    response.notes += known.overruled(given)
    return known


def update(
    model: ModelLike,
    inputs: InputsLike | Posterior,
    data: TableLike | None = None,
    *,
    output: str | None = None,
    error: ArrayLike | Mapping[str, ArrayLike] | None = None,
    survived: float | None = None,
    failed: float | None = None,
    limit_state: LimitStateLike | None = None,
    samples: int = 8000,
    surrogate: bool | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    readings: TableLike | None = None,
    damaged: Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
    reducible: Mapping[str, float] | float | None = None,
    learn_scatter: bool = True,
) -> Posterior:
    """The posterior of the inputs, given cores, surveys, inspections or any of them together.

    Each core and each reading of a survey is a place of its own. The update learns what the places share and how
    much they differ, and describes an untested one. A lone core, or a table that names none, is the place described.

    Args:
        model: A built-in model, a surrogate or a function.
        inputs: The prior laws and the constants, or an earlier posterior.
        data: A table of readings as for `calibrate`. A column `core` names each row's place, and a column `relation`
            of "<" or ">" makes a reading a bound. A column of a random input is a reading of it at that place, unless
            the measured output depends on it; then it sets the input for its row.
        output: The measured column, if the table has several that could be.
        error: The standard deviation of a reading, or of each, in the readings' unit; by default the column `error`.
            A mapping gives it by output and input. An input's is in the model's unit, and by default a tenth of its
            prior standard deviation.
        survived: An age in years by which the limit state had not failed at the place described.
        failed: An age in years by which it had.
        limit_state: The one that was inspected; by default the model's first.
        samples: The number of particles.
        surrogate: Whether a Gaussian process stands in for the model; by default only if sampling would take minutes.
        seed: Fixes the result; by default one is drawn and recorded.
        n_jobs: The number of workers, or -1 for all cores. By default only a costly built-in model uses any.
        progress: Whether to show a progress bar; by default only in terminals and notebooks.
        readings: By input, values measured at separate places, in the model's unit or as `(values, unit)`.
        damaged: The share of the surface on which the limit state was seen to have failed, as `{"time": 30,
            "share": 0.08, "error": 0.02}`, or a list of those. The error is by default a fifth of the share, and 0.01
            at least.
        reducible: The share of an input's prior variance that all places have in common, by name or one for all; 1
            takes all cores as one place. Built-in inputs declare theirs. A function's have a half, or 1 once some are
            named.
        learn_scatter: False holds the scatter between places at what `reducible` leaves of the prior's.

    Returns:
        The posterior, which every analysis takes in place of the inputs.

    Examples:
        >>> import uqdura as uq
        >>> prior, readings = {"rate": uq.Normal(mean=3, std=1)}, {"time": [25], "depth": [20.0]}
        >>> posterior = uq.update(lambda rate, t: rate * t**0.5, prior, readings, error=2.5, seed=0)
        >>> round(float(posterior.means()["rate"]), 1)
        3.8
        >>> cores = {"core": ["A", "B", "C", "D"], "time": [25] * 4, "depth": [20.0, 14.0, 23.0, 17.0]}
        >>> wall = uq.update(lambda rate, t: rate * t**0.5, prior, cores, error=0.5, seed=0)
        >>> round(float(wall.means()["rate"]), 1), round(float(wall.place("B").means()["rate"]), 1)
        (3.5, 2.8)
    """
    seen, damage, samples = (
        inspections(survived, failed),
        damage_seen(damaged),
        check_count("samples", samples, 400, 10**6),
    )
    if data is None and not seen and not damage and (readings is None or not len(readings)):
        raise InputError(
            "There is nothing to update with. Give measurements, readings=, damaged=, survived= or failed=."
        )
    model, earlier = as_model(model), inputs if isinstance(inputs, Posterior) else None
    if surrogate is False:
        refuse_search(model, "Updating without a surrogate", "Leave out surrogate=False")
    surrogate = True if model.in_rounds else surrogate
    inspected = [*seen.values(), *(each.time for each in damage)]
    ages = inspected or (getattr(model, "times", None) if model.approximate else [1.0] if model.needs_times else None)
    laws = inputs if earlier is None else earlier._changed(earlier.prior)
    response = Response(model, laws, ages, seed=seed, n_jobs=n_jobs, progress=progress)
    with response.study_margin(limit_state) if inspected or model.limit_states else response:
        given, told = check_shares(reducible, response.names), Observations(response, data, output, error, readings)
        read_at = [] if told.measured is None or told.measured.ages is None else told.measured.ages.tolist()
        common = {
            "prior": response.inputs,
            "reducible": given,
            "cores": tuple(label for label in told.labels if label is not None),
            "model_runs": 0,
            "seed": response.seed,
            "_learnt_on": response,
            "_limits": _limits(response),
            "_last_age": max([*inspected, *read_at], default=earlier._last_age if earlier else None),
        }
        if _several_places(told, damage, given, earlier):
            worth = earlier._draws.worth if earlier else samples
            options = {"learn_scatter": learn_scatter, "surrogate": surrogate, "worth": worth}
            found = _of_structure(Hierarchy(told, damage, _before(response, given, earlier)), samples, options, common)
            pooled = None if told.measured is None or earlier else Likelihood(copy(response), told, seen)
            if seen:
                found = _after(_at_place(None, seen, found, response, (samples, surrogate), common), found)
            found = replace(found, likelihood=pooled or found.likelihood)
        else:
            found = _at_place(told, seen, earlier, response, (samples, surrogate), common)
        response.notes += _doubts(found, response)
        checked = found.checked and not model.approximate and (earlier is None or earlier.checked)
        return replace(found, checked=checked, **response.record())
