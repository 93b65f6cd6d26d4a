"""Readings, dependence, distributions and annual targets in a study give what the functions give."""

import numpy as np
import openturns as ot
import pytest

import uqdura as uq

HEAD = 'seed = 0\ntimes = [10, 25, 50, 100]\n{}\n[model]\nname = "fib-carbonation"\ncase = "K1"\n'
MODEL = uq.models.get("fib-carbonation")
OPTIONS = {"times": [10, 25, 50, 100], "seed": 0}


def run(folder, body, top=""):
    (folder / "study.toml").write_text(HEAD.format(top) + body, encoding="utf-8")
    return uq.run_study(folder / "study.toml", out=folder / "out")


def test_an_input_is_fitted_to_a_file_of_readings(tmp_path):
    covers = [2.9, 3.4, 2.6, 3.8, 3.1, 2.2, 3.3, 4.1, 2.8, 3.0]
    (tmp_path / "covers.csv").write_text("cover (cm)\n" + "\n".join(map(str, covers)))
    body = '[inputs]\ncover = { readings = "covers.csv" }\n[propagate]\noutput = "depassivation"\nsamples = 2000'
    study = run(tmp_path, body)
    inputs = MODEL.case("K1").replace(cover=uq.fit_law(covers, unit="cm").law)
    direct = uq.propagate(MODEL, inputs, output="depassivation", samples=2000, **OPTIONS)
    assert inputs["cover"].mean == pytest.approx(10 * np.mean(covers), rel=0.03)
    np.testing.assert_allclose(study.results[""]["propagate"].quantile(0.05), direct.quantile(0.05))
    assert all(text in study.report.read_text("utf-8") for text in ("The law of cover", "What was read: covers.csv"))


def test_ranks_and_copulas(tmp_path):
    top = (
        'rank_correlation = [["co2", "test_factor", 0.3]]\n'
        'copula = [{ family = "clayton", inputs = ["cover", "inverse_resistance"], parameters = [2] }]'
    )
    study = run(tmp_path, '[reliability]\nmethod = "form"', top)
    inputs = MODEL.case("K1").with_correlation(
        rank_correlation={("co2", "test_factor"): 0.3}, copula={("cover", "inverse_resistance"): ot.ClaytonCopula(2)}
    )
    assert study.outcomes[0].inputs == inputs


def test_an_annual_target_and_a_chart_in_centimetres(tmp_path):
    body = """
    [reliability]
    method = "form"
    target = { annual = 2.9 }
    [chart]
    over = { cover = [{ value = 2.5, unit = "cm" }, 30] }
    samples = 2000
    """
    study = run(tmp_path, body)
    life = uq.reliability_curve(MODEL, MODEL.case("K1"), method="form", **OPTIONS).service_life(uq.AnnualTarget(2.9))
    assert f"an annual β of 2.9 is {life.years:.0f} years" in study.summary()
    chart = uq.design_chart(MODEL, MODEL.case("K1"), over={"cover": [25, 30]}, samples=2000, **OPTIONS)
    assert study.results[""]["chart"].values.equals(chart.values)


@pytest.mark.parametrize(
    ("top", "body", "message"),
    [
        ('copula = [{ family = "claytn", inputs = ["cover", "co2"], parameters = [2] }]', "", "copula.*'clayton'"),
        ('copula = [{ family = "gumbel", inputs = ["cover", "co2"], parameters = [0.2] }]', "", "no gumbel copula"),
        ("", '[inputs]\ncover = { readings = [30, 32, 28], famlies = ["normal"] }', "inputs.cover.*'families'"),
    ],
)
def test_a_mistake_is_located(tmp_path, top, body, message):
    with pytest.raises(uq.InputError, match=message):
        run(tmp_path, body + "\n[reliability]", top)


def test_a_target_that_looks_like_a_probability_is_questioned():
    laws = {"cover": uq.Normal(mean=30, std=5)}
    curve = uq.reliability_curve(lambda cover, t: cover - 4 * t**0.5, laws, times=[25, 100], method="form")
    with pytest.warns(uq.UqduraWarning, match="give target=1.28"):
        curve.service_life(0.1)
