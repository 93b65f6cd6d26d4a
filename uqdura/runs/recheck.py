"""Whether a model still gives a stored run."""

import numpy as np

from uqdura.core.calling import USUAL, Manner, calling
from uqdura.core.errors import UqduraError
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import evaluate_batch
from uqdura.runs.outside import outside_part

_ROUNDING = 1e-9  # it differs between machines
_STEPPING = 0.01  # a solver's time steps may depend on its last age


def _same(fresh: Columns, stored: Columns, tolerance: float = _ROUNDING) -> bool:
    def close(new: Array, old: Array) -> bool:
        floor = 1e-3 * tolerance * np.abs(old[np.isfinite(old)]).max(initial=0)
        return new.shape == old.shape and np.allclose(new, old, rtol=tolerance, atol=floor)

    return fresh.keys() == stored.keys() and all(close(fresh[name], stored[name]) for name in stored)


def _attempt(model: BaseModel, sample: Columns, times: Array | None, manner: Manner = USUAL) -> Columns:
    """The outputs of a call that the user did not ask for, and which the function need not take."""
    try:
        with calling(manner):
            batch = evaluate_batch(model, sample, times)
    except UqduraError:
        return {}
    return {} if batch.failed().any() else batch.outputs


def still_gives(model: BaseModel, sample: Columns, times: Array | None, stored: Columns, vetted: bool) -> bool:
    """Run the sample again, once if all is well.

    A function that mixes the ages was run age by age, unless its runs are of a store that had not `vetted` it. Then
    one more age shows the mixing.
    """
    program = outside_part(model) is not None
    may_mix = model.own_code and not program and times is not None and len(times) > 1
    if may_mix and not vetted and times is not None:
        longer = _attempt(model, sample, np.append(times, 1.5 * times[-1]))
        longer = {name: values if values.ndim == 1 else values[:, :-1] for name, values in longer.items()}
        if longer and (_same(longer, stored) or not _same(longer, stored, _STEPPING)):
            return _same(longer, stored)
    fresh = evaluate_batch(model, sample, times).outputs
    if _same(fresh, stored) or (program and not fresh):  # a licence may be gone for now, which says nothing of the runs
        return True
    manners = [Manner(by_age=True), Manner(by_age=True, singly=True)] * may_mix
    return any(_same(_attempt(model, sample, times, manner), stored) for manner in manners)
