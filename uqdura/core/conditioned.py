"""What stands in for `Inputs` after an update: a prior and a likelihood."""

from abc import ABC, abstractmethod
from typing import Any

from uqdura.core.inputs import Inputs
from uqdura.core.types import Array


class Conditioned(ABC):
    """The prior's standard normal space, weighted by a likelihood.

    `particles` are draws of the result. `checked` is false when a surrogate stands within the likelihood.
    """

    prior: Inputs
    particles: Array
    checked: bool

    @abstractmethod
    def log_likelihood(self, u: Array) -> Array:
        """The log-likelihood at points of the prior's standard normal space."""

    @property
    @abstractmethod
    def likelihood_cost(self) -> float:
        """Seconds for one point."""

    @abstractmethod
    def survived_until(self, model: Any, limit_state: Any) -> float:
        """The age up to which that limit state was seen not to have failed; −∞ if it was not looked at."""
