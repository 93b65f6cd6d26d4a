"""How an input varies over a surface, and the cells on which it is drawn."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.types import Array

MOST_CELLS = 40_000
_LENGTH = 2.0
"""In m, for the cover and the concrete: assumed, from published scales of fluctuation of 2 to 3.5 m."""
_STRENGTH_LENGTH = 5.0  # JCSS Probabilistic Model Code
_OF_ONE_SPOT = ("critical_chloride", "critical_content", "corrosion_rate", "corrosion_current", "pitting_factor")
"""What happens at one spot of one bar is taken as independent between cells."""


@dataclass(frozen=True)
class Field:
    """How one input varies over a surface. It keeps its law at every point.

    Its normal scores at a distance h have the correlation `reducible + (1 − reducible) · exp(−(h / length)^p)`.

    Args:
        length: The correlation length, in m; 0 makes the cells independent. A scale of fluctuation is √π times it
            for the Gaussian kernel, and twice it for the exponential.
        reducible: The share of the variance that the whole structure has in common; by default the input's own.
        kernel: "gaussian" (p = 2) or "exponential" (p = 1).

    Examples:
        >>> import uqdura as uq
        >>> uq.Field(length=2, reducible=0.3).kernel
        'gaussian'
    """

    length: float = _LENGTH
    _: KW_ONLY
    reducible: float | None = None
    kernel: Literal["gaussian", "exponential"] = "gaussian"

    def __post_init__(self) -> None:
        check_choice("kernel", self.kernel, ("gaussian", "exponential"))
        if check_number("length", self.length) < 0:
            raise InputError(f"length is a correlation length in m, 0 or more; got {self.length}.")
        if self.reducible is not None and not 0 <= check_number("reducible", self.reducible) <= 1:
            raise InputError(f"reducible is a share from 0 to 1; got {self.reducible}.")

    def correlation(self, first: Array, second: Array) -> Array:
        """That of the varying part between two sets of points `(n, axes)`, by OpenTURNS' covariance model."""
        import openturns as ot

        model, scale = (
            (ot.SquaredExponential, self.length / np.sqrt(2))
            if self.kernel == "gaussian"
            else (ot.ExponentialModel, self.length)
        )
        points = (ot.Sample(np.array(each, dtype=float, order="C")) for each in (first, second))
        return np.array(model([scale] * first.shape[1], [1.0]).computeCrossCovariance(*points))


def default_field(name: str) -> Field:
    return Field(0.0 if name.startswith(_OF_ONE_SPOT) else _STRENGTH_LENGTH if "strength" in name else _LENGTH)


def read_fields(fields: Any) -> dict[str, Field]:
    """`fields` as a user gives them: by input, a `Field` or its keywords."""
    read = {}
    for name, item in (fields if isinstance(fields, Mapping) else {} if fields is None else {"": None}).items():
        if isinstance(item, Mapping):
            item = Field(**{check_choice("key", k, ("length", "reducible", "kernel")): v for k, v in item.items()})
        if not isinstance(item, Field):
            raise InputError('fields maps inputs to their fields: {"cover": uq.Field(length=2, reducible=0.3)}.')
        read[name] = item
    return read


class Grid:
    """Equal cells, no larger than `cell`, on a rectangle with the origin at a corner. `x` runs along its length."""

    def __init__(self, surface: Any, cell: float) -> None:
        if isinstance(surface, str) or np.shape(surface) != (2,):
            raise InputError("surface is (length, width) in m, such as (12, 3).")
        self.size = np.array([check_number("A side of the surface", side) for side in surface])
        if self.size.min() <= 0 or check_number("cell", cell) <= 0:
            raise InputError(f"The surface and the cell are lengths in m, above 0; got {tuple(surface)} and {cell}.")
        counts = np.ceil(self.size / cell - 1e-9).clip(1)
        if counts.prod() > MOST_CELLS:
            raise InputError(
                f"Cells of {cell:g} m make {counts.prod():,.0f} on this surface, over the limit of {MOST_CELLS:,}. "
                "Check that both are in m, and take larger cells or a part of the surface."
            )
        self.steps, self.count = self.size / counts, int(counts.prod())
        self.x, self.y = ((np.arange(count) + 0.5) * step for count, step in zip(counts, self.steps, strict=True))

    @property
    def centres(self) -> Array:
        """`(cells, 2)`, with y running fastest."""
        return np.column_stack([np.repeat(self.x, len(self.y)), np.tile(self.y, len(self.x))])

    def cell_of(self, points: Array) -> Array:
        along, across = np.minimum(points // self.steps, [len(self.x) - 1, len(self.y) - 1]).astype(int).T
        return along * len(self.y) + across
