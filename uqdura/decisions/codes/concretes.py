"""A concrete however it is described: a row of fib's tables, a mix, a name from EN 206, or measured values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.inputs import Inputs
from uqdura.core.laws import Beta
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.codes import edition_2023
from uqdura.decisions.codes.classes import INPUT_NAMES
from uqdura.models import binders
from uqdura.models.common import shown
from uqdura.models.mixes import chloride_laws
from uqdura.models.mixes.cements import cement_name, cement_shares
from uqdura.numerics.probability import density

ConcreteLike: TypeAlias = Mapping[str, Any] | str
"""A mapping of `cement`, `water_binder_ratio`, shares and measured values, or a name such as "EN 206 XC3"."""

LIMITING = "EN 206"
"""The name of the limiting concrete of whichever class is checked."""

_DESCRIPTIONS = ("cement", "binder", "addition_share", "strength", "resistance_class")
_SCORES = np.linspace(-6, 6, 25)  # the trapezoid rule on these gives a smooth law's moments to many digits
_WEIGHTS = density(_SCORES) / density(_SCORES).sum()


@dataclass(frozen=True)
class Concrete:
    """`values` are inputs of a model. `as_mix` tells that it came through `concrete=`, which selects the mix models."""

    values: Mapping[str, Any] = field(default_factory=dict)
    cement: str | None = None
    binder: str | None = None
    addition_share: float | None = None
    strength: float | None = None
    resistance_classes: tuple[str, ...] = ()
    as_mix: bool = False

    def resistance_class(self, exposure: str) -> str | None:
        """The stated class that bears on this exposure."""
        family = edition_2023.family_of(exposure)
        return next((name for name in self.resistance_classes if name.startswith(family)), None)

    @property
    def cement_type(self) -> str | None:
        """Its type in EN 197, where `binder` is one too."""
        try:
            return self.cement or cement_name(str(self.binder))
        except InputError:
            return None


def _named(name: str, exposure: str, tables: CodeTables) -> Mapping[str, Any]:
    words = name.upper().replace("EN206", LIMITING).removeprefix(LIMITING).strip(" -:") or exposure
    if words.startswith("CEM"):
        raise InputError(f'A mix needs its water too: concrete={{"cement": "{name}", "water_binder_ratio": 0.5}}.')
    if words.startswith("XR"):
        return {"resistance_class": words}
    return tables.concretes[check_choice("concrete", f"{LIMITING} {words}", [LIMITING, *tables.concretes])]


def read_concrete(concrete: ConcreteLike | None, exposure: str, tables: CodeTables, **keywords: Any) -> Concrete:
    """The concrete, with the `keywords` of the call that describe it too."""
    stated = _named(concrete, exposure, tables) if isinstance(concrete, str) else concrete
    if not isinstance(stated, Mapping | None):
        raise InputError(
            f'concrete is a mapping such as {{"cement": "CEM II/B-V", "water_binder_ratio": 0.5}}, or a name such as '
            f'"EN 206 XC3", not {shown(concrete)}.'
        )
    if isinstance(stated, Inputs) and stated != Inputs(stated.as_written()):
        raise InputError(
            "A concrete holds no correlation. Give those laws as inputs=, and only its cement as concrete=."
        )
    written = stated.as_written() if isinstance(stated, Inputs) else stated or {}
    values = {check_choice("entry of a concrete", k, [*_DESCRIPTIONS, *INPUT_NAMES]): v for k, v in written.items()}
    for name, value in keywords.items():
        if value is not None and values.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice, by itself and in the concrete. Keep one.")
    cement, binder, share, strength, levels = (values.pop(name, None) for name in _DESCRIPTIONS)
    if cement is not None and binder is not None:
        raise InputError("binder selects fib's tables, and a concrete's cement the mix models. Keep one.")
    if share is not None and binder is None:
        raise InputError('addition_share goes with binder. In a mix name the addition: {"fly_ash": 25}, in %.')
    levels = levels if isinstance(levels, Sequence) and not isinstance(levels, str) else [levels]
    family = edition_2023.family_of(exposure)
    return Concrete(
        values,
        None if cement is None else cement_name(cement),
        binder,
        None if share is None else check_number("addition_share", share),
        None if strength is None else check_number("strength", strength),
        tuple(edition_2023.spelt(n if isinstance(n, str) else f"{family}{n}") for n in levels if n is not None),
        as_mix=concrete is not None and binder is None,
    )


def wet_ageing(concrete: Concrete, shares: Mapping[str, float], tables: CodeTables) -> Beta | None:
    """The law of the ageing exponent in wet zones; None if nothing says what the binder is."""
    if concrete.binder is not None and (row := tables.ageing_exponent.get(binders.spelt(concrete.binder))):
        return Beta(mean=row[0], std=row[1], lower=0, upper=1)
    if concrete.cement_type is None and not shares:
        return None
    mix = {**cement_shares(concrete.cement_type), **shares}
    columns = {name: np.full(len(_SCORES), share) for name, share in mix.items()}
    exponents = chloride_laws.ageing_exponent({**columns, "ageing_deviation": _SCORES})
    mean = float(_WEIGHTS @ exponents)
    std = float(np.sqrt(_WEIGHTS @ (exponents - mean) ** 2))
    return Beta(mean=round(mean, 3), std=round(std, 3), lower=0, upper=1)
