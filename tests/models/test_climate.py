import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import uqdura as uq
from uqdura.models.carbonation.fib import humidity_factor, temperature_factor
from uqdura.models.climate import Climate, as_climate, lebanon
from uqdura.models.climate.history import RateHistory, yearly_rates

MONTHS = 280.0 + np.array([0, 1, 4, 8, 12, 15, 18, 17, 14, 9, 5, 2])
CHANGING = {"site": "rayak", "warming": "bergen", "co2": "RCP2.6", "start_year": 2024.3}


def record(start="2011-01-01", end="2012-12-31 23:00", freq="h"):
    """Two years with a season, a daily cycle and spells; 3 mm of rain falls on every fifth day."""
    index = pd.date_range(start, end, freq=freq)
    day = ((index - index[0]) / pd.Timedelta(days=1)).to_numpy()
    season = np.cos(2 * np.pi * day / 365.25)
    return pd.DataFrame(
        {
            "temperature": 286 - 10 * season + 4 * np.sin(2 * np.pi * day) + 5 * np.sin(day / 2),
            "relative_humidity": np.minimum(72 + 12 * season + 20 * np.sin(day / 3), 100),
            "rain": np.where(day.astype(int) % 5 == 0, 3.0, 1.0) * (day[1] - day[0]),
        },
        index,
    )


def test_monthly_means_weigh_the_parts_of_months():
    climate = Climate(temperature=MONTHS)
    means = climate.temperature({}, [0, 0.5 / 12, 11.5 / 12, 3, 6.5 / 12], [1 / 12, 2 / 12, 12.5 / 12, 120, 6.5 / 12])
    assert_allclose(means[0], [280, 280 + 2 / 3, 281, MONTHS.mean(), 298], rtol=1e-13)
    assert Climate(temperature=MONTHS, start_year=2025.5).temperature({}, 0, 1 / 12).item() == pytest.approx(298)


@given(st.floats(0, 60), st.floats(1e-6, 30), st.floats(1e-6, 30))
def test_means_over_adjoining_steps_add_up(start, first, second):
    climate = as_climate(CHANGING)
    edges = start + np.array([0, first, first + second])
    for mean in climate.temperature, climate.relative_humidity, climate.co2_pressure:
        parts = mean({}, edges[:-1], edges[1:])[0]
        assert np.average(parts, weights=np.diff(edges)) == pytest.approx(mean({}, start, edges[-1]).item(), rel=1e-8)


def test_trends_against_areas_worked_by_hand():
    climate = Climate(temperature=290, warming="Tébessa", co2="rcp8.5", start_year=2030)
    warming = (20 * (0.9 + 1.9) / 2 + 40 * (1.9 + 4.2) / 2 + 40 * 4.2) / 100
    x = {"temperature_shift": np.array([0, 1.0]), "warming_factor": np.array([1, 2.0])}
    assert_allclose(climate.temperature(x, 0, 100)[:, 0], [290 + warming, 291 + 2 * warming])
    ppm = (448.8 / 2 + 489.4 + 540.5 / 2) / 2
    assert climate.co2({"co2_factor": np.array([1.1])}, 0, 20).item() == pytest.approx(1.1 * 1.83e-6 * ppm)
    assert climate.co2_pressure({}, 0, 20).item() == pytest.approx(101_325e-6 * ppm)


def test_what_a_climate_leaves_out_comes_from_the_inputs():
    climate = Climate(warming={2020: 0, 2120: 4}, start_year=2020)
    x = {"temperature": np.array([280.0, 290]), "relative_humidity": np.array([50.0, 60])}
    assert_allclose(climate.temperature(x, [0, 100], [50, 200]), [[281, 284], [291, 294]])
    assert_allclose(climate.relative_humidity(x, [[0], [5]], [[1], [7]]), [[50], [60]])


def test_a_shift_keeps_humidity_physical():
    shifted = Climate(relative_humidity=90).relative_humidity({"humidity_shift": np.array([-100.0, 5, 20])}, 0, 1)
    assert shifted[:, 0].tolist() == [0, 95, 100]


