import datetime
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uqdura as uq
from uqdura.files import grid

TABLES = Path(__file__).parents[1] / "samples" / "tables"
READERS = {
    "weather": uq.read_weather,
    "co2": lambda path: uq.read_co2(path).to_frame(),
    "profiles": uq.read_profiles,
    "runs": lambda path: uq.read_runs(path).to_frame(),
}


def continental(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


def with_header(change):
    return lambda text: change(text.split("\n", 1)[0]) + "\n" + text.split("\n", 1)[1]


def units_below(header):
    cells = [re.fullmatch(r"(.*?)(?: \((.*)\))?", cell).groups("") for cell in header.split(",")]
    return "\n".join(",".join(row) for row in zip(*cells, strict=True))


VARIANTS = {
    "byte-order mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows code page": lambda text: continental(text).encode("cp1252"),
    "declared separator": lambda text: "sep=;\n" + continental(text),
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+(?:e-\d+)?)", r'"\1,\2"', text),
    "title": lambda text: "Campaign of 2021,,\nOperator:,laboratory 2\n\n" + text,
    "empty rows and margin": lambda text: "".join(f",{line}\n,,,\n" for line in text.splitlines()),
    "footer": lambda text: text + "\nMean,1,2\nSource: the laboratory, report of 2021\n",
    "comment and repeated header": lambda text: text.replace("\n", "\n# checked\n", 2) + text.split("\n")[0],
    "upper case": with_header(lambda header: re.sub(r"(^|,)[^,(]+", lambda match: match[0].upper(), header)),
    "square brackets": with_header(lambda header: header.replace("(", "[").replace(")", "]")),
    "units in a second row": with_header(units_below),
    "padding": lambda text: text.replace(",", " , "),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("kind", READERS)
def test_an_ordinary_file_gives_the_same_result_as_a_clean_one(kind, variant, write):
    clean = TABLES / f"{kind}.csv"
    pd.testing.assert_frame_equal(
        READERS[kind](write(VARIANTS[variant](clean.read_text("utf-8")))), READERS[kind](clean)
    )


@pytest.mark.parametrize("kind", READERS)
def test_a_workbook_gives_the_same_result(kind, tmp_path):
    frame = pd.read_csv(TABLES / f"{kind}.csv", parse_dates=["Date"] if kind == "weather" else None)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame(["Read me first"]).to_excel(book, sheet_name="Notes", index=False, header=False)
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    pd.testing.assert_frame_equal(READERS[kind](tmp_path / "book.xlsx"), READERS[kind](TABLES / f"{kind}.csv"))


def test_workbook_times_and_percentages(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Date", "Time", "Temp", "RH"], [datetime.date(2020, 1, 2), datetime.time(6, 30), 1.5, 0.7]):
        book.active.append(row)
    book.active["D2"].number_format = "0%"
    book.save(tmp_path / "book.xlsx")
    weather = uq.read_weather(tmp_path / "book.xlsx")
    assert weather.index[0] == pd.Timestamp("2020-01-02 06:30")
    np.testing.assert_allclose(weather.iloc[0], [274.65, 70])


def test_the_clean_files_hold_what_they_should():
    np.testing.assert_allclose(uq.read_weather(TABLES / "weather.csv").loc["2021-01-05"], [276.65, 84.2, 0.9])
    assert uq.read_co2(TABLES / "co2.csv")[2100] == 1030.1
    assert uq.read_profiles(TABLES / "profiles.csv").iloc[-1].tolist() == ["B2", 25, 32.5, 0.71]
    runs = uq.read_runs(TABLES / "runs.csv")
    assert runs.outputs["depth"].sel(sample=0, time=50) == 15.479
    assert runs.inputs.attrs["units"] == {"portlandite": "mol/m³", "diffusivity": "m²/s"}


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%d-%b-%Y",
        "%B %d %Y",
        "%Y%m%d",
        "%Y/%m/%d %H:%M",
        "%Y-%m-%dT%H:%M:%SZ",
    ],
)
def test_date_spellings(spelling, write):
    dates = pd.date_range("2021-02-10", periods=5)
    weather = uq.read_weather(
        write("date,temp (F),rh\n" + "".join(f"{date.strftime(spelling)},50,0.7\n" for date in dates))
    )
    assert list(weather.index) == list(dates)
    np.testing.assert_allclose(weather, [[283.15, 70]] * 5)


