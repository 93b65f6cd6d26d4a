"""How often the intervals of `propagate` cover, and how often a fitted law's fractiles are passed."""

import warnings
from unittest import mock

import numpy as np
from scipy import stats

import uqdura as uq
from uqdura.distributions import estimates
from verification.tables import markdown

REPEATS, FITS = 1000, 300
OUTPUTS = {
    "Normal": stats.norm(),
    "Lognormal, CoV 0.5": stats.lognorm(np.sqrt(np.log(1.25))),
    "Exponential": stats.expon(),
    "Lognormal, CoV 1.3": stats.lognorm(1.0),
    "Lognormal, CoV 2.9": stats.lognorm(1.5),
    "Weibull, shape 0.7": stats.weibull_min(0.7),
    "Student, 5 degrees": stats.t(5),
    "Poisson, mean 2 (ties)": stats.poisson(2),
}
TRUTHS = {
    "Normal, CoV 0.2": uq.Normal(mean=40, cov=0.2),
    "Lognormal, CoV 0.2": uq.LogNormal(mean=40, cov=0.2),
    "Lognormal, CoV 0.5": uq.LogNormal(mean=40, cov=0.5),
    "Gamma, CoV 0.3": uq.Gamma(mean=40, cov=0.3),
    "Weibull, CoV 0.2": uq.Weibull(mean=40, cov=0.2),
    "Gumbel, CoV 0.2": uq.Gumbel(mean=40, cov=0.2),
    "Beta on [20, 70] (no family)": uq.Beta(mean=40, std=8, lower=20, upper=70),
}


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def coverage(law, samples: int, repeats: int = REPEATS) -> dict[str, float]:
    """The share of repeats whose interval holds the exact value. Each repeat stands as one age of a sample."""
    ordered = np.sort(law.rvs((samples, repeats), random_state=np.random.default_rng(0)).astype(float), axis=0)
    mean, std = estimates.moments(ordered)
    found = {
        "mean": (mean, law.mean()),
        "std": (std, law.std()),
        "5 %": (estimates.quantile(ordered, 0.05), law.ppf(0.05)),
        "99.9 %": (estimates.quantile(ordered, 0.999), law.ppf(0.999)),
        "cdf": (estimates.cdf(ordered, law.ppf(0.9)), law.cdf(law.ppf(0.9))),
    }
    shares = {name: np.mean((each.lower <= exact) & (exact <= each.upper)) for name, (each, exact) in found.items()}
    return shares | {"warned": np.mean(estimates.runs_behind_variance(ordered) < estimates.TRUSTED_RUNS)}


def exceedance(truth, count: int, repeats: int, **options) -> np.ndarray:
    """How often a new reading is under the 1 % and 5 % fractiles and over the 95 % one: widened, then plain."""
    rng, found = np.random.default_rng(0), []
    untested = mock.patch("uqdura.distributions.fitting.goodness_of_fit", lambda *_: (0.0, 1.0))
    with warnings.catch_warnings(), untested:  # the law does not depend on the p-values, which take most of the time
        warnings.simplefilter("ignore", uq.UqduraWarning)
        for _ in range(repeats):
            fit = uq.fit_law(truth.from_standard(rng.standard_normal(count)), seed=0, **options)
            for law in (fit.law, next(iter(fit.laws.values()))):
                found.append(np.abs([0, 0, 1] - truth.cdf(law.ppf(np.array([0.01, 0.05, 0.95])))))
    return np.reshape(found, (repeats, 2, 3)).mean(axis=0)


def tables():
    rows = [
        [name, f"{samples:,}", *map(percent, coverage(law, samples).values())]
        for name, law in OUTPUTS.items()
        for samples in (100, 10_000)
    ]
    header = ["Output", "Samples", "Mean", "Std", "5 % quantile", "99.9 % quantile", "cdf", "Warned"]
    yield "distributions.md", "coverage", markdown(header, rows)
    rows = []
    for name, truth in TRUTHS.items():
        widened, plain = exceedance(truth, 8, FITS)
        rows.append([name, *map(percent, [*widened[[1, 2, 0]], plain[1]])])
    header = ["True law", "Under the 5 %", "Over the 95 %", "Under the 1 %", "Under the plain fit's 5 %"]
    yield "distributions.md", "fractiles", markdown(header, rows)
