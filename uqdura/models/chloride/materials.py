"""The inputs of the transport models, and the materials of Pradelle 2017 immersed in seawater."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.inputs import Inputs
from uqdura.core.laws import LogNormal, Normal
from uqdura.models.chloride import fick
from uqdura.models.chloride.binding import ISOTHERMS
from uqdura.models.common import COVER

SEAWATER = {"chloride": 555.7, "sodium": 482.8, "potassium": 10.5, "magnesium": 53.9, "sulphate": 28.7}
"""In mol/m³ (Pradelle 2017, table 3.2). Sulphate is not given there: 2.76 g/L is assumed."""


def _concentration(name: str, symbol: str, description: str, default: float | None, lowest: float = 0) -> InputSpec:
    return InputSpec(
        name, "mol/m³", symbol=symbol, range=(lowest, 6000), guard=(0, np.inf), default=default, description=description
    )


def ion_inputs(ions: Sequence[str]) -> list[InputSpec]:
    """The initial and external concentrations of ions other than chloride."""
    symbols = {"sodium": "Na", "potassium": "K", "magnesium": "Mg", "sulphate": "SO₄"}
    absent = {"magnesium": 0.0}
    initial = [
        _concentration(f"initial_{ion}", f"{symbols[ion]}⁰", f"Initial {ion} of the pore solution", absent.get(ion))
        for ion in ions
    ]
    external = [
        _concentration(f"external_{ion}", f"{symbols[ion]}_ext", f"Concentration of {ion} at the face", SEAWATER[ion])
        for ion in ions
    ]
    return initial + external


# fmt: off
POROSITY = InputSpec("porosity", "-", symbol="φ", range=(0.01, 0.6), guard=(0.001, 1),
                     description="Porosity accessible to water")
DIFFUSIVITY = InputSpec("effective_diffusivity", "m²/s", symbol="D", range=(1e-16, 1e-9), guard=(1e-20, np.inf),
                        description="Effective chloride diffusivity, not the apparent one")
BINDER_CONTENT = InputSpec("binder_content", "kg/m³", symbol="B", range=(100, 1500), guard=(1, np.inf),
                           description="Cement and additions")
ADSORPTION_CAPACITY = InputSpec("adsorption_capacity", "mol/m³", symbol="C_ads", range=(0, 10_000), guard=(0, np.inf),
                                description="Binding sites per m³ of concrete")
INITIAL_FREE_CHLORIDE = _concentration("initial_free_chloride", "c⁰", "Initial chloride of the pore solution", 0.0)
EXTERNAL_CHLORIDE = _concentration("external_chloride", "c_ext", "Concentration of chloride at the face",
                                   SEAWATER["chloride"])

_COLUMNS = ("binder_content", "porosity", "effective_diffusivity", "linear_binding", "freundlich_coefficient",
            "freundlich_exponent", "adsorption_capacity", "initial_free_chloride", "initial_potassium",
            "initial_sodium", "initial_sulphate", "critical_chloride")
_MEANS: dict[str, tuple[float | None, ...]] = {  # tables 2.3, 3.2 and 3.3
    "M25":      (230, 0.159, 8.062e-12, 0.222, 0.303, 0.948, 347.15,  0,    93,   64,   1, 0.5),
    "BO":       (353, 0.124, 1.422e-12, 0.270, 0.908, 0.797, 424.26,  0,    93,   64,   1, 0.5),
    "M30FA":    (318, 0.137, 0.374e-12, 0.280, 0.373, 0.952, 438.23,  0,    93,   64,   1, 0.5),
    "M75SF":    (382, 0.084, 0.153e-12, 0.403, 0.403, 1.0,   639.10,  0,    170,  38,   1, 0.5),
    "M120SF":   (527, 0.074, 0.029e-12, 0.237, 0.237, 1.0,   375.85,  0,    170,  38,   1, 0.5),
    "LR59-III": (385, 0.120, 1.903e-12, 0.105, 0.162, 0.927, None,    49.5, 53.6, 34.3, 1, 0.65),
    "BO-III":   (342, 0.152, 2.110e-12, 0.225, 0.461, 0.880, None,    49.5, 53.6, 34.3, 1, 0.65),
    "C1":       (560, 0.159, 0.345e-12, 0.144, 2.677, 0.510, 230.26,  1,    156,  23,   1, 0.5),
    "Mo1":      (618, 0.192, 2.405e-12, 0.471, 16.36, 0.404, 807.35,  0.5,  272,  100,  1, 0.5),
    "Mo2":      (682, 0.220, 0.105e-12, 0.378, 11.25, 0.430, 1476.37, 2,    362,  94,   4, 0.5),
}

# Table 2.5: isotherms fitted to one measured profile, with chloride alone and with five ions.
_FITTED_COLUMNS = ("langmuir_coefficient", "langmuir_affinity", "double_layer_coefficient", "double_layer_affinity")
_FITTED = {
    "BO":  ((0.683, 0.011, 216.27, 3.330), (0.678, 0.010,  130.98, 2.194)),
    "C1":  ((0.665, 0.009, 210.18, 2.868), (0.605, 0.0081, 106.31, 1.745)),
    "Mo1": ((1.388, 0.005, 438.75, 1.563), (1.129, 0.0037, 340.21, 1.660)),
    "Mo2": ((0.674, 0.002, 213.08, 0.680), (0.549, 0.0015, 186.71, 1.104)),
}
# fmt: on

_BINDING_STRENGTHS = ("adsorption_capacity", *(isotherm.inputs[0].name for isotherm in ISOTHERMS.values()))
_SCATTER = {
    "critical_chloride": 0.44,
    "porosity": 0.1,
    "effective_diffusivity": 0.1,
    **dict.fromkeys(("cover", "initial_sodium", "initial_potassium", *_BINDING_STRENGTHS), 0.2),
}
_CORRELATED = "-correlated"

OVERLAY = "overlay_"
"""The prefix of a second layer's inputs. In the cases, that layer is 20 mm of the same material."""