@given(
    st.lists(st.floats(1e-15, 1e9), min_size=3, max_size=8),
    st.sampled_from(["{!r}", "{:.6E}", "{:,.4f}"]),
    st.booleans(),
)
def test_numbers_survive_their_spelling(tmp_path_factory, values, spelling, comma):
    cells = [spelling.format(value) for value in [*values, 0.5]]
    path = tmp_path_factory.mktemp("numbers") / "table.tsv"
    path.write_text(
        "a\tb\n" + "".join(f"1\t{cell.translate(str.maketrans('.,', ',.')) if comma else cell}\n" for cell in cells)
    )
    assert uq.read_measurements(path)["b"].tolist() == [float(cell.replace(",", "")) for cell in cells]


@pytest.mark.parametrize(
    ("reader", "content", "message", "option", "first"),
    [
        (uq.read_measurements, "a;b\n1;1,234\n2;5,678\n", r"row 2, column 'b'.*decimal=", {"decimal": ","}, [1, 1.234]),
        (
            uq.read_weather,
            "date,t,rh\n01/02/2020,5,60\n02/02/2020,5,60\n",
            r"row 2, column 'date'.*dayfirst=",
            {"dayfirst": True},
            [278.15, 60],
        ),
        (
            uq.read_weather,
            "date,t,rh\n2020-01-01,59,60\n",
            r"column 't'.*units=",
            {"units": {"temperature": "°F"}},
            [288.15, 60],
        ),
        (
            uq.read_weather,
            "date,t,rh\n2020-01-01,5,-1\n2020-01-02,5,9\n",
            r"row 2, column 'rh'.*missing=",
            {"missing": [-1]},
            [278.15, np.nan],
        ),
        (
            uq.read_weather,
            "date,warmth,rh\n2020-01-01,5,60\n",
            "columns=",
            {"columns": {"temperature": "WARMTH"}},
            [278.15, 60],
        ),
    ],
)
def test_an_ambiguous_file_names_the_place_and_the_option_that_settles_it(
    reader, content, message, option, first, write
):
    with pytest.raises(uq.UqduraError, match=message):
        reader(write(content))
    np.testing.assert_allclose(reader(write(content), **option).iloc[0], first)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n#DIV/0!,3\n4,5\n", "row 3, column 'a'.*not a number"),
        ("a,b\n1,2\n<0.01,3\n", "detection limit"),
        ("a,b\n1,5,2,5\n", "row 2, has 4 cells"),
        (b"PK\x03\x04 broken", "not a readable"),
        (bytes(range(256)), "not a text file"),
        ("", "empty"),
    ],
)
def test_a_faulty_file_is_refused(content, message, write):
    with pytest.raises(uq.UqduraError, match=message):
        uq.read_measurements(write(content))


def test_limits_on_size_and_rows(write):
    path = write(b"")
    with path.open("wb") as file:
        file.truncate(grid.LARGEST_FILE + 1)
    with pytest.raises(uq.UqduraError, match="limit of 100 MB"):
        uq.read_runs(path)
    with pytest.raises(uq.UqduraError, match="over 2,000,000 rows"):
        uq.read_runs(write("1,2\n" * (grid.MOST_ROWS + 1)))


def epw(rain):
    rows = [
        f"1999,1,1,{hour},0,?9,{t},0,{rh}" + ",9" * 24 + f",{rain},1"
        for hour, t, rh in ((1, 2.5, 80), (2, 99.9, 999), (24, 3, 90))
    ]
    return (
        "LOCATION,town,-,-,-,1,45,8,1,250\nDESIGN CONDITIONS,0\nDATA PERIODS,1,1,Data,Friday, 1/ 1,12/31\n"
        + "\n".join(rows)
    )


def test_epw_missing_codes_are_gaps_and_absent_rain_is_not_no_rain(write):
    weather = uq.read_weather(write(epw(999), "site.epw"))
    np.testing.assert_allclose(weather, [[275.65, 80], [np.nan, np.nan], [276.15, 90]])
    assert list(weather.index.hour) == [0, 1, 23]
    assert uq.read_weather(write(epw(0), "site.epw"))["rain"].tolist() == [0, 0, 0]


def test_tmy3_and_pvgis_layouts(write):
    tmy3 = "1,STATION,NC,-5,36,-79,273\n"
    tmy3 += "Date (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C),Dew-point (C),RHum (%),Lprecip depth (mm)\n"
    with pytest.warns(uq.UqduraWarning, match="not credible"):
        weather = uq.read_weather(
            write(tmy3 + "01/02/1988,01:00,10,5,-9900,500\n01/02/1988,02:00,9,5,70,0\n01/02/1988,24:00,9,5,70,0\n")
        )
    assert (list(weather), weather.index[-1]) == (
        ["temperature", "relative_humidity"],
        pd.Timestamp("1988-01-02 23:00"),
    )
    assert np.isnan(weather["relative_humidity"].iloc[0])
    pvgis = "Elevation (m): 250\nmonth,year\n1,2018\n2,2007\n"
    pvgis += "time(UTC),T2m,RH,SP\n20180101:0100,2,94,99870\n\nT2m: air temperature\n"
    np.testing.assert_allclose(uq.read_weather(write(pvgis)).loc["2018-01-01 01:00"], [275.15, 94])


