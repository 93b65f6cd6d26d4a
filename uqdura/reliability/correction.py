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
from uqdura.reliability.lookouts import untouched_probability
from uqdura.reliability.mixture import Mixture, fit_to_chains
from uqdura.reliability.problem import Estimate, Problem
from uqdura.reliability.subset import rare_side, subset_run

Scores: TypeAlias = Callable[[Array], Array]
"""Maps points to the surrogate's margin over the standard deviation of its error, (n, ages)."""

# The surrogate's doubt.
_DOUBT_WIDTH, _DOUBT_POWER = 2.5, 3
"""Doubt falls like the density of Student's law: to 18 % at one standard deviation, and 0.04 % at five."""
_SURE = 5.0
"""A run that goes against a score this high shows a region that the surrogate does not know."""
_LARGEST_SCORE, _LARGEST_KEPT = 1e4, 1e6
"""Scores are capped so that their powers, and they themselves, fit in single precision."""

# The population.
_SIDE_DRAWS = 500
"""These draws only tell whether failure or survival is the rarer event."""
_DOUBTFUL = 2.0
"""The population also covers where the event is within this many standard deviations."""
_PILOT_SIZE, _PILOT_FLOOR = 600, 1e-9
"""Subset simulation on the surrogate only places the mixture, so small levels do, down to β = 6."""
_WIDENING = 4
"""The widened law has the variance 1 + 4/√inputs, which moves its radius alike in any dimension."""
_PLAIN_SHARE, _WIDE_SHARE, _AIMED_SHARE = 0.2, 0.1, 0.7
"""Three tenths of the population owe nothing to the surrogate, so that the runs can land where it is wrong."""
_AT_ONCE = 20_000
"""Points scored at a time, which bounds the memory of a Gaussian process."""

# Where the runs go.
_EVERYWHERE = 0.15
"""The share of the runs that ignore the surrogate's doubt. Half of them follow the inputs' own law."""
_FARTHEST = 7.0
"""An age beyond this β is weighted as if it were there, since no target lies so far out."""
_MOST_AT_STAKE = 0.3
"""An age whose doubt is worth more than this in β gets no greater claim, or it would starve the others."""

# The interval.
_UNSEEN_DISAGREEMENTS = 2
"""The variance allows for this many more disagreements than were seen."""
_NONE_SEEN = 3.7
"""−ln 0.025: the expected count that still gives no event once in 40 times."""
_TOO_WIDE = 0.25
"""A wider half-width in β is over a factor of 2 in P_f at β = 3, and does not count as converged."""
_FEW_RUNS = 500
"""With fewer runs, an isolated pocket of failure as likely as 1 % can escape them all, which the user is told."""


class Seen(NamedTuple):
    """The guiding runs, the full model's margins there, and the surrogate's scores had it not seen them."""

    u: Array
    margins: Array
    scores: Array

    def join(self, other: "Seen") -> "Seen":
        return Seen(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


def _doubt(scores: Array) -> Array:
    """The chance that the surrogate has the sign wrong. Its tail is heavy, as surrogates' errors are."""
    return 0.5 / (1 + np.minimum(np.abs(scores), _LARGEST_SCORE) ** 2 / _DOUBT_WIDTH) ** _DOUBT_POWER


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
        survival = (scores(rng.standard_normal((_SIDE_DRAWS, dimension))) <= 0).mean(axis=0) > 0.5
        signed, everywhere = rare_side(scores, survival), np.ones(len(survival), dtype=bool)
        groups: list[Array] = []
        for reach in (0.0, _DOUBTFUL):  # where the surrogate sees the event, and where it cannot rule it out
            shifted = _shifted(signed, reach)
            groups += subset_run(shifted, dimension, everywhere, _PILOT_SIZE, rng, lambda: np.inf, _PILOT_FLOOR).events
        learnt = fit_to_chains(groups, rng)
        wide = Mixture.standard(dimension, 1 + _WIDENING / dimension**0.5)
        proposal = Mixture.blend(
            (_PLAIN_SHARE, Mixture.standard(dimension)), (_WIDE_SHARE, wide), (_AIMED_SHARE, learnt)
        )
        u = proposal.sample(size, rng)
        parts = [
            signed(part).clip(-_LARGEST_KEPT, _LARGEST_KEPT).astype(np.float32)
            for part in np.array_split(u, 1 + size // _AT_ONCE)
        ]
        return Population(u, proposal.weights(u) / size, np.concatenate(parts), survival)

    def chances(self) -> Array:
        """The q that minimise the summed variance of β over the ages, with a share spread everywhere."""
        # An age with no event in sight must not take all the runs, so the doubt counts towards its probability.
        likely = np.array([self.weights @ np.maximum(score <= 0, _doubt(score)) for score in self.scores.T])
        worth = 1 / density(beta_of(likely).clip(-_FARTHEST, _FARTHEST))
        stakes = np.array(
            [each * (self.weights @ _doubt(score)) for each, score in zip(worth, self.scores.T, strict=True)]
        )
        worth /= np.maximum(stakes / _MOST_AT_STAKE, 1)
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
        unseen_variance = _UNSEEN_DISAGREEMENTS * (predicted / doubtful.sum()) ** 2
        variance[age] = max(variance[age], predicted) + unseen_variance + mass.var() * len(mass)
        value[age] += mass.sum()
    error = Z95 * np.sqrt(variance)
    low, high = value - error, np.maximum(value, 0) + error + (stake * undefined).mean(axis=0)
    earlier = rare_side(problem.so_far, population.survival)
    met = np.concatenate([earlier(seen.margins) <= 0, events])
    runs, clear = np.concatenate([seen.u, population.u[rows]]), ~met
    clear[len(seen.u) :] &= ~undefined
    rng = problem.response.rng("untouched")
    high += untouched_probability(runs, clear, population.u, population.weights, population.scores, rng)
    # Where the full model never showed the event, the surrogate's view of it rests on nothing. Where it showed one
    # that the surrogate ruled out, a whole region may be missing. Either way only the plain draws bound it.
    unseen = ~met.any(axis=0)
    surprised = (met & (np.concatenate([earlier(seen.scores), population.scores[rows]]) > _SURE)).any(axis=0)
    plain_bound = _NONE_SEEN / max(_NONE_SEEN, _EVERYWHERE / 2 * count)
    high = np.where(unseen | surprised, np.maximum(high, value + plain_bound), high)
    value, low = np.where(unseen, 0.0, value), np.where(unseen, 0.0, low)
    estimate = Estimate.from_probability(
        value, low, high, "surrogate corrected by full-model runs", population.survival
    )
    estimate.status[(value <= 0) & ~unseen] = "the corrected probability is not positive: β is only a bound"
    wide = estimate.converged & ~(estimate.half_width <= _TOO_WIDE)
    estimate.converged[wide], estimate.status[wide] = (
        False,
        "the runs are too few, or the surrogate too poor, for a narrow interval",
    )
    estimate.converged[surprised] = False
    estimate.status[surprised] = "a run went against a sure prediction, so the surrogate may miss a failure region"
    _note_few_runs(problem, estimate.converged & (value * problem.budget < _NONE_SEEN))
    return estimate


def _note_few_runs(problem: Problem, ages: Array) -> None:
    """No bound on an isolated pocket could be narrow with so few runs, so the interval's assumption is stated."""
    if problem.budget < _FEW_RUNS and ages.any():
        problem.response.notes.append(
            f"{problem.budget} runs cannot rule out an isolated pocket of failure that outweighs what they found"
            f"{problem.response.ages(ages)}. The interval holds if the model has none; if unsure, allow 1,000 runs."
        )
