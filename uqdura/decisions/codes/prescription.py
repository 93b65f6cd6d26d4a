"""What a code prescribes for one case: either edition of Eurocode 2, or a user's table of covers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.inputs import Inputs
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.codes import cautions, edition_2023
from uqdura.decisions.codes.case import Case, build_case, describes, is_tested
from uqdura.decisions.codes.concretes import Concrete
from uqdura.decisions.codes.resistance import at_the_limit, class_number, class_reached
from uqdura.models.climate import Climate

CodeLike: TypeAlias = Literal["EN 1992-1-1:2004", "EN 1992-1-1:2023"] | str | Mapping[str, float | Mapping[Any, float]]
"""An edition of Eurocode 2, or minimum covers in mm by class, each a number or a mapping by life in years."""

FIRST_EDITION, SECOND_EDITION, OWN_TABLE = "EN 1992-1-1:2004", "EN 1992-1-1:2023", "the given table"
ENOUGH, NOT_ENOUGH, TOO_CLOSE, NO_COVER = "enough", "not enough", "too close to call", "no code cover"
_STEP = 5  # mm, in which covers are specified
_LONGEST_LIFE = 100


def verdict_of(lower: float, upper: float, target: float) -> str:
    """From the interval of β."""
    if np.isnan(lower):
        return NO_COVER
    return ENOUGH if lower >= target else NOT_ENOUGH if upper < target else TOO_CLOSE


@dataclass(frozen=True)
class Prescription:
    """The nominal `cover` in mm, or NaN with the `reason` why the code gives none.

    `number` is the estimate behind a resistance class that was not stated, and `neighbours` the numbers and covers
    of the classes on either side of it.
    """

    cover: float
    structural_class: str = ""
    resistance_class: str = ""
    reason: str = ""
    number: float | None = None
    neighbours: tuple[tuple[float, float], ...] = ()
    notes: list[str] = field(default_factory=list)


def _own_covers(code: Any) -> dict[str, dict[float, float]]:
    """A user's table, by class and by the longest life of each entry."""
    if hasattr(code, "to_dict"):
        code = code.to_dict("index") if hasattr(code, "columns") else code.to_dict()
    if not isinstance(code, Mapping) or not code:
        raise InputError(f'code is "{FIRST_EDITION}", "{SECOND_EDITION}", or minimum covers in mm: {{"XC3": 30}}.')
    covers = {}
    for name, row in code.items():
        try:
            by_life = {float(k): v for k, v in row.items() if v == v} if isinstance(row, Mapping) else {np.inf: row}
        except (TypeError, ValueError):
            raise InputError(f"The covers of {name} are by life in years, such as {{50: 30, 100: 40}}.") from None
        checked = {life: check_number(f"The cover of {name}", cover) for life, cover in sorted(by_life.items())}
        if not all(cover >= 1 for cover in checked.values()):
            raise InputError(f"The cover of {name} is in mm, such as 30; got {min(checked.values()):g}.")
        covers[str(name).strip().upper()] = checked
    return covers


