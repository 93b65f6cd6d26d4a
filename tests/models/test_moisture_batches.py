"""What `drying`, `imbibition` and `carbonation-ternary` promise about batches of samples."""

import json
import pickle

import numpy as np
import pytest

import uqdura as uq

SCANS = {"relative_permeability": "mualem-b", "cutoff_pressure": 1e3, "hysteresis": "rubin", "rubin_drying_shape": 20}
SOLVERS = [
    ("drying", {}, "BO"),
    ("drying", {"flow": "multiphase", "climate": "beirut", "start": "humidity", "profiles": True, **SCANS}, "M25"),
    ("imbibition", {"profiles": [0, 5]}, "CO"),
    ("carbonation-ternary", {"profiles": True}, "CP"),
    ("carbonation-ternary", {"variant": "constant-pressure", "start": [[0, 0.3], [20, 0.6]]}, "B_Che"),
]


def draws(model, case, count):
    return {name: values.to_numpy(copy=True) for name, values in model.case(case).sample(count, seed=0).items()}


@pytest.mark.parametrize(("name", "options", "case"), SOLVERS)
def test_a_sample_depends_neither_on_its_batch_nor_on_the_other_ages(name, options, case):
    model = uq.models.get(name, **options)
    x = draws(model, case, 4)
    x["permeability"][1] = np.nan
    together = model.evaluate(x, np.array([0.0, 0.001, 0.05, 0.06]))
    rebuilt = pickle.loads(pickle.dumps(uq.models.get(name, **json.loads(json.dumps(model.options)))))
    assert together.keys() == model.outputs.keys()
    for row in (0, 3):
        alone = rebuilt.evaluate({key: values[row : row + 1] for key, values in x.items()}, np.array([0.05]))
        for output, values in together.items():
            np.testing.assert_array_equal(values[row, 2], alone[output][0, 0])
    for values in together.values():
        assert np.isnan(values[1, 1:]).all() and np.isfinite(values[[0, 2, 3]]).all()


@pytest.mark.parametrize(
    ("name", "options", "case"),
    [("drying", {"flow": "multiphase"}, "BH"), ("imbibition", {}, "M25"), ("carbonation-ternary", {}, "CP")],
)
@pytest.mark.slow
def test_each_input_may_lie_eight_standard_deviations_out(name, options, case):
    model = uq.models.get(name, **options)
    inputs = model.case(case)
    steps = 8 * np.concatenate([np.eye(len(inputs.laws)), -np.eye(len(inputs.laws))])
    x = inputs.from_standard(steps)
    assert all(np.isfinite(values).all() for values in model.evaluate(x, np.array([0.01, 0.3])).values())


@pytest.mark.parametrize(
    ("name", "case", "output"), [("drying", "BO", "saturation"), ("carbonation-ternary", "CN", "depth")]
)
def test_outputs_are_smooth_in_the_inputs(name, case, output):
    model = uq.models.get(name)
    x = {key: np.full(21, value) for key, value in model.case(case).means().items()}
    x["porosity"] *= np.linspace(0.9, 1.1, 21)
    rises = np.diff(model.evaluate(x, np.array([0.2]))[output][:, 0])
    assert np.abs(np.diff(rises) / rises[1:]).max() < 0.06


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "case"),
    [
        (name, options, case)
        for name, options in [
            ("drying", {}),
            ("drying", {"flow": "multiphase"}),
            ("imbibition", {}),
            ("carbonation-ternary", {}),
        ]
        for case in uq.models.get(name).cases
    ],
)
def test_a_thousand_draws_run(name, options, case):
    model = uq.models.get(name, **options)
    last = {"drying": 10.0, "imbibition": 0.1, "carbonation-ternary": 2.0}[name]
    assert not uq.run_model(
        model, model.case(case).sample(1000, seed=0), times=[last / 100, last], n_jobs=1
    ).failed.any()
