"""Weather from EPW, TMY3, PVGIS and station tables."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError, check_choice, warn
from uqdura.core.types import Array
from uqdura.core.units import conversion
from uqdura.files.dates import read_dates
from uqdura.files.grid import Grid
from uqdura.files.options import FileOptions
from uqdura.files.table import Table, body_of, has_any, key_of, open_grid, table_of

# fmt: off
_NAMES = {
    "temperature": ("temperature", "drybulb", "drybulbtemperature", "t2m", "airtemperature", "tempair", "airtemp",
                    "meantemperature", "temperaturemoyenne", "meantemp", "temp", "temperatur", "temperatura", "tmean",
                    "tavg", "tair", "tmk", "tm", "ta", "t"),
    "relative_humidity": ("relativehumidity", "rh", "rhum", "humidity", "relhum", "relhumidity", "rh2m", "meanhumidity",
                          "humiditerelative", "humidite", "luftfeuchte", "luftfeuchtigkeit", "humedad", "hum",
                          "upm", "um"),
    "rain": ("rain", "rainfall", "precipitation", "precipitations", "lprecipdepth", "precip", "prcp", "pluie",
             "totalrain", "totalrainfall", "totalprecip", "totalprecipitation", "niederschlag", "rsk", "rr"),
}
# fmt: on
_ROLES = (*_NAMES, "date", "year", "month", "day", "hour")
_MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -9900, -9999, -9999.9, -99999, 999, 999.9, 9999, 9999.9, 99999)
_EPW_FIELDS = {0: "year", 1: "month", 2: "day", 3: "hour", 6: "temperature", 8: "relative_humidity", 33: "rain"}
_WETTEST_HOUR = 310.0  # mm: about the most ever recorded


def _epw_table(grid: Grid, options: Mapping[str, Any]) -> Table | None:
    """An EnergyPlus file's unnamed fields; None for any other file."""
    last = next((number for number, cells in list(grid.rows.items())[:30] if key_of(cells[0]) == "dataperiods"), None)
    if last is None:
        return None
    names = [_EPW_FIELDS.get(field, f"field {field + 1}") for field in range(35)]
    units: list[str | None] = ["°C" if name == "temperature" else "%" if "humidity" in name else None for name in names]
    return Table(grid.name, names, units, body_of(grid, last, []), grid.delimiter, options.get("decimal"))


def _readings(table: Table, column: int, codes: tuple[float, ...]) -> Array:
    values = table.numbers(column)
    return np.where(np.isin(values, codes), np.nan, values)


def _within(table: Table, column: int, values: Array, lower: float, upper: float, role: str) -> Array:
    if (wrong := (values < lower) | (values > upper)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.where(row, column)}: {table.text(column)[row]!r} is not a credible {role.replace('_', ' ')}. "
            "If it "
            f'marks a gap, list it in missing=; if the unit is another, give units={{"{role}": "..."}}.'
        )
    return values


def _temperature(table: Table, column: int, values: Array, unit: str | None) -> Array:
    if unit is None and np.nanmedian(values) < 150 and np.nanmedian(values) > 36:
        raise InputError(
            f"{table.file}, column {table.names[column]!r}, states no unit and is too warm for °C. "
            'Give units={"temperature": "°F"}, or whichever it is.'
        )
    unit = unit or ("K" if np.nanmedian(values) >= 150 else "°C")
    # A legacy code page may have turned the degree sign into any other letter.
    scale, shift = conversion(
        f"°{unit[-1]}" if len(unit) == 2 and not unit[0].isascii() and unit[-1] in "CFcf" else unit, "K", "temperature"
    )
    return _within(table, column, scale * values + shift, 180, 335, "temperature")


