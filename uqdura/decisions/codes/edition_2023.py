"""The covers of EN 1992-1-1:2023, from two independent transcriptions: check them against the standard."""

import re
from typing import Any

from uqdura.core.errors import check_choice

LIVES = (50, 100)

# Tables 6.3 and 6.4: c_min,dur in mm for 50 and 100 years. None stands where the standard gives no value.
_CARBONATION = {
    0.5: ((10, 10), (10, 10), (10, 10), (10, 10)),
    1: ((10, 10), (10, 10), (10, 15), (10, 15)),
    2: ((10, 15), (10, 15), (15, 25), (15, 25)),
    3: ((10, 15), (15, 20), (20, 30), (20, 30)),
    4: ((10, 20), (15, 25), (25, 35), (25, 40)),
    5: ((15, 25), (20, 30), (25, 45), (30, 45)),
    6: ((15, 25), (25, 35), (35, 55), (40, 55)),
    7: ((15, 30), (25, 40), (40, 60), (45, 60)),
}
_CHLORIDE = {
    0.5: ((20, 20), (20, 30), (30, 40)),
    1: ((20, 25), (25, 35), (35, 45)),
    1.5: ((25, 30), (30, 40), (40, 50)),
    2: ((25, 30), (35, 45), (45, 55)),
    3: ((30, 35), (40, 50), (55, 65)),
    4: ((30, 40), (50, 60), (60, 80)),
    5: ((35, 45), (60, 70), (70, None)),
    6: ((40, 50), (65, 80), (None, None)),
    8: ((45, 55), (75, None), (None, None)),
    10: ((50, 65), (80, None), (None, None)),
}

RESISTANCE_COVER: dict[str, dict[str, dict[int, float]]] = {
    f"{family}{number:g}": {
        f"{kind}{column}": {life: cover for life, cover in zip(LIVES, cell, strict=True) if cover is not None}
        for kind in kinds
        for column, cell in enumerate(row, 1)
    }
    for family, kinds, table in (("XRC", ["XC"], _CARBONATION), ("XRDS", ["XS", "XD"], _CHLORIDE))
    for number, row in table.items()
}
"""By resistance class, exposure class and life."""

SHORT_LIFE = 30  # years, up to which the adjustment "short_life" applies by itself
ADJUSTMENTS = {
    "short_life": -5.0,
    "better_curing": -5.0,
    "tendons": 10.0,
    "protection": -10.0,
    "XM1": 5.0,
    "XM2": 10.0,
    "XM3": 15.0,
    "against_soil": 5.0,
}
"""The terms of ΣΔc, in mm."""

ABRASION = ("XM1", "XM2", "XM3")


def family_of(exposure: str) -> str:
    return "XRC" if exposure.startswith("XC") else "XRDS"


def classes_of(family: str) -> dict[str, float]:
    """The resistance classes with their numbers, the best concrete first."""
    return {name: float(name.removeprefix(family)) for name in RESISTANCE_COVER if name.startswith(family)}


def spelt(name: Any) -> str:
    """A resistance class as the tables spell it: "xrc 0,5" is "XRC0.5"."""
    text = re.sub(r"\.0$", "", re.sub(r"[\s_-]+", "", str(name).upper()).replace(",", "."))
    return check_choice("resistance class", text, RESISTANCE_COVER)
