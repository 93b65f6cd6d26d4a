"""Sparse polynomial chaos."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lstsq
from sklearn.utils.validation import check_is_fitted

from uqdura.core.errors import InputError, check_count, check_number
from uqdura.core.inputs import Inputs
from uqdura.core.types import Array, InputsLike
from uqdura.surrogates.basis import Basis, hyperbolic_terms
from uqdura.surrogates.estimator import CHUNK, Estimator, Samples
from uqdura.surrogates.germ import HIGHEST_DEGREE, Germ
from uqdura.surrogates.reduction import OutputTransform, Reduction
from uqdura.surrogates.rows import level_counts, merged
from uqdura.surrogates.selection import select_terms

_NORMS = (1.0, 0.85, 0.7, 0.55, 0.4)
_MOST_CANDIDATES = 20_000
_MOST_FOR_SELECTION = 2000
_ENUMERATED_WEIGHT = 5  # so repeated, no point is ever left out, and the terms may be as many as the points


def candidate_terms(dimension: int, degree: int, q: float | None, samples: int) -> tuple[Array, float] | None:
    """The terms of that degree with the given q, or with the largest q whose terms the runs can sort out."""
    most = _MOST_CANDIDATES if q else max(min(4 * samples, 2500), 700, degree * dimension + 1)
    for norm in (q,) if q else _NORMS:
        if (terms := hyperbolic_terms(dimension, degree, norm, min(most, _MOST_CANDIDATES))) is not None:
            return terms, norm
    return None


def shown_terms(terms: Array, points: Array, columns: Array | slice = slice(None)) -> Array:
    """The terms that the runs can show: on k levels, a power of k or more only mimics lower ones.

    Where runs are tied, terms can tie too, and then the first wins: so they are ordered by these `columns`.
    """
    counts = level_counts(points)
    if counts.min() == len(points):
        return terms
    terms = terms[(terms < counts).all(axis=1)]
    return terms[np.lexsort((*terms[:, columns].T, terms.sum(axis=1)))]


def sparse_fit(germ: Germ, terms: Array, points: Array, targets: Array, most: int = 400) -> tuple[Basis, Array, float]:
    """The kept terms, their coefficients for every column, and the corrected leave-one-out error."""
    reduction, components = Reduction.fit(targets, lost=1e-20)
    # So many runs are enough to choose the terms; all of them then fit the coefficients.
    rows = np.sort(np.random.default_rng(0).permutation(len(points))[:_MOST_FOR_SELECTION])
    kept, error = select_terms(Basis(germ, terms)(points[rows]), components[rows, :12], most)
    basis = Basis(germ, terms[kept])
    coefficients = lstsq(basis(points), targets - reduction.mean, lapack_driver="gelsy", check_finite=False)[0]
    coefficients[:, ~reduction.loadings.any(axis=0)] = 0.0
    coefficients[0] += reduction.mean
    return basis, coefficients, error


class PCE(Estimator):
    """Sparse polynomial chaos, orthonormal under the inputs' laws, with one basis for all columns of `y`.

    A scikit-learn regressor. A copied row counts once, and replicates of one point count by their mean.

    Args:
        inputs: The laws, which pick the columns of a DataFrame by name. Without them each column is taken as
            uniform over its range, and a DataFrame must keep the columns of the fit in their order.
        degree: The total degree, from 1 to 20; by default raised until the corrected leave-one-out error stops falling.
        q: The norm of the hyperbolic truncation, in (0, 1]; by default the largest that the runs can afford.
        output_transform: What is fitted in place of `y`; both transforms cope with an output of 0.

    Attributes:
        terms_: The exponents of each term, (terms, inputs).
        coefficients_: Their coefficients, (terms, outputs), in the unit of the transformed output.
        degree_: The degree that was chosen.
        q_: The norm that was chosen.
        loo_error_: The corrected leave-one-out error, as a share of the variance.

    Examples:
        >>> import uqdura as uq
        >>> laws = uq.Inputs({"rate": uq.Uniform(lower=1, upper=5)})
        >>> x = laws.sample(20, seed=0)
        >>> uq.PCE(laws).fit(x, x["rate"] ** 2).predict([[3.0]]).round(2).tolist()
        [9.0]
    """

    _MOST_IN_ANY_ORDER = _MOST_FOR_SELECTION

    def __init__(
        self,
        inputs: InputsLike | None = None,
        *,
        degree: int | None = None,
        q: float | None = None,
        output_transform: OutputTransform | None = None,
    ) -> None:
        self.inputs, self.degree, self.q, self.output_transform = inputs, degree, q, output_transform

    def fit(self, X: Samples, y: ArrayLike) -> Self:
        """Fit `y`, of shape (samples,) or (samples, outputs), and return this estimator."""
        if self.q is not None and not 0 < check_number("q", self.q) <= 1:
            raise InputError(f"q must lie in (0, 1]; got {self.q}.")
        fixed = None if self.degree is None else check_count("degree", self.degree, 1, HIGHEST_DEGREE)
        points, targets = merged(*self._prepare(*self._distinct(*self._read(X, y))))
        if self._enumerated:
            points, targets = (np.tile(each, (_ENUMERATED_WEIGHT, 1)) for each in (points, targets))
        best, stalled = np.inf, 0
        for degree in range(1, HIGHEST_DEGREE + 1) if fixed is None else [fixed]:
            candidates = candidate_terms(points.shape[1], degree, self.q, len(points))
            if candidates is None:
                break
            terms = shown_terms(candidates[0], points, self._columns)
            basis, coefficients, error = sparse_fit(self.germ_, terms, points, targets)
            stalled = 0 if error < 0.9 * best else stalled + 1
            if error < best:
                self._basis, self.coefficients_, self.loo_error_ = basis, coefficients, error
                best, self.degree_, self.q_ = error, degree, candidates[1]
            # An even or an odd function gains nothing from every other degree, and a wavy one from the first few.
            if best < 1e-13 or stalled >= (2 if best < 0.1 else 4):
                break
        if best == np.inf:
            raise InputError(f"Degree {fixed} in {points.shape[1]} inputs has too many terms. Lower the degree.")
        return self

    def project(self, X: Samples, y: ArrayLike, weights: Array) -> Self:
        """Fit every term of total degree up to `degree` by quadrature, from its nodes `X` and their weights."""
        points, targets = self._prepare(*self._read(X, y))
        self.degree_, self.q_, self.loo_error_ = check_count("degree", self.degree, 1, HIGHEST_DEGREE), 1.0, np.nan
        terms = hyperbolic_terms(points.shape[1], self.degree_, 1.0, len(points) * 10)
        assert terms is not None
        self._basis = Basis(self.germ_, terms)
        self.coefficients_ = self._basis(points).T @ (weights[:, None] * (targets - targets[0]))
        self.coefficients_[0] += targets[0]
        return self

    @property
    def terms_(self) -> Array:
        return self._basis.terms

    def predict(self, X: Samples) -> Array:
        """The outputs for these samples, shaped like the `y` of the fit."""
        check_is_fitted(self)
        x, expansion = self._matrix(X), self._basis.expansion(self.coefficients_)
        values = np.empty((len(x), self.coefficients_.shape[1]))
        for start in range(0, len(x), CHUNK):
            expansion(self.germ_(x[start : start + CHUNK]), values[start : start + CHUNK])
        values = self.transform_.inverse(values)
        return values[:, 0] if self.flat_ else values

    def _refit_and_predict(self, points: Array, targets: Array, new: Array) -> Array:
        terms = hyperbolic_terms(points.shape[1], self.degree_, self.q_, _MOST_CANDIDATES)
        assert terms is not None
        points, targets = merged(points, targets)
        basis, coefficients, _ = sparse_fit(self.germ_, shown_terms(terms, points, self._columns), points, targets)
        return basis(new) @ coefficients

    def describe(self) -> str:
        return f"polynomial chaos of degree {self.degree_} with {len(self.terms_)} terms"

    def to_state(self) -> dict[str, Any]:
        fitted = {"degree": self.degree_, "q": self.q_, "loo_error": self.loo_error_}
        return {**self._common_state(), **fitted, "terms": self.terms_, "coefficients": self.coefficients_}

    @classmethod
    def from_state(cls, inputs: Inputs, state: dict[str, Any]) -> Self:
        self = cls(inputs, **state["settings"])
        self._restore_common(state)
        self._basis, self.coefficients_ = Basis(self.germ_, state["terms"]), state["coefficients"]
        self.degree_, self.q_, self.loo_error_ = state["degree"], state["q"], state["loo_error"]
        return self
