"""The ways in which a table is laid out, whatever it holds."""

import gzip
import json
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import uqdura as uq
from uqdura.files.column import read_column

LAYOUTS = Path(__file__).parents[1] / "samples" / "layouts"
EXPECTED = json.loads((LAYOUTS / "expected.json").read_text("utf-8"))
WARNED = {"epw-zero-rain.epw": "no rain at all", "fahrenheit-inches.csv": "inches", "temperature-only.csv": "humidity"}


def columns_of(result):
    if isinstance(result, pd.Series | pd.DataFrame):
        return dict(result.reset_index().items())
    outputs = {name: array.values for name, array in result.outputs.items()}
    return {**result.inputs, **outputs, "time": result.times, "<the one output>": next(iter(outputs.values()))}


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "two-stations.csv"])
def test_each_sample_gives_its_right_values(name):
    case = EXPECTED[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = getattr(uq, case["reader"])(LAYOUTS / name, **case["kwargs"])
    assert [WARNED.get(name, "no warning") in str(each.message) for each in caught] == [True] * (name in WARNED)
    found = columns_of(result)
    for key, values in case["expect"].items():
        if key == "date":
            assert list(found[key][: len(values)]) == list(pd.to_datetime(values))
        else:
            np.testing.assert_allclose(found[key][: len(values)], values, rtol=1e-6, atol=case.get("tolerance", 0))
    assert not set(case.get("absent", ())) & set(found)
    assert "inputs" not in case or list(result.inputs) == case["inputs"]
    assert uq.describe_reading(result)[0].startswith(name)


def test_two_stations_are_refused_with_the_option_that_keeps_one():
    with pytest.raises(uq.UqduraError, match='repeats its dates.*where={"station": "PORT"}'):
        uq.read_weather(LAYOUTS / "two-stations.csv")
    assert uq.read_weather(LAYOUTS / "two-stations.csv", where={"station": "pass"}).iloc[0, 0] == 262.15


@pytest.mark.parametrize(
    "content",
    [
        "Depth (mm),Cl\n5,1.5\n15,0.5\n",
        "Core,A1\nAge,12\nDepth (mm),Cl\n5,1.5\n15,0.5\n",
        "Notes on the pier, its face, and the cores\nDepth (mm),Cl\n5,1.5\n15,0.5\n",
        "lat,lon\n45,8\n\nDepth (mm),Cl\n5,1.5\n15,0.5\n",
        '# the "best, "core\n# Depth (mm),Cl\n#\n5,1.5\n% checked\n15,0.5\n',
        "# Depth (mm) Cl\n5 1.5\n15 0.5\n",
        "# Depth Cl\n# [mm] [-]\n5 1.5\n15 0.5\n",
        "Results of 2021\nDepth (mm)    Cl\n----------  ----\n         5   1,5\n        15   0,5\nMade in March 2021\n",
        "Depth,Cl\nmm,-\n5,1.5\n15,0.5\n",
        '"Depth\n(mm)",Cl\n5,1.5\n15,0.5\n',
        "| Depth (mm) | Cl |\n|---|---|\n| 5 | 1.5 |\n| 15 | 0.5 |\n",
        "# Depth (mm)\tCl\n5\t1.5\n15\t0.5\n",
        "# Depth (mm) Cl\n5\t1.5\n15\t0.5\n",
        gzip.compress(b"Depth (mm),Cl\n5,1.5\n15,0.5\n", mtime=0),
    ],
)
def test_one_table_in_many_layouts(content, write):
    frame = uq.read_measurements(write(content))
    assert frame.to_dict("list") == {"depth": [5, 15], "cl": [1.5, 0.5]}
    assert frame.attrs["units"]["depth"] == "mm"


@pytest.mark.parametrize(
    "content",
    [
        "Mean,Total,Surface\ndepth,uptake,chloride\n5,2,3\n6,3,4\n",
        "  Mean    Total   Surface\n  depth   uptake  chloride\n      5        2         3\n",
        "Mean depth   Total uptake   Surface chloride\n5 2 3\n6 3 4\n",
        "% Mean depth (mm) Total uptake (g) Surface chloride\n5                 2                3\n",
    ],
)
def test_headings_with_spaces_or_on_two_lines(content, write):
    frame = uq.read_measurements(write(content))
    assert frame.iloc[0].to_dict() == {"mean_depth": 5, "total_uptake": 2, "surface_chloride": 3}


def test_headings_full_of_units_are_not_a_row_of_units(write):
    frame = uq.read_measurements(write("Campaign,Lab B\nD (m²/s),Cl (%)\n1,2\n"))
    assert frame.attrs["units"] == {"D": "m²/s", "cl": "%"}


@pytest.mark.parametrize("other", ["3,921e-12", "3,921D-12", "−3,921e-12"])
def test_a_comma_before_an_exponent_never_groups_thousands(other, write):
    assert uq.read_measurements(write(f"a;D\n1;2,596e-12\n2;{other}\n"))["D"].iloc[0] == 2.596e-12


def test_a_point_before_an_exponent_says_nothing_of_the_other_columns(write):
    np.testing.assert_array_equal(
        uq.read_measurements(write("a;b;c\n0,5;2.596e-12;1,234\n")), [[0.5, 2.596e-12, 1.234]]
    )


def test_a_gap_in_aligned_text_stays_in_its_column(write):
    frame = uq.read_measurements(write("age   depth   uptake\n  1     2.5     0.75\n  2             0.85\n"))
    np.testing.assert_array_equal(frame, [[1, 2.5, 0.75], [2, np.nan, 0.85]])


def test_cells_that_do_not_line_up_are_never_read_in_silence(write):
    with pytest.raises(uq.UqduraError, match="has 3 cells under the 4 column names"):
        uq.read_measurements(write("age carbonation depth uptake\n1 2.5 0.75\n2 3.5 0.85\n"))
    with pytest.warns(uq.UqduraWarning, match="fewer cells than headings in row 4"):
        uq.read_measurements(write("a b c\n1 2.5 0.75\n100000 2.5 1\n2 0.85\n"))
    with pytest.warns(uq.UqduraWarning, match="fewer cells"):
        uq.read_measurements(write("a,b,c\n1,2.5\n2,3.5\n"))
    with pytest.warns(uq.UqduraWarning, match="without a heading in column 2"):
        uq.read_measurements(write("a,,c,d\n1,2,3,4\n"))
    for prose in ("# Measured by us\n1 2 3\n", "% Model,a.mph\n% Date,Mar 3\n% Description,Line graph\n1,2\n"):
        with pytest.raises(uq.UqduraError, match="header_row=0"):
            uq.read_measurements(write(prose))
        assert uq.read_measurements(write(prose), header_row=0)["column_2"].tolist() == [2]
    with pytest.raises(uq.UqduraError, match="row 3, has a quotation mark left open"):
        uq.read_measurements(write('a,b,c\n1,2,x\n2,3,"y\n3,4,z\n4,5,z\n'))
    with pytest.raises(uq.UqduraError, match="row 3, column 'b'"):
        uq.read_measurements(write("a,b,c\nA,1,2\nB,broken,lost\nC,3,4\nD,5,6\nE,7,8\n"))


def test_a_second_table_is_named_and_can_be_chosen(write):
    path = write("a,b\n1,2\n3,4\n5,6\n\nc,d\n7,8\n9,10\n")
    with pytest.warns(uq.UqduraWarning, match="header_row=6"):
        assert uq.read_measurements(path)["a"].tolist() == [1, 3, 5]
    assert uq.read_measurements(path, header_row=6)["c"].tolist() == [7, 9]


def test_a_long_file_is_sifted_like_a_short_one(write):
    lines = [f"{n},{n / 4}" for n in range(3500)]
    text = "\n".join(["a,b", *lines[:2500], "# a pause", "a,b", "", *lines[2500:], "Total,1", "Source: us, 2021"])
    frame = uq.read_measurements(write(text))
    np.testing.assert_array_equal(frame["b"], np.arange(3500) / 4)
    assert frame.index[-1] == 3504


@pytest.mark.parametrize(
    ("content", "options", "unit"),
    [
        ("41.5\n38\n", {}, None),
        ("41,5\n38\n", {}, None),
        ("41,5\n38,0\n", {"decimal": ","}, None),
        ("Pier 4, north face\nCover (mm)\n41,5\n\nn/a\n38,0\nMean\n", {}, "mm"),
        ("# cover_mm\n41.5\n38\n", {}, "mm"),
        ("Cover\nmm\n41.5\n38\n", {}, "mm"),
        (",Cover [mm],\n,41.5,\n,38,\n", {}, "mm"),
        ("No.;Face;Cover (mm)\n1;north;41,5\n2;south;38\n", {}, "mm"),
        ("x (m),Cover (mm)\n1,41.5\n2,38\n", {"column": "cover"}, "mm"),
        ("1 41.5\n2 38\n", {"column": "column 2"}, None),
    ],
)
def test_one_column(content, options, unit, write):
    values, found = read_column(write(content), **options)
    assert (values.tolist(), found) == ([41.5, 38], unit)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("41,5\n38,0\n", 'decimal=","'),
        ("Cover\n41\n4l\n38\n", "row 3.*not a number"),
        ("4l\n41\n38\n", "row 1.*not a number"),
        ("Cover\n41\n38\n>60\n", "detection limit"),
        ("Cover\n41\n\nlost\n38\n39\n40\n", "row 4.*not a number"),
        ("x,cover\n1,41\n2,38\n", "column="),
    ],
)
def test_no_reading_of_a_column_is_lost(content, message, write):
    with pytest.raises(uq.UqduraError, match=message):
        read_column(write(content))


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_old_and_open_workbooks(kind):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        weather = uq.read_weather(LAYOUTS / f"weather.{kind}")
    assert list(weather.index) == list(pd.date_range("2021-01-05 06:30", periods=3))
    np.testing.assert_allclose(weather, [[276.65, 84], [271.025, 62], [278.15, 89.5]])
    assert ["percentages" in str(each.message) for each in caught] == [True] * (kind == "xls")


