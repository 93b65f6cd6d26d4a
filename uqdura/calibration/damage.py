"""The likelihood of a share of the surface seen damaged."""

import numpy as np

from uqdura.calibration.observations import Damage, inputs_read
from uqdura.core.designs import standard_points
from uqdura.core.inputs import Inputs
from uqdura.core.types import Array
from uqdura.runs.response import Response
from uqdura.surrogates.gp import GP

_PLACES = 7, 12
"""The least and the most places that stand for a surface, as powers of two."""
_FARTHEST = 6.0  # standard deviations to which a place is clipped: no share that can be seen lies beyond


class DamageLikelihood:
    """On a large surface the damaged share is the probability of failure, given the structure's centres and scatters.

    One Sobol' set of places serves every structure. It is large enough to add little to the error of the survey.
    """

    def __init__(self, response: Response, inputs: Inputs, seen: list[Damage], rng: np.random.Generator) -> None:
        assert response.times is not None
        self.response, self.inputs, self.seen = response, inputs, seen
        self.emulator: GP | None = None
        times, self.shares, self.errors = np.array([(each.time, each.share, each.error) for each in seen]).T
        self._ages = np.searchsorted(response.times, times)
        self.read = inputs_read(self._margins, inputs.dimension, rng)
        needed = ((self.shares * (1 - self.shares) + self.errors) / self.errors**2).max()
        self.places = standard_points(
            2 ** int(np.clip(np.ceil(np.log2(needed)), *_PLACES)), len(self.read), "sobol", rng
        )

    def _margins(self, u: Array) -> Array:
        columns = self.inputs.from_standard(u.clip(-_FARTHEST, _FARTHEST))
        if self.emulator is not None:
            return self.emulator.predict(np.column_stack([columns[k] for k in self.inputs.laws])).reshape(len(u), -1)
        return np.minimum.accumulate(self.response.at(columns), axis=1)[:, self._ages]

    def emulate(self, points: int, rng: np.random.Generator) -> None:
        """Put a Gaussian process of the margins in the model's place."""
        u = 1.3 * standard_points(points, self.inputs.dimension, "sobol", rng)
        columns = self.inputs.from_standard(u.clip(-_FARTHEST, _FARTHEST))
        self.emulator = GP(self.inputs).fit(np.column_stack([columns[k] for k in self.inputs.laws]), self._margins(u))

    def predict(self, centres: Array, scatters: Array) -> Array:
        """The damaged shares `(structures, surveys)`."""
        parts = []
        for rows in np.array_split(np.arange(len(centres)), 1 + len(centres) * len(self.places) // 2**15):
            u = centres[rows, None] + scatters[rows, None] * self.places
            failed = self._margins(u.reshape(-1, u.shape[2])) <= 0
            parts.append(failed.reshape(*u.shape[:2], -1).mean(axis=1))
        return np.concatenate(parts)

    def __call__(self, centres: Array, scatters: Array) -> Array:
        misses = (self.predict(centres, scatters) - self.shares) / self.errors
        return -(misses**2 / 2 + np.log(self.errors * np.sqrt(2 * np.pi))).sum(axis=1)

    def misfits(self, centres: Array, scatters: Array) -> list[str]:
        """The warnings for shares that these draws of the posterior do not come near."""
        found = self.predict(centres, scatters).mean(axis=0)
        return [
            f"The posterior has {share:.0%} of the surface damaged at {each.time:g} years, where {each.share:.0%} was "
            "seen. Check the limit state, and that some inputs differ from place to place (reducible below 1)."
            for each, share in zip(self.seen, found, strict=True)
            if abs(share - each.share) > 3 * each.error
        ]
