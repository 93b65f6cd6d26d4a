"""Any table reads back the same from any layout, and damage raises only our own error."""

import contextlib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uqdura as uq
from uqdura.files import bulk
from uqdura.files.inspection import READERS
from uqdura.files.opening import open_table

SAMPLES = Path(__file__).parents[1] / "samples"
FILES = [path for folder in ("layouts", "tables") for path in sorted((SAMPLES / folder).iterdir())]
NAMES = ["porosity", "cover", "rate", "surface chloride", "mean front depth", "uptake"]


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5, unique=True))
    units = [draw(st.sampled_from(["mm", "kg/m³", "% of binder"])) for _ in names]
    number = st.floats(-1e4, 1e4).map(lambda value: round(value, 2))
    return names, units, draw(st.lists(st.tuples(*[number] * len(names)), min_size=1, max_size=6))


@st.composite
def layouts(draw):
    """A function from a table to its bytes."""
    delimiter, mark = draw(st.sampled_from([",", ";", "\t", "|", "<", ">"])), draw(st.sampled_from(["", "# ", "% "]))
    decimal = draw(st.sampled_from(".," if delimiter != "," else "."))
    units_below, gap = draw(st.booleans()), draw(st.sampled_from(["", "\n"]))
    above = draw(st.sampled_from(["", "# Made in 2021, by us\n#\n", "Survey of the pier\n\n", "Latitude: 45.1\n\n"]))
    encoding, end = draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), draw(st.sampled_from(["\n", "\r\n"]))

    def written(names, units, rows):
        pairs = [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]
        head = [names, [f"[{unit}]" for unit in units]] if units_below else [pairs]
        body = [[f"{value:.2f}".replace(".", decimal) for value in row] for row in rows]
        join = (lambda row: "".join(f"{cell:{delimiter}36}" for cell in row)) if delimiter in "<>" else delimiter.join
        text = above + "".join(f"{mark}{join(row)}\n" for row in head) + gap + "\n".join(map(join, body))
        return text.replace("\n", end).encode(encoding)

    return written


@settings(max_examples=100, derandomize=True, deadline=None)
@given(tables(), layouts())
def test_a_table_reads_back_the_same(tmp_path_factory, table, layout):
    path = tmp_path_factory.getbasetemp() / "layout.txt"
    path.write_bytes(layout(*table))
    frame, names = uq.read_measurements(path), [name.replace(" ", "_") for name in table[0]]
    assert frame.attrs["units"] == dict(zip(names, table[1], strict=True))
    np.testing.assert_array_equal(frame[names], table[2])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.datetimes(pd.Timestamp("1930-01-01"), pd.Timestamp("2020-01-01")),
    st.sampled_from(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%Y%m%d%H%M", "%b %d %Y %I:%M %p", "%Y,%j,%H,%M"]),
)
def test_dates_read_back_the_same(tmp_path_factory, start, spelling):
    dates = pd.date_range(start.replace(second=0, microsecond=0), periods=30, freq="1507min")
    path = tmp_path_factory.getbasetemp() / "dates.csv"
    heading = "year,doy,hour,minute" if "," in spelling else "date"
    path.write_text(f"{heading},t,rh\n" + "".join(f"{date:{spelling}},5,60\n" for date in dates))
    assert list(uq.read_weather(path).index) == list(dates)


@pytest.mark.parametrize(
    ("separator", "decimal", "dates", "end", "regular"),
    [
        (",", ".", "%Y-%m-%dT%H:%MZ", "\n", True),
        (";", ",", "%d.%m.%Y %H:%M", "\r\n", True),
        (" ", ".", "%Y%m%d%H", "\n", True),
        (",", ".", "%Y-%m-%d %H:%M", "\n", False),
    ],
)
def test_a_long_record_reads_the_same_in_bulk(separator, decimal, dates, end, regular, write, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.uniform([-9, 30, 0], [30, 100, 1], (12_000, 3)).round(2)
    values[rng.random(values.shape) < [0.01, 0.01, 0]] = np.nan
    index = pd.date_range("2010-01-01", periods=len(values), freq="h", name="date")
    frame = pd.DataFrame(values, index, ["temp_°C", "rh", "rain"]).assign(station="A")
    lines = frame.to_csv(sep=separator, decimal=decimal, date_format=dates, na_rep="NA").splitlines()
    for at, odd in {9000: ["", "% 5 % lost", ""], 6000: [lines[0]], 20: ["# a pause", separator * 4]}.items():
        lines[at:at] = [] if regular else odd
    path = write(end.join(["Our station", "", *lines, "", "Source: us"]).encode("cp1252"))
    careful = uq.read_weather(path)
    np.testing.assert_allclose(careful, values + np.array([273.15, 0, 0]))
    monkeypatch.setattr(bulk, "LONG_FILE", 0)
    assert open_table(path, {}, long=True).columns[1].parsed("f") is not None
    np.testing.assert_array_equal(open_table(path, {}, long=True).index, open_table(path, {}).index)
    pd.testing.assert_frame_equal(uq.read_weather(path), careful)
    assert uq.describe_reading(uq.read_weather(path)) == uq.describe_reading(careful)


PIECES = st.sampled_from(
    [b"", b"\n", b",", b";", b" ", b"\t", b'"', b"#", b"%", b"(", b"-", b"9", b"1e999", b"nan", b"\0"]
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from(FILES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), PIECES | st.binary(max_size=3)), max_size=3),
)
def test_a_damaged_file_raises_only_our_own_error(tmp_path_factory, sample, damage):
    content = sample.read_bytes()[: 1500 if sample.suffix not in (".xls", ".ods") else None]
    for share, length, piece in damage:
        at = int(share * len(content))
        content = content[:at] + piece + content[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    for reader in READERS.values():
        with contextlib.suppress(uq.UqduraError), warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
            assert reader(path) is not None