def test_percentages_and_errors_of_a_workbook_are_read_as_shown(tmp_path):
    humidity = uq.read_measurements(LAYOUTS / "weather.ods", columns={"day": "Date"})["humidity"]
    np.testing.assert_allclose(humidity, [84, 62, 89.5])
    book = openpyxl.Workbook()
    for row in (["a", "b", "c"], [1.234, 0.018, 0.5], [2, 0.02, 0.5]):
        book.active.append(row)
    for cell, style in (("B2", "0.0%"), ("B3", "0%"), ("C2", '0.0"%"')):
        book.active[cell].number_format = style
    book.save(tmp_path / "book.xlsx")
    np.testing.assert_allclose(uq.read_measurements(tmp_path / "book.xlsx"), [[1.234, 1.8, 0.5], [2, 2, 0.5]])
    book.active["A3"] = "#DIV/0!"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(uq.UqduraError, match="row 3, column 'a'"):
        uq.read_measurements(tmp_path / "book.xlsx")


def test_the_remedy_for_two_columns_of_one_name_works(write):
    path = write("Depth (mm),Depth (in)\n25.4,1\n")
    with pytest.raises(uq.UqduraError, match=r'columns={"other": "Depth \(in\)"}'):
        uq.read_measurements(path)
    assert uq.read_measurements(path, columns={"other": "Depth (in)"}).attrs["units"] == {"depth": "mm", "other": "in"}


def test_no_message_lists_a_whole_table(write):
    path = write(",".join(f"sensor {n}x" for n in range(500)) + "\n" + ",".join(["1"] * 500) + "\n")
    for call in (uq.read_weather, uq.read_profiles, uq.read_co2, read_column, lambda path: read_column(path, "b")):
        with pytest.raises(uq.UqduraError) as error:
            call(path)
        assert len(str(error.value)) < 700