def test_monthly_means_make_a_climate(write):
    months = pd.date_range("2001-01", periods=12, freq="MS").strftime("%B")
    weather = uq.read_weather(write("Month,Temp °C,RH %\n" + "".join(f"{month},12,70\n" for month in months)))
    assert np.mean(uq.Climate(record=weather).to_dict()["record"]["temperature"]) == pytest.approx(285.15)


def test_co2_is_not_its_warming_equivalent(write):
    rcp = "RCP\nCOLUMN:,1,2\nUNITS:,ppm,ppm\nv YEARS/GAS >,CO2EQ,CO2\n2000,365,369\n2001,368,370\n"
    assert uq.read_co2(write(rcp)).to_dict() == {2000: 369, 2001: 370}
    with pytest.raises(uq.UqduraError, match="different values"):
        uq.read_co2(write("year,ppm\n2000,369\n2000,380\n"))


def test_profiles_in_wide_layouts_and_other_units(write):
    wide = uq.read_profiles(write("Core,Age,0-10 mm,10-20 mm\nA,12,1.5,0.5\nB,20,2,\n"))
    assert wide.to_numpy().tolist() == [["A", 12, 5, 1.5], ["A", 12, 15, 0.5], ["B", 20, 5, 2]]
    merged = uq.read_profiles(
        write("Core,Age (days),Depth (cm),Cl (% of concrete)\nA,730.5,1,0.3\n,,2,0.1\n"), binder_content=400
    )
    np.testing.assert_allclose(merged[["time", "position", "chloride"]], [[2, 10, 1.8], [2, 20, 0.6]])
    rows = "".join(f"{n},10,{1 + n % 2},3,2,4,0.01\n" for n in range(20)) + "857,38,1,3,2,4,b\n"
    options = {
        "scheme": "Key",
        "positions": {1: {"A": 1, "G": "Far"}, 2: {"A": 0.5, "G": "Far"}},
        "units": {"position": "in"},
    }
    with pytest.warns(uq.UqduraWarning, match=r"row 22, column 'Fit' \(Core 857\): 'b' is not a number"):
        mapped = uq.read_profiles(write("Core,Age,Key,A,G,Far,Fit\n" + rows), **options)
    np.testing.assert_allclose(mapped["position"][:4], [25.4, 101.6, 12.7, 101.6])
    assert mapped["fit"].isna().sum() == 2


def test_runs_in_long_layout_and_without_ages(write):
    long = uq.read_runs(write("T (K),Age (days),Depth\n280,365.25,1\n280,1461,2\n290,365.25,3\n290,1461,6\n"))
    assert (long.inputs["T"].tolist(), long.times.tolist(), long.outputs["depth"].values.tolist()) == (
        [280, 290],
        [1, 4],
        [[1, 2], [3, 6]],
    )
    flat = uq.read_runs(write("Run,Cs (cm),Margin\n" + "".join(f"{n},{n},{2 * n}\n" for n in range(1, 13))))
    fitted = uq.fit_surrogate(flat, {"Cs": uq.Uniform(lower=10, upper=120, unit="mm")}, kind="pce")
    assert fitted.predict({"Cs": 5})["margin"].item() == pytest.approx(10)


def test_salib_files(write):
    inputs = uq.read_salib(TABLES / "salib.txt")
    assert inputs["rate"] == uq.Uniform(lower=1.5, upper=3.25)
    assert inputs.groups == {"geometry": ["cover"], "material": ["porosity", "rate"]}
    mixed = uq.read_salib(write("# name,a,b\nmean,1,2,NA,norm\nx,0,1,NA,lognorm\ny,1,100,NA,logunif\n"))
    np.testing.assert_allclose(mixed.means(), [1, np.exp(0.5), 99 / np.log(100)], rtol=1e-6)
    with pytest.raises(uq.UqduraError, match="row 2"):
        uq.read_salib(write("a 0 1\nb:0:1\nc 0 1\nd 0 1\n"))
    with pytest.raises(uq.UqduraError, match="row 2.*lower < upper"):
        uq.read_salib(write("a 0 1\nb 2 1\n"))


def test_a_unit_at_the_end_of_a_heading_is_kept_under_a_mapping(write):
    path = write("Core,Age_months,Depth in inches,Cl\nA,6,1,2\nA,6,2,1\n")
    for columns in (None, {"position": "Depth in inches", "time": "Age_months"}):
        np.testing.assert_allclose(
            uq.read_profiles(path, columns=columns)[["time", "position"]], [[0.5, 25.4], [0.5, 50.8]]
        )


