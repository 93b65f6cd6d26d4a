"""Fitting and predicting, beside OpenTURNS, chaospy and scikit-learn. Every peer does all the work that we do."""

import time
import warnings

import chaospy
import numpy as np
import openturns as ot
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

import uqdura as uq
from benchmarks.common_case import unexplained
from benchmarks.harness import Row, least_of, seconds

CHECKED = 2000


def _errors(case, x, ours, theirs, ages=None):
    exact = case.on_rows(x[:CHECKED], ages)
    return f"{unexplained(ours[:CHECKED], exact):.0e} / {unexplained(np.asarray(theirs)[:CHECKED], exact):.0e}"


def _openturns_basis(laws):
    """Jacobi and Hermite polynomials, as ours are."""
    measures = [law if law.getName() == "Beta" else ot.Normal() for law in laws]
    return ot.OrthogonalProductPolynomialFactory([ot.StandardDistributionPolynomialFactory(law) for law in measures])


def _pce_rows(case):
    """OpenTURNS chooses its own terms at every age, and predicts with those."""
    x, new, laws = case.draws(case.runs, seed=0, design="lhs"), case.draws(100_000, seed=1), case.openturns_laws()
    y, basis, pce = case.on_rows(x), _openturns_basis(laws), uq.PCE(case.inputs)
    strategy = ot.FixedStrategy(basis, basis.getEnumerateFunction().getBasisSizeFromTotalDegree(4))
    selection = ot.LeastSquaresStrategy(ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut()))
    sparse = ot.FunctionalChaosAlgorithm(x, y, ot.JointDistribution(laws), strategy, selection)
    ours, theirs = seconds(lambda: pce.fit(x, y)), seconds(sparse.run, 1)
    peer, sample = sparse.getResult().getMetaModel(), ot.Sample(new)
    accuracy = _errors(case, new, pce.predict(new), peer(new[:CHECKED]))
    yield Row("Sparse PCE fit", "OpenTURNS LARS, degree 4", ours, theirs, 40, accuracy)
    ours = seconds(lambda: pce.predict(new), 7)
    yield Row("PCE prediction, 1e5 points", "that expansion", ours, seconds(lambda: peer(sample), 1), 15, accuracy)

    def standard(rows):
        return case.inputs.to_standard(dict(zip(case.inputs, rows.T, strict=True))).T

    expansion = chaospy.generate_expansion(3, chaospy.Iid(chaospy.Normal(), len(laws)), normed=True)
    polynomial, some = chaospy.fit_regression(expansion, standard(x), y), new[:10_000]
    ours, theirs = seconds(lambda: pce.predict(some)), seconds(lambda: polynomial(*standard(some)), 1)
    accuracy = _errors(case, new, pce.predict(some), polynomial(*standard(new[:CHECKED])).T)
    yield Row("PCE prediction, 1e4 points", "chaospy, degree 3", ours, theirs, 0, accuracy)


def _gp_rows(case):
    """The peer gets our scaled inputs, and fits each age on its own."""
    x, new, ages = case.draws(150, seed=0, design="lhs"), case.draws(20_000, seed=1), np.linspace(10, 100, 10)
    y, gp = case.on_rows(x, ages), uq.GP(case.inputs, trend="pce")
    ours = seconds(lambda: gp.fit(x, y))
    kernel = ConstantKernel(1.0, (1e-2, 1e6)) * Matern(np.full(x.shape[1], 5.0), (0.05, 1e3), nu=2.5)
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        peers = [GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(gp.germ_(x), each) for each in y.T]
    theirs, name = time.process_time() - start, "scikit-learn, a GP per age"

    def by_peer(points):
        parts = np.array_split(gp.germ_(points), len(points) // 1000)
        return np.array([np.concatenate([peer.predict(part) for part in parts]) for peer in peers]).T

    accuracy = _errors(case, new, gp.predict(new), by_peer(new[:CHECKED]), ages)
    yield Row("GP fit, 150 runs, 10 ages", name, ours, theirs, 10, accuracy)
    ours, theirs = seconds(lambda: gp.predict(new)), seconds(lambda: by_peer(new), 1)
    yield Row("GP prediction, 2e4 points, 10 ages", name, ours, theirs, 20, accuracy)


def _law_rows(case):
    u, inputs = np.random.default_rng(0).standard_normal((100_000, case.inputs.dimension)), case.inputs
    transform = ot.JointDistribution(case.openturns_laws()).getInverseIsoProbabilisticTransformation()
    gap = np.abs(np.column_stack(list(inputs.from_standard(u).values())) / np.array(transform(u)) - 1).max()
    sample = ot.Sample(u)
    ours, theirs = seconds(lambda: inputs.from_standard(u)), seconds(lambda: transform(sample), 1)
    yield Row("Standard to physical space, 1e5 points", "OpenTURNS", ours, theirs, 3, f"within {gap:.0e}")


def rows():
    for measure in (_pce_rows, _gp_rows, _law_rows):
        yield from least_of(measure)