class Rules:
    """A code with its tables, and all of a member that bears on its cover."""

    def __init__(
        self,
        code: CodeLike,
        tables: CodeTables | None,
        life: float,
        *,
        cover_std: float,
        structural_class: str | None,
        slab: bool,
        quality_control: bool,
        adjustments: Sequence[str],
        bar_diameter: float,
    ) -> None:
        if not isinstance(tables, CodeTables | None):
            raise InputError("tables is a uq.CodeTables, such as uq.CodeTables(deviation=5).")
        self.tables, self.life, self.structural_class = tables or CodeTables(), life, structural_class
        self.cover_std = check_number("cover_std", cover_std)
        self.bar_diameter = check_number("bar_diameter", bar_diameter)
        if self.cover_std <= 0 or self.bar_diameter < 0:
            raise InputError("cover_std and bar_diameter are in mm: the first above 0, the second not below it.")
        self._own = {} if isinstance(code, str) else _own_covers(code)
        self.name = OWN_TABLE if self._own else self._edition(str(code))
        self._reductions = {"slab": slab, "quality_control": quality_control}
        names = [adjustments] if isinstance(adjustments, str) else adjustments
        self.adjustments = [check_choice("adjustment", name, self.tables.adjustments) for name in names]
        if self.name != FIRST_EDITION and (structural_class or slab or quality_control):
            raise InputError(
                f"structural_class, slab and quality_control belong to {FIRST_EDITION}. Leave them out for "
                f"{self.name}; a smaller allowance for deviation is tables=uq.CodeTables(deviation=5)."
            )
        if self.name != SECOND_EDITION and self.adjustments:
            raise InputError(f'adjustments belong to code="{SECOND_EDITION}". Give that, or leave them out.')
        if len(set(self.adjustments) & set(edition_2023.ABRASION)) > 1:
            raise InputError(
                "A surface has one class of abrasion, and their allowances do not add up. Keep the highest."
            )
        if structural_class:
            self.tables.nominal_cover("X0", structural_class)

    @staticmethod
    def _edition(code: str) -> str:
        if code not in (FIRST_EDITION, SECOND_EDITION):
            raise InputError(
                f'Unknown code {code!r}. Choose "{FIRST_EDITION}" or "{SECOND_EDITION}", or give another code\'s '
                'minimum covers in mm: code={"XC3": 30}.'
            )
        return code

    def exposure(self, name: str) -> str:
        """The class as it is spelt here."""
        label = str(name).strip().upper()
        if label in self._own and label not in ("X0", *self.tables.conditions):
            raise InputError(
                f"Say which class of EN 206 {label} resembles: "
                f'tables=uq.CodeTables(conditions={{"{label}": {{"like": "XC4"}}}}).'
            )
        known = [*self.tables.minimum_cover, *(self.tables.conditions if self._own else ())]
        return check_choice("exposure class", label, dict.fromkeys(known))

    def like(self, exposure: str) -> str:
        return str(self.tables.conditions.get(exposure, {}).get("like", exposure))

    def to_specify(self, required: float) -> float:
        """A mean cover rounded up, and no less than the nominal cover that bond needs."""
        least = self.tables.with_deviation(0.0, self.bar_diameter)
        return float(_STEP * np.ceil(np.maximum(required, least) / _STEP - 1e-9))

    def _nominal(self, minimum: float | None) -> float:
        return np.nan if minimum is None else self.tables.with_deviation(minimum, self.bar_diameter)

    def by_class_alone(self, exposure: str, strength: float | None) -> Prescription:
        """The cover where it does not hang on a resistance class."""
        if self.name == FIRST_EDITION:
            level = self.structural_class or self.tables.structural_class(
                exposure, self.life, strength=strength, **self._reductions
            )
            return Prescription(self.tables.nominal_cover(exposure, level, bar_diameter=self.bar_diameter), level)
        if self.name == SECOND_EDITION:
            return Prescription(self._nominal(0.0))
        minimum = next((cover for life, cover in self._own.get(exposure, {}).items() if self.life <= life), None)
        reason = f"The given table has no cover for {exposure} over {self.life:g} years." * (minimum is None)
        return Prescription(self._nominal(minimum), reason=reason)

    def _by_resistance(self, exposure: str, concrete: Concrete, site: Inputs, climate: Climate) -> Prescription:
        family, notes = edition_2023.family_of(exposure), []
        limits, level = edition_2023.classes_of(family), concrete.resistance_class(exposure)
        covers = {
            name: self._nominal(self.tables.durability_cover(exposure, name, self.life, adjustments=self.adjustments))
            for name in limits
        }
        number = class_number(exposure, concrete, site, climate, self.tables)
        reached, estimated = class_reached(exposure, number), level is None
        estimate = f"{reached or f'no {family} class'} (its characteristic value is {number:.3g})"
        doubt = " The definition of XRDS is unverified." * (family == "XRDS")
        if estimated:
            level = reached
            notes.append(f"The concrete is estimated to reach {estimate}. Give resistance_class if it is known.{doubt}")
        elif number > limits[str(level)]:
            notes.append(f"The concrete is stated to be {level}, but is estimated to reach {estimate}.{doubt}")
        cover, allowed = covers.get(str(level), np.nan), [name for name in limits if np.isfinite(covers[name])]
        reason = (
            f"{self.name} gives no cover for {level or f'a concrete of no {family} class'} in {exposure} over "
            f"{self.life:g} years: it needs {allowed[-1]} or a lower number."
        ) * bool(np.isnan(cover))
        place = allowed.index(str(level)) if estimated and not reason else None
        beside = [] if place is None else [allowed[max(place - 1, 0)], allowed[min(place + 1, len(allowed) - 1)]]
        neighbours = tuple((limits[name], covers[name]) for name in beside)
        return Prescription(cover, "", level or "", reason, number if estimated else None, neighbours, notes)

    def apply(self, exposure: str, concrete: Concrete, site: Inputs, climate: Climate) -> tuple[Case, Prescription]:
        """The case and its cover. If the code gives none, the case keeps a stand-in."""
        like = self.like(exposure)
        level, notes, stated = concrete.resistance_class(like), [], concrete.values
        known = concrete.binder or "water_binder_ratio" in {*stated, *site} or is_tested(concrete, site, like)
        if level and not known:
            lack = "Only the binder of the concrete" if describes(concrete, site, like) else "No concrete"
            concrete = at_the_limit(like, level, concrete, site, self.tables)
            notes.append(f"{lack} is described, so one at the limit of {level} stands for it.")
        case = build_case(exposure, concrete, site, climate, self.tables)
        if stand_ins := {name: f"{value:.3g}" for name, value in concrete.values.items() if name not in stated}:
            case = replace(case, given=case.given - set(stand_ins), defaults={**case.defaults, **stand_ins})
        if self.name == SECOND_EDITION:
            prescribed = self._by_resistance(exposure, concrete, site, climate)
            if case.zone == "atmospheric" and "ageing_exponent" in {*stated, *site}:
                notes.append(
                    "XRDS is defined under water, and your ageing_exponent was taken to hold there too. If it is that "
                    "of the air, give it as "
                    f'tables=uq.CodeTables(conditions={{"{exposure}": {{"ageing_exponent": ...}}}}).'
                )
        else:
            prescribed = self.by_class_alone(exposure, concrete.strength)
        if self.life > _LONGEST_LIFE and self.name != OWN_TABLE:
            notes.append(f"The code's covers are meant for a life of up to {_LONGEST_LIFE} years.")
        terms = {name: self.tables.adjustments[name] for name in self.adjustments}
        member = cautions.of_the_member(self.cover_std, self.bar_diameter, terms)
        case.notes.extend([*cautions.of_the_case(case, exposure), *member, *notes, *prescribed.notes])
        return case, prescribed
