"""Whether readings could come from a family: Anderson and Darling's test, by parametric bootstrap."""

import numpy as np

from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.distributions.families import Family

_REPLICATES = 999  # sets a p-value near 0.05 to within 0.014
_LEAST_REPLICATES = 99
_SIMULATED_VALUES = 10**6  # many readings get fewer replicates, so that the test takes about a second
_FINEST_DIVISION = 10  # the step of rounding is sought down to this fraction of the smallest gap


def resolution(readings: Array) -> float:
    """The step to which readings with ties were rounded; 0 if there are no ties or no common step."""
    gaps = np.diff(np.unique(readings))
    gaps = gaps[gaps > 1e-9 * gaps.sum()]
    if len(gaps) == len(readings) - 1:
        return 0.0
    for step in gaps.min() / np.arange(1, _FINEST_DIVISION + 1):
        if np.abs(gaps / step - np.round(gaps / step)).max() < 0.01:
            return float(step)
    return 0.0


def _statistic(family: Family, rows: Array, readings: Array) -> Array:
    """A² of each row against the family, fitted anew to that row."""
    below = np.sort(family.shape.probabilities(family.scores(rows, readings)), axis=-1).clip(1e-15, 1 - 1e-15)
    count = rows.shape[-1]
    return -count - (np.log(below) + np.log1p(-below[..., ::-1])) @ (2 * np.arange(count) + 1.0) / count


def goodness_of_fit(family: Family, fit: Law, readings: Array, rng: np.random.Generator) -> tuple[float, float]:
    """A² and its p-value (Stute et al. 1993).

    Each replicate is drawn from the fit, rounded as the readings were, and fitted again, so that neither the
    estimated parameters nor the ties bias the test.
    """
    count = int(np.clip(_SIMULATED_VALUES // len(readings), _LEAST_REPLICATES, _REPLICATES))
    step, simulated = resolution(readings), []
    if step and fit.std > step / 3:  # the fit holds the variance that rounding added (Sheppard's correction)
        fit = fit.with_moments(fit.mean, np.sqrt(fit.std**2 - step**2 / 12))
    for part in np.array_split(np.arange(count), -(-count * len(readings) // _SIMULATED_VALUES)):
        rows = fit.from_standard(rng.standard_normal((len(part), len(readings))))
        if step:
            rows = readings[0] + step * np.round((rows - readings[0]) / step)
        if family.positive:  # a reading of 0 would have ruled the family out
            rows = np.where(rows > max(1e-6 * step, 1e-300), rows, min(step or np.inf, readings.min()))
        simulated.append(_statistic(family, rows[np.ptp(rows, axis=1) > 0], readings))
    observed, others = float(_statistic(family, readings, readings)), np.concatenate(simulated)
    return observed, float((1 + (others >= observed * (1 - 1e-9)).sum()) / (1 + len(others)))
