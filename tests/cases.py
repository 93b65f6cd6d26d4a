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
