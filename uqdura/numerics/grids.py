"""One-dimensional finite-volume grids."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uqdura.numerics.types import Array


@dataclass(frozen=True)
class Grid:
    """Cells between `faces`, whose last axis runs inwards from the exposed face."""

    faces: Array

    @cached_property
    def centres(self) -> Array:
        return (self.faces[..., 1:] + self.faces[..., :-1]) / 2

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.faces)

    @cached_property
    def spacings(self) -> Array:
        """The distance across each cell's outer face: from the surface to the first centre, then between centres."""
        return np.diff(self.centres, prepend=self.faces[..., :1])
