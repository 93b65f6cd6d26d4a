"""A surrogate's failure probability, corrected by full-model runs so that it is unbiased whatever the surrogate.

    P_f = Σ_j w_j·Î_j + mean over fresh runs of w_j·(I_j − Î_j) / q_j

Î is the surrogate's indicator on a large population with importance weights w. I is the full model's, at points of
that population drawn with the probabilities q: mostly where the two may differ, and partly everywhere.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from uqdura.core.types import Array
from uqdura.numerics.probability import Z95, beta_of, density
from uqdura.reliability.mixture import Mixture, fit_mixture
from uqdura.reliability.problem import Estimate, Problem
from uqdura.reliability.subset import rare_side, subset_run

Scores: TypeAlias = Callable[[Array], Array]
"""Maps points to the surrogate's margin over the standard deviation of its error, (n, ages)."""

_EVERYWHERE = 0.15
_FARTHEST = 7.0
_SURE = 5.0


class Seen(NamedTuple):
    """The full model's margins at the guiding runs, and the surrogate's scores there had it not seen them."""

    margins: Array
    scores: Array


def _doubt(scores: Array) -> Array:
    """The chance that the surrogate has the sign wrong. Its tail is heavy, as surrogates' errors are."""
    return 0.5 / (1 + np.minimum(np.abs(scores), 1e4) ** 2 / 2.5) ** 3


@dataclass
class Population:
    """Weighted points that cover each age's rarer event, and the surrogate's scores on them.

    At the ages marked `survival` the scores are negated, so that the event is always a score ≤ 0.
    """

    u: Array
    weights: Array
    scores: Array
    survival: Array

    @staticmethod
    def draw(scores: Scores, dimension: int, size: int, rng: np.random.Generator) -> "Population":
        survival = (scores(rng.standard_normal((500, dimension))) <= 0).mean(axis=0) > 0.5
        signed, everywhere = rare_side(scores, survival), np.ones(len(survival), dtype=bool)
        groups = []
        for reach in (0.0, 2.0):  # where the surrogate sees the event, and where it cannot rule it out
            events = subset_run(_shifted(signed, reach), dimension, everywhere, 600, rng, lambda: np.inf, 1e-9).events
            groups += [(u, np.ones(len(u))) for u in events]
        learnt = fit_mixture(groups, sum(len(u) for u, _ in groups) / 3, rng)
        wide = Mixture.standard(dimension, 1 + 4 / dimension**0.5)
        proposal = Mixture.blend((0.2, Mixture.standard(dimension)), (0.1, wide), (0.7, learnt))
        u = proposal.sample(size, rng)
        parts = [signed(part).clip(-1e6, 1e6).astype(np.float32) for part in np.array_split(u, 1 + size // 20_000)]
        return Population(u, proposal.weights(u) / size, np.concatenate(parts), survival)

    def chances(self) -> Array:
        """The q that minimise the summed variance of β over the ages, with a share spread everywhere."""
        # An age with no event in sight must not take all the runs, so the doubt counts towards its probability.
        likely = np.array([self.weights @ np.maximum(score <= 0, _doubt(score)) for score in self.scores.T])
        worth = 1 / density(beta_of(likely).clip(-_FARTHEST, _FARTHEST))
        stakes = np.array(
            [each * (self.weights @ _doubt(score)) for each, score in zip(worth, self.scores.T, strict=True)]
        )
        worth /= np.maximum(stakes / 0.3, 1)
        risk = sum(each**2 * _doubt(score.astype(float)) for each, score in zip(worth, self.scores.T, strict=True))
        aimed = self.weights * np.sqrt(risk)
        broad = (self.weights / self.weights.sum() + 1 / len(self.u)) / 2
        return (1 - _EVERYWHERE) * aimed / aimed.sum() + _EVERYWHERE * broad


def _shifted(scores: Scores, reach: float) -> Scores:
    return lambda u: scores(u) - reach


def corrected_estimate(problem: Problem, population: Population, seen: Seen) -> Estimate:
    """Spend the rest of the budget on the correction."""
    count, chances = problem.left, population.chances()
    rows = problem.response.rng("correction").choice(len(chances), count, p=chances)
    problem.response.dispatcher.expect(count)
    margins = problem(population.u[rows])
    events = np.where(population.survival, margins > 0, margins <= 0)
    stake = (population.weights / chances)[rows, None]
    undefined = np.isnan(margins)
    differences = stake * (events.astype(float) - (population.scores[rows] <= 0))
    value, variance = differences.mean(axis=0), differences.var(axis=0, ddof=1) / count
    for age, score in enumerate(population.scores.T):
        mass, doubtful = population.weights * (score <= 0), population.weights * _doubt(score)
        # Few disagreements say little about their variance. So it is at least what the surrogate's own doubt
        # predicts, and two more disagreements of typical weight than were seen are allowed for.
        predicted = doubtful @ (population.weights / chances) / count
        variance[age] = max(variance[age], predicted) + 2 * (predicted / doubtful.sum()) ** 2 + mass.var() * len(mass)
        value[age] += mass.sum()
    error = Z95 * np.sqrt(variance)
    low, high = value - error, np.maximum(value, 0) + error + (stake * undefined).mean(axis=0)
    earlier = rare_side(problem.so_far, population.survival)
    met = np.concatenate([earlier(seen.margins) <= 0, events])
    # Where the full model never showed the event, the surrogate's view of it rests on nothing. Where it showed one
    # that the surrogate ruled out, a whole region may be missing. Either way only the plain draws bound it.
    unseen = ~met.any(axis=0)
    surprised = (met & (np.concatenate([earlier(seen.scores), population.scores[rows]]) > _SURE)).any(axis=0)
    high = np.where(unseen | surprised, np.maximum(high, value + 3.7 / max(3.7, _EVERYWHERE / 2 * count)), high)
    value, low = np.where(unseen, 0.0, value), np.where(unseen, 0.0, low)
    estimate = Estimate.from_probability(
        value, low, high, "surrogate corrected by full-model runs", population.survival
    )
    estimate.status[(value <= 0) & ~unseen] = "the corrected probability is not positive: β is only a bound"
    wide = estimate.converged & ~(estimate.half_width <= 0.25)
    estimate.converged[wide], estimate.status[wide] = False, "the surrogate is too poor for a narrow interval"
    estimate.converged[surprised] = False
    estimate.status[surprised] = "a run went against a sure prediction, so the surrogate may miss a failure region"
    return estimate
