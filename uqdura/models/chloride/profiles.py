"""The option `profiles=` of the transport models, and the outputs that it adds."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from uqdura.core.declarations import OutputSpec
from uqdura.core.errors import InputError
from uqdura.core.types import Array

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
        raise InputError(f"profiles is True or a list of depths in mm, such as [0, 10, 25, 50]; got {profiles!r}.")
    return np.unique(positions)


def profile_outputs(positions: Array | None, other_ions: Sequence[str] = ()) -> list[OutputSpec]:
    """Free and total chloride, and the concentration of each other ion."""
    if positions is None:
        return []
    fields = [
        ("free_chloride", "mol/m³", "Chloride in the pore solution"),
        ("total_chloride", "% of binder", "Free and bound chloride"),
        *((ion, "mol/m³", f"{ion.capitalize()} in the pore solution") for ion in other_ions),
    ]
    unrelated, dims = ("cover", "critical_chloride"), ("time", "position")
    return [
        OutputSpec(f"{name}_profile", unit, description=description, dims=dims, independent_of=unrelated)
        for name, unit, description in fields
    ]
