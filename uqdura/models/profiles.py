"""The option `profiles=` of the models that solve over depth."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.types import Array
from uqdura.models.common import shown

Profiles: TypeAlias = bool | Sequence[float] | Array | None


def read_positions(profiles: Profiles, shallowest: float = 0.0) -> Array | None:
    """The sorted depths in mm: none for False, and every 2 mm down to 100 mm for True."""
    if profiles is None or isinstance(profiles, bool):
        return np.linspace(0.0, 100.0, 51) if profiles else None
    try:
        positions = np.array(profiles, dtype=float)
    except (TypeError, ValueError):
        positions = np.empty(0)
    if positions.ndim != 1 or not positions.size or not np.isfinite(positions).all() or positions.min() < shallowest:
        raise InputError(f"profiles is True or a list of depths in mm, such as [0, 10, 25, 50]; got {shown(profiles)}.")
    return np.unique(positions)
