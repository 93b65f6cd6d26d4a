"""The three unlike cases of every comparison: a chloride margin, a logarithmic carbonation margin, and a beam."""

from collections.abc import Callable
from dataclasses import dataclass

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


def margin(cover, convection, surface, critical, diffusivity, ageing, temperature, activation, t):
    spread = np.exp(activation * (1 / 293 - 1 / temperature)) * diffusivity * (0.0767 / t) ** ageing * t
    return cover - convection - 2 * erfcinv(np.minimum(critical / surface, 1)) * np.sqrt(spread)


MODEL = uq.Model(margin, cost=1e-6)


def log_margin(cover, resistance, humidity, co2, curing, exponent, weather, error, t):
    rate = ((1 - humidity**5) / (1 - 0.65**5)) ** 2.5 * (curing / 7) ** -exponent * resistance * co2
    return np.log(cover / (error * np.sqrt(2 * rate * t) * (0.0767 / t) ** weather))


def bending(strength, diameter, rate, load, t):
    return 1.3e-3 * strength * (diameter - 2 * rate * t**2 / (t + 20)) ** 2 - load


@dataclass(frozen=True)
class Case:
    """A margin with its laws and ages, and the runs that train a surrogate of it."""

    name: str
    function: Callable
    inputs: uq.Inputs
    times: np.ndarray
    runs: int

    @property
    def model(self):
        return uq.Model(self.function, cost=1e-6)

    def on_rows(self, x, t=None):
        """The margins of a matrix of samples: the vectorised function that the peers get."""
        return self.function(*np.asarray(x).T[:, :, None], self.times if t is None else t)

    def draws(self, count, seed, design="random"):
        return self.inputs.sample(count, design=design, seed=seed).to_numpy()

    def openturns_laws(self):
        import openturns as ot

        ot.TBB.SetThreadsNumber(1)
        ot.Log.Show(ot.Log.NONE)
        return [self.inputs.to_openturns().getMarginal(i) for i in range(self.inputs.dimension)]


_CARBONATION = {
    "cover": uq.LogNormal(mean=32, std=7),
    "resistance": uq.LogNormal(mean=5000, std=1800),
    "humidity": uq.Beta(mean=0.7, std=0.06, lower=0.4, upper=0.95),
    "co2": uq.LogNormal(mean=8.2e-4, std=1e-4),
    "curing": uq.LogNormal(mean=4, std=1),
    "exponent": uq.LogNormal(mean=0.567, std=0.024),
    "weather": uq.Beta(mean=0.05, std=0.02, lower=0, upper=0.2),
    "error": uq.LogNormal(mean=1, std=0.15),
}
_BEAM = {
    "strength": uq.LogNormal(mean=560, std=30),
    "diameter": uq.Normal(mean=20, std=0.4),
    "rate": uq.LogNormal(mean=0.02, std=0.008),
    "load": uq.Gumbel(mean=140, std=20),
}
CASES = [
    Case("chloride", margin, INPUTS, np.linspace(10, 100, 10), 200),
    Case("carbonation", log_margin, uq.Inputs(_CARBONATION), TIMES, 500),
    Case("beam", bending, uq.Inputs(_BEAM), np.linspace(4, 100, 25), 150),
]


def unexplained(predicted, exact):
    """1 − Q², averaged over the ages."""
    return float(np.mean(((np.asarray(predicted) - exact) ** 2).mean(axis=0) / exact.var(axis=0)))
