"""What a client reads."""

import re
from pathlib import Path

import pandas as pd
import pytest

import uqdura as uq
from uqdura.models.evidence import evidence_for

STUDY = """
title = "Deck <script>alert(1)</script>"
seed = 0
times = [10, 25, 50, 100]
model = { name = "mix-carbonation" }
reliability = { max_runs = 20000, age = 50 }
cover = { life = 50, samples = 16384 }
[inputs]
cover = { law = "lognormal", mean = 3.5, std = 0.8, unit = "cm" }
water_binder_ratio = 0.55
relative_humidity = 70
temperature = { value = 12, unit = "°C" }
[[scenario]]
name = "=Portland <i>"
[[scenario]]
name = "Fly ash"
inputs.fly_ash = 28
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "deck.toml").write_text(STUDY, encoding="utf-8")
    with pytest.warns(uq.UqduraWarning):
        return uq.run_study(folder / "deck.toml", out=folder)


def test_the_comparison_holds_each_scenarios_own_figures(study):
    table = pd.read_csv(study.folder / "comparison.csv", index_col=0)
    assert list(table.index) == ["'=Portland <i>", "Fly ash"]
    for (_, row), results in zip(table.iterrows(), study.results.values(), strict=True):
        assert row["β at 50 years"] == pytest.approx(float(results["reliability"].beta.sel(time=50)))
        assert row["Required cover (mm)"] == pytest.approx(results["required"].cover)
        assert row["Mean cover (mm)"] == pytest.approx(35)


def test_it_opens_with_the_table_and_a_figure_and_shows_its_assumptions(study):
    report = study.report.read_text("utf-8")
    places = [report.index(mark) for mark in ('id="comparison"', "<figure>", "<nav>", 'id="assumptions"')]
    assert places == sorted(places)
    assert all(f'id="{anchor}"' in report for anchor in re.findall(r'href="#([^"]+)"', report))
    rests = re.sub(r"<[^>]+>", " ", report[places[-1] : report.index('id="scenario-1"')])
    for pattern in ("Water-binder ratio.* 0.55 +given", "35 ± 8 mm", "12 °C", "7 days +assumed", "592 natural depths"):
        assert re.search(pattern, rests), pattern
    assert not re.search("<script|<i>", report)


def test_a_cover_is_rounded_up_to_the_millimetre_and_a_ratio_down(study):
    need = study.results["Fly ash"]["required"]
    assert need.summary().endswith(f"cover of {int(need.cover) + 1} mm.")
    model = uq.models.get("mix-carbonation")
    ratio = uq.required_mean(model, need.inputs, "water_binder_ratio", life=100, samples=4096, seed=0)
    assert 0 <= ratio.mean - float(ratio.rounded()) < 0.01


def test_the_morris_figure_says_why_an_input_is_kept_out_of_order():
    inputs = {name: uq.Uniform(lower=0, upper=1) for name in ("steady", "faint", "early")}
    result = uq.morris(
        lambda steady, faint, early, t: t * (steady + 0.1 * faint) + 2 * early, inputs, times=[1, 100], seed=0
    )
    ax = result.plot(share=0.95)
    assert [text.get_text() for text in ax.texts] == ["kept for its effect at 1 year"]
    assert [label.get_fontweight() for label in ax.get_yticklabels()] == ["bold", "normal", "bold"]


def test_each_target_is_drawn_once_and_no_name_is_hidden(study):
    curve = study.results["Fly ash"]["reliability"]
    ax = curve.plot(curve.plot(curve.plot(target=1.3, label="_a"), target=1.8, label="b"), target=1.3, label="c")
    named = [text.get_text().strip() for text in ax.get_legend().texts if "bound" not in text.get_text()]
    assert named == ["_a", "target 1.3", "b", "target 1.8", "c"]


def test_a_bound_is_no_number_in_the_comparison(tmp_path):
    study = 'version = 1\nseed = 0\ntimes = [1, 2]\nmodel = { name = "fib-carbonation", case = "K1" }\n'
    study += 'inputs = { cover = 200 }\nreliability = { method = "monte-carlo", max_runs = 2000, target = 1.3 }\n'
    (tmp_path / "safe.toml").write_text(study)
    with pytest.warns(uq.UqduraWarning):
        row = uq.run_study(tmp_path / "safe.toml", out=tmp_path).comparison().iloc[0]
    assert (row["β at 2 years"][:5], row["Service life (years)"]) == ("over ", "over 2")


def test_equal_curves_differ_in_their_dashes_and_their_marks(study):
    curve = study.results["Fly ash"]["reliability"]
    lines = [line for line in curve.plot(curve.plot(curve.plot())).lines if line.get_gid() == "curve"]
    assert len({line.get_marker() for line in lines}) == len({str(line._unscaled_dash_pattern) for line in lines}) == 3


@pytest.mark.parametrize(
    ("model", "rows"),
    [
        ("mix-carbonation", [("Without the suspect study", "592", "1.04", "94 %")]),
        (
            "mix-chloride",
            [
                ("All", "372", "0.96", "90 %"),
                ("All bridges", "88", "1.03", "97 %"),
                ("All from 5", "201", "1.03", "93 %"),
            ],
        ),
    ],
)
def test_the_reports_figures_on_measurements_are_the_manuals(model, rows):
    page = (Path(__file__).parents[2] / "docs" / "against-measurements.md").read_text("utf-8")
    for label, count, ratio, share in rows:
        assert re.search(rf"\*\*{label}[^|]*\| {count} \| {ratio} \|[^|]*\| {share}", page)
        assert all(figure in evidence_for(model) for figure in (count, ratio, share))