def _humidity(table: Table, column: int, values: Array, unit: str | None) -> Array:
    fraction = np.nanmax(values) <= 1.05 and not any("%" in cell for cell in table.text(column))
    scale = (
        100.0
        if fraction
        else 1.0
        if unit in (None, "-") or "%" in (unit or "")
        else conversion(unit, "%", "relative_humidity")[0]
    )
    return np.minimum(_within(table, column, scale * values, 0, 110, "relative_humidity"), 100.0)


def _rain(table: Table, column: int, values: Array, unit: str | None, dates: pd.DatetimeIndex) -> Array | None:
    """Rain in mm per row; None if the file has none that can be believed."""
    per_row = (unit or "mm").lower().split("/")[0].strip().replace("kg", "mm")
    values = _within(table, column, values * conversion(per_row, "mm", "rain")[0], 0, np.inf, "rain")
    if np.isnan(values).all():
        return None
    hours = (
        np.quantile(np.abs(np.diff(dates)) / np.timedelta64(1, "h"), 0.5, method="lower") if len(dates) > 1 else 24.0
    )
    if unit and "/" in unit and (period := unit.split("/")[1].strip().lower()) in ("h", "hr", "hour", "d", "day"):
        values = values * hours / (1 if period.startswith("h") else 24)
    if np.nanmax(values) > _WETTEST_HOUR * max(hours, 1) ** 0.6:
        warn(
            f"{table.where(int(np.nanargmax(values)), column)}: {np.nanmax(values):g} mm of rain in {hours:g} h is not "
            'credible, so the rain is left out as unknown. Give units={"rain": "..."} if the unit is another.'
        )
        return None
    return values


def read_weather(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    missing: Sequence[float] = (),
    dayfirst: bool | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """A weather record, for `Climate(record=...)`.

    Args:
        path: An EPW file, a weather service's export or a station's table, as text or as a workbook.
        columns: The heading of each role, where it is not clear: `temperature`, `relative_humidity`, `rain`, `date`,
            `year`, `month`, `day`, `hour`.
        units: The unit of each role whose heading has none, such as `{"temperature": "°F"}`.
        missing: Codes for a gap, besides -9900, 999 and their like.
        dayfirst: Whether 01/02/2024 is in February, where the file does not settle it.
        **options: `encoding`, `delimiter`, `decimal`, `sheet` and `header_row`, where the reader's finding is wrong.

    Returns:
        A table by date of `temperature` (K) and, if the file has them, `relative_humidity` (%) and `rain` (mm per
        row). Gaps are NaN.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> _ = Path("site.csv").write_text("Date,Temp (F),RH\\n2024-03-01,50,80")
        >>> uq.read_weather("site.csv").iloc[0].round(2).tolist()
        [283.15, 80.0]
    """
    for role in [*(columns or ()), *(units or ())]:
        check_choice("role", role, _ROLES)
    grid = open_grid(path, options)
    epw = _epw_table(grid, options)
    expected = [key_of(name) for name in (columns or {}).values()] + list(_NAMES["temperature"])
    table = epw or table_of(grid, options, lambda cells: has_any(cells, expected))
    dates, frame = read_dates(table, columns, dayfirst), {}
    for role, synonyms in _NAMES.items():
        column = (table.find if role == "rain" else table.require)(role, synonyms, columns)
        if column is None:
            continue
        values = _readings(
            table, column, (*_MISSING_CODES, *missing, *([99.9] if role == "temperature" and epw else []))
        )
        unit = (units or {}).get(role, table.units[column])
        if role == "rain":
            frame[role] = _rain(table, column, values, unit, dates)
        elif np.isnan(values).all():
            raise InputError(
                f"{table.file}, column {table.names[column]!r}, holds no value. Choose another with columns=."
            )
        else:
            frame[role] = (_temperature if role == "temperature" else _humidity)(table, column, values, unit)
    weather = pd.DataFrame({role: values for role, values in frame.items() if values is not None}, index=dates)
    weather.attrs["units"] = {k: v for k, v in zip(_NAMES, ("K", "%", "mm"), strict=True) if k in weather}
    return weather
