"""The outputs that the option `profiles=` adds to the transport models."""

from collections.abc import Sequence

from uqdura.core.declarations import OutputSpec
from uqdura.core.types import Array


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
