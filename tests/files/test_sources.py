"""Each source's layout, with invented values: 10 °C, 80 % and 2.54 mm on 2 March 2021, wherever it has them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from SALib.util import scale_samples
from scipy.special import ndtri

import uqdura as uq
from uqdura.files.sources import SOURCES

POWER = "-BEGIN HEADER-\nThe value for missing source data: -999\nParameter(s):\n{}-END HEADER-\n"
CANADA = '"Longitude (x)","Station Name","Climate ID","Date/Time{}","Year","Month","Day",'
WEATHER = [
    ("EnergyPlus weather (EPW)", "LOCATION,x\nDATA PERIODS,1\n2021,3,2,0,0,?,10,6.7,999" + ",9" * 24 + ",2.54,1"),
    (
        "Open-Meteo",
        "latitude,utc_offset_seconds\n43.1,0\n\ntime,temperature_2m_max (°F),temperature_2m_min (°F),"
        "relative_humidity_2m_mean (%),precipitation_sum (inch)\n1614643200,59,41,80,0.1",
    ),
    (
        "NASA POWER, hourly",
        POWER.format("") + "YEAR,MO,DY,HR,T2M,RH2M,PRECTOTCORR\n2021,3,2,0,10,80,2.54\n2021,3,2,1,9,9,0",
    ),
    (
        "NASA POWER, hourly",
        POWER.format("PRECTOTCORR     Precipitation Corrected (mm/day)\n")
        + "YEAR,MO,DY,HR,T2M,RH2M,PRECTOTCORR\n2021,3,2,0,10,80,60.96\n2021,3,2,1,9,9,0",
    ),
    ("NASA POWER", POWER.format("") + "LAT LON YEAR DOY T2M T2MDEW PRECTOT\n43.1 5.9 2021 61 10 6.7 2.54"),
    (
        "NOAA Global Summary of the Day",
        '"STATION","DATE","NAME","TEMP","DEWP","MAX","PRCP","FRSHTT"\n"01","2021-03-02","A, NO","  50.0","  44.06",'
        '"60"," 0.10","000000"\n"01","2021-03-03","A, NO","9999.9","  44.1","60","99.99","000000"',
    ),
    ("NOAA Integrated Surface Database", 'STATION,DATE,TMP,DEW\n1,2021-03-02T00:00:00,"+0100,1","+0067,1"'),
    (
        "NOAA Local Climatological Data, US units",
        "DATE,REPORT_TYPE,HourlyDryBulbTemperature,HourlyPrecipitation,HourlyRelativeHumidity,REPORT_TYPE\n"
        "2021-03-01T23:59:00,SOD  ,,,,SOD\n2021-03-02T00:00:00,FM-15,50s,0.10,80,FM-15\n"
        "2021-03-02T01:00:00,FM-15,51,T,80,FM-15",
    ),
    (
        "NOAA Local Climatological Data",
        "DATE,HourlyDryBulbTemperature,HourlyPrecipitation,HourlyRelativeHumidity\n2021-03-02,10.0,2.54,80\n"
        "2021-03-03,9.4,0,80",
    ),
    (
        "NOAA GHCN-Daily, by station",
        "FRM00007650,20210302,TMAX,150,,,E,\nFRM00007650,20210302,TMIN,50,,,E,\nFRM00007650,20210302,RHAV,80,,,S,0700",
    ),
    (
        "NOAA GHCN-Daily",
        'STATION,DATE,NAME,PRCP,PRCP_ATTRIBUTES,TAVG,TMAX,TMIN,RHAV\nFR1,2021-03-02,"A, FR","   25",",,E",,150,50,80',
    ),
    (
        "NOAA Climate Data Online, US units",
        'STATION,NAME,DATE,PRCP,TMAX,TMIN,RHAV\nU1,"A, US",2021-03-02,0.10,59,41,80',
    ),
    ("NOAA Climate Data Online", 'STATION,NAME,DATE,PRCP,TMAX,TMIN,RHAV\nU1,"A, US",2021-03-02,2.5,15.5,4.5,80'),
    ("DWD", "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n   44;2021030200;    3;  10.0;  80.0;eor"),
    ("DWD", "STATIONS_ID;MESS_DATUM;QN_3; RSK;RSKF; TMK; UPM; TXK;eor\n 44;20210302;-999; 2.5; 6;10.0;80.00;14;eor"),
    (
        "KNMI",
        "# SOURCE: KNMI\n# STN   LON(east)  LAT(north)  NAME\n# 260   5.180   52.100   De Bilt\n"
        "# T  : Temperatuur (in 0.1 graden Celsius) op 1.50 m\n# STN,YYYYMMDD,   HH,    T,   TD,   RH,    U\n"
        "  260,20210302,    1,  100,   67,   25,   80\n  260,20210302,   24,  -99,     ,   -1,   80",
    ),
    (
        "Météo-France",
        "NUM_POSTE;NOM_USUEL;AAAAMMJJHH;RR1;QRR1; T;QT;TD;TN;U\n13054001;A B;2021030200;2.5;1;10.0;1;6;9;80",
    ),
    ("Météo-France", "NUM_POSTE;NOM_USUEL;AAAAMMJJ;RR;TN;TX;TM;TNTXM;UM\n13054001;A;20210302;2.5;5;15;;10.0;80"),
    ("Météo-France SYNOP", "numer_sta;date;t;td;u;rr3;\n07005;20210302000000;283.150000;mq;80;2.500000;"),
    (
        "Environment Canada",
        CANADA.format(" (LST)") + '"Time (LST)","Temp (°C)","Temp Flag","Rel Hum (%)","Precip. Amount (mm)"\n'
        '"-79.6","A","61","2021-03-02 00:00","2021","03","02","00:00","10.0","","80","2.5"',
    ),
    (
        "Environment Canada, GeoMet",
        "x,CLIMATE_IDENTIFIER,ID,LOCAL_DATE,TEMP,RELATIVE_HUMIDITY\n-79.6,61,61.2021.3.2,2021-03-02 00:00:00,10,80",
    ),
    ("Meteostat", "year,month,day,hour,temp,temp_source,rhum,prcp,prcp_source\n2021,3,2,0,10,metar,80,2.5,metar"),
    ("Meteostat, hourly without headings", "2021-03-02,0,10.0,6.7,80,2.5,,270,11.2,,1013.2,,3\n"),
    (
        "NSRDB",
        "Source,Location ID,City,Latitude,Temperature Units,Precipitable Water Units\nNSRDB,1,-,33.2,c,cm\n"
        "Year,Month,Day,Hour,Minute,Temperature,Dew Point,Precipitable Water\n2021,3,2,0,0,10,6.7,1.2",
    ),
    ("ERA5", "valid_time,d2m,t2m,tp,latitude\n2021-03-02 00:00:00,279.85,283.15,0.00254,43.25"),
]


@pytest.mark.parametrize(("source", "content"), WEATHER, ids=[source for source, _ in WEATHER])
def test_weather_of_each_source(source, content, write):
    with warnings.catch_warnings(action="error"):
        weather = uq.read_weather(write(content))
    assert uq.describe_reading(weather)[0].endswith(f"read as {source}.")
    assert weather.index[0] == pd.Timestamp("2021-03-02")
    assert weather["temperature"].iloc[0] == pytest.approx(283.15)
    assert weather["relative_humidity"].iloc[0] == pytest.approx(80, abs=0.1)  # 6.7 °C is the dew point, rounded
    has_rain = any(word in content for word in ("2.5", "0.1", " 25", "60.96", "0.00254"))
    assert ("rain" in weather) == has_rain
    assert not has_rain or weather["rain"].iloc[0] == pytest.approx(2.52, abs=0.021)  # some write only tenths


def test_no_row_of_the_sources_hides_another_or_lacks_a_name():
    assert len({source.name for source in SOURCES}) == len(SOURCES)
    assert all(source.signs or source.opening for source in SOURCES)


def test_a_frost_in_tenths_is_no_gap_and_tenths_are_not_applied_twice(write):
    knmi = "# STN,YYYYMMDD,TG,UG\n260,20210302,{},80\n"
    assert uq.read_weather(write(knmi.format(-99))).iloc[0, 0] == pytest.approx(263.25)
    with pytest.warns(uq.UqduraWarning, match="has decimals"):
        assert uq.read_weather(write(knmi.format(9.5))).iloc[0, 0] == pytest.approx(282.65)


def test_monthly_rates_become_totals_in_calendar_order(write):
    rows = [
        f"{name},{year}" + f",{value}" * 13
        for name, value in (("T2M", 10), ("RH2M", 80), ("PRECTOTCORR", 2))
        for year in (2019, 2020)
    ]
    months = "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
    weather = uq.read_weather(write(months + "\n".join(rows)))
    assert list(weather.index) == list(pd.date_range("2019-01", periods=24, freq="MS"))
    assert weather["rain"].groupby(weather.index.year).sum().tolist() == [730, 732]


def test_a_table_of_normals(write):
    months = ",".join(pd.date_range("2001-01", periods=12, freq="MS").strftime("%b"))
    rows = "Mean temperature (°C)" + ",12" * 13 + "\nRelative humidity (%)" + ",70" * 13
    np.testing.assert_allclose(uq.read_weather(write(f"Month,{months},Year\n{rows}")), [[285.15, 70]] * 12)


def test_a_scenario_of_rcmip_is_chosen(write):
    rows = [
        f"m,{scenario},{region},{variable},{unit},{level},,{level + 10}"
        for scenario, rise in (("ssp126", 0), ("ssp585", 100))
        for region, north in (("World|Northern Hemisphere", 3), ("World", 0))
        for variable, unit, level in (
            ("Atmospheric Concentrations|CH4", "ppb", 1900),
            ("Atmospheric Concentrations|CO2", "ppm", 420 + rise + north),
        )
    ]
    path = write("Model,Scenario,Region,Variable,Unit,2020,2021,2022\n" + "\n".join(rows))
    with pytest.raises(uq.UqduraError, match='where={"Scenario": "ssp126"}'):
        uq.read_co2(path)
    assert uq.read_co2(path, where={"Scenario": "ssp585"}).to_dict() == {2020: 520, 2022: 530}
    with pytest.raises(uq.UqduraError, match="clearly the concentration"):
        uq.read_co2(write("Model,Scenario,Region,Variable,Unit,2020,2021\nm,s,World,Emissions|CO2,Mt,400,410"))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (
            "#            decimal       monthly    de-season  #days  st.dev  unc. of\n"
            "#             date         average     alized          of days  mon mean",
            " 2020 {0:4}   {1:.4f}      {2:.2f}      399.00     -1   -9.99   -0.99",
        ),
        ("# note\nyear,month,decimal date,average,deseasonalized,ndays", "2020,{0},{1:.4f},{2:.2f},399.00,-1"),
        ("Date,Decimal Date,Monthly Average,Deseasonalized,#days", "2020-{0:02},{1:.4f},{2:.2f},399.00,-01"),
        ("Entity,Code,Day,Monthly concentration of atmospheric carbon dioxide", "World,W,2020-{0:02}-15,{2}"),
        (
            '" A title, and more "\n  Yr, Mn,  Date,   Date,  CO2,seasonally,   CO2\n'
            "    ,   ,      ,       ,     ,  adjusted,filled\n"
            "    ,   , Excel,       ,[ppm],    [ppm] , [ppm]",
            "2020, {0:02}, 43845, {1:.4f}, {2:.2f}, 399.00, 398.00",
        ),
        (
            "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n2020,"
            + ",".join(map(str, range(401, 413)))
            + ",9",
            "",
        ),
    ],
)
def test_monthly_co2_is_averaged(head, row, write):
    rows = [row.format(month, 2020 + (month - 0.5) / 12, 400 + month) for month in range(1, 13)]
    assert uq.read_co2(write("\n".join([head, *rows]))).to_dict() == {2020: 406.5}


def test_co2_without_headings_and_from_ice_cores(write):
    assert uq.read_co2(write("CO2 levels\n2020,414\n2021,416\n")).to_dict() == {2020: 414, 2021: 416}
    cores = "Entity,Code,Year,Long-run CO₂ concentration\nWorld,W,-803719,207.3\nWorld,W,2020,414\n"
    assert uq.read_co2(write(cores)).to_dict() == {2020: 414}


def test_comsol_ages_without_a_unit_are_not_years_in_silence(write):
    path = write("% Version,COMSOL 6.1\n% x,c (mol/m^3) @ t=86400,c (mol/m^3) @ t=172800\n0.1,2,3\n0.2,3,4\n")
    with pytest.warns(uq.UqduraWarning, match='units={"time": "s"}'):
        uq.read_runs(path)
    runs = uq.read_runs(path, units={"time": "s"})
    np.testing.assert_allclose(runs.times * 365.25, [1, 2])
    assert runs.outputs["c"].attrs["units"] == "mol/m^3"


def test_dakota_names_its_own_outputs(write):
    runs = uq.read_runs(write("%eval_id interface x1 response_fn_1 response_fn_2\n1 0 0.5 2 3\n2 0 0.7 4 5\n"))
    assert (list(runs.inputs), list(runs.outputs)) == (["x1"], ["response_fn_1", "response_fn_2"])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("group", ["NA", "7", "material"])
@pytest.mark.parametrize(
    ("kind", "numbers"),
    [
        ("unif", [1, 3]),
        ("norm", [1, 3]),
        ("lognorm", [1, 0.3]),
        ("logunif", [1, 30]),
        ("triang", [3, 0.25]),
        ("triang", [1, 3, 0.25]),
        ("truncnorm", [0, 5, 1, 2]),
        ("weibull", [1.5, 3]),
        ("weibull", [1.5, 3, 2]),
    ],
)
def test_every_law_of_salib_has_salibs_quantiles(kind, numbers, group, write):
    inputs = uq.read_salib(write(f"x {' '.join(map(str, numbers))} {group} {kind}\ny 0 1\n"))
    shares = np.array([0.001, 0.3, 0.5, 0.99])
    theirs = scale_samples(shares[:, None].copy(), {"num_vars": 1, "bounds": [numbers], "dists": [kind]})
    np.testing.assert_allclose(inputs["x"].from_standard(ndtri(shares)), theirs[:, 0], rtol=1e-8)
    assert inputs.groups == ({} if group == "NA" else {group: ["x"]})
