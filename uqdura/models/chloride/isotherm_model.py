"""A binding isotherm on its own, as a model to calibrate."""

from uqdura.core.declarations import InputSpec
from uqdura.core.errors import check_choice
from uqdura.core.function_model import Model
from uqdura.core.types import Array
from uqdura.models.chloride.binding import ISOTHERMS

FREE_CHLORIDE = InputSpec("free_chloride", "mol/m³", range=(0, 10_000), description="Chloride in the pore solution")


def isotherm_model(binding: str) -> Model:
    """`bound_chloride` in mol/m³ of concrete. Its parameters have the names that the transport models use."""
    isotherm = ISOTHERMS[check_choice("binding", binding, ISOTHERMS)]

    def binding_isotherm(**x: Array) -> dict[str, Array]:
        return {"bound_chloride": isotherm.function(x["free_chloride"], *(x[spec.name] for spec in isotherm.inputs))}

    model = Model(binding_isotherm, units={"bound_chloride": "mol/m³"}, cost=1e-7)
    model.inputs = {spec.name: spec for spec in (FREE_CHLORIDE, *isotherm.inputs)}
    return model
