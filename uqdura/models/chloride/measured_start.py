"""Whether a measured profile can have come from the exposure under which it is to go on."""

import numpy as np

from uqdura.core.inputs import Inputs
from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.models.chloride.binding import Isotherm, one_percent
from uqdura.models.chloride.exposure import Exposure
from uqdura.models.chloride.materials import EXTERNAL_CHLORIDE

_LEACHES = 1.1  # the profile's peak over what the exposure keeps at the face; less is within a measurement's error
_SOAKS = 1.5  # the reverse. It is wider, as the face's content is extrapolated and may still be building up


def disagreement(isotherm: Isotherm, exposure: Exposure, profile: Array, inputs: Inputs) -> list[str]:
    """The warning for a start that the typical sample's exposure would wash out, or would never have left so low."""
    x = {name: np.array([[value.median if isinstance(value, Law) else value]]) for name, value in inputs.items()}
    factor, unit = exposure.surface_factor(exposure.start, "right"), one_percent(x["binder_content"])
    kept = (isotherm.total(x, factor * x["external_chloride"]) / unit).item()
    depths, contents = profile.T
    peak = face = float(contents.max())
    if len(depths) > 1:
        face = max(peak, contents[0] + (contents[0] - contents[1]) * depths[0] / (depths[1] - depths[0]))
    if peak > _LEACHES * kept:
        effect = "The start leaches out, so the open face looks too good, and an overlay worse than none."
    elif kept > _SOAKS * face and exposure.start > 0 and contents[-1] < peak:
        effect = "Ingress speeds up at the start, so the open face looks too bad, and an overlay too good."
    else:
        return []
    needed = isotherm.free(x, peak * unit).item() / factor if factor else np.inf
    if needed <= EXTERNAL_CHLORIDE.range[1]:
        remedy = f"set external_chloride to about {needed:.3g} mol/m³, or calibrate the binding"
    else:
        remedy = "calibrate the binding" if factor else "raise surface_history at start_age"
    return [
        f"The measured start and the exposure disagree: initial_profile reaches {peak:.3g} % of binder, and "
        f"external_chloride keeps the face at {kept:.3g}. {effect} Unless the exposure has changed, {remedy}."
    ]
