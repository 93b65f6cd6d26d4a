"""Our laws as OpenTURNS distributions."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from uqdura.core import laws
from uqdura.core.discrete import Discrete
from uqdura.core.law import Law, Rescaled, Truncated

_EDGES = np.linspace(-7.0, 7.0, 2801)
"""Where a law that OpenTURNS lacks is cut into a histogram, fine enough for β to three decimals."""

_PLAIN_SCALES = (1e-6, 1e6)
"""OpenTURNS maps a normal law to standard space by a formula, in whose derivative it takes a coefficient such as 1e-11
for 0. Its FORM then ignores that input and gives too high a β, so beyond these scales the law goes in another class."""

_NO_CUT = 30.0  # standard deviations


def openturns_law(law: Law) -> Any:
    """The same law in OpenTURNS: of its own family where there is one, and otherwise as a fine histogram."""
    import openturns as ot

    found = _equivalent(law)
    normal = ot.Distribution(found).getImplementation().getClassName() == "Normal"
    if normal and not _PLAIN_SCALES[0] < law.std < _PLAIN_SCALES[1]:
        return ot.TruncatedNormal(law.mean, law.std, law.mean - _NO_CUT * law.std, law.mean + _NO_CUT * law.std)
    return found


def _equivalent(law: Law) -> Any:
    import openturns as ot

    match law:
        case laws.Normal():
            return ot.Normal(law.mean, law.std)
        case laws.LogNormal():
            return ot.LogNormalMuSigma(law.mean, law.std, 0.0).getDistribution()
        case laws.Gumbel():
            return ot.GumbelMuSigma(law.mean, law.std).getDistribution()
        case laws.Weibull():
            return ot.WeibullMinMuSigma(law.mean, law.std, 0.0).getDistribution()
        case laws.Gamma():
            return ot.GammaMuSigma(law.mean, law.std, 0.0).getDistribution()
        case laws.Beta():
            return ot.BetaMuSigma(law.mean, law.std, law.lower, law.upper).getDistribution()
        case laws.Uniform():
            return ot.Uniform(law.lower, law.upper)
        case laws.Triangular():
            return ot.Triangular(law.lower, law.mode, law.upper)
        case Discrete():
            family = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined
            return family(law.values[:, None], law.probabilities)
        case Truncated():
            bounds, far = np.array([law.lower, law.upper]), law.from_standard(np.array([-9.0, 9.0]))
            return ot.TruncatedDistribution(
                _equivalent(law.base), ot.Interval(*np.where(np.isinf(bounds), far, bounds).tolist())
            )
        case Rescaled():
            return _equivalent(law.base) * law.scale + law.shift
    if hasattr(own := getattr(law, "distribution", None), "computeQuantile"):
        return own
    edges, first = np.unique(law.from_standard(_EDGES), return_index=True)
    return ot.Histogram(float(edges[0]), np.diff(edges), np.diff(ndtr(_EDGES[first])) / np.diff(edges))
