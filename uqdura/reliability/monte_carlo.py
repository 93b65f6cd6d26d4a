"""Plain Monte Carlo, streamed so that memory stays flat, and the Cornell index."""

from collections.abc import Iterator

import numpy as np

from uqdura.core.types import Array
from uqdura.numerics.probability import Z95, binomial_interval
from uqdura.reliability.problem import Estimate, Problem


def normal_blocks(problem: Problem, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """`count` standard normal points, a block at a time."""
    block = problem.response.block
    problem.response.dispatcher.expect(count, fixed=True)
    for start in range(0, count, block):
        yield rng.standard_normal((problem.dimension, min(block, count - start))).T  # each input contiguous


def count_failures(margins: Array, first_failure: bool) -> Array:
    """How many samples have failed at each age."""
    failed = margins <= 0
    if not first_failure:
        return np.count_nonzero(failed, axis=0)
    first = failed.argmax(axis=1)
    counts = np.bincount(first, minlength=failed.shape[1])
    counts[0] = np.count_nonzero(failed[:, 0])  # the others with a first failure at 0 have none
    return counts.cumsum()


def counted_estimate(failures: Array, samples: int, undefined: int = 0) -> Estimate:
    """β from counts. Dropped runs count as safe for one end of the interval and as failed for the other."""
    low, high = binomial_interval(failures, samples)[0], binomial_interval(failures + undefined, samples)[1]
    return Estimate.from_probability(failures / (samples - undefined), low, high, "Monte Carlo")


class MonteCarlo:
    """One growing sample set for all ages."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._rng = problem, problem.response.rng("monte-carlo")
        self.samples, self.undefined, self.failures = 0, 0, np.zeros(problem.columns, dtype=int)

    def draw(self, count: int) -> None:
        for u in normal_blocks(self.problem, count, self._rng):
            # By a thousand failures, the share of them outside a surrogate's domain is known.
            scarce = self.problem.response.model.approximate & (self.failures < 1000)
            marked = np.zeros((len(u), len(scarce)), dtype=bool) if scarce.any() else None
            for rows, margins in self.problem.response.stream(u):
                self.failures += count_failures(margins, self.problem.first_failure)
                if self.problem.response.drop:
                    self.undefined += int(np.isnan(margins[:, 0]).sum())
                if marked is not None:
                    marked[rows] = scarce & (margins <= 0)
            if marked is not None:
                self.problem.track_domain(u, marked)
            self.samples += len(u)

    def estimate(self) -> Estimate:
        return counted_estimate(self.failures, self.samples, self.undefined)


def cornell(problem: Problem, samples: int) -> Estimate:
    """Mean over standard deviation of the margin, with a delta-method interval. It is no probability."""
    problem.response.keeps_stand_ins = False  # a mean and a variance must not see them
    sums, count, centre, scale = np.zeros((4, problem.columns)), 0, None, None
    for u in normal_blocks(problem, samples, problem.response.rng("cornell")):
        margins = problem.so_far(problem.response.finite(problem.response(u)))
        margins = margins[~np.isnan(margins[:, 0])]
        if centre is None or scale is None:
            centre, scale = margins.mean(axis=0), np.where(np.ptp(margins, axis=0) > 0, margins.std(axis=0), np.nan)
        sums += [(((margins - centre) / scale) ** power).sum(axis=0) for power in (1, 2, 3, 4)]
        count += len(margins)
    m1, m2, m3, m4 = sums / count
    variance = m2 - m1**2
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
    kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2
    index = (centre + scale * m1) / (scale * np.sqrt(variance))
    error = Z95 * np.sqrt((1 - skewness * index + (kurtosis - 1) * index**2 / 4) / count)
    status = np.where(np.isfinite(index), "Cornell index, mean ÷ std of the margin: not −Φ⁻¹(P_f)", "constant margin")
    return Estimate(index, index - error, index + error, np.isfinite(index), status.astype(object))
