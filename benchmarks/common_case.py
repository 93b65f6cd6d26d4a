"""The case of every comparison: fib's chloride margin with 8 non-normal inputs, two of them beta, at 50 ages."""

import numpy as np
from scipy.special import erfcinv

import uqdura as uq

TIMES = np.linspace(2, 100, 50)
INPUTS = uq.Inputs(
    {
        "cover": uq.LogNormal(mean=55, std=8),
        "convection": uq.Beta(mean=8.9, std=5.6, lower=0, upper=50),
        "surface": uq.LogNormal(mean=3, std=0.6),
        "critical": uq.LogNormal(mean=0.6, std=0.1),
        "diffusivity": uq.LogNormal(mean=218, std=44),  # mm²/year, a scale that the peers' defaults can handle
        "ageing": uq.Beta(mean=0.6, std=0.15),
        "temperature": uq.LogNormal(mean=284, std=5),
        "activation": uq.LogNormal(mean=4800, std=700),
    }
)
NAMES = list(INPUTS)


def margin(cover, convection, surface, critical, diffusivity, ageing, temperature, activation, t):
    spread = np.exp(activation * (1 / 293 - 1 / temperature)) * diffusivity * (0.0767 / t) ** ageing * t
    return cover - convection - 2 * erfcinv(np.minimum(critical / surface, 1)) * np.sqrt(spread)


MODEL = uq.Model(margin, cost=1e-6)


def on_rows(x, t=TIMES):
    """The margins of a matrix of samples: the vectorised function that the peers get."""
    return margin(*np.asarray(x).T[:, :, None], t)


def draws(count, seed, design="random"):
    return INPUTS.sample(count, design=design, seed=seed).to_numpy()


def unexplained(predicted, exact):
    """1 − Q², averaged over the ages."""
    return float(np.mean(((np.asarray(predicted) - exact) ** 2).mean(axis=0) / exact.var(axis=0)))


def openturns_laws():
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    ot.Log.Show(ot.Log.NONE)
    return [
        ot.BetaMuSigma(law.mean, law.std, law.lower, law.upper).getDistribution()
        if isinstance(law, uq.Beta)
        else ot.LogNormalMuSigma(law.mean, law.std).getDistribution()
        for law in INPUTS.laws.values()
    ]
