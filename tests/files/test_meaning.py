"""What a table says must make sense, and the reader must say what it took."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import uqdura as uq
from uqdura.cli import app

SAMPLES = Path(__file__).parents[1] / "samples"


def record(rain, start="2019-01-01", step="D", heading="rain"):
    dates = pd.date_range(start, periods=len(rain), freq=step)
    return pd.DataFrame({"date": dates, "temp": 10, "rh": 70, heading: rain}).to_csv(index=False)


def showers(days):
    return np.resize([0, 0, 6.5, 0, 1.5], days)


@pytest.mark.parametrize(
    ("rain", "message", "unit"),
    [
        (0 * showers(365), "no rain at all", None),
        (30 * showers(365), "a year is not credible", None),
        (showers(365) / 25.4, "too little", "in"),
        (showers(365) / 1000, "too little", "m"),
        (100 * showers(365), "not credible", "0.01 mm"),
    ],
)
def test_rain_that_no_climate_has_is_left_out_until_its_unit_is_given(rain, message, unit, write):
    with pytest.warns(uq.UqduraWarning, match=message):
        weather = uq.read_weather(write(record(rain)))
    assert uq.Climate(record=weather).time_of_wetness is None
    if unit:
        np.testing.assert_allclose(uq.read_weather(write(record(rain)), units={"rain": unit})["rain"], showers(365))


def test_one_dry_year_among_others_is_unknown(write):
    with pytest.warns(uq.UqduraWarning, match="no rain at all in 2020"):
        weather = uq.read_weather(write(record(np.concatenate([showers(365), np.zeros(366)]))))
    assert uq.Climate(record=weather).time_of_wetness == pytest.approx(0.2, abs=0.005)


def test_a_running_total_of_rain_becomes_its_increases(write):
    hourly = np.random.default_rng(0).choice([0, 0, 0, 0.5, 1.5], (20, 24))
    with pytest.warns(uq.UqduraWarning, match="runs through each day"):
        weather = uq.read_weather(write(record(hourly.cumsum(axis=1).ravel(), "2019-01-01 01:00", "h")))
    np.testing.assert_allclose(weather["rain"], hourly.ravel())
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(uq.read_weather(write(record(hourly.ravel(), step="h")))["rain"], hourly.ravel())


@pytest.mark.parametrize(
    ("heading", "value"),
    [("Rain (1/10 mm)", 48), ("rain (kg m-2 s-1)", 4.8 / 86400), ("Rain [mm/h]", 0.2), ("Daily rain sum (l/m²)", 4.8)],
)
def test_units_of_rain(heading, value, write):
    np.testing.assert_allclose(uq.read_weather(write(record([value] * 3, heading=heading)))["rain"], 4.8)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,t,rh\n2020-01-01,5,60\n2020-01-01,6,70\n", "repeats 1 of its dates"),
        ("date,t,rh\n2020-01-01,5,60\n2020-01-01,5,60\n", "kept once"),
        ("date,t,rh\n2400-01-01,5,60\n", "future"),
        ("date,t,rh\n1920-01-01,5,60\n2020-01-02,5,60\n", "jumps from the year 1920"),
        ("site,date,t,rh\n" + "".join(f"{'AABB'[n]},2020-01-0{n + 1},5,60\n" for n in range(4)), "joins 2 values"),
        ("date,t,rh,Rain gauge B\n2020-01-01,5,60,2\n", 'columns={"rain": "Rain gauge B"}'),
        ("date,t,rh,Soil temperature\n2020-01-01,5,0,2\n", "no relative_humidity"),
    ],
)
def test_what_is_odd_is_named_and_kept_in_the_account(content, message, write):
    with pytest.warns(uq.UqduraWarning, match=message) as caught:
        weather = uq.read_weather(write(content))
    assert f"Warning: {caught[0].message}" in uq.describe_reading(weather)


def test_minutes_of_an_epw_count(write):
    rows = [f"1999,1,1,{hour},{minute},?,5,0,70" + ",9" * 24 + ",1,1" for hour in range(1, 25) for minute in (30, 60)]
    weather = uq.read_weather(write("LOCATION,x\nDATA PERIODS,1,2\n" + "\n".join(rows)))
    assert list(weather.index) == list(pd.date_range("1999-01-01", periods=48, freq="30min"))


@pytest.mark.parametrize(
    "content",
    [
        "date temp rh\n2020-03-14 18:30 5 60\n",
        "date,temp,rh\n3/14/2020 6:30 PM,5,60\n",
        ",temp,rh\n2020-03-14T18:30:00+01:00,5,60\n",
        "Date;Heure;Température;HR (%)\n14/03/2020;18h30;5;60\n",
        "YYYY MM DD hh min Temp RH\n2020 3 14 18 30 5 60\n",
        "#YY MM DD hh mm TEMP RH\n#yr mo dy hr mn degC %\n2020 03 14 18 30 5 60\n",
        '"#","Date Time","Temp, °F (S/N: 12)","RH, % (S/N: 12)"\n1,03/14/20 06:30:00 PM,41,60\n',
        "date,hhmm,AirTemp_Avg,RH\n14 mars 2020,1830,5,60\n",
        "time,month,Outdoor air temperature,rh\n2020-03-14 18:30,3,5,60\n",
    ],
)
def test_times_of_day(content, write):
    weather = uq.read_weather(write(content))
    assert weather.index[0] == pd.Timestamp("2020-03-14 18:30")
    np.testing.assert_allclose(weather.iloc[0], [278.15, 60])


def test_humidity_from_the_dew_point_agrees_with_steam_tables(write):
    weather = uq.read_weather(write("date,temp (F),dew point\n2020-01-01,68,50\n"))
    assert weather["relative_humidity"].iloc[0] == pytest.approx(100 * 1228.2 / 2339.3, abs=0.1)  # Pa, at 10 and 20 °C


def test_counters_are_not_inputs(write):
    rows = "".join(f"{n},{0.1 * n * n},{3 * n}\n" for n in range(10))
    assert list(uq.read_runs(write("Iteration,x,y\n" + rows), outputs=["y"]).inputs) == ["x"]
    with pytest.warns(uq.UqduraWarning, match="'q' goes 0, 1, 2.*inputs="):
        assert list(uq.read_runs(write("q,x,y\n" + rows), outputs=["y"]).inputs) == ["q", "x"]
    for label, numbers in (("realization", "1122"), ("id", "1234")):
        rows = "".join(f"{n},{rest}\n" for n, rest in zip(numbers, ["5,1,2", "5,9,3", "6,1,4", "6,9,5"], strict=True))
        runs = uq.read_runs(write(f"{label},x,age,y\n{rows}"))
        assert (list(runs.inputs), runs.outputs["y"].values.tolist()) == (["x"], [[2, 3], [4, 5]])


def test_the_account_gives_roles_units_and_what_was_left_out():
    weather = uq.read_weather(SAMPLES / "layouts" / "knmi-tenths.txt")
    assert uq.describe_reading(weather)[1:6] == [
        'date: "YYYYMMDD"',
        'temperature: "TG", in 0.1 °C (by the legend)',
        'relative_humidity: "UG", in % (by the legend)',
        'rain: "RH", in 0.1 mm (by the legend)',
        'Left out: "STN".',
    ]
    assert uq.describe_reading(pickle.loads(pickle.dumps(weather))) == uq.describe_reading(weather)
    assert uq.describe_reading(pd.DataFrame()) == uq.describe_reading(None) == []


def test_tables_from_two_files_keep_their_units_when_joined(write):
    parts = [uq.read_profiles(write(f"Depth,Cl (% of concrete)\n5,{n}\n", f"{n}.csv"), age=n) for n in (1, 2)]
    assert pd.concat(parts).attrs["units"]["chloride"] == "% of concrete"


@pytest.mark.parametrize(
    ("name", "kind", "line"),
    [
        ("tables/weather.csv", "weather", 'rain: "Rain (mm)", in mm'),
        ("tables/co2.csv", "co2", 'co2: "CO2 (ppm)", in ppm'),
        ("tables/profiles.csv", "profiles", 'position: "Depth (mm)", in mm'),
        ("tables/runs.csv", "runs", 'output depth at one age: "Depth_10 (mm)", in mm'),
        ("tables/salib.txt", "salib", "cover: unif, lower 20.5, upper 40, in the group geometry"),
        ("layouts/co2-wide.csv", "co2", '"Variable" is CO2'),
        ("layouts/power-monthly-wide.csv", "weather", 'temperature: "T2M"'),
        ("layouts/dakota-tabular.dat", "runs", 'label of the runs: "eval_id"'),
        ("layouts/comment-as-header.txt", "measurements", 'depth: "depth", no unit'),
    ],
)
def test_inspect_finds_the_kind_of_file(name, kind, line):
    result = CliRunner().invoke(app, ["inspect", str(SAMPLES / name)])
    assert result.output.startswith(f"Read as {kind}")
    assert line in result.output


def test_inspect_takes_the_option_that_its_refusal_names():
    command = ["inspect", str(SAMPLES / "layouts" / "two-stations.csv")]
    refused = CliRunner().invoke(app, command)
    assert (refused.exit_code, "where=" in refused.output) == (1, True)
    assert (
        "is PORT are kept" in CliRunner().invoke(app, [*command, "--as", "weather", "-o", "where.station=PORT"]).output
    )
