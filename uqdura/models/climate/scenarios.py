"""Published CO2 pathways and warming, and the reading of a user's own tables by year."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from uqdura.core.errors import InputError, check_number, unknown
from uqdura.models.climate.series import Trend
from uqdura.models.common import shown

# fmt: off
CO2_YEARS = np.arange(2020.0, 2151.0, 10.0)
CO2_PATHWAYS = {
    "RCP2.6": (412.1, 430.8, 440.2, 442.7, 441.7, 437.5, 431.6, 426.0, 420.9, 416.3, 411.7, 407.1, 402.9, 399.1),
    "RCP4.5": (411.1, 435.0, 460.8, 486.5, 508.9, 524.3, 531.1, 533.7, 538.4, 542.2, 543.4, 543.4, 543.2, 543.0),
    "RCP6.0": (409.4, 428.9, 450.7, 477.7, 510.6, 549.8, 594.3, 635.6, 669.7, 699.7, 722.5, 738.6, 748.4, 752.0),
    "RCP8.5": (415.8, 448.8, 489.4, 540.5, 603.5, 677.1, 758.2, 844.8, 935.9, 1030.1, 1126.7, 1225.5, 1326.4,
               1429.4),
    "SSP1-1.9": (414.2, 434.3, 440.2, 437.6, 431.3, 423.9, 415.3, 405.3, 393.5, 381.8, 371.8, 363.0, 355.2, 349.0),
    "SSP1-2.6": (414.2, 439.6, 458.2, 469.3, 473.7, 473.1, 467.4, 456.9, 445.6, 436.2, 428.3, 421.5, 415.7, 411.1),
    "SSP2-4.5": (414.4, 444.1, 475.3, 506.9, 537.1, 563.9, 585.1, 597.7, 602.8, 605.7, 610.1, 615.2, 620.6, 626.3),
    "SSP3-7.0": (415.2, 451.2, 493.2, 540.6, 593.2, 651.5, 716.0, 787.5, 867.2, 950.3, 1029.3, 1103.5, 1172.4,
                 1235.3),
    "SSP5-8.5": (414.9, 451.5, 500.0, 562.8, 643.0, 743.7, 864.4, 998.3, 1135.2, 1269.3, 1397.6, 1519.0, 1632.5,
                 1737.3),
}
"""Global mean CO2 in ppm: Meinshausen et al. 2011 (RCP) and RCMIP 5.1.0 (SSP), with their extensions past 2100."""

WARMING_YEARS = np.array([2005.0, 2030.0, 2050.0, 2090.0])
CITY_WARMING = {
    "adrar": {"RCP2.6": (0.8, 1.0, 0.9), "RCP4.5": (0.8, 1.4, 2.0), "RCP8.5": (1.0, 1.9, 4.3)},
    "annaba": {"RCP2.6": (0.8, 0.9, 0.9), "RCP4.5": (0.8, 1.3, 1.9), "RCP8.5": (0.9, 1.9, 4.2)},
    "tebessa": {"RCP2.6": (0.8, 0.9, 0.9), "RCP4.5": (0.8, 1.3, 1.9), "RCP8.5": (0.9, 1.9, 4.2)},
    "bergen": {"RCP2.6": (0.6, 0.9, 0.8), "RCP4.5": (0.7, 1.2, 2.0), "RCP8.5": (0.9, 1.7, 3.8)},
    "abu-dhabi": {"RCP2.6": (0.7, 0.9, 0.8), "RCP4.5": (0.7, 1.3, 1.9), "RCP8.5": (0.9, 1.9, 4.2)},
    "accra": {"RCP2.6": (0.7, 0.9, 0.8), "RCP4.5": (0.8, 1.3, 1.9), "RCP8.5": (0.9, 1.8, 4.0)},
}
"""Warming in K over 1995–2014, for 2021–2040, 2041–2060 and 2081–2100 (Nacib 2024, table 2.2)."""
# fmt: on


def spelt(kind: str, name: Any, valid: Iterable[str]) -> str:
    """The valid name that `name` spells, whatever its case, accents and punctuation."""

    def letters(text: Any) -> str:
        return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", str(text)).lower())

    names = {letters(candidate): candidate for candidate in valid}
    if letters(name) not in names:
        raise unknown(kind, name, names.values())
    return names[letters(name)]


def read_co2_option(co2: Any) -> tuple[Any, Trend]:
    """The plain form of the option `co2`, and its trend in ppm."""
    plain: Any
    if isinstance(co2, str):
        name = spelt("CO2 pathway", co2, CO2_PATHWAYS)
        return name, Trend(CO2_YEARS, np.array(CO2_PATHWAYS[name]))
    if hasattr(co2, "items"):
        plain, trend = _by_year("co2", co2, "{2025: 425, 2100: 600}")
    else:
        plain = check_number("co2 (a pathway, ppm by year, or a constant in ppm)", co2)
        trend = Trend(np.zeros(1), np.array([plain]))
    for value in trend.values[(trend.values < 100) | (trend.values > 1e6)]:
        raise InputError(f"The climate's co2 is in ppm, from 100 to a million, not {value:g}. Air holds about 420.")
    return plain, trend


def read_warming_option(warming: Any, co2: Any) -> tuple[Any, Trend]:
    """The plain form of the option `warming`, and its trend in K. A city alone follows the pathway of `co2`."""
    if isinstance(warming, str):
        place, _, pathway = warming.partition("/")
        city = spelt("city of the warming table", place, CITY_WARMING)
        if not pathway and not (isinstance(co2, str) and co2 in CITY_WARMING[city]):
            raise InputError(
                f"The warming of {city} needs one of the pathways {', '.join(CITY_WARMING[city])}: "
                f"write warming='{city}/RCP4.5', or name one of them as co2."
            )
        pathway = spelt("pathway of the warming table", pathway or co2, CITY_WARMING[city])
        return f"{city}/{pathway}", Trend(WARMING_YEARS, np.array([0.0, *CITY_WARMING[city][pathway]]))
    if not hasattr(warming, "items"):
        raise InputError(
            "warming is a city such as 'tebessa/RCP8.5' or K by year such as {2025: 0, 2100: 3}, "
            f"not {shown(warming)}."
        )
    plain, trend = _by_year("warming", warming, "{2025: 0, 2100: 3}")
    for value in trend.values[np.abs(trend.values) > 20]:
        raise InputError(f"warming is a change of temperature in K, within ±20, not {value:g}.")
    return plain, trend


def _by_year(name: str, table: Any, example: str) -> tuple[dict[str, float], Trend]:
    try:
        rows = sorted((float(year), check_number(f"{name} in {year}", value)) for year, value in table.items())
    except InputError:
        raise
    except (TypeError, ValueError):
        rows = []
    years = np.array([year for year, _ in rows])
    if len(rows) < 2 or not ((years >= 1500) & (years <= 3000)).all() or not (np.diff(years) > 0).all():
        raise InputError(f"{name} needs values for two or more distinct calendar years, such as {example}.")
    plain = {repr(year).removesuffix(".0"): value for year, value in rows}
    return plain, Trend(years, np.array([value for _, value in rows]))
