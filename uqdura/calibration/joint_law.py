"""Draws of a posterior as ordinary `Inputs`: a curve of quantiles for each input, and a copula.

Both are fitted to the normal scores of the prior's laws, so that the prior's bounds and steps stay.
"""

import warnings
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from uqdura.core.dependence import Dependence
from uqdura.core.discrete import Discrete
from uqdura.core.fitted_law import FittedLaw
from uqdura.core.inputs import Inputs, joined
from uqdura.core.law import Law, standard_from_tails
from uqdura.core.mixture_copula import MixtureCopula
from uqdura.core.structure import Structure
from uqdura.core.types import Array
from uqdura.numerics.probability import density

_KNOTS = np.linspace(-8, 8, 129)
_FINE = np.linspace(-8, 8, 32_001)  # places the probabilities of a discrete law to 2e-4
_NOISE = 3.5  # standard errors within which a difference is put down to the sampler
_TAIL_DRAWS = 25  # a quantile with fewer draws beyond it is extrapolated
_MIXED_DRAWS = 4000  # their normal laws give a quantile far better than the sampler knows it
_COPULA_DRAWS = 8000
_PLACES = 64_000  # set a correlation to 0.004
_WORTHWHILE = 0.02  # gain in log density per draw for which the copula's components are doubled
_COMPONENTS = (2, 4, 8, 16)
_LAYERS = (0.004, 0.015, 0.05, 0.13, 0.3, 0.6)  # shares of the draws, from an edge: about half a unit of β apart
_FEWEST_IN_LAYER = 60
_PATCHES = 3  # components of a layer, which let it bend


def informed(scores: Array, worth: float) -> Array:
    """Which columns are other than standard normal and independent, for draws worth that many independent ones."""
    limit, size = _NOISE / np.sqrt(worth), scores.shape[1]
    moved = (np.abs(scores.mean(axis=0)) > limit) | (np.abs(scores.var(axis=0) - 1) > limit * np.sqrt(2))
    centred = scores - scores.mean(axis=0)
    related = np.abs(np.corrcoef(np.column_stack([centred, np.abs(centred)]).T)).reshape(2, size, 2, size)
    return moved | ((related.max(axis=(0, 2)) > 1.2 * limit) & ~np.eye(size, dtype=bool)).any(axis=1)


def _drawn_curve(draws: Array, worth: float) -> Array:
    """Quantiles at the knots: the plainest polynomial that the draws allow, or their own; with straight tails."""
    reach = max(-ndtri(min(_TAIL_DRAWS / worth, 0.5)), 1.5)
    inner = _KNOTS[np.abs(_KNOTS) <= reach]
    own, errors = np.quantile(draws, ndtr(inner)), np.sqrt(ndtr(inner) * ndtr(-inner) / worth) / density(inner)
    line = draws.mean() + draws.std() * inner
    for curve in (line, *(np.polyval(np.polyfit(inner, own, degree, w=1 / errors), inner) for degree in (2, 3))):
        slopes = np.gradient(curve, inner)
        if (slopes > 0).all() and (np.abs(curve - own) < 0.8 * _NOISE * errors * slopes).all():
            break
    else:
        curve = own + 1e-6 * draws.std() * inner  # rising even where draws repeat
    span = 6  # knots over which a tail's slope is taken
    low, high = (curve[span] - curve[0], curve[-1] - curve[-1 - span]) / (inner[span] - inner[0])
    beyond = _KNOTS - _KNOTS.clip(inner[0], inner[-1])
    return np.interp(_KNOTS, inner, curve) + beyond * np.where(beyond < 0, low, high)


