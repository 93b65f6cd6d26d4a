"""The copula of a mixture of normal laws, which follows the curved dependence that an update can leave."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from uqdura.core.copulas import Copula
from uqdura.core.law import standard_from_tails
from uqdura.core.types import Array

_REACH = 30.0  # normal probabilities underflow soon after
_CLOSE = 1e-5  # of a score; the Newton step that follows squares the error
_MOST_STEPS = 60  # enough for bisection alone


def _score(y: Array, weights: Array, means: Array, stds: Array) -> Array:
    """Φ⁻¹(F(y)) for mixtures of one variable, whose components run along the first axis."""
    gaps = (y - means) / stds
    tails = ndtr(-np.abs(gaps))
    below, above = ((weights * np.where(side, tails, 1 - tails)).sum(axis=0) for side in (gaps < 0, gaps >= 0))
    return standard_from_tails(below, above).clip(-_REACH, _REACH)


def _quantile(u: Array, weights: Array, means: Array, stds: Array) -> Array:
    """The inverse of `_score`, by Newton's method within a bracket. Upper tails are mirrored, for accuracy."""
    sign, u = np.where(u > 0, -1.0, 1.0), -np.abs(u).clip(max=_REACH)
    weights, means, stds = np.broadcast_arrays(weights, sign * means, stds)
    ends = means + stds * u
    low, high, y = ends.min(axis=0), ends.max(axis=0), (weights * ends).sum(axis=0)
    found, rows = np.empty(len(u)), np.arange(len(u))
    for _ in range(_MOST_STEPS):
        gaps = (y - means) / stds
        score = ndtri((weights * ndtr(gaps)).sum(axis=0).clip(1e-300, 1 - 1e-16))
        slope = (weights / stds * np.exp((score**2 - gaps**2) / 2)).sum(axis=0)
        low, high = np.where(score < u, y, low), np.where(score < u, high, y)
        step = y - (score - u) / np.maximum(slope, 1e-300)
        found[rows] = y = np.where((low <= step) & (step <= high), step, (low + high) / 2)
        left = np.abs(score - u) > _CLOSE
        if not left.any():
            break
        rows, u, y, low, high, weights, means, stds = (
            each[..., left] for each in (rows, u, y, low, high, weights, means, stds)
        )
    return sign * found


class MixtureCopula(Copula):
    """Components with `weights` (k,), `means` (k, inputs) and `covariances` (k, inputs, inputs)."""

    FAMILY = "normal mixture"

    def __init__(self, names: Sequence[str], weights: Any, means: Any, covariances: Any) -> None:
        self.names = tuple(names)
        self.weights, self.means, self.covariances = (np.asarray(each, float) for each in (weights, means, covariances))
        self._stds = np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2))

    @cached_property
    def copula(self) -> Any:
        import openturns as ot

        matrices = [ot.CovarianceMatrix(len(self.names), each.ravel().tolist()) for each in self.covariances]
        parts = [ot.Normal(mean.tolist(), matrix) for mean, matrix in zip(self.means, matrices, strict=True)]
        return ot.Mixture(parts, self.weights.tolist()).getCopula()

    def _transform(self, given: Array, orders: Array, inverse: bool) -> Array:
        """Rosenblatt's transformation of points whose columns stand in `orders`: one order, or one for each point."""
        means, stds = self.means[:, orders], self._stds[:, orders]
        factors = np.linalg.cholesky(self.covariances[:, orders[:, :, None], orders[:, None, :]])
        found, logs = np.empty(given.shape), np.log(self.weights)[:, None]
        residuals: list[Array] = []
        for i, column in enumerate(given.T):
            centres = means[..., i] + sum(factors[..., i, j] * each for j, each in enumerate(residuals))
            alone = (self.weights[:, None], means[..., i], stds[..., i])
            conditional = (softmax(logs, axis=0), centres, factors[..., i, i])
            y = _quantile(column, *(alone if inverse else conditional))
            found[:, i] = _score(y, *(conditional if inverse else alone))
            residuals.append((y - centres) / factors[..., i, i])
            logs = logs - residuals[-1] ** 2 / 2 - np.log(factors[..., i, i])
        return found

    def quantiles(self, u: Array) -> list[Array]:
        """Those of each variable of the mixture, at these standard normal values."""
        pairs = zip(self.means.T, self._stds.T, strict=True)
        return [_quantile(u, self.weights[:, None], means[:, None], stds[:, None]) for means, stds in pairs]

    def dependent(self, u: Array) -> Array:
        return self._transform(u, np.arange(len(self.names))[None], inverse=False)

    def independent(self, z: Array) -> Array:
        return self._transform(np.nan_to_num(z), np.arange(len(self.names))[None], inverse=True)

    def in_orders(self, u: Array, orders: Array) -> Array:
        """Dependent scores (sets, n, inputs), with the inputs of each of the n points drawn in an order of its own."""
        drawn = [self._transform(np.take_along_axis(each, orders, axis=1), orders, inverse=False) for each in u]
        return np.take_along_axis(np.array(drawn), np.argsort(orders, axis=1)[None], axis=2)

    def part(self, places: Sequence[int]) -> "MixtureCopula":
        kept = list(places)
        names = [self.names[place] for place in kept]
        return MixtureCopula(names, self.weights, self.means[:, kept], self.covariances[:, kept][:, :, kept])

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in ("weights", "means", "covariances")}
        return {"inputs": list(self.names), "family": self.FAMILY, **arrays}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Copula:
        """Any copula from its plain data."""
        if data["family"] != MixtureCopula.FAMILY:
            return Copula.from_dict(data)
        return MixtureCopula(data["inputs"], data["weights"], data["means"], data["covariances"])

    def __reduce__(self) -> tuple[Any, ...]:
        return MixtureCopula, (self.names, self.weights, self.means, self.covariances)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MixtureCopula) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.names)

    def __repr__(self) -> str:
        return f"mixture of {len(self.weights)} normal laws of {', '.join(self.names)}"