def test_a_profiles_other_columns_keep_their_units(write):
    path = write(
        "Core,Age,Depth,Chloride (ppm),Error (ppm),Convection depth (cm)\nA,9,5,3000,300,1\nA,9,15,1000,300,1\n"
    )
    profiles = uq.read_profiles(path, binder_content=400)
    np.testing.assert_allclose(profiles[["chloride", "error"]], [[1.8, 0.18], [0.6, 0.18]])
    assert profiles.attrs["units"]["convection_depth"] == "cm"
    with pytest.raises(uq.UqduraError, match="binder_content="):
        uq.calibrate(uq.models.get("collepardi"), {}, uq.read_profiles(path), parameters=["surface_chloride"])


@pytest.mark.parametrize(
    ("header", "output", "times", "scale"),
    [
        ("Run no,k_1,k_2,Depth_10 (mm),Depth_50 (cm)", "depth", [10, 50], 10),
        ("No.,k_1,k_2,xc(t=10),xc(t=50)", "xc", [10, 50], 1),
        ("Run,k_1,k_2,Depth_28 (days),Depth 90d", "depth", [28 / 365.25, 90 / 365.25], 1),
        ("Run,k_1,k_2,10,50", "value", [10, 50], 1),
    ],
)
def test_wide_runs_with_labels_numbered_inputs_and_summary_rows(header, output, times, scale, write):
    runs = uq.read_runs(write(f"{header}\n1,1,5,2,3\n2,2,6,3,4\n3,3,8,4,5\nMean value,2,6,3,4\nSD,1,1,1,1\n"))
    assert list(runs.inputs) == ["k_1", "k_2"]
    np.testing.assert_allclose(runs.times, times)
    np.testing.assert_allclose(runs.outputs[output], [[2, 3 * scale], [3, 4 * scale], [4, 5 * scale]])


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (uq.read_profiles, "Core,Position (m),Depth (mm),Chloride\nA,1.5,5,2\nA,1.5,15,1\n", "columns="),
        (uq.read_co2, "Year,CO2 (mg/m3)\n2020,750\n2021,760\n", "in ppm"),
        (uq.read_co2, "Year,CO2e (ppm)\n2020,500\n2021,505\n", "columns="),
        (uq.read_weather, "Date,T,RH\n20/01/30,5,60\n20/01/31,5,60\n20/02/01,5,60\n", "yy/mm/dd"),
    ],
)
def test_a_column_that_may_be_something_else_is_refused(reader, content, message, write):
    with pytest.raises(uq.UqduraError, match=message):
        reader(write(content))


@pytest.mark.parametrize(("heading", "date"), [("Date (yy/mm/dd)", "20/02/01"), ("Date", "Feb-20"), ("Date", "202002")])
def test_short_dates(heading, date, write):
    assert uq.read_weather(write(f"{heading},T,Humidity (%RH)\n{date},5,60\n")).index[0] == pd.Timestamp("2020-02-01")


def test_dated_co2_is_averaged_over_its_whole_years(write):
    months = pd.date_range("2020-01", periods=15, freq="MS")
    rows = "".join(f"{month:%Y-%m-%d},{400 + number}\n" for number, month in enumerate(months))
    assert uq.read_co2(write("Date,CO2\n" + rows)).to_dict() == {2020: 405.5}


def test_profiles_by_slice_ends_and_by_a_column_per_core(write):
    ends = uq.read_profiles(write("Core,From (cm),To (cm),Cl\nA,0,1,2\nA,1,3,1\n"), age=20)
    assert ends.to_numpy().tolist() == [["A", 20, 5, 2], ["A", 20, 20, 1]]
    path = write("Depth (mm),P1,P2\n5,2,3\n15,1,\n")
    with pytest.raises(uq.UqduraError, match="cores="):
        uq.read_profiles(path)
    by_core = uq.read_profiles(path, cores=["P1", "P2"], age=20)
    assert by_core.to_numpy().tolist() == [["P1", 20, 5, 2], ["P1", 20, 15, 1], ["P2", 20, 5, 3]]


@pytest.mark.parametrize("word", ["failed", "Timed out", "#NUM!"])
def test_a_word_of_failure_among_results_marks_its_run(word, tmp_path):
    (tmp_path / "runs.csv").write_text(f"porosity,depth_10,depth_50\n0.12,5,11\n0.15,{word},{word}\n0.13,6,12\n")
    runs = uq.read_runs(tmp_path / "runs.csv")
    assert list(runs.failed) == [False, True, False]
    assert runs.outputs["depth"][2].values.tolist() == [6, 12]
