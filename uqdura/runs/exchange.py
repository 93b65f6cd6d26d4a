"""A model and its inputs, handed to OpenTURNS."""

from typing import TYPE_CHECKING, Any

import numpy as np

from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, Times
from uqdura.core.errors import warn
from uqdura.core.model import in_years
from uqdura.core.types import Array
from uqdura.runs.response import Response
from uqdura.runs.rounds import refuse_search

if TYPE_CHECKING:
    import openturns

# In standard deviations. OpenTURNS' own steps are absolute, and would dwarf a diffusivity of 1e-12 m²/s.
_GRADIENT_STEP, _HESSIAN_STEP = 1e-5, 1e-3


class _OnSamples:
    """The studied quantity for rows of the random inputs, at the ages in the order that the user gave them."""

    def __init__(self, response: Response, order: Array) -> None:
        self.response, self.order, self._said = response, order, set[str]()

    def __call__(self, sample: Any) -> Array:
        response, rows = self.response, np.array(sample, dtype=float)
        if not len(rows):
            return np.zeros((0, len(self.order)))
        columns = {name: np.full(len(rows), value) for name, value in response.inputs.constants.items()}
        values = response.at({**columns, **dict(zip(response.names, rows.T.copy(), strict=True))})
        self.say(response.function_notes())
        return values[:, self.order]

    def say(self, notes: list[str]) -> None:
        """Give each warning once, though a figure in it may move."""
        for note in notes:
            if (opening := note.split(":")[0]) not in self._said:
                self._said.add(opening)
                warn(note)


def to_openturns(
    model: ModelLike,
    inputs: InputsLike,
    *,
    times: Times | None = None,
    output: LimitStateLike | None = None,
    n_jobs: int | None = None,
) -> "tuple[openturns.Function, openturns.Distribution]":
    """A model and its inputs as an OpenTURNS function and distribution, for OpenTURNS' own algorithms.

    Both take the random inputs, in their order and in the model's units. Constants and defaults stay inside the
    function, which runs whole samples at once and has finite-difference steps scaled to each input.

    Args:
        model: A built-in model, a surrogate or a function.
        inputs: The laws and constants, with their dependence.
        times: The ages in years. The function has an output for each, in this order, such as `depth_50`.
        output: An output, or a limit state whose margin is 0 or less at failure; by default the first output.
        n_jobs: The number of workers for a sample, or -1 for all cores.

    Returns:
        The function, and the joint distribution of its inputs.

    Examples:
        >>> import uqdura as uq
        >>> inputs = {"cover": uq.Normal(mean=40, std=8), "rate": uq.Normal(mean=3, std=0.5)}
        >>> function, law = uq.to_openturns(lambda cover, rate, t: cover - rate * t**0.5, inputs, times=[25, 100])
        >>> [round(margin, 1) for margin in function(law.getMean())]
        [25.0, 10.0]
    """
    import openturns as ot

    given = None if times is None else in_years(times)
    response = Response(model, inputs, given, seed=0, n_jobs=n_jobs, progress=False).study_output(output)
    refuse_search(response.model, "OpenTURNS")
    response.keeps_stand_ins = output is not None and not (isinstance(output, str) and output in response.model.outputs)
    if response.quantity is None:  # a run names the first output, and shows a fault before OpenTURNS garbles it
        response(np.zeros((1, response.dimension)))
    label = output if isinstance(output, str) else response.label
    if given is None or response.times is None:
        order, labels = np.zeros(1, dtype=int), [label]
    else:
        order, labels = np.searchsorted(response.times, given), [f"{label}_{age:g}" for age in given]
    evaluate = _OnSamples(response, order)
    for note in response.all_notes():
        warn(note)
    function = ot.PythonFunction(response.dimension, len(order), func_sample=evaluate)
    function.setInputDescription(response.names)
    function.setOutputDescription(labels)
    function.setName(response.model.name)
    # Half the range within one standard deviation, which every law has even if it has no variance.
    laws, ends = response.inputs.laws.values(), np.array([-1.0, 1.0])
    scales = np.array([np.ptp(law.from_standard(ends)) / 2 or law.std for law in laws])
    first, second = (scales * max(step, response.model.gradient_step) for step in (_GRADIENT_STEP, _HESSIAN_STEP))
    function.setGradient(ot.CenteredFiniteDifferenceGradient(first, function.getEvaluation()))
    function.setHessian(ot.CenteredFiniteDifferenceHessian(second, function.getEvaluation()))
    return function, response.inputs.to_openturns()