@pytest.mark.parametrize(
    "climate",
    [
        Climate(),
        as_climate(CHANGING),
        Climate(temperature=MONTHS - 273.15, temperature_unit="°C", co2=420),
        Climate(co2=pd.Series([400.0, 500.0], [2015, 2100.5]), warming={2015: 0, 2100: 2}, start_year=2015),
        Climate(record=record()),
        Climate.lebanon(900, slope="interior"),
    ],
    ids=repr,
)
def test_a_climate_survives_json_and_pickle(climate):
    x = {"temperature": np.array([285.0]), "co2": np.array([8e-4])}
    for copy in as_climate(json.loads(json.dumps(climate.to_dict()))), pickle.loads(pickle.dumps(climate)):
        assert copy == climate
        assert copy.temperature(x, 0.2, 7.4) == climate.temperature(x, 0.2, 7.4)
        assert copy.co2(x, 0.2, 7.4) == climate.co2(x, 0.2, 7.4)


def test_a_table_written_by_hand():
    text = """
        temperature = 18
        temperature_unit = "°C"
        start_year = 2025
        co2 = "SSP2-4.5"
        warming = {2025 = 0, 2075 = 2.5}
    """
    assert as_climate(tomllib.loads(text)).temperature({}, 0, 50).item() == pytest.approx(291.15 + 1.25)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"temprature": 290}, "Did you mean 'temperature'"),
        ({"temperature": 18}, "Celsius"),
        ({"relative_humidity": 0.7}, "fraction"),
        ({"temperature": [290] * 11}, "twelve monthly means"),
        ({"temperature": [290] * 11 + [29]}, "temperature of 29"),
        ({"temperature": [290] * 11 + [np.nan]}, "finite"),
        ({"temperature": uq.Normal(mean=290, std=1)}, "temperature_shift"),
        ({"site": "beirut", "temperature": 290}, "given twice"),
        ({"site": "beirut", "temperature_unit": "°C"}, "not given"),
        ("beyrut", "Did you mean 'beirut'"),
        ({"co2": "RCP8.5"}, "needs start_year"),
        ({"co2": "RCP8.5", "start_year": 1990}, "covers 2020 to 2150"),
        ({"co2": "RCP7", "start_year": 2025}, "Unknown CO2 pathway"),
        ({"co2": 8.2e-4}, "in ppm"),
        ({"co2": {0: 420, 100: 600}, "start_year": 2025}, "calendar years"),
        ({"co2": {2020: 420, 2100: np.nan}, "start_year": 2025}, "co2 in 2100"),
        ({"warming": "accra", "co2": "SSP5-8.5", "start_year": 2025}, "accra/RCP4.5"),
        ({"warming": 2, "start_year": 2025}, "K by year"),
        ({"warming": {2020: 290, 2100: 293}, "start_year": 2025}, "change of temperature"),
        ({"time_of_wetness": 70}, "share of days"),
        ({"record": "weather.csv"}, "read_weather"),
        (record(end="2011-09-01"), "leave out a season"),
        (record().reset_index(), "indexed by date"),
        (record().assign(temperature=15.0), "Celsius"),
        (record().assign(relative_humidity=np.nan), "no relative_humidity"),
        (record().assign(rain=-999.0), "NaN"),
        (3, "uq.Climate"),
    ],
)
def test_a_wrong_climate_is_refused_with_its_cause(given, message):
    with pytest.raises(uq.UqduraError, match=message):
        as_climate(given)


def test_ages_beyond_the_co2_table_are_refused():
    with pytest.raises(uq.UqduraError, match="to 2155"):
        Climate(co2="RCP4.5", start_year=2025).co2({}, 0, 130)


@pytest.mark.parametrize("freq", ["h", "3h", "D"])
def test_a_record_gives_its_means_and_its_wet_days(freq):
    frame = record(freq=freq)
    climate = as_climate(frame)
    july = frame.loc["2012-07", "temperature"].mean()
    assert climate.temperature({}, 0, 2).item() == pytest.approx(frame["temperature"].mean(), abs=0.02)
    assert climate.temperature({}, 4 + 547 / 365.25, 4 + 578 / 365.25).item() == pytest.approx(july, abs=0.15)
    assert climate.time_of_wetness == pytest.approx(0.2, abs=0.003)


def test_a_record_keeps_the_calendar():
    frame = record().set_axis(record().index + pd.Timedelta(days=181))  # its cold season is now in July
    assert Climate(record=frame).temperature({}, 0, 0.1) < 280
    assert Climate(record=frame, start_year=2030).temperature({}, 0, 0.1) > 292


