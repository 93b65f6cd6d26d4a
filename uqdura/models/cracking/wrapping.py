"""`with_propagation`: which margin starts the corrosion, and the checks of its arguments."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from uqdura.core.arguments import LimitStateLike, ModelLike, Times
from uqdura.core.errors import InputError, check_choice
from uqdura.core.function_model import MARGIN, as_model
from uqdura.core.limit_states import LimitState, Margin, as_limit_state
from uqdura.core.model import BaseModel
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns
from uqdura.models.common import DEPASSIVATION
from uqdura.models.cracking import laws
from uqdura.models.cracking.model import Propagating, wrap
from uqdura.models.onset import span_of


def _by_outputs(name: str, outputs: Mapping[str, Any]) -> Margin:
    """The depassivation of a model that names no limit state."""
    for output in ("depassivation", MARGIN):
        if output in outputs:
            return Margin(output)
    if "depth" in outputs:
        return DEPASSIVATION["depassivation"]
    raise InputError(
        f"{name} has no depassivation: it gives {', '.join(outputs)}. Return its margin or the front's depth, or "
        'say what starts the corrosion, such as limit_state="critical_chloride - chloride".'
    )


@dataclass(frozen=True)
class _Returned(LimitState):
    """The same for a plain function, which names its outputs only when it runs."""

    model: str

    def __call__(self, inputs: Columns, outputs: Columns, times: Array | None) -> Array:
        return _by_outputs(self.model, outputs)(inputs, outputs, times)

    def may_read(self, name: str) -> bool:
        return name in ("depassivation", MARGIN, "depth", "cover")

    def __str__(self) -> str:
        return "depassivation"


def _depassivation(model: BaseModel, limit_state: LimitStateLike | None) -> LimitState:
    if isinstance(limit_state, str) and limit_state.isidentifier() and limit_state not in model.limit_states:
        return Margin(limit_state if model.own_code else check_choice("limit state", limit_state, model.outputs))
    if limit_state is not None or "depassivation" in model.limit_states:
        return as_limit_state("depassivation" if limit_state is None else limit_state, model.limit_states)
    if model.limit_states and not isinstance(model.limit_states.get(MARGIN), Margin):
        raise InputError(
            f"{model.name} has no limit state named depassivation. If one of {', '.join(model.limit_states)} starts "
            "the corrosion, give it as limit_state=."
        )
    return _Returned(model.name) if model.own_code else _by_outputs(model.name, model.outputs)


@overload
def with_propagation(
    model: PublishedModel,
    *,
    exposure: str | None = None,
    limit_state: str | None = None,
    ages: Times | None = None,
) -> PublishedModel: ...
@overload
def with_propagation(
    model: ModelLike,
    *,
    exposure: str | None = None,
    limit_state: LimitStateLike | None = None,
    ages: Times | None = None,
) -> BaseModel: ...
def with_propagation(
    model: ModelLike,
    *,
    exposure: str | None = None,
    limit_state: LimitStateLike | None = None,
    ages: Times | None = None,
) -> BaseModel:
    """The model followed by corrosion, with the limit states `cracking` (0.3 mm) and `spalling` (1 mm).

    It gains the inputs `corrosion_rate` (µm/year), `bar_diameter`, `splitting_strength`, `crack_growth`,
    `crack_width_limit` and `spalling_width`, and the outputs `attack` (µm) and `crack_width` (mm). Both phases see
    the same `cover`. Corrosion goes on once it has started, and the default limit state stays the model's own.

    Args:
        model: A built-in model, a surrogate or a function, with the limit state `depassivation`. A function that
            names no limit state may return that margin, or the front's `depth` in the unit of the cover.
        exposure: The class that gives the law of `corrosion_rate`: "XC3", "XC4", "XD2", "XD3", "XS1", "XS2" or "XS3".
            In any other, or without one, the rate must be among the inputs.
        limit_state: The margin that starts the corrosion, if it is not named `depassivation`.
        ages: The ages in years at which that margin is looked at. By default they widen with age, and are close
            for a sample whose margin has seasons or kinks. Give a few for a slow program, or many for a brief dip.

    Returns:
        A model for every analysis. That of a built-in model keeps its `case` and `to_frame`.

    Examples:
        >>> import uqdura as uq
        >>> model = uq.with_propagation(uq.models.get("fib-carbonation"), exposure="XC4")
        >>> curve = uq.reliability_curve(model, model.case("K1"), times=100, limit_state="cracking", seed=0)
        >>> round(curve.beta.item(), 1)
        1.6
    """
    inner = as_model(model)
    if isinstance(inner, Propagating) or "cracking" in inner.limit_states:
        raise InputError(f"{inner.name} has the limit state cracking already. Use it as it is.")
    if exposure is not None:
        exposure = check_choice("exposure class", str(exposure).strip().upper(), [*laws.RATES, *laws.WITHOUT_RATE])
    first, last = span_of(inner)
    nodes = None if ages is None else inner.check_times(ages)
    if first == last or (nodes is not None and len(nodes) < 2):
        remedy = "Fit the surrogate on ages from about 1 year on" if first == last else "Give more ages"
        raise InputError(f"One age cannot tell when corrosion starts. {remedy}.")
    return wrap(inner, _depassivation(inner, limit_state), exposure, None if nodes is None else np.asarray(nodes))


def from_option(model: PublishedModel, option: Any) -> PublishedModel:
    """The option `propagation=` of every built-in model: an exposure class, or keywords of `with_propagation`."""
    keywords = dict(option) if isinstance(option, Mapping) else {"exposure": option}
    for key in keywords:
        check_choice("key of propagation", key, ("exposure", "limit_state", "ages"))
    return with_propagation(model, **keywords)
