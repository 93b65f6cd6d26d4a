"""The cement types of EN 197-1, each as the middle of its range of additions."""

import re

from uqdura.core.errors import InputError
from uqdura.models.common import shown

ADDITIONS = ("fly_ash", "slag", "silica_fume", "limestone", "pozzolan", "calcined_clay")

_LETTERS = {"V": "fly_ash", "S": "slag", "L": "limestone", "LL": "limestone", "P": "pozzolan", "Q": "calcined_clay"}
_POZZOLANIC = "VPQ"

CEMENTS: dict[str, dict[str, float]] = {
    "CEM I": {},
    "CEM II/A-D": {"silica_fume": 8.0},
    **{
        f"CEM II/{level}-{letter}": {addition: share}
        for level, share in (("A", 13.0), ("B", 28.0))
        for letter, addition in _LETTERS.items()
    },
    "CEM III/A": {"slag": 50.0},
    "CEM III/B": {"slag": 73.0},
    "CEM III/C": {"slag": 88.0},
    **{
        f"CEM IV/{level}{suffix}": {addition: share}
        for level, share in (("A", 23.0), ("B", 45.0))
        for suffix, addition in [("", "fly_ash"), *((f"-{letter}", _LETTERS[letter]) for letter in _POZZOLANIC)]
    },
    "CEM V/A": {"slag": 24.0, "fly_ash": 24.0},
    **{f"CEM V/A-S-{letter}": {"slag": 24.0, _LETTERS[letter]: 24.0} for letter in _POZZOLANIC},
}
"""The additions in % of the binder. The ranges behind them are unverified: check them against the standard."""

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
