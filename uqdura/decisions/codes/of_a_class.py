"""The model and the inputs that `code_check` would use, for any other analysis."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uqdura.core.arguments import InputsLike
from uqdura.core.errors import InputError
from uqdura.core.inputs import as_inputs, correlated_as
from uqdura.decisions.code_tables import CodeTables
from uqdura.decisions.codes.assumptions import USUAL_COVER_STD
from uqdura.decisions.codes.case import Case, check_site
from uqdura.decisions.codes.concretes import ConcreteLike, read_concrete
from uqdura.decisions.codes.prescription import CodeLike, Rules
from uqdura.decisions.solving import check_life
from uqdura.models.climate import ClimateLike, as_climate


def class_case(
    exposure: str,
    *,
    concrete: ConcreteLike | None = None,
    inputs: InputsLike | None = None,
    climate: ClimateLike = None,
    cover: float | None = None,
    cover_std: float = USUAL_COVER_STD,
    code: CodeLike = "EN 1992-1-1:2004",
    life: float = 50,
    tables: CodeTables | None = None,
    structural_class: str | None = None,
    slab: bool = False,
    quality_control: bool = False,
    adjustments: Sequence[str] = (),
    bar_diameter: float = 0.0,
    **of_the_concrete: Any,
) -> Case:
    """The case of a class, with `code_check`'s keywords. It runs no analysis and gives no warning: read its `notes`.

    The cover is the one in `inputs`; or else lognormal about the mean `cover` in mm, which by default is the code's.
    """
    member: dict[str, Any] = {"structural_class": structural_class, "slab": slab, "quality_control": quality_control}
    member |= {"cover_std": cover_std, "adjustments": adjustments, "bar_diameter": bar_diameter}
    rules, given = Rules(code, tables, check_life(life), **member), as_inputs(inputs or {})
    if (exposure := rules.exposure(exposure)) == "X0":
        raise InputError("X0 has no risk of corrosion, so no model stands for it. Choose another class.")
    described = read_concrete(concrete, rules.like(exposure), rules.tables, **of_the_concrete)
    site = correlated_as(given, {name: value for name, value in given.as_written().items() if name != "cover"})
    case, prescribed = rules.apply(exposure, described, check_site(site), as_climate(climate))
    if "cover" in given:
        whole = correlated_as(given, {**case.inputs.as_written(), "cover": given.as_written()["cover"]})
        defaults = {name: value for name, value in case.defaults.items() if name != "cover"}
        return replace(case, inputs=case.model.bind(whole)[0], given=case.given | {"cover"}, defaults=defaults)
    if cover is None and np.isnan(prescribed.cover):
        raise InputError(f"{prescribed.reason} Give the cover yourself.")
    return case.with_cover(prescribed.cover if cover is None else cover, cover_std)
