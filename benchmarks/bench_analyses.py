"""FORM, Sobol indices, Monte Carlo and design charts, beside OpenTURNS, SALib and the bare model."""

import warnings

import numpy as np
import openturns as ot
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_design
from scipy.special import ndtri

import uqdura as uq
from benchmarks.harness import Row, least_of, seconds


def _openturns_form(case):
    """One FORM per age on a vectorised function, with steps scaled to each input, from the last design point."""
    joint = ot.JointDistribution(case.openturns_laws())
    start, betas = joint.getMean(), []
    for age in case.times[::-1]:
        function = ot.PythonFunction(
            joint.getDimension(), 1, func_sample=lambda x, age=age: case.on_rows(x, np.array([age]))
        )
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


def _form_row(case):
    def ours():
        return uq.reliability_curve(case.model, case.inputs, times=case.times, method="form", seed=0).beta.values

    gap = np.abs(ours() - _openturns_form(case)).max()
    yield Row(
        "FORM β(t)",
        "OpenTURNS, one per age",
        seconds(ours, 5),
        seconds(lambda: _openturns_form(case)),
        5,
        f"within {gap:.0e}",
    )


def _sobol_row(case):
    problem, found = (
        {"num_vars": len(case.inputs), "names": list(case.inputs), "bounds": [[0, 1]] * len(case.inputs)},
        [],
    )

    def ours(samples=32_768, seed=0):
        return uq.sobol(
            case.model, case.inputs, times=case.times, samples=samples, second=False, seed=seed
        ).total.values

    def theirs():
        cube = salib_design.sample(problem, 4096, calc_second_order=False, seed=1)
        y = case.on_rows(np.column_stack(list(case.inputs.from_standard(ndtri(cube)).values())))
        found[:] = [salib_analysis.analyze(problem, each, calc_second_order=False, seed=1)["ST"] for each in y.T]

    exact, peer_time = ours(2**18, seed=99), seconds(theirs, 1)
    errors = [np.sqrt(np.mean((each - exact) ** 2)) for each in (ours(), np.array(found))]
    accuracy = "{:.4f} / {:.4f}".format(*errors)
    yield Row(
        "Sobol(t) with intervals, 32,768 samples",
        "SALib, one per age, 4,096 samples",
        seconds(ours),
        peer_time,
        10,
        accuracy,
    )


def _monte_carlo_rows(case):
    """The bare model gets its samples ready-made: in one call, and in blocks that fit the cache as ours do."""
    x = np.asfortranarray(case.draws(10**6, seed=0))

    def in_blocks():
        for start in range(0, len(x), 1000):
            case.on_rows(x[start : start + 1000])

    def ours():
        uq.reliability_curve(case.model, case.inputs, times=case.times, method="monte-carlo", samples=10**6, seed=0)

    work, own = "Monte Carlo β(t), 1e6 samples", seconds(ours, 2)
    yield Row(work, "the bare model, in one call", own, seconds(lambda: case.on_rows(x), 2), 1 / 1.5, "")
    yield Row(work, "the bare model, in cache-sized blocks", own, seconds(in_blocks, 2), 0, "")


def _chart_row(case):
    """The margin against a reserve that only the limit state reads, as a depth is against the cover."""
    inputs, options = {**case.inputs, "reserve": 0.0}, {"times": case.times, "samples": 2**17, "seed": 0}
    model = uq.Model(case.function, limit_states={"spent": "reserve - margin"}, cost=1e-6)
    ours = seconds(lambda: uq.design_chart(model, inputs, over={"reserve": np.linspace(-1, 1, 20)}, **options))
    single = seconds(lambda: uq.reliability_curve(model, inputs, method="monte-carlo", **options))
    yield Row("Chart of 20 values", "one single curve", ours, single, 1 / 3, "")


def rows():
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        for measure in (_form_row, _sobol_row, _chart_row, _monte_carlo_rows):
            yield from least_of(measure)