def transport_inputs(binding: Sequence[InputSpec]) -> list[InputSpec]:
    """What every transport model takes, in the order of Pradelle 2017, eq. 3.1."""
    common = [COVER, fick.CRITICAL_CHLORIDE, POROSITY, DIFFUSIVITY]
    return [*common, *binding, BINDER_CONTENT, INITIAL_FREE_CHLORIDE, EXTERNAL_CHLORIDE]


def tabulated(material: str) -> dict[str, float]:
    """The printed means of a material, as far as they are given."""
    return {name: mean for name, mean in zip(_COLUMNS, _MEANS[material], strict=True) if mean is not None}


def _law(name: str, mean: float) -> Any:
    if name == "freundlich_exponent":  # the tabulated value belongs to the normal law before its truncation
        return Normal(mean=mean, cov=0.2).truncated(0, 1)
    return LogNormal(mean=mean, cov=_SCATTER[name]) if name in _SCATTER else mean


class Materials(Mapping[str, Mapping[str, Any]]):
    """The materials that have a model's inputs, each with independent laws and as `<name>-correlated`.

    The laws are built on request, since the correlated ones take a while.
    """

    def __init__(self, inputs: Sequence[InputSpec]) -> None:
        names = [spec.name for spec in inputs]
        needed = set(names) & {*_COLUMNS, *_FITTED_COLUMNS}
        self._means = {}
        for material in _MEANS:
            means = {"cover": 50.0, **tabulated(material)}
            if material in _FITTED:
                means |= zip(_FITTED_COLUMNS, _FITTED[material]["initial_sodium" in names], strict=True)
            means |= {OVERLAY + name: mean for name, mean in means.items()} | {"overlay_thickness": 20.0}
            known = {name: means[name] for name in names if name in means}
            if needed <= set(known):
                self._means[material] = known

    def __getitem__(self, name: str) -> Mapping[str, Any]:
        means = self._means[name.removesuffix(_CORRELATED)]
        laws = {key: _law(key.removeprefix(OVERLAY), mean) for key, mean in means.items()}
        if not name.endswith(_CORRELATED):
            return laws
        binding = next(key for key in laws if key in _BINDING_STRENGTHS)
        pairs = ("porosity", "effective_diffusivity"), ("porosity", binding), ("effective_diffusivity", binding)
        return Inputs(laws, dict(zip(pairs, (0.7, -0.7, -0.7), strict=True)))  # Pradelle 2017, §3.8

    def __iter__(self) -> Iterator[str]:
        return iter([*self._means, *(name + _CORRELATED for name in self._means)])

    def __len__(self) -> int:
        return 2 * len(self._means)