def _mixed_curve(centres: Array, scatters: Array) -> Array:
    """Quantiles at the knots of a mixture of normal laws, which are good far beyond the last draw."""
    rows = np.linspace(0, len(centres) - 1, min(len(centres), _MIXED_DRAWS)).astype(int)
    grid = centres.mean() + np.sqrt(centres.var() + (scatters**2).mean()) * np.sinh(np.linspace(-4, 4, 201))
    gaps = (grid[:, None] - centres[rows]) / np.maximum(scatters[rows], 0.05 * centres.std())
    scores = standard_from_tails(ndtr(gaps).mean(axis=1), ndtr(-gaps).mean(axis=1))
    return np.interp(_KNOTS, scores.clip(-37, 37), grid)


def _law(prior: Law, curve: Array) -> Law | tuple[float, str] | float:
    """The law whose quantiles at the knots are the prior's at the scores `curve`."""
    if prior.discrete:
        values = prior.from_standard(np.interp(_FINE, _KNOTS, curve))
        if values[0] == values[-1]:
            return (float(values[0]), prior.unit) if prior.unit else float(values[0])
        return Discrete(values, density(_FINE) / density(_FINE).sum(), prior.unit)
    logarithmic = prior.lower == 0
    with np.errstate(all="ignore"):
        values = prior.from_standard(curve.clip(-30, 30))
        values = np.log(values) if logarithmic else values
    knots, values = _KNOTS[np.isfinite(values)], values[np.isfinite(values)]
    least = 1e-9 * np.ptp(np.interp([-1, 1], knots, values))  # a bounded law stalls near its bounds
    rising = np.append(True, values[1:] > np.maximum.accumulate(values)[:-1] + least)
    law = FittedLaw(knots[rising], values[rising], logarithmic, "posterior", prior.unit)
    return law if (law.lower, law.upper) == (prior.lower, prior.upper) else law.truncated(prior.lower, prior.upper)


