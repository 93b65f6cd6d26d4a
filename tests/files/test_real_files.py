"""Real files, which are not shipped. These tests are skipped unless a folder `shared/data` stands beside the clone."""

from pathlib import Path

import pytest

import uqdura as uq
from verification import verify_florida

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the real files are absent")


def test_the_two_forms_of_one_typical_year_agree():
    epw, table = (uq.read_weather(DATA / "weather" / f"tmy_45.000_8.000_2005_2023.{kind}") for kind in ("epw", "csv"))
    assert epw.equals(table)
    assert epw.mean().to_dict() == pytest.approx({"temperature": 286.71, "relative_humidity": 75.12}, abs=0.006)
    assert uq.Climate(record=epw).time_of_wetness is None


def test_tmy3_with_its_incredible_rain():
    with pytest.warns(uq.UqduraWarning, match="not credible"):
        weather = uq.read_weather(DATA / "weather" / "723170TYA.CSV")
    assert len(weather) == 8760
    assert weather.mean().to_dict() == pytest.approx({"temperature": 287.57, "relative_humidity": 69.52}, abs=0.006)


@pytest.mark.parametrize(("name", "ppm"), [("RCP45", 538.36), ("RCP85", 935.87)])
def test_rcp_files(name, ppm):
    assert uq.read_co2(DATA / "co2" / f"{name}_MIDYEAR_CONCENTRATIONS.csv")[2100] == pytest.approx(ppm, abs=0.005)


@pytest.mark.slow
def test_the_florida_cores():
    with pytest.warns(uq.UqduraWarning, match=r"857\): 'b' is not a number"):
        profiles = verify_florida.read(DATA / "chloride" / "CorrosionData.csv")
    fits = verify_florida.refit(profiles)
    assert (profiles["core"].nunique(), len(fits)) == (148, 97)
    assert (fits["ours"] <= fits["theirs"] + 1e-9).all()
