"""What a surrogate says of its training runs, at the fit and to every analysis that uses it."""

from collections.abc import Iterable, Sequence

import numpy as np

from uqdura.core.inputs import Inputs
from uqdura.core.types import Array, Columns
from uqdura.numerics.outliers import few_runs_carry_variance
from uqdura.surrogates.support import Gap

_NOTABLE = 0.05  # the share of unsupported samples at which the training domain is mentioned too
_FAR = 3.5  # standard deviations of an input, given those on which it depends
_FORESEEN_Q2 = 0.99  # extreme runs that cross-validation predicts so well are the model's own tail


def gap_note(gap: Gap) -> str:
    return (
        f"{gap.cause} Away from the runs the surrogate guesses, whatever its Q². "
        'Fit it on runs that fill the space, such as inputs.sample(100, design="lhs").'
    )


def gap_notes(gaps: Iterable[tuple[Sequence[str], Gap]], columns: Columns) -> list[str]:
    """The cause of each weakness of the design that leaves a notable share of these samples unsupported."""
    notes = (
        gap_note(gap)
        for names, gap in gaps
        if set(names) <= set(columns) and gap.outside(np.column_stack([columns[k] for k in names])).mean() > _NOTABLE
    )
    return list(dict.fromkeys(notes))


def off_dependence(trained: Inputs, used: Sequence[str], columns: Columns) -> list[Array]:
    """For each dependent pair of used inputs, which samples lie far from where one put the other in training."""
    names, off = list(trained.laws), []

    def scores(chosen: Sequence[str]) -> Array:
        return np.column_stack(
            [trained.laws[name].to_standard(np.asarray(columns[name])).clip(-9, 9) for name in chosen]
        )

    dependence, factor = trained.dependence.among(used), trained.scores.cholesky
    for pair in (*dependence.pearson, *dependence.spearman, *dependence.normal):
        assert factor is not None
        (first, second), rho = scores(pair).T, factor[names.index(pair[0])] @ factor[names.index(pair[1])]
        off.append(np.abs(second - rho * first) > _FAR * np.sqrt(1 - rho**2))
    return off + [
        (np.abs(part.independent(scores(part.names))[:, 1:]) > _FAR).any(axis=1) for part in dependence.copulas
    ]


def stand_in_notes(name: str, values: Array, q2: Array) -> list[str]:
    """The warning that a few training runs carry the variance of an output, unless the fit foresees them."""
    found = few_runs_carry_variance(values)
    if found is None or (q2[: len(found.columns)][found.columns] >= _FORESEEN_Q2).all():
        return []
    return [
        f"In the surrogate's training, {found.describe(repr(name))}. If that value is a stand-in, give the true one, "
        'or make it NaN and fit with on_failure="drop".'
    ]
