"""How inputs depend on one another: Pearson's or Spearman's correlations, or copulas."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from uqdura.core.copulas import Copula, independent_parts
from uqdura.core.errors import InputError, check_choice, check_number
from uqdura.core.law import Law
from uqdura.core.mixture_copula import MixtureCopula
from uqdura.core.nataf import cholesky_factor, gaussian_correlation, gaussian_from_ranks
from uqdura.core.types import Array

if TYPE_CHECKING:
    import pandas as pd

Pairs: TypeAlias = dict[tuple[str, str], float]
Correlation: TypeAlias = "Mapping[tuple[str, str], float] | pd.DataFrame"
"""Correlations by pair of inputs, or as a matrix labelled with their names."""

_ROUNDED = 1e-6
"""How far a computed matrix may be from symmetric, or its diagonal from 1."""


def _from_matrix(matrix: "pd.DataFrame") -> Pairs:
    names = list(matrix.columns)
    if set(matrix.index) != set(names) or not len(matrix) == len(names) == len(set(names)):
        raise InputError("Label the rows and the columns of a correlation matrix with the same inputs, each once.")
    try:
        values = matrix.loc[names].to_numpy(float)
    except (TypeError, ValueError):
        raise InputError("A correlation matrix holds numbers only. Remove the text from it.") from None
    if (np.abs(np.diag(values) - 1) > _ROUNDED).any():
        raise InputError("A correlation matrix has 1 on its diagonal. For a table of data, give its .corr().")
    if len(uneven := np.argwhere(np.abs(values - values.T) > _ROUNDED)):
        a, b = (names[index] for index in uneven[0])
        raise InputError(f"The correlation of {a!r} and {b!r} differs across the diagonal. Make the two equal.")
    whole = np.where(np.isnan(values), values.T, values)  # one triangle is enough
    known = ~np.isnan(whole).all(axis=0)  # .corr() leaves a constant's column empty
    pairs = combinations(np.flatnonzero(known), 2)
    return {(names[i], names[j]): whole[i, j] for i, j in pairs if whole[i, j]}


def _check_random(names: Iterable[str], values: Mapping[str, Any]) -> None:
    for name in names:
        if not isinstance(values[check_choice("input", name, values)], Law):
            raise InputError(f"Input {name!r} is a constant. Give it a law or drop its correlation.")


def _read_pairs(correlation: Any, values: Mapping[str, Any]) -> Pairs:
    if correlation is None:
        return {}
    if hasattr(correlation, "to_pandas"):
        correlation = correlation.to_pandas()
    if hasattr(correlation, "columns"):
        correlation = _from_matrix(correlation)
    if not isinstance(correlation, Mapping):
        raise InputError(
            'Give correlations by pair, as {("a", "b"): 0.7}, or as a labelled matrix: '
            "pandas.DataFrame(matrix, index=names, columns=names)."
        )
    pairs: Pairs = {}
    for pair, value in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f'A correlation joins two different inputs, as ("a", "b"); got {pair!r}.')
        _check_random(pair, values)
        rho = check_number(f"The correlation of {pair}", value)
        if not -1 < rho < 1:
            raise InputError(f"The correlation of {pair} must lie strictly between -1 and 1; got {rho}.")
        if pairs.pop((pair[1], pair[0]), rho) != rho:
            raise InputError(f"The correlation of {pair} is given twice with different values. Keep one.")
        pairs[pair] = rho
    return {pair: rho for pair, rho in pairs.items() if rho}


def _read_copulas(copula: Any, values: Mapping[str, Any]) -> list[Copula | Pairs]:
    if copula is None:
        return []
    random = tuple(name for name, value in values.items() if isinstance(value, Law))
    parts: list[Copula | Pairs] = []
    for names, each in (copula if isinstance(copula, Mapping) else {random: copula}).items():
        if not isinstance(names, tuple) or len(set(names)) < len(names):
            raise InputError(f'A copula joins different inputs, as {{("a", "b"): copula}}; got {names!r}.')
        _check_random(names, values)
        parts += independent_parts(names, each)
    return parts


@dataclass(frozen=True)
class Dependence:
    """What was stated, by the inputs' names. `normal` are the correlations of a normal copula.

    `notes` are the warnings of a law that was fitted to a posterior, which go wherever it goes.
    """

    pearson: Pairs = field(default_factory=dict)
    spearman: Pairs = field(default_factory=dict)
    normal: Pairs = field(default_factory=dict)
    copulas: tuple[Copula, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)

    @staticmethod
    def read(values: Mapping[str, Any], correlation: Any, rank_correlation: Any, copula: Any) -> "Dependence":
        """From the keywords of `Inputs`."""
        pearson, spearman = _read_pairs(correlation, values), _read_pairs(rank_correlation, values)
        parts = _read_copulas(copula, values)
        normal = [item for part in parts if isinstance(part, dict) for item in part.items()]
        copulas = tuple(part for part in parts if isinstance(part, Copula))
        stated = [frozenset(pair) for pair in (*pearson, *spearman, *(pair for pair, _ in normal))]
        joined = [name for part in copulas for name in part.names] + list(frozenset().union(*stated))
        for names, count in Counter([*stated, *(frozenset([name]) for name in joined)]).items():
            if count > 1:
                raise InputError(
                    f"The dependence of {' and '.join(map(repr, sorted(names)))} is stated twice. Keep one correlation "
                    "for a pair, and keep the inputs of a copula out of other copulas and correlations."
                )
        return Dependence(pearson, spearman, dict(normal), copulas)

    def __bool__(self) -> bool:
        return bool(self.pairs)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The pairs of inputs that depend on each other."""
        joined = [pair for part in self.copulas for pair in combinations(part.names, 2)]
        return [*self.pearson, *self.spearman, *self.normal, *joined]

    def among(self, names: Iterable[str]) -> "Dependence":
        """The dependence between these inputs alone."""
        kept, copulas = set(names), []
        for part in self.copulas:
            if len(places := [place for place, name in enumerate(part.names) if name in kept]) > 1:
                copulas.append(part.part(places))
        pearson, spearman, normal = (
            {pair: rho for pair, rho in each.items() if set(pair) <= kept}
            for each in (self.pearson, self.spearman, self.normal)
        )
        return Dependence(pearson, spearman, normal, tuple(copulas), self.notes)

    def gaussian(self, laws: Mapping[str, Law]) -> Pairs:
        """The correlations of the normal scores."""
        pairs = dict(self.normal)
        for stated, solve in ((self.pearson, gaussian_correlation), (self.spearman, gaussian_from_ranks)):
            pairs |= {(a, b): solve(laws[a], laws[b], rho, (a, b)) for (a, b), rho in stated.items()}
        return pairs

    def to_dict(self) -> dict[str, Any]:
        """As plain data, with only the kinds that are used beside Pearson's."""
        pairs = {"correlation": self.pearson, "rank_correlation": self.spearman, "normal_correlation": self.normal}
        data: dict[str, Any] = {key: [[*pair, rho] for pair, rho in each.items()] for key, each in pairs.items()}
        data["copulas"] = [part.to_dict() for part in self.copulas]
        return {key: items for key, items in data.items() if items or key == "correlation"}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Dependence":
        pearson, spearman, normal = (
            {(a, b): rho for a, b, rho in data.get(key, ())}
            for key in ("correlation", "rank_correlation", "normal_correlation")
        )
        return Dependence(pearson, spearman, normal, tuple(map(MixtureCopula.from_dict, data.get("copulas", ()))))

    def __str__(self) -> str:
        copulas = [*([f"NormalCopula {self.normal}"] if self.normal else []), *map(repr, self.copulas)]
        parts = {"correlation": self.pearson, "rank_correlation": self.spearman, "copula": "; ".join(copulas)}
        return ", ".join(f"{key}={value}" for key, value in parts.items() if value)


