"""The material laws of fib Bulletin 34 by binder and equivalent water-cement ratio: the two fib models' defaults."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.inputs import Inputs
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

EFFICIENCY = {"fly-ash": 0.5, "silica-fume": 2.0}
"""The k of the equivalent ratio w/(c + k·f): rational-rc 0.2.4 for fly ash, and unverified for silica fume."""

_MOST_ADDITION = {"fly-ash": 55, "silica-fume": 20}  # % of the binder: beyond any concrete that the rows stand for
_LEAST_FLY_ASH = 100 * 0.2 / 1.2  # % of the binder: a fifth of the cement's mass (rational-rc 0.2.4)


def spelt(binder: Any) -> str:
    """A binder as the tables spell it: "CEM III/B" is "cem-iii-b"."""
    name = re.sub(r"[\s/+_-]+", "-", str(binder).strip().lower())
    return _TRADE_NAMES.get(name, name)


def binder_name(binder: Any, table: Table) -> str:
    return check_choice("binder", spelt(binder), table)


def mix_options(binder: Any, water_binder_ratio: Any, addition_share: Any = None) -> dict[str, Any]:
    """The options, checked; empty if none is given."""
    if binder is None and water_binder_ratio is None and addition_share is None:
        return {}
    if binder is None or water_binder_ratio is None:
        raise InputError(f"Give binder ({', '.join(INVERSE_RESISTANCE)}) and water_binder_ratio together.")
    return {
        "binder": binder_name(binder, INVERSE_RESISTANCE),
        "water_binder_ratio": check_number("water_binder_ratio", water_binder_ratio),
        **({} if addition_share is None else {"addition_share": check_number("addition_share", addition_share)}),
    }


def equivalent_ratio(binder: str, water_binder_ratio: float, addition_share: float | None = None) -> float:
    """w/(c + k·f), by which the tables go. Without the addition's share in % of the binder, it is taken as given."""
    if not addition_share:
        return water_binder_ratio
    if spelt(binder) not in EFFICIENCY:
        raise InputError(
            f"addition_share goes with the binders {' and '.join(EFFICIENCY)}; {binder} counts wholly as cement. "
            "Leave it out, or use mix-carbonation or mix-chloride, which take any blend."
        )
    most = _MOST_ADDITION[spelt(binder)]
    if not 1 <= addition_share <= most:
        raise InputError(f"addition_share is in % of the binder, 1 to {most} for {binder}; got {addition_share:g}.")
    return water_binder_ratio / (1 + (EFFICIENCY[spelt(binder)] - 1) * addition_share / 100)


def carbonation_laws(
    binder: str, water_binder_ratio: float, table: Table = INVERSE_RESISTANCE, *, addition_share: float | None = None
) -> dict[str, Law | None]:
    mean = _interpolate(table, binder, water_binder_ratio, addition_share)
    return {"inverse_resistance": Normal(mean=1e-11 * mean, std=0.69e-11 * mean**0.78)}


def chloride_laws(
    binder: str,
    water_binder_ratio: float,
    table: Table = MIGRATION_COEFFICIENT,
    exponents: Mapping[str, Sequence[float]] = AGEING_EXPONENT,
    *,
    addition_share: float | None = None,
) -> dict[str, Law | None]:
    mean, ageing = _interpolate(table, binder, water_binder_ratio, addition_share), exponents.get(binder)
    return {
        "migration_coefficient": Normal(mean=1e-12 * mean, cov=0.2),
        "ageing_exponent": Beta(mean=ageing[0], std=ageing[1], lower=0, upper=1) if ageing else None,
    }


def table_notes(
    binder: str, water_binder_ratio: float, addition_share: float | None = None, *, carbonation: bool
) -> list[str]:
    """Which ratio a table was read at, where that can differ from w/b, and what measurements say of its row."""
    binder, notes = spelt(binder), []
    if binder in EFFICIENCY:
        ratio = equivalent_ratio(binder, water_binder_ratio, addition_share)
        origin = (
            "the water_binder_ratio as given. If that is water over the whole binder, give addition_share in %"
            if addition_share is None
            else f"from a water_binder_ratio of {water_binder_ratio:g} with {addition_share:g} % of {binder}"
        )
        notes.append(f"fib's table was read at an equivalent water-cement ratio of {ratio:.3g}, {origin}.")
    if binder == "fly-ash" and carbonation:
        notes.append(
            "Measured fly-ash concretes carbonate about twice as deep as fib's table gives, or more. "
            "Use mix-carbonation, which was fitted to such measurements."
        )
    if binder == "fly-ash" and not carbonation and addition_share is not None and addition_share < _LEAST_FLY_ASH:
        notes.append(
            f"fib's ageing law for fly ash needs {_LEAST_FLY_ASH:.0f} % of the binder, and is unsafe for less. "
            "Use mix-chloride."
        )
    return notes


def caution(inputs: Inputs, *, mix: Mapping[str, Any], laws: Mapping[str, Law | None]) -> list[str]:
    """The `table_notes` of a model's options, unless the user has replaced all that the tables gave."""
    means = inputs.means()
    used = any(law is not None and np.isclose(means[name], law.mean, atol=0) for name, law in laws.items())
    return table_notes(**mix, carbonation="inverse_resistance" in laws) if used else []


def with_laws(
    inputs: Sequence[InputSpec], cases: Mapping[str, Mapping[str, Any]], laws: Mapping[str, Law | None]
) -> tuple[list[InputSpec], dict[str, Mapping[str, Any]]]:
    """The inputs with these laws as defaults, and the cases with them in place of their own.

    Where a law is missing no case is left, since a case's own law belongs to another binder.
    """
    declared = [replace(spec, default=laws[spec.name]) if spec.name in laws else spec for spec in inputs]
    complete = all(law is not None for law in laws.values())
    return declared, {name: {**case, **laws} for name, case in cases.items() if complete}


def _interpolate(table: Table, binder: str, water_binder_ratio: float, addition_share: float | None) -> float:
    row, ratio = dict(sorted(table[binder].items())), equivalent_ratio(binder, water_binder_ratio, addition_share)
    if not min(row) - 1e-9 <= ratio <= max(row) + 1e-9:
        scale, blend = water_binder_ratio / ratio if addition_share else 1.0, ""
        if addition_share:
            blend = f" with {addition_share:g} % of it, an equivalent water-cement ratio of {ratio:.3g}"
        lowest, highest = np.ceil(1e3 * scale * min(row) - 1e-6) / 1e3, np.floor(1e3 * scale * max(row) + 1e-6) / 1e3
        raise InputError(
            f"The table for {binder} covers a water_binder_ratio of {lowest:g} to {highest:g}, not "
            f"{water_binder_ratio:g}{blend}. The models mix-carbonation and mix-chloride take any mix."
        )
    return float(np.interp(ratio, list(row), list(row.values())))
