"""The cement types of EN 197-1, each as the middle of its range of additions."""

import re
from collections.abc import Mapping

from uqdura.core.errors import InputError
from uqdura.models.common import shown

ADDITIONS = ("fly_ash", "slag", "silica_fume", "limestone", "pozzolan", "calcined_clay")

_LETTERS = {"V": "fly_ash", "S": "slag", "L": "limestone", "LL": "limestone", "P": "pozzolan", "Q": "calcined_clay"}
_POZZOLANIC = "VPQ"

_MINOR = 5.0  # % of other constituents that every type may hold
_GAP = 0.5  # the ranges are whole numbers with a gap of 1 between them

_RANGES: dict[str, dict[str, tuple[int, int]]] = {
    "CEM I": {},
    "CEM II/A-D": {"silica_fume": (6, 10)},
    **{
        f"CEM II/{level}-{letter}": {addition: ends}
        for level, ends in (("A", (6, 20)), ("B", (21, 35)))
        for letter, addition in _LETTERS.items()
    },
    "CEM III/A": {"slag": (36, 65)},
    "CEM III/B": {"slag": (66, 80)},
    "CEM III/C": {"slag": (81, 95)},
    **{
        f"CEM IV/{level}{suffix}": {addition: ends}
        for level, ends in (("A", (11, 35)), ("B", (36, 55)))
        for suffix, addition in [("", "fly_ash"), *((f"-{letter}", _LETTERS[letter]) for letter in _POZZOLANIC)]
    },
    "CEM V/A": {"slag": (18, 30), "fly_ash": (18, 30)},
    **{f"CEM V/A-S-{letter}": {"slag": (18, 30), _LETTERS[letter]: (18, 30)} for letter in _POZZOLANIC},
}
"""The additions in % of the binder. These ranges are unverified: check them against the standard."""

CEMENTS: dict[str, dict[str, float]] = {
    cement: {addition: float(sum(ends) // 2) for addition, ends in ranges.items()} for cement, ranges in _RANGES.items()
}

# Types that do not name their pozzolana are taken to hold fly ash, but may hold any of these.
_IN_PLACE_OF_FLY_ASH = {
    **dict.fromkeys(("CEM IV/A", "CEM IV/B"), ("pozzolan", "calcined_clay", "silica_fume")),
    "CEM V/A": ("pozzolan", "calcined_clay"),
}

# What follows the type on a delivery note: "42.5 N", "32,5 R", "-LH/SR", "SR 3".
_CLASS = re.compile(r"[345]2[.,]5(?: ?[NRL]\b)?|\b(?:LH|SR ?[035]?|HS|NA|LA)\b")
_TYPE = re.compile(r"CEM ?(VI|IV|V|I{1,3}) ?([ABC])?((?: \w+)*)")


def cement_name(cement: str) -> str:
    """The type as `CEMENTS` spells it: "cem ii/a-ll 42.5 N" is "CEM II/A-LL"."""
    words = re.sub(r"[^A-Z0-9]+", " ", _CLASS.sub(" ", str(cement).upper())).strip()
    match = _TYPE.fullmatch(words) if isinstance(cement, str) else None
    if match is None:
        raise InputError(
            f'cement is a type of EN 197 such as "CEM I", "CEM II/B-V" or "CEM III/A", not {shown(cement)}. '
            f"For another binder leave cement out, and give its shares in % as inputs: {', '.join(ADDITIONS)}."
        )
    name = f"CEM {match[1]}" + (f"/{match[2]}" if match[2] else "") + match[3].replace(" ", "-")
    if name not in CEMENTS:
        fuller = [known for known in CEMENTS if known.startswith((f"{name}/", f"{name}-"))]
        choice = f"Name it in full, such as {' or '.join(map(repr, fuller[1:3]))}; or leave" if fuller else "Leave"
        raise InputError(
            f"{name} does not say how much of which addition the binder holds. "
            f"{choice} cement out, and give the shares in % as inputs: {', '.join(ADDITIONS)}."
        )
    return name


def cement_shares(cement: str | None) -> dict[str, float]:
    """The share of every addition in % of the binder; all are 0 without a type."""
    return dict.fromkeys(ADDITIONS, 0.0) | ({} if cement is None else CEMENTS[cement_name(cement)])


def contradictions(cement: str, shares: Mapping[str, float]) -> list[str]:
    """Words for each of these shares that a cement of that type cannot hold."""
    left, found = dict(shares), []
    for addition, (lower, upper) in _RANGES[cement].items():
        alike = _IN_PLACE_OF_FLY_ASH.get(cement, ()) if addition == "fly_ash" else ()
        share = sum(left.pop(name) for name in (addition, *alike))
        if not lower - _GAP <= share <= upper + _GAP:
            label = "the pozzolanas" if alike else addition
            found.append(f"{share:.3g} % of {label}, where it has {lower} to {upper} %")
    if (others := sum(left.values())) > _MINOR + _GAP:
        names = " and ".join(name for name, share in left.items() if share > 0)
        found.append(f"{others:.3g} % of {names}, where it has up to {_MINOR:g} %")
    return found
