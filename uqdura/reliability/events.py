"""The failure event as an output to be explained: counted plainly, and sampled where it lies if it is rare."""

import numpy as np

from uqdura.core.types import Array
from uqdura.numerics.probability import effective_count
from uqdura.reliability.auto import budgeted_search, build_proposal
from uqdura.reliability.mixture import Mixture, fit_to_chains
from uqdura.reliability.problem import Problem
from uqdura.reliability.subset import rare_side, subset_run
from uqdura.runs.response import Response

_RARE, _PLENTY, _SCARCE = 0.1, 2000, 50
"""An event under this probability is sought out unless plenty were counted; a scarce one always is."""
_KEPT = 200
"""The plain events kept for each age, so that the proposal covers regions that no slope leads to."""
_COUNTED_SHARE = 0.25
"""The share of the proposal that goes to them."""
_LEAST_SEARCH_PER_INPUT, _LEAST_SEARCH, _MOST_SEARCH = 1000, 6000, 200_000
"""The runs that finding the event may take: as many as the analysis itself, within these limits."""
_PILOT_SIZE, _PILOT_PART, _SMALLEST_PILOT = 2000, 20, 50
"""Samples per level of the subset pilot, which may take half of the runs left over some ten levels."""
_TRUSTED = 20
"""The fewest effective events whose scatter can stand for an index's."""
_NEGLIGIBLE = 0.01
"""Far-out runs may fail unnoticed while their probability is under this share of the event's."""


class Tally:
    """Maps points of the inputs' own law to 1 where they have failed by each age, and keeps count."""

    def __init__(self, response: Response) -> None:
        self.response = response
        self.counts = np.zeros((2, response.columns), dtype=int)
        self._kept = [[np.zeros((0, response.dimension))] * response.columns for _ in range(2)]

    def __call__(self, u: Array) -> Array:
        failed = self.response.failed(u)
        for outcome, kept in enumerate(self._kept):
            met = failed == outcome
            for age in np.flatnonzero(self.counts[outcome] < _KEPT):
                kept[age] = np.concatenate([kept[age], u[met[:, age]][:_KEPT]])
            self.counts[outcome] += met.sum(axis=0)
        return failed

    @property
    def survival(self) -> Array:
        """The ages at which survival is the rarer outcome."""
        return self.counts[1] > self.counts[0]

    def rare(self, independent: int) -> Array:
        """The ages at which so many independent points hold too few of the rarer outcome."""
        share, times = self.counts.min(axis=0) / self.counts.sum(axis=0), self.response.times
        rare = share * independent < np.where(share < _RARE, _PLENTY, _SCARCE)
        if times is not None and len(times) > 1:  # that nothing has failed at age 0 is not worth a search
            rare &= (times > 0) | (share > 0)
        return rare

    def events(self, ages: Array) -> list[Array]:
        """Points of the rarer outcome at each of these ages."""
        return [self._kept[int(not self.survival[age])][age] for age in np.flatnonzero(ages)]


class RareEvent:
    """The rarer outcome at the chosen `ages`, and a `proposal` that meets it often. It has the variance of failure."""

    def __init__(self, tally: Tally, ages: Array) -> None:
        self.response = response = tally.response
        self.ages, self._survival = ages, tally.survival
        spent, least = int(tally.counts.sum(axis=0)[0]), _LEAST_SEARCH + _LEAST_SEARCH_PER_INPUT * response.dimension
        runs = min(spent if spent >= least else response.affordable(least, spent), _MOST_SEARCH)
        self._problem = problem = Problem(response, True, response.runs + runs)
        rng, search, pilot = response.rng("event"), budgeted_search(problem), None
        if (size := min(_PILOT_SIZE, problem.left // _PILOT_PART)) >= _SMALLEST_PILOT:
            with problem.limited(problem.left / 2):
                margins = rare_side(problem.probe, self._survival)
                pilot = subset_run(margins, problem.dimension, ages, size, rng, lambda: problem.left)
        aimed = build_proposal(problem, search, pilot, ages, self._survival)
        counted = fit_to_chains(tally.events(ages), rng)
        self.proposal = Mixture.blend((1 - _COUNTED_SHARE, aimed), (_COUNTED_SHARE, counted))
        self.effective = np.zeros(ages.sum())

    def _within(self, margins: Array) -> Array:
        return np.where(self._survival, margins > 0, margins <= 0)[:, self.ages]

    def holds(self, u: Array) -> Array:
        """Whether each point lies in the event, (n, chosen ages). A failed run does not."""
        return self._within(self._problem.probe(u))

    def draw(self, count: int) -> tuple[Array, Array]:
        """Points of the proposal and their weights within the event (n, chosen ages), whose mean is its probability."""
        problem = self._problem
        self.response.dispatcher.expect(count)
        u = self.proposal.sample(count, self.response.rng("weighted"))
        margins, weights = problem.probe(u), self.proposal.weights(u)
        mass, undefined = weights[:, None] * self._within(margins), np.isnan(margins[:, 0])
        found = mass.sum(axis=0)
        if found.any() and weights[undefined].sum() > _NEGLIGIBLE * found[found > 0].min():
            problem(u[undefined | (np.arange(count) == undefined.argmin())])  # raises, or counts them as dropped
        problem.track_domain(u, weights[:, None] * ((margins <= 0) & self.ages))
        self.effective = effective_count(mass)
        self._note_doubts()
        return u, mass

    def _note_doubts(self) -> None:
        response, scarce = self.response, self.ages.copy()
        scarce[self.ages] = (self.effective > 0) & (self.effective < _TRUSTED)
        if scarce.any():
            response.notes.append(
                f"The runs met the event too seldom{response.ages(scarce)} to trust the indices or their intervals. "
                "Give more samples."
            )
        if (outside := self._problem.extrapolated()).any():
            response.notes.append(
                f"Over a tenth of the failure probability lies outside the surrogate's training domain"
                f"{response.ages(outside)}. Give the full model in its place."
            )
