"""What a user should know of the propagation phase."""

import numpy as np

from uqdura.core.model import BaseModel
from uqdura.core.types import Columns
from uqdura.models.cracking.laws import first_crack_attack

_NOTABLE = 0.01  # of the samples
_CHLORIDE_INPUTS = {"critical_chloride", "critical_chloride_per_volume", "critical_content"}


def of_the_laws(x: Columns, model: BaseModel, exposure: str | None) -> list[str]:
    """Where the attack at the first crack, or the rate of the class, does not suit the case."""
    notes = []
    if (share := np.mean(first_crack_attack(x) < 0)) > _NOTABLE:
        notes.append(
            f"In {share:.0%} of the samples splitting_strength is so high that Rodriguez's attack at the first crack "
            "is negative. It is taken as 0, so the cover cracks as soon as corrosion starts, which errs early."
        )
    chloride = not _CHLORIDE_INPUTS.isdisjoint(model.inputs)
    if exposure and (exposure.startswith("XC") == chloride) and (chloride or "carbonation" in model.name):
        notes.append(
            f"{exposure} is no class of {'chloride' if chloride else 'carbonation'}, which {model.name} describes, so "
            f"its corrosion rate does not suit. Choose {'an XD or XS' if chloride else 'an XC'} class."
        )
    if exposure and (bar := model.options.get("bar", "black")) != "black":
        notes.append(
            f"The corrosion rate of {exposure} is that of black steel, and the bars are {bar}. If theirs is known, "
            "give it as corrosion_rate and leave exposure out."
        )
    return notes
