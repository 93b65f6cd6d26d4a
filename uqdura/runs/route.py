"""Which route an analysis takes by default, and how its result says so."""

from dataclasses import dataclass
from typing import Final, Literal, TypeAlias

from uqdura.core.results import Result
from uqdura.runs.response import Response

Route: TypeAlias = Literal["direct", "corrected surrogate", "direct, after a poor surrogate"]
DIRECT: Final = "direct"
CORRECTED: Final = "corrected surrogate"
FELL_BACK: Final = "direct, after a poor surrogate"

_DECLARED, _TIMED = 1e-3, 1e-2
"""Seconds a run from which a model is costly. A timing must show more, so that a busy machine changes no route."""
_MOST_INPUTS, _MOST_AGES = 200, 1000
"""With more inputs a few hundred runs train nothing, and with more ages the correction takes too much memory."""
_WORDING = {
    CORRECTED: "Route: a surrogate corrected by fresh runs. The intervals hold for the full model, unless it has an "
    "isolated pocket that no run met. Give samples= to run the model alone.",
    FELL_BACK: "Route: the model alone, as a surrogate of it proved too poor.",
}


def is_costly(response: Response) -> bool:
    """Whether the model is known to be so slow that training a surrogate takes less than running it throughout."""
    model, cost = response.model, response.dispatcher.cost or 0.0
    fits = response.dimension <= _MOST_INPUTS and response.columns <= _MOST_AGES
    slow = cost >= (_TIMED if model.cost is None else _DECLARED)
    return not model.approximate and (model.in_rounds or (slow and fits))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Routed(Result):
    """The result of an analysis that may have gone by a surrogate.

    Attributes:
        route: "direct" if only the model that was given ran; "corrected surrogate" if the analysis trained one and
            corrected it with fresh runs; or "direct, after a poor surrogate".
    """

    route: Route = DIRECT

    def _notes(self) -> list[str]:
        cost, *others = super()._notes()
        return [cost, *([_WORDING[self.route]] if self.route in _WORDING else []), *others]
