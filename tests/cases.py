"""Models with known answers that several test files use."""

import numpy as np
from scipy.special import erfc

import uqdura as uq

AGES = [10, 25, 50, 100]

ISHIGAMI_INPUTS = uq.Inputs({name: uq.Uniform(lower=-np.pi, upper=np.pi) for name in "abc"})
_PARTS = np.array([0.5 * (1 + 0.1 * np.pi**4 / 5) ** 2, 49 / 8, 8 * 0.01 * np.pi**8 / 225])
_A, _B, ISHIGAMI_PAIR = _PARTS / _PARTS.sum()
ISHIGAMI_FIRST, ISHIGAMI_TOTAL = [_A, _B, 0], [_A + ISHIGAMI_PAIR, _B, ISHIGAMI_PAIR]


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def normals(correlation=None, **stds):
    return uq.Inputs({name: uq.Normal(mean=0, std=std) for name, std in stds.items()}, correlation)


def erfc_margin(c, D, Cs, Ccrit, t):
    return Ccrit - Cs * erfc(c / (2 * np.sqrt(D * t)))


ERFC_INPUTS = uq.Inputs(
    {
        "c": uq.LogNormal(mean=50, std=8),
        "D": uq.LogNormal(mean=20, std=6),
        "Cs": uq.LogNormal(mean=3, std=1),
        "Ccrit": uq.LogNormal(mean=0.6, std=0.15),
    }
)


def root_law(cover, rate, t):
    return cover - rate * np.sqrt(t)


ROOT_INPUTS = uq.Inputs({"cover": uq.Normal(mean=30, std=4), "rate": uq.Normal(mean=3, std=0.5)})


def root_beta(times, cover=30):
    times = np.asarray(times, dtype=float)
    return (cover - 3 * np.sqrt(times)) / np.sqrt(16 + 0.25 * times)


def built_in(name, case):
    model = uq.models.get(name)
    return model, model.case(case)


def black_box(name, case, limit_state=None):
    """A built-in model's margin as a plain function that declares nothing, with its inputs."""
    model, inputs = built_in(name, case)

    def margin(t, **x):
        outputs = model.evaluate({key: value[:, 0] for key, value in x.items()}, t)
        return (
            x["critical_chloride"] - outputs["chloride"] if limit_state == "content" else x["cover"] - outputs["depth"]
        )

    return margin, inputs


# The simplified carbonation models have no published cases.
DIFFUSIVITY = {"effective_co2_diffusivity": 2e-8}
HYDRATES = {**DIFFUSIVITY, "portlandite": 1000, "csh": 400, "alite": 50, "belite": 25}
DRYING = {"vapour_diffusivity": 1e-7, "vapour_deficit": 0.004, "evaporable_water": 100}
SIMPLIFIED_INPUTS = {
    "ying-yu": {**DIFFUSIVITY, "co2_absorption": 0.02, "concrete_density": 2400},
    "papadakis": HYDRATES,
    "bakker": {**DIFFUSIVITY, **DRYING, "co2_binding_capacity": 100, "dry_spell": 20, "wet_spell": 10},
    "ceb": {**DIFFUSIVITY, "co2_binding_capacity": 100},
    "duracrete-carbonation": {"inverse_resistance": 1e-10, "test_factor": 1.25, "test_error": 315.5},
    "miragliotta": {**HYDRATES, "ferrite": 10, "aluminate": 20, "porosity": 0.15, "pore_saturation": 0.6},
    "oxand": {"compressive_strength": 40.2},
    "hyvert": {**DIFFUSIVITY, "paste_fraction": 0.25, "crystal_calcium": 5, "csh_calcium": 7},
}
