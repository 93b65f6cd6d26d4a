import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import uqdura as uq
from tests.cases import built_in, normals


@given(st.floats(-0.6, 0.9), st.floats(0.05, 0.6), st.floats(0.05, 0.6))
def test_nataf_matches_the_closed_form_for_two_lognormals(rho, first, second):
    laws = {"a": uq.LogNormal(mean=1e-12, cov=first), "b": uq.LogNormal(mean=50, cov=second)}
    factor = uq.Inputs(laws, {("a", "b"): rho}).cholesky
    exact = np.log1p(rho * first * second) / np.sqrt(np.log1p(first**2) * np.log1p(second**2))
    assert (0 if factor is None else factor[1, 0]) == pytest.approx(exact, abs=1e-8)


def test_a_case_takes_correlations_and_keeps_its_declarations():
    linked = built_in("fib-chloride", "L1")[1].with_correlation({("cover", "temperature"): 0.3})
    assert linked.replace(cover=uq.LogNormal(mean=6, std=1, unit="cm")).correlation == {("cover", "temperature"): 0.3}
    assert linked.replace(cover=(6, "cm"))["cover"] == 60
    assert not linked.replace(cover=60).correlation


def test_samples_have_the_pearson_correlation_asked_for():
    inputs = uq.Inputs({"a": uq.Gumbel(mean=1, std=1), "k": 2, "b": uq.Beta(mean=0.2, std=0.15)}, {("b", "a"): 0.7})
    frame = inputs.sample(2**15, design="sobol", seed=0)
    assert frame["a"].corr(frame["b"]) == pytest.approx(0.7, abs=0.003)
    assert list(frame) == ["a", "k", "b"]


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_stratified_designs_put_one_point_in_each_stratum(design):
    strata = (64 * ndtr(normals(a=1, b=1).sample(64, design=design, seed=3).to_numpy())).astype(int)
    assert (np.sort(strata, axis=0) == np.arange(64)[:, None]).all()


def test_a_drawn_seed_is_recorded_and_the_global_generator_is_left_alone():
    inputs, state = normals(a=1, b=1), pickle.dumps(np.random.get_state())  # noqa: NPY002
    frame = inputs.sample(50)
    assert frame.equals(inputs.sample(50, seed=frame.attrs["seed"]))
    uq.morris(lambda a, b: a * b, inputs)
    uq.given_data_sensitivity(uq.run_model(lambda a, b: a * b, frame))
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_a_case_converts_at_once_and_other_inputs_keep_their_units():
    model, case = built_in("fib-chloride", "L1")
    changes = {
        "cover": uq.LogNormal(mean=5.5, std=0.8, unit="cm"),
        "temperature": uq.Normal(mean=10.85, std=5, unit="°C"),
    }
    np.testing.assert_allclose(case.replace(**changes).means(), case.means(), rtol=1e-12)
    written = uq.Inputs({**case, **changes})
    assert written.means()["cover"] == 5.5
    assert written.sample(2).attrs["units"]["cover"] == "cm"
    depths = [uq.run_model(model, each.sample(5, seed=1), times=50).outputs["chloride"] for each in (written, case)]
    np.testing.assert_allclose(*depths, rtol=1e-9)


def test_a_plain_function_gets_the_numbers_as_written_unless_it_declares_units():
    means = uq.Inputs({"cover": (3.5, "cm")}).means()
    assert uq.run_model(lambda cover: cover, means).outputs["margin"] == 3.5
    assert uq.run_model(uq.Model(lambda cover: cover, units={"cover": "mm"}), means).outputs["margin"] == 35


