"""The posterior of a single place, and the doubts that it may leave."""

import numpy as np

from uqdura.calibration import smc
from uqdura.calibration.hierarchy import NAME_THE_CORES, misfit_note
from uqdura.calibration.likelihood import Likelihood
from uqdura.core.types import Array

_POINTS_PER_PARTICLE = 40
_MANY_REPEATS = 6
"""So many readings at one age and depth are seldom of one place, whatever error they are given."""


def sample_place(likelihood: Likelihood, samples: int, surrogate: bool | None) -> list[smc.Population]:
    """Independent populations, through an emulator if the model is too slow."""
    response, count, each = likelihood.response, samples // smc.POPULATIONS, likelihood.runs_per_point
    needed = smc.POPULATIONS * count * _POINTS_PER_PARTICLE * each
    if response.affordable(needed) < needed if surrogate is None else surrogate:
        likelihood.emulate(response.affordable(360 * each, 60 * each) // each)
    rng = response.rng("update")
    return [smc.sample(likelihood, response.dimension, count, rng) for _ in range(smc.POPULATIONS)]


def misfits(likelihood: Likelihood, points: Array, pooled_on_request: bool) -> list[str]:
    """The warnings for readings that cannot be, or are unlikely to be, of one place."""
    readings, layout, told = likelihood.readings, likelihood.layout, likelihood.told
    if readings is None or layout is None or told is None:
        return []
    remedy = NAME_THE_CORES if told.labels == [None] else "Raise error to include the model's own."
    if len(told.labels) > 1:
        remedy = "The cores are not of one place: leave out reducible=1."
    columns, exact = likelihood.prior.from_standard(points[::40]), readings.relations == "="
    squares = (likelihood.misses(likelihood.forward(columns))[0][:, exact] ** 2).sum(axis=1)
    notes = misfit_note(squares.min(), exact.sum(), remedy)
    for name, survey in likelihood.surveys.items():
        notes += misfit_note(
            (((survey.values - survey.values.mean()) / survey.errors) ** 2).sum(), len(survey.values), remedy
        )
        if survey.values.std() > likelihood.prior.laws[name].std / 3 and not pooled_on_request and not notes:
            notes.append(f"The readings of {name} differ as places do, but are taken as one place's. {remedy}")
    repeats = np.unique(layout.keys(), axis=0, return_counts=True)[1].max()
    if repeats >= _MANY_REPEATS and told.labels == [None] and not pooled_on_request and not notes:
        notes.append(
            f"{repeats} readings of one age are all taken as one place's, so the structure's scatter is left out. If "
            "they are from several places, name each in a column 'core'; if from one, say so with reducible=1."
        )
    return notes
