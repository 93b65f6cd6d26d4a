"""What we know of each source of files. Adding a source is adding a row; the first row that fits a file is taken."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from uqdura.files.headings import key_of


@dataclass(frozen=True)
class Source:
    """One layout of one source.

    Attributes:
        name: As the account gives it.
        signs: Headings that must all be there; "A|B" is either.
        roles: For each role its headings, the best first, in groups that share a unit: "TM T [°C]; TK [K]".
        opening: A pattern that the start of the file must hold.
        fields: The headings of a layout that has none. Its data starts where `opening` ends.
        decimals: The most decimals in some columns, for a source whose system of units shows in nothing else.
        gaps: Its codes for a gap, as they are written, by heading; under "" for all.
        trace: How it writes a trace of rain.
        flag: A pattern for the mark of quality that it glues to a number.
        suffix: A pattern for what it appends to its headings, such as the name of a model.
        coarse_rain: For a source of hourly rain, its unit in records of months. Any step over an hour is warned of.
        hours_from_one: Whether its hours run from 1 to 24, which a part of a day does not show.
        keep: The rows to keep where a column has several values, unless `where=` chooses.
        outputs: A pattern for the default names of its outputs.
        units_vary: Whether it lets its users choose units that it then does not state.
        checked: What the row was checked against; empty if nothing.
    """

    name: str
    signs: str = ""
    roles: Mapping[str, str] = field(default_factory=dict)
    opening: str = ""
    fields: str = ""
    decimals: Mapping[str, int] = field(default_factory=dict)
    gaps: Mapping[str, str] = field(default_factory=dict)
    trace: str = ""
    flag: str = ""
    suffix: str = ""
    coarse_rain: str = ""
    hours_from_one: bool = False
    keep: Mapping[str, str] = field(default_factory=dict)
    outputs: str = ""
    units_vary: bool = False
    checked: str = ""

    @cached_property
    def headings(self) -> dict[str, tuple[str, str | None]]:
        """The role and the unit of each heading, by its key."""
        found: dict[str, tuple[str, str | None]] = {}
        for role, groups in self.roles.items():
            for names, unit in re.findall(r"([^;\[]+)(?:\[(.*?)\])?", groups):
                found |= {key_of(name): (role, unit or None) for name in names.split()}
        return found

    def shows_in(self, keys: set[str], start: str) -> bool:
        signs = all(keys.intersection(map(key_of, sign.split("|"))) for sign in self.signs.split())
        return signs and re.search(self.opening, start) is not None


UNKNOWN = Source("")


def _ghcn(temperature: str, rain: str) -> dict[str, str]:
    return {
        "station": "STATION ID", "temperature": f"TAVG {temperature}", "highest_temperature": f"TMAX {temperature}",
        "lowest_temperature": f"TMIN {temperature}", "dew_point": f"ADPT {temperature}",
        "relative_humidity": "RHAV [%]", "rain": f"PRCP {rain}",
    }  # fmt: skip


def _lcd(temperature: str, rain: str) -> dict[str, str]:
    return {
        "temperature": f"HourlyDryBulbTemperature {temperature}", "relative_humidity": "HourlyRelativeHumidity [%]",
        "dew_point": f"HourlyDewPointTemperature {temperature}", "rain": f"HourlyPrecipitation {rain}",
    }  # fmt: skip


# fmt: off
_POWER = {
    "temperature": "T2M [°C]", "highest_temperature": "T2M_MAX [°C]", "lowest_temperature": "T2M_MIN [°C]",
    "relative_humidity": "RH2M [%]", "dew_point": "T2MDEW [°C]",
}
_METEOSTAT = {
    "temperature": "temp tavg [°C]", "highest_temperature": "tmax [°C]", "lowest_temperature": "tmin [°C]",
    "relative_humidity": "rhum [%]", "dew_point": "dwpt [°C]", "rain": "prcp [mm]",
}
_GHCN_SIGNS = "STATION DATE TAVG|TMAX"

SOURCES = (
    Source(
        "EnergyPlus weather (EPW)", opening=r'(?im)^\W*DATA PERIODS\b.*\n',
        fields="year month day hour minute flags dry_bulb dew_point relative_humidity pressure" + " -" * 23 + " rain -",
        roles={"temperature": "dry_bulb [°C]", "dew_point": "dew_point [°C]",
               "relative_humidity": "relative_humidity [%]", "rain": "rain [mm]"},
        gaps={"dry_bulb": "99.9", "dew_point": "99.9"}, checked="a PVGIS export, beside the same year as CSV"),
    Source(
        "Open-Meteo", "time", opening="(?i)utc_offset_seconds",
        roles={"station": "location_id", "temperature": "temperature_2m temperature_2m_mean",
               "highest_temperature": "temperature_2m_max", "lowest_temperature": "temperature_2m_min",
               "relative_humidity": "relative_humidity_2m relative_humidity_2m_mean",
               "dew_point": "dew_point_2m dew_point_2m_mean", "rain": "rain rain_sum precipitation precipitation_sum"},
        suffix=r"_(?:[A-Z]\w+|(?:era5|cerra|ecmwf|icon|gfs|best_match)\w*)",
        checked="the layout, in the source code of its CSV writer; the head of hourly exports"),
    Source(
        "NASA POWER, hourly", "HR T2M|T2M_MAX PRECTOTCORR|PRECTOT|RH2M|T2MDEW",
        {**_POWER, "rain": "PRECTOTCORR PRECTOT [mm/hour]"}, gaps={"": "-999 -99"},
        checked="the legend of its hourly exports"),
    Source(
        "NASA POWER", "T2M|T2M_MAX PRECTOTCORR|PRECTOT|PRECTOTCORR_SUM|RH2M|T2MDEW|T2M_MIN",
        {**_POWER, "rain": "PRECTOTCORR PRECTOT [mm/day]; PRECTOTCORR_SUM [mm]"}, gaps={"": "-999 -99"},
        checked="the legend of its daily and monthly exports"),
    Source(
        "NOAA Global Summary of the Day, converted by GSODR", "TEMP DEWP EA ES",
        {"station": "STNID", "date": "YEARMODA", "temperature": "TEMP [°C]", "dew_point": "DEWP [°C]",
         "relative_humidity": "RH [%]", "rain": "PRCP [mm]"}, checked="the units, in its manual"),
    Source(
        "NOAA Global Summary of the Day", "TEMP FRSHTT|MXSPD|SNDP|TEMP_ATTRIBUTES",
        {"date": "DATE YEARMODA", "temperature": "TEMP [°F]", "dew_point": "DEWP [°F]", "rain": "PRCP [in]"},
        gaps={"": "9999.9", "PRCP": "99.99"}, flag="(?<=\\d)[A-I]", checked="rows of exports, and its field list"),
    Source(
        "NOAA Integrated Surface Database", "STATION DATE TMP DEW",
        {"temperature": "TMP [0.1 °C]", "dew_point": "DEW [0.1 °C]"}, gaps={"": "9999"}, flag=r",\w",
        checked="its field list, and rows of exports"),
    Source(
        "NOAA ISD-Lite", opening=r"\A(?=\d{4} \d\d \d\d \d\d( +-?\d+){8} *\n)",
        fields="year month day hour temperature dew_point pressure direction wind sky rain_1h rain_6h",
        roles={"temperature": "temperature [0.1 °C]", "dew_point": "dew_point [0.1 °C]", "rain": "rain_1h [0.1 mm]"},
        trace="-1", checked="its format document"),
    Source(
        "NOAA Local Climatological Data, US units", "HourlyDryBulbTemperature", _lcd("[°F]", "[in]"),
        decimals={"HourlyDryBulbTemperature": 0, "HourlyPrecipitation": 2}, gaps={"": "M"}, trace="T", flag="[s*]",
        keep={"REPORT_TYPE": "FM-15"}, checked="rows of exports"),
    Source(
        "NOAA Local Climatological Data", "HourlyDryBulbTemperature", _lcd("", ""), gaps={"": "M"}, trace="T",
        flag="[s*]", keep={"REPORT_TYPE": "FM-15"}, units_vary=True),
    Source(
        "NOAA GHCN-Daily, by station", opening=r"\A(?=[A-Z]{2}\w{9},\d{8},[A-Z\d]{4},)",
        fields="ID DATE ELEMENT VALUE - - - -", roles=_ghcn("[0.1 °C]", "[0.1 mm]"), checked="its read-me files"),
    Source("NOAA GHCN-Daily, a row per value", "ELEMENT DATA_VALUE M_FLAG|Q_FLAG", _ghcn("[0.1 °C]", "[0.1 mm]"),
           checked="rows of exports"),
    Source(
        "NOAA GHCN-Daily", f"{_GHCN_SIGNS} PRCP_ATTRIBUTES", _ghcn("[0.1 °C]", "[0.1 mm]"), decimals={"PRCP": 0},
        checked="the units, in its read-me file"),
    Source("NOAA Climate Data Online, US units", _GHCN_SIGNS + " NAME|STATION_NAME", _ghcn("[°F]", "[in]"),
           decimals={"PRCP": 2, "TMAX": 0}),
    Source("NOAA Global Summary of the Month, US units", "STATION NAME DATE TAVG", _ghcn("[°F]", "[in]"),
           decimals={"DATE": 0, "PRCP": 2, "TAVG": 1}),
    Source("NOAA Climate Data Online", _GHCN_SIGNS + " NAME|STATION_NAME", _ghcn("", ""), units_vary=True),
    Source(
        "NOAA Global Monitoring Laboratory", "decimal|decimal_date",
        {"co2": "average monthly_average ppm [ppm]"}, gaps={"": "-9.99 -99.99 -999.99"},
        checked="the head of its Mauna Loa files"),
    Source(
        "DWD", "MESS_DATUM|MESS_DATUM_BEGINN",
        {"station": "STATIONS_ID", "date": "MESS_DATUM MESS_DATUM_BEGINN",
         "temperature": "TMK TT_TU TT_10 TT_TER TT_STD TT MO_TT LUFTTEMPERATUR [°C]",
         "dew_point": "TD TD_10 TD_STD [°C]",
         "highest_temperature": "TXK [°C]", "lowest_temperature": "TNK [°C]",
         "relative_humidity": "UPM RF_TU RF_10 RF_TER RF_STD REL_FEUCHTE [%]",
         "rain": "RSK R1 RS RWS_10 MO_RR NIEDERSCHLAGSHOEHE [mm]"},
        gaps={"": "-999"}, checked="rows of its monthly, daily, hourly and ten-minute exports"),
    Source(
        "KNMI", "YYYYMMDD STN|TG|UG",
        {"station": "STN", "date": "YYYYMMDD", "hour": "HH H", "temperature": "TG T [0.1 °C]",
         "dew_point": "TD [0.1 °C]",
         "highest_temperature": "TX [0.1 °C]", "lowest_temperature": "TN [0.1 °C]", "relative_humidity": "UG U [%]",
         "rain": "RH RD [0.1 mm]"},
        trace="-1", hours_from_one=True, checked="the legend of its daily and hourly exports"),
    Source(
        "Météo-France", "NUM_POSTE|POSTE AAAAMMJJHH|AAAAMMJJ|AAAAMM|AAAAMMJJHHMN|DATE",
        {"station": "NUM_POSTE POSTE", "date": "AAAAMMJJHHMN AAAAMMJJHH AAAAMMJJ AAAAMM",
         "temperature": "T TM TNTXM [°C]", "highest_temperature": "TX [°C]", "lowest_temperature": "TN [°C]",
         "dew_point": "TD [°C]", "relative_humidity": "U UM UMM [%]", "rain": "RR1 RR [mm]"},
        gaps={"": "mq"}, checked="its field list for hourly data, and the headings of daily exports"),
    Source(
        "Météo-France SYNOP", "numer_sta date",
        {"station": "numer_sta", "temperature": "t [K]", "dew_point": "td [K]", "relative_humidity": "u [%]",
         "rain": "rr3 [mm]"}, gaps={"": "mq"}, trace="-0.1"),
    Source(
        "Environment Canada", "Date/Time Temp_Flag|Mean_Temp_Flag|Climate_ID",
        {"station": "Climate_ID", "date": "Date/Time", "temperature": "Temp Mean_Temp [°C]",
         "dew_point": "Dew_Point_Temp [°C]", "relative_humidity": "Rel_Hum [%]",
         "rain": "Total_Rain Total_Precip Precip._Amount [mm]"},
        checked="the headings of its hourly, daily and monthly exports"),
    Source(
        "Environment Canada, GeoMet", "LOCAL_DATE CLIMATE_IDENTIFIER",
        {"station": "CLIMATE_IDENTIFIER", "date": "LOCAL_DATE", "temperature": "TEMP MEAN_TEMPERATURE [°C]",
         "dew_point": "DEW_POINT_TEMP [°C]", "rain": "TOTAL_RAIN TOTAL_PRECIPITATION PRECIP_AMOUNT [mm]"}),
    Source(
        "Meteostat", "temp|tavg wpgt|tsun|coco|temp_source", _METEOSTAT,
        checked="its documentation of hourly and monthly data"),
    Source(
        "Meteostat, hourly without headings", opening=r"\A(?=\d{4}-\d\d-\d\d,\d\d?(,[-\d.]*){11}\n)",
        fields="date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco", roles=_METEOSTAT),
    Source(
        "Meteostat, daily without headings", opening=r"\A(?=\d{4}-\d\d-\d\d(,[-\d.]*){10}\n)",
        fields="date tavg tmin tmax prcp snow wdir wspd wpgt pres tsun", roles=_METEOSTAT),
    Source(
        "NSRDB", "Temperature|Tdry|air_temperature", opening=r"(?i)Source\W+Location ID",
        roles={"temperature": "Temperature Tdry air_temperature [°C]", "dew_point": "Dew_Point Tdew [°C]",
               "relative_humidity": "Relative_Humidity RH [%]"},
        checked="the sample response in its documentation"),
    Source(
        "ERA5", "t2m d2m|tp|valid_time",
        {"date": "valid_time", "temperature": "t2m", "dew_point": "d2m", "rain": "tp [m]"}, coarse_rain="m/day",
        checked="the unit and the accumulation of rain, in ECMWF's documentation; the head of its CSV files"),
    Source(
        "ERA5, from Earth Engine", "temperature_2m|mean_2m_air_temperature system:index|.geo|dewpoint_temperature_2m",
        {"temperature": "temperature_2m mean_2m_air_temperature",
         "dew_point": "dewpoint_temperature_2m dewpoint_2m_temperature",
         "rain": "total_precipitation_hourly total_precipitation_sum total_precipitation [m]"}),
    Source("CMIP and CORDEX", "tas|tasmax pr", {"rain": "pr [kg m-2 s-1]"}),
    Source(
        "ECA&D", "SOUID DATE",
        {"station": "STAID", "temperature": "TG [0.1 °C]", "highest_temperature": "TX [0.1 °C]",
         "lowest_temperature": "TN [0.1 °C]", "relative_humidity": "HU [%]", "rain": "RR [0.1 mm]"},
        checked="the head of its files of temperature"),
    Source("Met Office, historic stations", "yyyy mm tmax tmin af", flag="[*#]"),
    Source(
        "Iowa Environmental Mesonet", "valid tmpf|tmpc",
        {"date": "valid", "temperature": "tmpc [°C]; tmpf [°F]", "dew_point": "dwpc [°C]; dwpf [°F]"}, gaps={"": "M"}),
    Source("NOAA buoys", "ATMP WTMP", {"temperature": "ATMP [°C]", "dew_point": "DEWP [°C]"}, gaps={"": "MM"}),
    Source(
        "FLUXNET", "TIMESTAMP_START TA|TA_F",
        {"date": "TIMESTAMP_START", "temperature": "TA_F TA [°C]", "rain": "P_F P [mm]"}),
    Source(
        "Campbell Scientific logger", "TIMESTAMP RECORD",
        {"temperature": "AirTC_Avg AirT_C_Avg AirTC [°C]; AirTF_Avg AirTF [°F]",
         "rain": "Rain_mm_Tot [mm]; Rain_in_Tot [in]"}),
    Source("RCMIP", "Scenario Region Variable Unit", keep={"Region": "World"}),
    Source("Our World in Data, emissions", "iso_code co2", {"co2": "co2 [Mt]"}),
    Source(
        "Our World in Data", "Entity Year|Day",
        {"co2": "Annual_concentration_of_atmospheric_carbon_dioxide Long-run_CO2_concentration "
                "Monthly_concentration_of_atmospheric_carbon_dioxide [ppm]"}, keep={"Entity": "World"}),
    Source("COMSOL", opening=r"(?i)% ?Version\W+COMSOL", units_vary=True, checked="the head of its exports"),
    Source(
        "Dakota", "eval_id", {"label": "eval_id interface"},
        outputs=r"(response_fn|obj_fn|least_sq_term|nln_(in)?eq_con)(_\d+)?", checked="its manual, on tabular data"),
)
# fmt: on
