"""Tables of the design codes, from secondary sources: check them against the standard and its national annex."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.decisions.codes import classes, edition_2023
from uqdura.models import binders
from uqdura.reliability.targets import NAMED_TARGETS, AnnualTarget, target_for

# EN 206 and EN 1992-1-1, table 4.1.
_EXPOSURE_CLASSES = {
    "X0": "no risk of corrosion",
    "XC1": "carbonation: dry or always wet",
    "XC2": "carbonation: wet, seldom dry",
    "XC3": "carbonation: moderately humid",
    "XC4": "carbonation: wet and dry in turn",
    "XD1": "chlorides not from the sea: moderately humid",
    "XD2": "chlorides not from the sea: wet, seldom dry",
    "XD3": "chlorides not from the sea: wet and dry in turn",
    "XS1": "sea water: airborne salt only",
    "XS2": "sea water: always submerged",
    "XS3": "sea water: tidal, splash and spray zones",
}

# EN 1992-1-1:2004, table 4.4N: c_min,dur in mm for the structural classes S1 to S6.
_COVER_COLUMNS = {
    ("X0",): (10, 10, 10, 10, 15, 20),
    ("XC1",): (10, 10, 10, 15, 20, 25),
    ("XC2", "XC3"): (10, 15, 20, 25, 30, 35),
    ("XC4",): (15, 20, 25, 30, 35, 40),
    ("XD1", "XS1"): (20, 25, 30, 35, 40, 45),
    ("XD2", "XS2"): (25, 30, 35, 40, 45, 50),
    ("XD3", "XS3"): (30, 35, 40, 45, 50, 55),
}

# Table 4.3N: the cylinder strength in MPa from which the structural class falls by one.
_STRENGTHS = {30: ("X0", "XC1"), 35: ("XC2", "XC3"), 40: ("XC4", "XD1", "XD2", "XS1"), 45: ("XD3", "XS2", "XS3")}

_LEAST_COVER = 10  # mm, in both editions

_DEFAULTS: dict[str, Any] = {
    "exposure_classes": _EXPOSURE_CLASSES,
    "minimum_cover": {
        name: {f"S{number}": cover for number, cover in enumerate(column, 1)}
        for names, column in _COVER_COLUMNS.items()
        for name in names
    },
    "strength_threshold": {name: strength for strength, names in _STRENGTHS.items() for name in names},
    "class_rules": {"start": 4, "over_50_years": 2, "slab": -1, "quality_control": -1, "strength": -1},
    "resistance_cover": edition_2023.RESISTANCE_COVER,
    "adjustments": edition_2023.ADJUSTMENTS,
    "deviation": 10.0,
    "conditions": classes.CONDITIONS,
    "concrete_limits": classes.CONCRETE_LIMITS,
    "targets": NAMED_TARGETS,
    "inverse_resistance": binders.INVERSE_RESISTANCE,
    "migration_coefficient": binders.MIGRATION_COEFFICIENT,
    "ageing_exponent": binders.AGEING_EXPONENT,
}


def _merged(base: Any, change: Any, path: str) -> Any:
    if not isinstance(change, Mapping):
        if isinstance(base, Mapping):
            raise InputError(
                f"{path} is a table: give the entries to change, such as {dict([next(iter(base.items()))])}."
            )
        return (
            change
            if isinstance(change, str | list | tuple) and not isinstance(base, int | float)
            else check_number(path, change)
        )
    merged = dict(base or {})
    for key, value in change.items():
        merged[key] = _merged(merged.get(key), value, f"{path}.{key}")
    return merged


class CodeTables:
    """The code's tables, each an attribute.

    Args:
        **changes: Entries to change or add, by table, as a national annex does. `minimum_cover` and `deviation` are in
            mm and `strength_threshold` in MPa. The binder tables are by binder and water-cement ratio:
            `inverse_resistance` in 1e-11 (m²/s)/(kg/m³), `migration_coefficient` in 1e-12 m²/s. A name in `targets`
            that ends in "-1-year" is an annual one. `resistance_cover` holds the covers of the 2023 edition, by
            resistance class, exposure class and life, and `adjustments` its ΣΔc, both in mm. `conditions` holds the
            inputs that each class stands for, and `concrete_limits` table F.1 of EN 206.

    Examples:
        >>> import uqdura as uq
        >>> uq.CodeTables(minimum_cover={"XC3": {"S4": 30}}, deviation=5).nominal_cover("XC3", "S4")
        35.0
    """

    exposure_classes: dict[str, str]
    minimum_cover: dict[str, dict[str, float]]
    strength_threshold: dict[str, float]
    class_rules: dict[str, int]
    resistance_cover: dict[str, dict[str, dict[int, float]]]
    adjustments: dict[str, float]
    deviation: float
    conditions: dict[str, dict[str, Any]]
    concrete_limits: dict[str, dict[str, float]]
    targets: dict[str, float]
    inverse_resistance: binders.Table
    migration_coefficient: binders.Table
    ageing_exponent: dict[str, tuple[float, float]]

    def __init__(self, **changes: Any) -> None:
        self.__dict__.update(copy.deepcopy({**_DEFAULTS, "conditions": None}))
        self.conditions = classes.changed_conditions(changes.pop("conditions", {}))
        for name, change in changes.items():
            base = _DEFAULTS[check_choice("code table", name, _DEFAULTS)]
            setattr(self, name, _merged(base, self._spelt(name, change), name))
        for name, beta in self.targets.items():
            stated = (NAMED_TARGETS.get(name), changes.get("targets", {}).get(name))
            if name.endswith("-1-year") or any(isinstance(each, AnnualTarget) for each in stated):
                self.targets[name] = AnnualTarget(beta)

    def _spelt(self, name: str, change: Any) -> Any:
        """The change with its keys checked, so that a misspelt one cannot be added and then never read."""
        if not isinstance(change, Mapping):
            return change
        if name in ("minimum_cover", "strength_threshold", "class_rules"):
            for key, row in change.items():
                check_choice(f"entry of {name}", key, _DEFAULTS[name])
                for level in row if isinstance(row, Mapping) else ():
                    check_choice("structural class", level, self.minimum_cover["X0"])
        if name == "concrete_limits":
            for key, row in change.items():
                limits = self.concrete_limits[check_choice("entry of concrete_limits", key, self.concrete_limits)]
                for limit in row if isinstance(row, Mapping) else ():
                    check_choice("limit", limit, limits)
        if name == "resistance_cover":
            return {edition_2023.spelt(key): self._by_life(edition_2023.spelt(key), row) for key, row in change.items()}
        if name in ("inverse_resistance", "migration_coefficient"):
            try:
                return {binders.spelt(k): {float(w): value for w, value in row.items()} for k, row in change.items()}
            except (AttributeError, ValueError):
                raise InputError(f'{name} is by binder, then water-binder ratio: {{"CEM I": {{0.5: 7.0}}}}.') from None
        return {binders.spelt(key): row for key, row in change.items()} if name == "ageing_exponent" else change

    def _by_life(self, level: str, row: Any) -> dict[str, dict[int, Any]]:
        if not isinstance(row, Mapping) or not all(isinstance(cell, Mapping) for cell in row.values()):
            raise InputError('resistance_cover is by resistance class, exposure and life: {"XRC4": {"XC3": {50: 30}}}.')
        lives = [str(life) for life in edition_2023.LIVES]
        return {
            check_choice(f"exposure class of {level}", exposure, self.resistance_cover[level]): {
                int(check_choice("life", str(life), lives)): cover for life, cover in cell.items()
            }
            for exposure, cell in row.items()
        }

    @property
    def concretes(self) -> dict[str, dict[str, Any]]:
        """The limiting concrete of EN 206 for each class, as `concrete=` takes it: CEM I at the greatest w/c."""
        return {
            f"EN 206 {name}": {"cement": "CEM I", "water_binder_ratio": limits["water_binder_ratio"]}
            for name, limits in self.concrete_limits.items()
        }

    def exposure(self, name: str) -> str:
        """The exposure class as the tables spell it."""
        return check_choice("exposure class", str(name).strip().upper(), self.minimum_cover)

    def structural_class(
        self,
        exposure: str,
        life: float,
        *,
        strength: float | None = None,
        slab: bool = False,
        quality_control: bool = False,
    ) -> str:
        """The class of table 4.3N for a design life in years and a cylinder strength in MPa."""
        strong = strength is not None and strength >= self.strength_threshold[self.exposure(exposure)]
        applies = {
            "start": True,
            "over_50_years": life > 50,
            "slab": slab,
            "quality_control": quality_control,
            "strength": strong,
        }
        return f"S{int(min(6, max(1, sum(self.class_rules[rule] for rule, holds in applies.items() if holds))))}"

    def nominal_cover(self, exposure: str, structural_class: str, *, bar_diameter: float = 0.0) -> float:
        """c_nom = max(c_min,bond, c_min,dur, 10) + Δc_dev, in mm. It is the mean cover."""
        row = self.minimum_cover[self.exposure(exposure)]
        return self.with_deviation(row[check_choice("structural class", structural_class, row)], bar_diameter)

    def with_deviation(self, minimum: float, bar_diameter: float = 0.0) -> float:
        """The nominal cover, in mm, for a minimum that durability asks for and a bar's diameter."""
        return float(max(bar_diameter, minimum, _LEAST_COVER) + self.deviation)

    def durability_cover(
        self, exposure: str, resistance_class: str, life: float, *, adjustments: Iterable[str] = ()
    ) -> float | None:
        """c_min,dur + ΣΔc of EN 1992-1-1:2023, in mm, for a life in years; None where its tables give no value."""
        level = edition_2023.spelt(resistance_class)
        row = self.resistance_cover[level]
        cell = row[check_choice(f"exposure class of {level}", self.exposure(exposure), row)]
        names = {check_choice("adjustment", name, self.adjustments) for name in adjustments}
        names |= {"short_life"} if life <= edition_2023.SHORT_LIFE else set()
        cover = cell.get(50 if life <= 50 else 100)
        return None if cover is None else float(cover + sum(self.adjustments[name] for name in names))

    def target(self, target: float | str) -> float:
        """A target β, or the one of that name, which is an `AnnualTarget` if it is meant for one year."""
        return target_for(target, None, self.targets)
