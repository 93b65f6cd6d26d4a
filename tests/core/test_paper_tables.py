import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uqdura.core.paper_tables import latex_table, latex_text, paper_table, rounded_with_interval

INF, NAN = np.inf, np.nan


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((1.31456, 1.2712, 1.3581), ("1.31", "[1.27, 1.36]")),
        ((1.31456, 1.3012, 1.3281), ("1.315", "[1.301, 1.329]")),
        ((1234.5, 790, 1710), ("1200", "[700, 1800]")),
        ((4.567e-12, 4.1e-12, 5.02e-12), ("4.6e-12", "[4.1e-12, 5.1e-12]")),
        ((-0.001, -0.05, 0.05), ("0.00", "[-0.05, 0.05]")),
        ((INF, 3.4278, INF), ("∞", "[3.42, ∞]")),
        ((0.99996, NAN, NAN), ("1.00", "–")),
        ((NAN, NAN, NAN), ("–", "–")),
        ((0.1, 0.1, 0.1), ("0.100", "[0.100, 0.100]")),
    ],
)
def test_a_number_keeps_the_digits_that_its_interval_supports(numbers, text):
    assert rounded_with_interval(*numbers) == text


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1e200, 1e200, allow_subnormal=False), min_size=3, max_size=3, unique=True))
def test_the_rounded_interval_holds_the_interval_and_the_rounded_value(numbers):
    lower, value, upper = sorted(numbers)
    shown, interval = rounded_with_interval(value, lower, upper)
    low, high = map(float, interval.strip("[]").split(","))
    assert low <= float(shown) <= high
    assert low <= lower + 1e-13 * abs(lower)
    assert high >= upper - 1e-13 * abs(upper)


def test_ends_join_their_estimate():
    frame = pd.DataFrame({"mean": [31.234], "std": [4.0], "lower": [30.1], "upper": [32.4], "converged": [True]})
    assert paper_table(frame).iloc[0].to_dict() == {
        "mean": "31.2",
        "mean interval": "[30.1, 32.4]",
        "std": "4.00",
        "converged": "yes",
    }
    assert list(paper_table(frame, ["std", "mean"])) == ["std", "mean", "mean interval"]


def test_latex_is_escaped_and_numbers_are_mathematics():
    frame = pd.DataFrame({"D_0": [-2.5e-12, INF], "note": ["β < 5 % & m²/s", None]}, index=["[a]", "é"])
    lines = latex_table(frame, "CO₂ at 20 °C", "tab:d_0").splitlines()
    assert lines[2:5] == [r"\caption{CO$_{2}$ at 20 $^\circ$C}", r"\label{tab:d_0}", r"\begin{tabular}{lrl}"]
    assert lines[6] == r" & D\_0 & note \\"
    assert lines[8] == r"{}[a] & $-2.50 \times 10^{-12}$ & $\beta$ $<$ 5 \% \& m$^{2}$/s \\"
    assert lines[9] == r"\'{e} & $\infty$ & -- \\"


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.text(st.characters(exclude_categories=["Cc", "Cs"])))
def test_any_text_becomes_balanced_ascii(text):
    bare = re.sub(r"\\.", "", latex_text(text))
    assert bare.isascii()
    assert (bare.count("{"), bare.count("$") % 2) == (bare.count("}"), 0)
    assert not re.search("[&%#_^]", re.sub(r"\$.*?\$", "", bare))
