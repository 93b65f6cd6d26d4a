"""The page's fields, without a browser."""

import asyncio
import sys
import time
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import uqdura as uq
from uqdura.app.design import Design, study_text
from uqdura.app.page import Page
from uqdura.app.toolkit import Latest
from uqdura.cli import app


@pytest.fixture(scope="module")
def page():
    return Page()


def shown(page):
    return {name: pane.object for name, pane in page.notes.items() if pane.visible}


def test_the_page_checks_what_the_code_check_checks(page):
    results = page.result.results["Design"]
    check = uq.code_check("XC3", concrete={"cement": "CEM I", "water_binder_ratio": 0.5}, seed=0)
    assert (results["code"].verdict, results["code"].required.cover) == (check.verdict, check.required.cover)
    assert check.code_cover == page.design.cover
    assert float(results["reliability"].beta.sel(time=50)) == pytest.approx(check.code_beta, abs=0.03)


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("cover", "", "from 5 to 300"),
        ("water_binder_ratio", "nan", "0.25 to 0.8"),
        ("relative_humidity", "0,7", "write 70"),
    ],
)
def test_a_bad_value_is_answered_beside_its_field_and_the_rest_stays(page, field, value, words):
    before, view = page.fields[field].value, page.view.object
    page.fields[field].value = value
    assert words in shown(page)[field]
    assert (page.view.object, set(shown(page))) == (view, {field, "page"})
    page.fields[field].value = before
    assert shown(page) == {}


def test_a_decimal_comma_is_a_decimal_point(page):
    page.fields["cover"].value = "12,5"
    assert page.design.cover == 12.5
    assert page.result.comparison().loc["Design", "Meets the target"] == "no"
    page.fields["cover"].value = "60"
    assert page.result.comparison().loc["Design", "Meets the target"] == "yes"
    page.fields["cover"].value = "35"


def test_what_a_class_fills_in_is_not_called_given(page):
    page.fields["exposure"].value = "XD1"
    (outcome,) = page.result.outcomes
    assert ("ageing_exponent" in outcome.inputs, "The given" in " ".join(outcome.warnings)) == (True, False)
    page.fields["exposure"].value = "XC3"


def test_reading_options_are_values_and_never_code(page, tmp_path):
    page.fields["cores"].param.update(filename="cores.csv", value=b"core,time,d\nA,20,0.6\nB,20,0.8\n")
    for text in (f"units=open({str(tmp_path / 'made')!r}, 'w')", "path='other.csv'", "colour=1", "units=3"):
        page.fields["cores_options"].value = text
        assert "not used" in shown(page)["cores"]
    assert not list(tmp_path.iterdir())
    page.fields["cores_options"].value = 'columns={"depth": "d"}, units={"depth": "cm"}'
    assert page.design.cores.data["data"]["depth"] == pytest.approx([6, 8])
    page.fields["cores"].value, page.fields["cores_options"].value = None, ""


def test_cores_update_the_curve_and_a_study_uploaded_in_their_place_is_only_a_bad_file(page):
    cores = b"core,time (years),depth (cm)\nA,20,0.6\nB,20,0.8\nC,20,0.7\n"
    page.fields["cores"].param.update(filename="../../cores.csv", value=cores)
    results = page.result.results["Design"]
    assert results["reliability-updated"].beta[-1] > results["reliability"].beta[-1] + 0.5
    assert tomllib.loads(page.result.study.text)["scenario"][0]["update"]["data"]["depth"] == pytest.approx([6, 8, 7])
    page.fields["cores"].param.update(filename="study.toml", value=b'[model]\ncommand = ["touch", "x"]\n')
    assert "not used" in shown(page)["cores"]
    assert "update" not in page.result.results["Design"]
    page.fields["cores"].value = None


@given(st.text(min_size=1))
def test_any_name_stays_a_name_in_the_study(name):
    design = Design(name, "XC3", "CEM I", 0.5, 35, 50, "EN 1992-1-1:2004", 1.3)
    study = tomllib.loads(study_text(name, [design]))
    assert (study["title"], study["scenario"]) == (name, [design.scenario()])


def test_changes_made_during_a_redraw_are_not_queued():
    state, computed, seen = [0], [], []

    def compute(value):
        computed.append(value)
        time.sleep(0.05)
        return value

    async def drag():
        latest = Latest(lambda: state[0], compute, seen.append, lambda busy: None)
        latest()
        await asyncio.sleep(0)
        for state[0] in range(1, 30):
            latest()
        await latest.settled()

    asyncio.run(drag())
    assert computed == seen == [0, 29]


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "panel", None)
    result = CliRunner().invoke(app, ["app"])
    assert (result.exit_code, '".[app]"' in result.output) == (1, True)
    with pytest.raises(ImportError, match="extra"):
        uq.explore(lambda a: a, {"a": uq.Normal(mean=1, std=1)})
