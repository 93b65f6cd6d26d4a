"""An OpenTURNS function, called as a user's own function is: by keywords, on arrays that broadcast."""

from typing import Any

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.types import Array


def is_openturns_function(value: object) -> bool:
    """Told without importing OpenTURNS."""
    from_openturns = any(kind.__module__.startswith("openturns") for kind in type(value).__mro__)
    return from_openturns and hasattr(value, "getInputDescription")


class OpenTurnsFunction:
    """Its `inputs` and `outputs` are named by the function's descriptions."""

    def __init__(self, function: Any) -> None:
        import openturns as ot

        try:
            self.function = ot.Function(function)
        except (TypeError, NotImplementedError):
            raise InputError(
                f"An OpenTURNS {type(function).__name__} is no model. Give an openturns.Function, from points to "
                "points; an input of it named t takes the ages."
            ) from None
        self.inputs, self.outputs = list(function.getInputDescription()), list(function.getOutputDescription())
        for side, names in (("Input", self.inputs), ("Output", self.outputs)):
            if "" in names or len(set(names)) < len(names):
                raise InputError(
                    f"The OpenTURNS function needs a distinct name for each {side.lower()}; it has {names}. "
                    f"Call its set{side}Description([...])."
                )
        self.__name__ = self.function.getName().replace("Unnamed", "the OpenTURNS function")

    def __call__(self, /, **arguments: Array | float) -> dict[str, Array]:
        import openturns as ot

        columns = np.broadcast_arrays(*(arguments[name] for name in self.inputs))
        values = np.asarray(self.function(ot.Sample(np.column_stack([column.ravel() for column in columns]))))
        return {name: values[:, i].reshape(columns[0].shape) for i, name in enumerate(self.outputs)}
