"""The columns of a weather table as numbers in our units, each within what weather can be."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.types import Array
from uqdura.core.units import ZERO_CELSIUS, conversion, split_scale
from uqdura.files.headings import key_of, trailing_unit
from uqdura.files.numbers import looks_numeric
from uqdura.files.table import Table

# fmt: off
NAMES = {
    "temperature": ("temperature", "drybulb", "drybulbtemperature", "t2m", "airtemperature", "tempair", "airtemp",
                    "meantemperature", "temperaturemoyenne", "meantemp", "temp", "temperatur", "temperatura", "tmean",
                    "tavg", "tair", "tmk", "tm", "ta", "t", "lufttemperatur", "temperatuur", "drybulbtemp", "tdry",
                    "tas", "tmoy", "tmed", "dailymean"),
    "relative_humidity": ("relativehumidity", "rh", "rhum", "humidity", "relhum", "relhumidity", "rh2m", "meanhumidity",
                          "humiditerelative", "humidite", "luftfeuchte", "luftfeuchtigkeit", "humedad", "hum", "upm",
                          "um", "relativeluftfeuchte", "relativeluftfeuchtigkeit", "relativefeuchte", "relfeuchte",
                          "humedadrelativa", "umidita", "umiditarelativa", "umidade", "umidaderelativa", "relh",
                          "hurs", "hr"),
    "rain": ("rain", "rainfall", "precipitation", "precipitations", "lprecipdepth", "precip", "prcp", "pluie",
             "totalrain", "totalrainfall", "totalprecip", "totalprecipitation", "niederschlag", "rsk", "rr",
             "niederschlagshoehe", "niederschlagshohe", "precipitacion", "precipitacao", "lluvia", "pioggia",
             "neerslag", "prec", "ppt", "prectotcorr"),
    "dew_point": ("dewpoint", "dewpointtemperature", "dewpointtemp", "dewp", "dwpt", "tdew", "dew", "d2m", "td",
                  "taupunkt", "pointderosee", "pointrosee"),
    "highest_temperature": ("tmax", "maxtemp", "maxtemperature", "maximumtemperature", "tempmax", "temperaturemax",
                            "tasmax", "tx"),
    "lowest_temperature": ("tmin", "mintemp", "mintemperature", "minimumtemperature", "tempmin", "temperaturemin",
                           "tasmin", "tn"),
}
# fmt: on
_NEUTRAL = (  # words that do not change what a heading means
    "mean|avg|ave|average|air|daily|hourly|monthly|out|outdoor|outside|external|ambient|2m?|m|at|total|sum"
    "|amount|depth|tot|moy|moyenne|media|mittel|de|l|du|exterieure?"
)
_MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -9900, -9999, -9999.9, -99999, 999, 999.9, 9999, 9999.9, 99999)
_SPELLINGS = {
    r"(degrees?|deg\.?|graden|grad|[^\x00-\x7f]{1,2}|o)?[ _]?(c|celsius|celcius)": "°C",  # a code page may spoil the °
    r"(degrees?|deg\.?|[^\x00-\x7f]{1,2}|o)?[ _]?(f|fahrenheit)": "°F",
    r"°?k|kelvin": "K",
    r"%.*|percents?|procenten": "%",
    r"(kg|l) ?(/ ?m\^?[2²]|m\^?\**[-⁻][2²])|kg|millimet(er|re)s?": "mm",
    r"inch(es)?|in": "in",
}
_PER = re.compile(
    r"(.+?) ?(?:(?:/|per) ?(\d*) ?(s|h|hr|hour|d|day)| (s|h|hr|d|day)\^?\**[-⁻][1¹]|/ ?(?:month|mo))", re.I
)
_DEGREES = r"(?i)fahrenheit|celsius|(?:°|\bdeg(?:rees?)? ?)[cf]\b"
_HOURS = {"s": 1 / 3600, "h": 1.0, "d": 24.0}
_WARMEST_MEDIAN, _WARMEST = 36.0, 62.0  # °C: more is another unit
_RARE_MEDIAN, _RARE = 32.0, 45.0  # °C: more is found in a few deserts, and in °F in any cold place
_KELVIN_FROM = 150.0
_NOISE = 0.01  # mm: packed reanalyses hold negative rain of this size


@dataclass(frozen=True)
class Quantity:
    """A column's numbers as written, with NaN for gaps. `origin` says what gave the unit."""

    table: Table
    role: str
    column: int
    values: Array
    unit: str | None
    origin: str

    def assuming(self, unit: str) -> "Quantity":
        return self if self.unit else replace(self, unit=unit, origin="assumed")

    def converted(self, target: str, lower: float, upper: float) -> Array:
        """The values in `target`, put down in the account."""
        table, role = self.table, self.role
        try:
            scale, shift = conversion(self.unit, target, role)
        except InputError:
            raise InputError(
                f"{table.file}, column {table.columns[self.column].heading!r}: {self.unit!r} is not a unit of "
                f'{role.replace("_", " ")}. Give units={{"{role}": "..."}}, or another column with columns=.'
            ) from None
        values = scale * self.values + shift
        if (wrong := (values < lower) | (values > upper)).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{table.where(row, self.column)}: {table.text(self.column)[row]!r} is not a credible "
                f"{role.replace('_', ' ')} in {self.unit}. If it marks a gap, list it in missing=; if the unit is "
                f'another, give units={{"{role}": "..."}}.'
            )
        self.put_down()
        return values

    def put_down(self) -> None:
        gaps = int(np.isnan(self.values).sum())
        remark = f"in {self.unit}" + (f" ({self.origin})" if self.origin else "") + f", {gaps:,} gaps" * bool(gaps)
        self.table.take(self.column, self.role, remark)


