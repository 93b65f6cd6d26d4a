"""`fit_law`: from readings to the law of an input."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr, softmax

from uqdura.core.designs import resolve_seed, stream
from uqdura.core.errors import InputError, check_choice, warn
from uqdura.core.law import Law
from uqdura.core.results import labelled_fields
from uqdura.core.types import Array
from uqdura.core.units import has_offset
from uqdura.distributions.families import FAMILIES
from uqdura.distributions.goodness import goodness_of_fit
from uqdura.distributions.law_fit import LawFit
from uqdura.distributions.widening import kernel_law, widened_law

FamilyName: TypeAlias = Literal["normal", "lognormal", "gamma", "weibull", "gumbel", "uniform", "kernel"]

_USUAL = ("normal", "lognormal", "gamma", "weibull", "gumbel")
_LEAST_READINGS = 3  # two parameters, and one reading to judge them by
_LEAST_VARIATION = 1e-4  # below this the positive families cannot be told from the others, and lose their digits
_REJECTED = 0.01  # the p-value under which the best family is called a poor fit
_NOTABLY_NEGATIVE = 0.01
_NOTABLY_WIDER = 2.0


def fit_law(
    readings: Iterable[float | None] | Array | pd.DataFrame,
    *,
    unit: str | None = None,
    families: FamilyName | Sequence[FamilyName] | None = None,
    widen: bool = True,
    seed: int | None = None,
) -> LawFit:
    """A law for an input from its readings: the best family by BIC, widened for what few readings leave unknown.

    The law is that of one more reading. It allows for the error of the parameters and for the doubt between families,
    so that its 5 % fractile is passed about 5 % of the time even with 8 readings.

    Args:
        readings: Three values or more, from separate places: a list, an array or one column. Gaps are left out.
        unit: Their unit, which the law keeps; by default the one that a column from our readers carries.
        families: Those to compare; by default normal, lognormal, gamma, weibull and gumbel. The positive ones are
            left out for readings of 0 or less, and in °C or °F. With `"kernel"` the law follows the readings' own
            shape, and the families are ranked for comparison only.
        widen: False gives the best family's plain maximum-likelihood law, such as a `LogNormal`.
        seed: The seed of the p-values, which are simulated. The law and the ranking do not depend on it.

    Returns:
        The `LawFit`, whose `.law` is the input and whose `.to_frame()` ranks the families.

    Examples:
        >>> import uqdura as uq
        >>> fit = uq.fit_law([31, 42, 35, 28, 39, 33, 47, 36], unit="mm", families="normal", seed=0)
        >>> round(fit.laws["normal"].std, 1), round(float(fit.law.ppf(0.05)), 1)
        (5.7, 24.0)
    """
    values, missing, own_unit = _read(readings)
    unit, seed = unit or own_unit, resolve_seed(seed)
    if unit is not None and not isinstance(unit, str):
        raise InputError(f'unit must be text, such as "mm"; got {unit!r}.')
    names, kernel, notes = _candidates(families, values, unit)
    fits = sorted(((name, *FAMILIES[name].fit(values, unit)) for name in names), key=lambda fit: fit[2])
    laws, bic = {name: law for name, law, _ in fits}, np.array([score for *_, score in fits])
    tests = np.array([goodness_of_fit(FAMILIES[name], law, values, stream(seed, name)) for name, law in laws.items()])
    best, weight = next(iter(laws)), softmax(-bic / 2)
    law = laws[best]
    if kernel:
        law = kernel_law(values, not _why_not_positive(values, unit), widen, unit)
    elif widen:
        law = widened_law(values, best, law, dict(zip(laws, weight, strict=True)))
    if not kernel and tests[0, 1] <= _REJECTED:
        notes.append(
            f"The best family, {best}, fits the readings poorly (p = {tests[0, 1]:.2g}). Look in .plot() for an "
            'outlier or for two populations, or pass families="kernel".'
        )
    notes += _cautions(law, values, unit)
    for note in notes:
        warn(note)
    scores = {"bic": bic, "weight": weight, "anderson_darling": tests[:, 0], "p_value": tests[:, 1]}
    return LawFit(
        law=law,
        family="kernel" if kernel else best,
        laws=laws,
        **labelled_fields({name: score[None] for name, score in scores.items()}, None, family=list(laws)),
        readings=xr.DataArray(values, dims="reading"),
        missing=missing,
        model_runs=0,
        seed=seed,
        warnings=tuple(notes),
    )


def _column(readings: Any) -> pd.Series:
    if isinstance(readings, pd.DataFrame):
        if readings.shape[1] != 1:
            first = f", such as readings[{readings.columns[-1]!r}]" if readings.shape[1] else ""
            raise InputError(f"The readings have {readings.shape[1]} columns. Give one{first}.")
        return readings.iloc[:, 0]
    if isinstance(readings, pd.Series):
        return readings
    if isinstance(readings, str | bytes | dict) or not isinstance(readings, Iterable):
        raise InputError("The readings must be a list, an array or a column of numbers. Read a file first.")
    if np.ma.isMaskedArray(readings):
        readings = np.ma.filled(np.ma.asarray(readings, float), np.nan)
    cells = np.array(readings if hasattr(readings, "__array__") else list(readings), dtype=object).squeeze()
    if cells.ndim > 1:
        raise InputError(f"The readings have the shape {cells.shape}. Give one column, or all as np.ravel(readings).")
    return pd.Series(cells.ravel())


def _read(readings: Any) -> tuple[Array, int, str | None]:
    """The sorted readings, the count of gaps, and the unit that their column carries."""
    column = _column(readings)
    gaps = column.isna() | column.map(lambda cell: isinstance(cell, str) and not cell.strip()).astype(bool)
    cells = column[~gaps].astype(object)
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
    if (wrong := ~np.isfinite(values)).any():
        raise InputError(f"The reading {cells[wrong].iloc[0]!r} is not a finite number. Correct it or leave it out.")
    if len(values) < _LEAST_READINGS:
        raise InputError(
            f"A law needs at least {_LEAST_READINGS} readings; got {len(values)}. "
            "Take more, or give a law of your own, such as uq.Normal(mean=, std=)."
        )
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        raise InputError(
            f"Every reading is {values[0]:g}, so there is no scatter to fit. Give that number as the input."
        )
    units = column.attrs.get("units") or getattr(readings, "attrs", {}).get("units")
    return np.sort(values), int(gaps.sum()), units.get(column.name) if isinstance(units, dict) else units


def _why_not_positive(values: Array, unit: str | None) -> str:
    """What rules out the families of positive values, if anything does."""
    if has_offset(unit):
        return f"the zero of {unit} is arbitrary"
    if values[0] <= 0:
        return f"a reading is {values[0]:g}"
    return "the readings hardly differ" if values.std() < _LEAST_VARIATION * values.mean() else ""


def _candidates(families: Any, values: Array, unit: str | None) -> tuple[list[str], bool, list[str]]:
    """The families that can describe these readings, whether a kernel law is wanted, and what to warn of."""
    listed = [] if families is None else families if isinstance(families, Iterable) else [families]
    spelt = [getattr(name, "__name__", name) for name in ([families] if isinstance(families, str) else listed)]
    asked = [check_choice("family", str(name).lower().replace("-", ""), [*FAMILIES, "kernel"]) for name in spelt]
    if families is not None and not asked:
        raise InputError("families is empty. Name some, or leave it out.")
    named = [name for name in dict.fromkeys(asked) if name != "kernel"]
    reason = _why_not_positive(values, unit)
    usable = [name for name in named or _USUAL if not (reason and FAMILIES[name].positive)]
    left_out = f"{', '.join(name for name in named if name not in usable)} cannot be fitted, as {reason}"
    if not usable:
        raise InputError(f'{left_out}. Leave out families=, or add "normal" to it.')
    return usable, "kernel" in asked, [f"{left_out}."] if len(usable) < len(named) else []


def _cautions(law: Law, values: Array, unit: str | None) -> list[str]:
    notes = []
    negative = float(ndtr(law.to_standard(np.zeros(1))[0]))
    if negative > _NOTABLY_NEGATIVE and not _why_not_positive(values, unit):
        notes.append(
            f"Every reading is positive, but the law is negative with a probability of {negative:.2g}. "
            'If the quantity cannot be, pass families=["lognormal", "gamma", "weibull"].'
        )
    if (ratio := law.std / values.std(ddof=1)) > _NOTABLY_WIDER:
        notes.append(
            f"These {len(values):,} readings leave the tails open: the law's standard deviation is {ratio:.3g} times "
            "theirs. Read its quantiles rather than its moments, or take more readings."
        )
    return notes
