"""FORM, Sobol indices, Monte Carlo and design charts, beside OpenTURNS, SALib and the bare model."""

import warnings

import numpy as np
import openturns as ot
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_design
from scipy.special import ndtri

import uqdura as uq
from benchmarks.common_case import INPUTS, MODEL, NAMES, TIMES, draws, on_rows, openturns_laws
from benchmarks.harness import Row, seconds


def _openturns_form():
    """One FORM per age on a vectorised function, with steps scaled to each input, from the last design point."""
    joint = ot.JointDistribution(openturns_laws())
    start, betas = joint.getMean(), []
    for age in TIMES[::-1]:
        function = ot.PythonFunction(8, 1, func_sample=lambda x, age=age: on_rows(x, np.array([age])))
        steps = 1e-6 * np.array(joint.getStandardDeviation())
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(steps, function.getEvaluation()))
        solver = ot.AbdoRackwitz()
        for setter in ("Absolute", "Relative", "Residual", "Constraint"):
            getattr(solver, f"setMaximum{setter}Error")(1e-3)
        solver.setStartingPoint(start)
        margin = ot.CompositeRandomVector(function, ot.RandomVector(joint))
        analysis = ot.FORM(solver, ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0))
        analysis.run()
        start = analysis.getResult().getPhysicalSpaceDesignPoint()
        betas.append(analysis.getResult().getGeneralisedReliabilityIndex())
    return np.array(betas[::-1])


def _form_row():
    def ours():
        return uq.reliability_curve(MODEL, INPUTS, times=TIMES, method="form", seed=0).beta.values

    gap = np.abs(ours() - _openturns_form()).max()
    return Row(
        "FORM β(t), 50 ages",
        "OpenTURNS, one per age",
        seconds(ours, 5),
        seconds(_openturns_form),
        5,
        f"β within {gap:.0e}",
    )


def _sobol_row():
    problem, found = {"num_vars": 8, "names": NAMES, "bounds": [[0, 1]] * 8}, []

    def ours(samples=32_768, seed=0):
        return uq.sobol(MODEL, INPUTS, times=TIMES, samples=samples, second=False, seed=seed).total.values

    def theirs():
        cube = salib_design.sample(problem, 4096, calc_second_order=False, seed=1)
        y = on_rows(np.column_stack(list(INPUTS.from_standard(ndtri(cube)).values())))
        found[:] = [salib_analysis.analyze(problem, each, calc_second_order=False, seed=1)["ST"] for each in y.T]

    exact, peer_time = ours(2**19, seed=99), seconds(theirs, 1)
    errors = [np.sqrt(np.mean((each - exact) ** 2)) for each in (ours(), np.array(found))]
    accuracy = "RMS error {:.4f}, peer {:.4f}".format(*errors)
    return Row(
        "Sobol(t) with intervals, 32,768 samples",
        "SALib, one per age, 4,096 samples",
        seconds(ours),
        peer_time,
        10,
        accuracy,
    )


def _monte_carlo_rows():
    """The bare model gets its samples ready-made: in one call, and in blocks that fit the cache as ours do."""
    x = np.asfortranarray(draws(10**6, seed=0))

    def in_blocks():
        for start in range(0, len(x), 1000):
            on_rows(x[start : start + 1000])

    def ours():
        uq.reliability_curve(MODEL, INPUTS, times=TIMES, method="monte-carlo", samples=10**6, seed=0)

    work, own = "Monte Carlo β(t), 1e6 samples", seconds(ours, 5)
    yield Row(work, "the bare model, in one call", own, seconds(lambda: on_rows(x), 5), 1 / 1.5, "")
    yield Row(work, "the bare model, in cache-sized blocks", own, seconds(in_blocks, 5), 0, "")


def _chart_row():
    model, ages = uq.models.get("fib-chloride"), np.linspace(1, 100, 100)
    inputs = model.case("L1")
    surrogate = uq.fit_surrogate(model, inputs, times=ages, kind="pce", outputs="depth", seed=0)
    options = {"times": ages, "samples": 2**18, "seed": 0}
    ours = seconds(lambda: uq.design_chart(surrogate, inputs, over={"cover": np.linspace(40, 78, 20)}, **options))
    single = seconds(lambda: uq.reliability_curve(surrogate, inputs, method="monte-carlo", **options))
    return Row("Chart of 20 covers × 100 ages on a PCE", "three single curves", ours, 3 * single, 1, "2¹⁸ samples each")


def _corrected_row():
    ours = seconds(lambda: uq.reliability_curve(MODEL, INPUTS, times=[10, 25, 50, 100], method="surrogate", seed=0), 1)
    return Row("Our own work for a corrected curve", "an allowance", ours, 30, 1, "1,000 runs")


def rows():
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        for row in (_form_row, _sobol_row, _chart_row, _corrected_row):
            yield row()
        yield from _monte_carlo_rows()
