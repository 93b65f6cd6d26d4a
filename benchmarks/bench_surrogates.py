"""Fitting and predicting, beside OpenTURNS, chaospy and scikit-learn."""

import time
import warnings

import chaospy
import numpy as np
import openturns as ot
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

import uqdura as uq
from benchmarks.common_case import INPUTS, draws, on_rows, openturns_laws, unexplained
from benchmarks.harness import Row, seconds
from uqdura.surrogates.germ import Germ

NEW = draws(100_000, seed=1)
CHECK = NEW[:2000]


def _errors(ours, theirs, ages=slice(None)):
    exact = on_rows(CHECK)[:, ages]
    return f"1 − Q²: {unexplained(ours[:, ages], exact):.1e}, peer {unexplained(theirs, exact):.1e}"


def _openturns_basis():
    """Jacobi and Hermite polynomials, as ours are."""
    measures = [law if law.getName() == "Beta" else ot.Normal() for law in openturns_laws()]
    return ot.OrthogonalProductPolynomialFactory([ot.StandardDistributionPolynomialFactory(law) for law in measures])


def _pce_rows():
    """OpenTURNS selects terms for each age on its own, so two are timed. For prediction it gets our terms."""
    x, ages = draws(500, seed=0, design="lhs"), slice(12, None, 25)
    y, joint, basis = on_rows(x), ot.JointDistribution(openturns_laws()), _openturns_basis()
    rule = basis.getEnumerateFunction()
    strategy = ot.FixedStrategy(basis, rule.getBasisSizeFromTotalDegree(4))
    selection = ot.LeastSquaresStrategy(ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut()))
    sparse, pce = (
        ot.FunctionalChaosAlgorithm(x, y[:, ages].copy(), joint, strategy, selection),
        uq.PCE(INPUTS),
    )
    ours, theirs = seconds(lambda: pce.fit(x, y)), 25 * seconds(sparse.run, 1)
    accuracy = _errors(pce.predict(CHECK), sparse.getResult().getMetaModel()(CHECK), ages)
    yield Row(
        "Sparse PCE fit of automatic degree, 500 runs, 50 ages",
        "OpenTURNS LARS, degree 4 (2 ages × 25)",
        ours,
        theirs,
        20,
        accuracy,
    )
    same = ot.LeastSquaresExpansion(x, y, joint, basis, rule.getBasisSizeFromTotalDegree(pce.degree_))
    same.setActiveFunctions([rule.inverse(term) for term in pce.terms_.tolist()])
    same.run()
    peer, sample = same.getResult().getMetaModel(), ot.Sample(NEW)
    ours, accuracy = seconds(lambda: pce.predict(NEW)), _errors(pce.predict(CHECK), peer(CHECK))
    yield Row("PCE prediction, 1e5 points", "OpenTURNS", ours, seconds(lambda: peer(sample), 1), 10, accuracy)
    expansion = chaospy.generate_expansion(3, chaospy.Iid(chaospy.Normal(), 8), normed=True)
    polynomial = chaospy.fit_regression(expansion, INPUTS.to_standard(dict(zip(INPUTS, x.T, strict=True))).T, y)

    def by_chaospy():
        return polynomial(*INPUTS.to_standard(dict(zip(INPUTS, CHECK.T, strict=True))).T).T

    theirs = 50 * seconds(by_chaospy, 1)
    yield Row(
        "PCE prediction, 1e5 points",
        "chaospy, degree 3 (2,000 points × 50)",
        ours,
        theirs,
        0,
        _errors(pce.predict(CHECK), by_chaospy()),
    )


def _gp_rows():
    """The peer gets our scaled inputs. Its fits are independent, so every fifth age is timed."""
    x, ages = draws(250, seed=0, design="lhs"), slice(2, None, 5)
    y, gp = on_rows(x), uq.GP(INPUTS, trend="pce")
    ours = seconds(lambda: gp.fit(x, y))
    kernel, start = ConstantKernel(1.0, (1e-2, 1e6)) * Matern(np.full(8, 5.0), (0.05, 1e3), nu=2.5), time.process_time()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        peers = [
            GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(gp.germ_(x), each) for each in y.T[ages]
        ]
    theirs = 5 * (time.process_time() - start)

    def by_peer(points):
        return np.array(
            [
                np.concatenate([peer.predict(part) for part in np.array_split(points, len(points) // 1000)])
                for peer in peers
            ]
        ).T

    accuracy, name = (
        _errors(gp.predict(CHECK), by_peer(gp.germ_(CHECK)), ages),
        "scikit-learn, a GP per age (10 ages × 5)",
    )
    yield Row("GP fit, 250 runs, 50 ages", name, ours, theirs, 10, accuracy)
    theirs = 5 * seconds(lambda: by_peer(gp.germ_(NEW)), 1)
    yield Row("GP prediction, 1e5 points, 50 ages", name, seconds(lambda: gp.predict(NEW)), theirs, 20, accuracy)


def _law_rows():
    u = np.random.default_rng(0).standard_normal((100_000, 8))
    transform, sample = ot.JointDistribution(openturns_laws()).getInverseIsoProbabilisticTransformation(), ot.Sample(u)
    gap = np.abs(np.column_stack(list(INPUTS.from_standard(u).values())) / np.array(transform(sample)) - 1).max()
    ours, theirs = seconds(lambda: INPUTS.from_standard(u)), seconds(lambda: transform(sample), 1)
    yield Row("Standard to physical space, 1e5 points", "OpenTURNS", ours, theirs, 3, f"within {gap:.0e}")
    peer = chaospy.Trunc(chaospy.Normal(0, 1), -1, 3)
    law = uq.Normal(mean=0, std=1).truncated(-1, 3)
    theirs = seconds(lambda: chaospy.construct_recurrence_coefficients(8, peer, rule="clenshaw_curtis"), 1)
    germ, expected = Germ.of([law]), chaospy.construct_recurrence_coefficients(8, peer, rule="clenshaw_curtis")[0]
    gap = np.abs(germ.recurrence[0, :9, 0] * germ.scale + germ.centre - expected[0]).max()
    yield Row(
        "Recurrence of a truncated law", "chaospy", seconds(lambda: Germ.of([law])), theirs, 3, f"within {gap:.0e}"
    )


def rows():
    yield from _pce_rows()
    yield from _gp_rows()
    yield from _law_rows()