def test_unknown_rain_is_not_taken_for_dry_weather():
    frame = record()
    assert Climate(record=frame.drop(columns="rain")).time_of_wetness is None
    assert Climate(record=frame.assign(rain=np.nan)).time_of_wetness is None
    assert Climate(record=frame.resample("MS").mean()).time_of_wetness is None
    assert Climate(record=frame.iloc[np.arange(len(frame)) % 24 > 5]).time_of_wetness is None
    assert Climate(record=frame.assign(rain=0.0)).time_of_wetness == 0
    frame.loc["2011-03":"2011-10", "rain"] = np.nan
    assert Climate(record=frame).time_of_wetness == pytest.approx(0.2, abs=0.01)


def test_gaps_do_not_bias_the_seasons():
    frame = record()
    whole = frame["temperature"].mean()
    frame.loc["2011-05":"2011-09", "temperature"] = np.nan
    with pytest.warns(uq.UqduraWarning, match="lacks temperature on 21%"):
        climate = Climate(record=frame)
    assert whole - frame["temperature"].mean() > 1.5
    assert climate.temperature({}, 0, 2).item() == pytest.approx(whole, abs=0.1)
    with pytest.warns(uq.UqduraWarning, match="last 182 days"):
        climate = Climate(record=record(end="2012-06-30 23:00"))
    assert climate.temperature({}, 0, 10).item() == pytest.approx(whole, abs=0.1)


def test_a_typical_year_may_draw_its_months_from_many_years():
    frame = record("2001-01-01", "2001-12-31 23:00")
    scattered = frame.set_axis(pd.DatetimeIndex([t.replace(year=2005 + 5 * t.month % 13) for t in frame.index]))
    assert Climate(record=scattered).to_dict()["record"] == Climate(record=frame).to_dict()["record"]


@pytest.mark.parametrize(("site", "altitude"), [("bcharre", 1400), ("rayak", 922)])
def test_the_temperature_regression_gives_el_hassans_tables(site, altitude):
    assert_allclose(lebanon.temperature_at(altitude), lebanon.SITES[site][0], atol=0.01)


def test_the_humidity_regression():
    assert_allclose(lebanon.humidity_at(922, "interior")[[0, 6, 9]], [80.15, 57.45, 62.38], atol=0.01)
    assert_allclose(lebanon.humidity_at(922, "interior")[2:5], 68.51, atol=0.2)
    assert_allclose(lebanon.humidity_at(1400, "western")[[11, 3, 7, 10]], [62.8, 61.6, 56.3, 61.4], atol=0.05)
    with pytest.raises(uq.UqduraError, match="do not hold at 200 m"):
        Climate.lebanon(200, slope="interior")


def test_yearly_rates_of_a_record_against_the_sum_over_its_days():
    climate = Climate(record=record(), warming={2020: 0, 2120: 10}, start_year=2020)
    days, ages = climate.to_dict()["record"], np.array([0, 33.0, 100])
    x = {"temperature_shift": np.array([0, -3.0]), "humidity_shift": np.array([0, 6.0])}
    x["warming_factor"] = np.array([1, 2.5])
    rates = yearly_rates(
        climate, x, ages, of_temperature=lambda t: temperature_factor(t, 40e3), of_humidity=humidity_factor
    )
    for row, (shift, wetter, factor) in zip(rates, zip(*x.values(), strict=True), strict=True):
        warmth = temperature_factor(np.add.outer(shift + factor * ages / 10, days["temperature"]), 40e3)
        dryness = humidity_factor(np.minimum(np.add(days["relative_humidity"], wetter), 100))
        assert_allclose(row, (warmth * dryness).mean(axis=1), rtol=2e-3)


@given(st.floats(0.05, 1), st.floats(0.01, 30), st.lists(st.floats(0.1, 10), min_size=4, max_size=4))
def test_a_rate_history_against_quadrature_and_back(power, age, rates):
    ages = np.array([0, 1, 2.5, 10])
    history = RateHistory(ages, np.array([rates]), np.array([[power]]))
    knots = [knot**power for knot in ages[1:] if knot < age]
    exact, _ = quad(lambda s: np.interp(s ** (1 / power), ages, rates), 0, age**power, points=knots or None)
    total = history.total(np.array([age]))
    assert total.item() == pytest.approx(exact, rel=1e-7)
    assert history.age_at(total).item() == pytest.approx(age, rel=1e-8)
