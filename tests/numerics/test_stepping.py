import numpy as np
from scipy.special import erfc

from uqdura.numerics.newton import Balance, Terms
from uqdura.numerics.stepping import Schedule, graded_nodes, march

SCHEDULE = Schedule(onset=1e-4, growth=0.1)


def heat(unknowns, x, faces):
    """Diffusion from a face held at 1. A sample breaks down on steps over its "patience", and after its "life"."""
    u = unknowns[0]
    broken = np.where((x["span"] > x["patience"]) | (x["time"] > x["life"]), np.nan, 0.0)
    return Terms([u + broken], [-x["diffusivity"] * faces.gradient(u)], [1e9 * (1 - u[..., :1])], {"u": u})


def conduct(times, diffusivity, patience=np.inf, life=np.inf, cells=60, schedule=SCHEDULE, terms=heat):
    columns = np.broadcast_arrays(np.atleast_1d(diffusivity), patience, life)
    x = {name: values[:, None] for name, values in zip(["diffusivity", "patience", "life"], columns, strict=True)}
    nodes = graded_nodes(np.full(len(columns[0]), 20.0), 0.2, cells)
    start, longest = np.zeros((1, *nodes.shape)), np.full(len(nodes), np.inf)
    return nodes, march(Balance(terms, (2.0,)), start, x, nodes, np.array(times), schedule, longest)


def test_heat_equation_converges_at_second_order_and_conserves():
    errors = []
    for factor in (1, 2, 4):
        nodes, result = conduct([1.0], 2.0, cells=30 * factor, schedule=Schedule(1e-4, 0.2 / factor))
        errors.append(np.abs(result["u"][:, 0] - erfc(nodes / (2 * np.sqrt(2.0)))).max())
        np.testing.assert_allclose(result["gained"], result["entered"], rtol=1e-5)
    assert errors[2] < 5e-4
    np.testing.assert_allclose(np.divide(errors[:2], errors[1:]), 4, rtol=0.2)


def test_coupled_equations_with_a_local_field():
    """Two species that exchange in a closed slab, beside a decay that each node integrates alone."""

    def terms(unknowns, x, faces):
        a, b = unknowns
        closed = 0 * a[..., :1]
        flux = [-faces.gradient(2 * a + b), -faces.gradient(a + 2 * b)]
        return Terms([a, b], flux, [closed, closed], {"a": a, "b": b, "left": x["left"] / (1 + x["step"]) + 0 * a})

    nodes = np.linspace(0, np.pi, 81)[None]
    start, x = np.stack([np.cos(nodes), 0 * nodes]), {"left": np.ones(nodes.shape)}
    balance = Balance(terms, (1.0, 1.0), local=("left",))
    result = march(balance, start, x, nodes, np.array([0.5]), SCHEDULE, np.array([0.01]))
    fast, slow = np.exp(-1.5) * np.cos(nodes), np.exp(-0.5) * np.cos(nodes)
    np.testing.assert_allclose(result["a"][:, 0], (fast + slow) / 2, atol=2e-4)
    np.testing.assert_allclose(result["b"][:, 0], (fast - slow) / 2, atol=2e-4)
    np.testing.assert_allclose(result["left"], np.exp(-0.5), rtol=1e-4)


def test_a_value_does_not_depend_on_the_other_times():
    alone, among = conduct([0.3], 1.0)[1], conduct([0.0, 1e-7, 0.299, 0.3, 5.0], 1.0)[1]
    np.testing.assert_array_equal(alone["u"][:, 0], among["u"][:, 3])
    assert not among["u"][:, 0].any()


def test_a_failing_sample_is_retried_with_shorter_steps_and_changes_no_other():
    nodes, result = conduct([1.0], [1.0, 1.0, 3.0], patience=[np.inf, 0.02, np.inf])
    np.testing.assert_allclose(result["u"][1, 0], erfc(nodes[1] / 2), atol=1e-3)
    assert not np.array_equal(result["u"][1], result["u"][0])
    np.testing.assert_array_equal(result["u"][[0, 2]], conduct([1.0], [1.0, 3.0])[1]["u"])


def test_a_step_that_does_not_conserve_gives_nan_and_no_wrong_number():
    def stiff(unknowns, x, faces):
        """Storage that leaps within less than the tolerance, so that Newton's first update looks converged."""
        u = unknowns[0]
        return Terms([np.tanh(1e5 * u)], [-faces.gradient(u)], [1 + 0 * u[..., :1]], {"u": u})

    result = conduct([0.1], 1.0, terms=stiff, schedule=Schedule(0.1, 0.2))[1]
    assert np.isnan(result["gained"]).all()


def test_a_hopeless_sample_is_given_up_after_bounded_work():
    evaluated = []

    def counted(unknowns, x, faces):
        evaluated.append(x["diffusivity"][:, 0])
        return heat(unknowns, x, faces)

    limits = {"patience": [np.inf, np.inf, 1e-7], "life": [np.inf, 0.5, np.inf]}
    result = conduct([0.1, 1.0], [1.0, 2.0, 3.0], terms=counted, **limits)[1]["u"]
    assert np.isnan(result).all(axis=2).tolist() == [[False, False], [False, True], [True, True]]
    together = np.concatenate(evaluated)
    evaluated.clear()
    np.testing.assert_array_equal(result[0], conduct([0.1, 1.0], 1.0, terms=counted)[1]["u"][0])
    assert (together == 1.0).sum() == len(evaluated)  # the sound sample is evaluated no more often than alone
    assert (together == 3.0).sum() < 10 * len(evaluated)
