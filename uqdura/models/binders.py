"""The material laws of fib Bulletin 34 by binder and water-binder ratio, as defaults of the two fib models."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.law import Law
from uqdura.core.laws import Beta, Normal

Table = Mapping[str, Mapping[float, float]]

_TRADE_NAMES = {
    "cem-i-42.5-r": "cem-i",
    "cem-i-fly-ash": "fly-ash",
    "cem-i-silica-fume": "silica-fume",
    "cem-iii": "cem-iii-b",
}

INVERSE_RESISTANCE = {
    "cem-i": {0.40: 3.1, 0.45: 5.2, 0.50: 6.8, 0.55: 9.8, 0.60: 13.4},
    "fly-ash": {0.40: 0.3, 0.45: 1.9, 0.50: 2.4, 0.55: 6.5, 0.60: 8.3},
    "silica-fume": {0.35: 3.5, 0.40: 5.5, 0.55: 16.5},
    "cem-iii-b": {0.40: 8.3, 0.45: 16.9, 0.50: 26.6, 0.55: 44.3, 0.60: 80.0},
}
"""Mean R_acc in 1e-11 (m²/s)/(kg/m³) (Nacib 2024, table 2.1)."""

MIGRATION_COEFFICIENT = {
    "cem-i": {0.40: 8.9, 0.45: 10.0, 0.50: 15.8, 0.60: 25.0},
    "fly-ash": {0.40: 5.6, 0.45: 6.9, 0.50: 9.0, 0.55: 10.9, 0.60: 14.9},
    "silica-fume": {0.35: 4.4, 0.40: 4.8, 0.55: 5.3},
    "cem-iii-b": {0.45: 1.9, 0.50: 2.8, 0.55: 3.0, 0.60: 3.4},
}
"""Mean D_rcm in 1e-12 m²/s (rational-rc 0.2.4), without two disputed cells: CEM I at 0.55 and CEM III/B at 0.40."""

AGEING_EXPONENT = {"cem-i": (0.30, 0.12), "fly-ash": (0.60, 0.15), "cem-iii-b": (0.45, 0.20)}
"""Mean and standard deviation (rational-rc 0.2.4, which has none for silica fume)."""


def spelt(binder: Any) -> str:
    """A binder as the tables spell it: "CEM III/B" is "cem-iii-b"."""
    name = re.sub(r"[\s/+_-]+", "-", str(binder).strip().lower())
    return _TRADE_NAMES.get(name, name)


def binder_name(binder: Any, table: Table) -> str:
    return check_choice("binder", spelt(binder), table)


def mix_options(binder: Any, water_binder_ratio: Any) -> dict[str, Any]:
    """The two options, checked; empty if neither is given."""
    if binder is None and water_binder_ratio is None:
        return {}
    if binder is None or water_binder_ratio is None:
        raise InputError(f"Give binder ({', '.join(INVERSE_RESISTANCE)}) and water_binder_ratio together.")
    return {
        "binder": binder_name(binder, INVERSE_RESISTANCE),
        "water_binder_ratio": check_number("water_binder_ratio", water_binder_ratio),
    }


def carbonation_laws(
    binder: str, water_binder_ratio: float, table: Table = INVERSE_RESISTANCE
) -> dict[str, Law | None]:
    mean = _interpolate(table, binder, water_binder_ratio)
    return {"inverse_resistance": Normal(mean=1e-11 * mean, std=0.69e-11 * mean**0.78)}


def chloride_laws(
    binder: str,
    water_binder_ratio: float,
    table: Table = MIGRATION_COEFFICIENT,
    exponents: Mapping[str, Sequence[float]] = AGEING_EXPONENT,
) -> dict[str, Law | None]:
    mean, ageing = _interpolate(table, binder, water_binder_ratio), exponents.get(binder)
    return {
        "migration_coefficient": Normal(mean=1e-12 * mean, cov=0.2),
        "ageing_exponent": Beta(mean=ageing[0], std=ageing[1], lower=0, upper=1) if ageing else None,
    }


def with_laws(
    inputs: Sequence[InputSpec], cases: Mapping[str, Mapping[str, Any]], laws: Mapping[str, Law | None]
) -> tuple[list[InputSpec], dict[str, Mapping[str, Any]]]:
    """The inputs with these laws as defaults, and the cases with them in place of their own.

    Where a law is missing no case is left, since a case's own law belongs to another binder.
    """
    declared = [replace(spec, default=laws[spec.name]) if spec.name in laws else spec for spec in inputs]
    complete = all(law is not None for law in laws.values())
    return declared, {name: {**case, **laws} for name, case in cases.items() if complete}


def _interpolate(table: Table, binder: str, ratio: float) -> float:
    row = dict(sorted(table[binder].items()))
    if not min(row) - 1e-9 <= ratio <= max(row) + 1e-9:
        raise InputError(
            f"The table for {binder} covers a water_binder_ratio of {min(row):g} to {max(row):g}, not {ratio:g}. "
            "Leave both options out and give the measured value as an input."
        )
    return float(np.interp(ratio, list(row), list(row.values())))
