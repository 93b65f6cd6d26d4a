"""A slider's redraw, beside one default curve and its figure."""

import io
import itertools
import warnings

import matplotlib.pyplot as plt

import uqdura as uq
from benchmarks.harness import Row, seconds

AGES = [5, 10, 25, 50, 75, 100]


def _row(name, case):
    model = uq.models.get(name)
    inputs = model.case(case)
    view = uq.explore(model, inputs, times=AGES, seed=0)
    covers = itertools.cycle(inputs["cover"].mean + step for step in (1, 2, 3))

    def by_hand():
        with warnings.catch_warnings(action="ignore"):
            figure = uq.reliability_curve(model, inputs, times=AGES, seed=0, n_jobs=1).plot(target=1.3).figure
        figure.savefig(io.BytesIO(), format="svg")
        plt.close(figure)

    ours = seconds(lambda: view.move("cover", mean=next(covers)), repeats=5)
    accuracy = f"β(100) ± {(view.curve.beta_upper - view.curve.beta_lower)[-1].item() / 2:.3f}"
    return Row(f"A slider on {name}", "One default curve and its figure", ours, seconds(by_hand, 5), 1, accuracy)


def rows():
    yield from itertools.starmap(_row, [("fib-carbonation", "K1"), ("fib-chloride", "L1"), ("mix-chloride", "xs3")])