def _fitted(scores: Array, components: int) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    mixture = GaussianMixture(components, tol=5e-4, max_iter=60, random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # an early stop is a mixture too
        return mixture.fit(scores)


def _mixture(scores: Array, worth: float) -> Any:
    """The mixture of normal laws with as many components as are worth their cost; None if one is enough."""
    size, best = scores.shape[1], None
    price = (size + 1) * (size + 2) / 2 / min(worth, len(scores))  # Akaike's penalty for one component
    reached = -(np.linalg.slogdet(np.cov(scores.T))[1] + size * (np.log(2 * np.pi) + 1)) / 2 - price
    for count in _COMPONENTS:
        fit = _fitted(scores, count)
        if fit.lower_bound_ - count * price > reached + _WORTHWHILE:
            best, reached = fit, fit.lower_bound_ - count * price
        elif count > _COMPONENTS[0]:
            break
    return best


def _is_normal(scores: Array) -> bool:
    """Whether the third and fourth moments leave a mixture too little to gain, by Edgeworth's expansion."""
    white = np.linalg.solve(np.linalg.cholesky(np.cov(scores.T)), (scores - scores.mean(axis=0)).T).T
    count, size = white.shape
    third = (white[:, :, None] * white[:, None]).reshape(count, -1).T @ white / count
    fourth = (white**2 - 1).T @ (white**2 - 1) / count - 2 * np.eye(size)
    noise = (size * (size + 1) * (size + 2) / 12 + size**2 / 8) / count
    return bool((third**2).sum() / 12 + (fourth**2).sum() / 16 < _WORTHWHILE + noise)


def _layered(names: list[str], scores: Array, layers: list[Array]) -> MixtureCopula:
    """A mixture with components of their own for thin layers along an edge, which a free fit would blur."""
    parts = []
    for rows in layers:
        count = int(np.clip(len(rows) // (6 * len(names)), 1, _PATCHES))
        fit = _fitted(scores[rows[:: -(-2 * len(rows) // _COPULA_DRAWS)]], count)
        parts.append((fit.weights_ * len(rows) / len(scores), fit.means_, fit.covariances_))
    return MixtureCopula(names, *map(np.concatenate, zip(*parts, strict=True)))


def _layers(margins: Array | None) -> list[Array]:
    """The rows by rising margin of an inspection; none if its edge lies beyond the draws."""
    if margins is None or not np.isfinite(margins).any():
        return []
    nearest, near = np.quantile(margins, [0.005, 0.05], method="lower")
    edges = [int(share * len(margins)) for share in _LAYERS if share * len(margins) >= _FEWEST_IN_LAYER]
    return np.split(np.argsort(margins), edges) if nearest < near / 2 else []


def _assembled(
    prior: Inputs, curves: dict[str, Array], scores: Array, worth: float, copula: MixtureCopula | None = None
) -> Inputs:
    laws = {name: _law(prior.laws[name], curve) for name, curve in curves.items()}
    names = [name for name, law in laws.items() if isinstance(law, Law)]
    dependence = prior.dependence.among(set(prior.laws) - set(curves))
    if copula is not None:
        dependence = replace(dependence, copulas=(*dependence.copulas, copula))
    elif len(names) > 1:
        own = np.column_stack([np.interp(scores[:, list(prior.laws).index(k)], curves[k], _KNOTS) for k in names])
        few = np.random.default_rng(0).permutation(own)[:_COPULA_DRAWS]
        if not _is_normal(few) and (fit := _mixture(few, worth)):
            copula = MixtureCopula(names, fit.weights_, fit.means_, fit.covariances_)
            dependence = replace(dependence, copulas=(*dependence.copulas, copula))
        else:
            matrix, pairs = np.asarray(np.corrcoef(own.T)), combinations(range(len(names)), 2)
            normal = {(names[i], names[j]): float(matrix[i, j]) for i, j in pairs}
            dependence = replace(dependence, normal=dependence.normal | normal)
    return joined({**prior.as_written(), **laws}, dependence)


def with_dependants(dependence: Dependence, names: set[str]) -> set[str]:
    """These inputs, and all that depend on them, however indirectly."""
    more = names.union(*(pair for pair in dependence.pairs if names.intersection(pair)))
    return names if more == names else with_dependants(dependence, more)


def law_of_draws(prior: Inputs, u: Array, worth: float, margins: Array | None = None) -> Inputs:
    """The law of points of the prior's standard normal space. An input that they leave alone keeps its own.

    `margins` say how far each lies from what an inspection ruled out.
    """
    moved, layers = informed(u, worth), _layers(margins)
    if layers and margins is not None:
        moved |= informed(u[np.argsort(margins)[: len(u) // 20]], worth / 20)
    changed = with_dependants(prior.dependence, set(np.array(list(prior.laws))[moved]))
    scores, columns = prior.scores(u), {name: i for i, name in enumerate(prior.laws) if name in changed}
    if layers and len(columns) > 1:  # its own marginals, as any others would move the edge
        copula = _layered(list(columns), scores[:, list(columns.values())], layers)
        return _assembled(prior, dict(zip(columns, copula.quantiles(_KNOTS), strict=True)), scores, worth, copula)
    return _assembled(prior, {name: _drawn_curve(scores[:, i], worth) for name, i in columns.items()}, scores, worth)


def law_of_places(structure: Structure, worth: float, rng: np.random.Generator) -> Inputs:
    """The law of an untested place."""
    prior, count = structure.inputs, 1 if structure.centres is None else len(structure.centres)
    changed = with_dependants(prior.dependence, set(structure.learnt))
    centres, scatters = structure.scores(*structure.draw(count, rng))
    scores, curves = prior.scores(structure.places(_PLACES, rng)), {}
    linearised = {name for part in prior.dependence.copulas for name in part.names}
    for i, name in enumerate(prior.laws):
        if name in changed:
            smooth = scatters[:, i].mean() > 0.3 * centres[:, i].std() and name not in linearised
            curves[name] = _mixed_curve(centres[:, i], scatters[:, i]) if smooth else _drawn_curve(scores[:, i], worth)
    return _assembled(prior, curves, scores, worth)