def _spelt(unit: str) -> str:
    """A unit of weather in our spelling, with its scale."""
    scale, bare = split_scale(unit.removeprefix("in ").strip())
    bare = next((own for pattern, own in _SPELLINGS.items() if re.fullmatch(pattern, bare, re.I)), bare)
    return bare if scale == 1 else f"{scale:g} {bare}"


def _in_legend(table: Table, column: int) -> str | None:
    """The unit in a line above the table such as "T2M  Temperature at 2 metres (C)"."""
    for line in table.preamble:
        if re.match(rf"\W*{re.escape(table.names[column])}[ :=]", line) and table.names[column]:
            for text in re.findall(r"\(([^()]+)\)", line):
                rate = _PER.fullmatch(text)
                if split_scale(_spelt(rate[1] if rate else text))[1] in _SPELLINGS.values():
                    return str(text)
    return None


def _unit(table: Table, column: int, given: str | None, values: Array) -> tuple[str | None, str]:
    own = table.units[column]
    if own and re.fullmatch(r"-|[2-9] ?c?m|mean|avg|average|sum|total|.*:.*", own, re.I):  # a height, a serial number
        own = trailing_unit(table.names[column])[1]
    known = table.source.headings.get(key_of(table.names[column]), (None, None))[1]
    for unit, origin in ((given, "as given"), (own, ""), (_in_legend(table, column), "by the legend")):
        if unit:
            return _spelt(unit), origin
    if known and split_scale(known)[0] != 1 and (values % 1 > 0).any():
        table.warn(
            f"{table.file}, column {table.names[column]!r}, has decimals, though {table.source.name} writes whole "
            f"numbers of {known}. It is read in {split_scale(known)[1]}; give units= if that is wrong."
        )
        return split_scale(known)[1], "assumed"
    return known, "by the source"


def _numbers(table: Table, column: int, role: str, missing: Sequence[float | str]) -> Array:
    source, each = table.source, table.columns[column]
    own = [codes for heading, codes in source.gaps.items() if key_of(heading) in ("", key_of(each.name))]
    codes = [*map(str, missing), *" ".join(own).split()]
    trace = source.trace or "T"
    words = {code: "" for code in codes if not looks_numeric(code)}
    words |= {trace: "0"} if role == "rain" and not looks_numeric(trace) else {}
    cells = each.cells
    if isinstance(cells, str):
        cells = re.sub(rf"(?m)(?:{source.flag})$", "", cells) if source.flag else cells
        if any(word in cells for word in words):
            cells = "\n".join(words.get(cell, cell) for cell in cells.split("\n"))
    columns = [replace(other, cells=cells) if other is each else other for other in table.columns]
    values = replace(table, columns=columns).numbers(column)
    if (endless := np.isinf(values)).any():
        raise InputError(f"{table.where(int(endless.argmax()), column)} is infinite. Leave the cell empty for a gap.")
    unit = each.unit or _in_legend(table, column) or source.headings.get(key_of(each.name), (None, None))[1] or ""
    # In tenths of a degree or of a millimetre, -99 and 999 are ordinary readings.
    usual = [code for code in _MISSING_CODES if split_scale(unit)[0] == 1 or abs(code) > 999 or code == -999]
    values[
        np.isin(
            values, [*usual, *(float(code) for code in codes if re.fullmatch(r"[-+.\de]+", code) and code not in words)]
        )
    ] = np.nan
    if role == "rain" and looks_numeric(trace):
        values[values == float(trace)] = 0.0
    return values