class Scores:
    """Maps independent standard normal points to the inputs' own normal scores Φ⁻¹(F(x)), and back."""

    def __init__(self, laws: Mapping[str, Law], dependence: Dependence) -> None:
        names, gaussian = list(laws), dependence.gaussian(laws)
        self.cholesky = cholesky_factor(names, gaussian) if gaussian else None
        self.copulas = [([names.index(name) for name in part.names], part) for part in dependence.copulas]

    def __call__(self, u: Array) -> Array:
        z = u
        if self.cholesky is not None:
            # Term by term, not through BLAS, whose rounding depends on the number of rows.
            z = np.array([sum(row[j] * u[:, j] for j in np.flatnonzero(row)) for row in self.cholesky]).T
        for columns, part in self.copulas:
            z = z.copy(order="F")
            z[:, columns] = part.dependent(u[:, columns])
        return z

    def inverse(self, z: Array) -> Array:
        u = z.copy() if self.cholesky is None else np.linalg.solve(self.cholesky, z.T).T
        for columns, part in self.copulas:
            u[:, columns] = part.independent(z[:, columns])
        return u

    def in_order(self, u: Array, order: Array) -> Array:
        """Scores for points (sets, n, inputs), each input drawn given those before it in the `order` (n, inputs)."""
        z, place = u.copy(), np.argsort(order, axis=1)
        if self.cholesky is not None:
            factors = np.linalg.cholesky((self.cholesky @ self.cholesky.T)[order[:, :, None], order[:, None, :]])
            ordered = np.einsum("nij,knj->kni", factors, np.take_along_axis(u, order[None], axis=2))
            z = np.take_along_axis(ordered, place[None], axis=2)
        for columns, part in self.copulas:
            if isinstance(part, MixtureCopula):
                z[:, :, columns] = part.in_orders(u[:, :, columns], np.argsort(place[:, columns], axis=1))
                continue
            turns, which = np.unique(np.argsort(place[:, columns], axis=1), axis=0, return_inverse=True)
            for number, turn in enumerate(turns):
                cells: Any = (slice(None), *np.ix_(np.flatnonzero(which == number), np.array(columns)[turn]))
                z[cells] = part.part(turn).dependent(u[cells].reshape(-1, len(turn))).reshape(u[cells].shape)
        return z

    def to_openturns(self, dimension: int) -> Any:
        """The copula of all the random inputs."""
        import openturns as ot

        if self.cholesky is None and not self.copulas:
            return ot.IndependentCopula(dimension)
        blocks: list[tuple[Sequence[int], Any]] = [(columns, part.copula) for columns, part in self.copulas]
        rest = [i for i in range(dimension) if not any(i in columns for columns, _ in blocks)]
        if self.cholesky is None:
            blocks += [([i], ot.IndependentCopula(1)) for i in rest]
        else:
            matrix = (self.cholesky @ self.cholesky.T)[np.ix_(rest, rest)]
            np.fill_diagonal(matrix, 1.0)
            blocks.append((rest, ot.NormalCopula(ot.CorrelationMatrix(len(rest), matrix.ravel().tolist()))))
        blocks.sort(key=lambda block: min(block[0]))
        whole = blocks[0][1] if len(blocks) == 1 else ot.BlockIndependentCopula([copula for _, copula in blocks])
        order = np.argsort([column for columns, _ in blocks for column in columns]).tolist()
        return whole if order == sorted(order) else ot.MarginalDistribution(whole, order)