@pytest.mark.parametrize(
    ("name", "case", "change", "message"),
    [
        ("fib-chloride", "L1", {"temperature": uq.Normal(mean=12, std=3)}, "'temperature' is 12 K.*Celsius"),
        ("fib-chloride", "L1", {"migration_coefficient": 6.9}, "m²/s.*1e-12"),
        ("fib-chloride", "L1", {"cover": 0.05}, "mm.*metres"),
        ("fib-carbonation", "K1", {"relative_humidity": 0.7}, "fraction: write 70"),
        ("fib-carbonation", "K1", {"covre": 30}, "Did you mean 'cover'"),
        ("fib-carbonation", "K1", {"cover": (3, "kg")}, "cannot be converted to 'mm'"),
    ],
)
def test_a_slip_is_refused_with_its_name_unit_and_likely_cause(name, case, change, message):
    with pytest.raises(uq.UqduraError, match=message):
        built_in(name, case)[1].replace(**change)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9}, "contradict"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "twice"),
        ({("a", "d"): 0.5}, "Unknown input"),
        ({("a", "b"): 1.2}, "between -1 and 1"),
    ],
)
def test_impossible_correlations_are_refused(correlation, message):
    with pytest.raises(uq.UqduraError, match=message):
        normals(correlation, a=1, b=1, c=1)


def test_a_left_out_input_takes_its_listed_default_or_is_an_error():
    model, case = built_in("fib-carbonation", "K1")
    without = {name: value for name, value in case.items() if name != "co2"}
    assert list(uq.reliability_curve(model, without, times=50, method="form").defaults) == ["co2"]
    del without["cover"]
    with pytest.raises(uq.UqduraError, match=r"no default for: cover \(mm\)"):
        uq.reliability_curve(model, without, times=50)


def test_the_two_sides_of_a_limit_state_are_brought_to_one_unit_or_refused():
    def front(rate):
        return {"depth": rate}

    inputs = uq.Inputs({"cover": uq.Normal(mean=3, std=0.4, unit="cm"), "rate": uq.Normal(mean=20, std=3)})
    margin, runs = {"depassivation": "cover - depth"}, inputs.sample(20, design="sobol", seed=0)[["rate"]]
    runs["depth"], runs.attrs["units"] = runs["rate"], {"depth": "mm"}
    models = [uq.Model(front, units={"depth": "mm"}, limit_states=margin)]
    models += [uq.fit_surrogate(runs, laws, limit_states=margin) for laws in (inputs, {"rate": inputs["rate"]})]
    for model in models:
        assert float(uq.reliability_curve(model, inputs, method="form").beta) == pytest.approx(2, abs=1e-4)
    with pytest.raises(uq.UqduraError, match="cover in cm against depth in mm"):
        uq.reliability_curve(uq.Model(front, units={"depth": "mm"}), inputs, limit_state="cover - depth")


@pytest.mark.parametrize("unit", ["ppm", "%", "wt%", "-", "kg/m³", "% of concrete"])
def test_a_chloride_content_without_its_basis_is_refused(unit):
    with pytest.raises(uq.InputError, match="% of binder"):
        built_in("fib-chloride", "L1")[1].replace(surface_chloride=uq.LogNormal(mean=3, std=1, unit=unit))


@pytest.mark.parametrize(
    "value", [(3, "% binder"), (3, "wt% of cement"), (3, "% by mass of binder"), (3e4, "ppm of binder")]
)
def test_a_chloride_content_with_its_basis_is_taken(value):
    assert built_in("fib-chloride", "L1")[1].replace(surface_chloride=value)["surface_chloride"] == pytest.approx(3)


@pytest.mark.parametrize("value", [(420, "ppm"), (0.042, "%"), (0.042, "vol%"), (42.56, "Pa"), (0.7685, "g/m³")])
def test_co2_takes_a_share_a_pressure_or_a_density(value):
    pressure = 420e-6 * 101_325
    density = pressure * 0.04401 / (8.314 * 293.15)
    assert built_in("fib-carbonation", "K1")[1].replace(co2=value)["co2"] == pytest.approx(density, rel=1e-3)
    coupled = built_in("carbonation-coupled", "marseille-c25-xc1")[1]
    assert coupled.replace(co2_pressure=value)["co2_pressure"] == pytest.approx(pressure, rel=1e-3)


def test_a_scatter_in_another_unit_is_refused():
    with pytest.raises(uq.InputError, match="one unit"):
        built_in("fib-chloride", "L1")[1].replace(migration_coefficient=uq.Normal(mean=6.9e-12, std=1.38e-10))