def find_quantity(
    table: Table, role: str, columns: Mapping[str, str], units: Mapping[str, str], missing: Sequence[float | str]
) -> Quantity | None:
    """The best column for the role that holds any value."""
    for column in table.candidates(role, NAMES[role], columns, _NEUTRAL):
        if role in units:
            table.columns[column].unit = units[role]
        values = _numbers(table, column, role, missing)
        if not np.isnan(values).all():
            return Quantity(table, role, column, values, *_unit(table, column, units.get(role), values))
        if role in columns and role != "rain":
            raise InputError(
                f"{table.file}, column {table.names[column]!r}, holds no value. Choose another with columns=."
            )
        table.notes.append(f'"{table.columns[column].heading}" holds no value.')
    return None


def with_temperature_unit(quantity: Quantity, beside: Quantity | None = None) -> Quantity:
    """A temperature whose unit is not stated is in that of the one `beside` it, in K, or in °C if it can be."""
    table, middle = quantity.table, np.nanmedian(quantity.values) if not quantity.unit else 0.0
    if quantity.unit or (beside and beside.unit and beside.origin != "assumed"):
        return quantity.assuming(str(beside and beside.unit))
    if middle >= _KELVIN_FROM:
        return quantity.assuming("K")
    if {_spelt(word) for line in table.preamble for word in re.findall(_DEGREES, line)} == {"°F"}:
        return replace(quantity, unit="°F", origin="by the legend")
    named = f"{table.file}, column {table.names[quantity.column]!r}, states no unit"
    remedy = f'Give units={{"{quantity.role}": "°F"}}, or whichever it is.'
    high = np.nanquantile(quantity.values, 0.98)
    if middle > _WARMEST_MEDIAN or high > _WARMEST:
        raise InputError(f"{named} and is too warm for °C. {remedy}")
    if table.source.units_vary and not beside and not (quantity.values % 1 > 0).any():
        table.warn(f"{named}, and {table.source.name} writes either. It is read in °C. {remedy}")
    elif quantity.role == "temperature" and (middle > _RARE_MEDIAN or high > _RARE):
        table.warn(f"{named}. It is read in °C, though few places are so hot. {remedy}")
    return quantity.assuming("°C")


def kelvin(quantity: Quantity) -> Array:
    return quantity.converted("K", 170 if quantity.role == "dew_point" else 180, 335)


def percent(quantity: Quantity) -> Array:
    lines = quantity.table.columns[quantity.column].head
    if np.nanmax(quantity.values) <= 1.05 and "%" not in lines:
        quantity = replace(quantity, unit="fraction", origin="as it never exceeds 1")
    elif quantity.unit in (None, "-") or (split_scale(quantity.unit or "")[0] == 1 and "%" in (quantity.unit or "")):
        quantity = replace(quantity, unit="%", origin=quantity.origin if quantity.unit else "assumed")
    return np.minimum(quantity.converted("%", 0, 110), 100.0)


def millimetres(quantity: Quantity, hours: Array | float) -> Array:
    """Rain per row, from a depth or from a rate over the row's `hours`."""
    rate = _PER.fullmatch(quantity.unit or "")
    depth = replace(quantity, unit=_spelt(rate[1])) if rate else quantity
    values = np.maximum(depth.converted("mm", -_NOISE, np.inf), 0.0)
    quantity.put_down()
    if rate and (period := rate[3] or rate[4]):
        return values * (hours / (int(rate[2] or 1) or 1) / _HOURS[period[0].lower()])
    return values


def humidity_from_dew_point(temperature: Array, dew_point: Array) -> Array:
    """Relative humidity in % over water, by Magnus' formula with the constants of Alduchov and Eskridge 1996."""
    dew, air = (17.625 * (each - ZERO_CELSIUS) / (243.04 + each - ZERO_CELSIUS) for each in (dew_point, temperature))
    return np.minimum(100 * np.exp(dew - air), 100.0)
