"""A structure's centres and scatters, in the inputs' own units."""

import numpy as np
import pandas as pd

from uqdura.core.structure import Structure

_NODES = 15  # of the Gauss–Hermite rule over the places
_FARTHEST = 8.0  # standard deviations at which a law is still read


def structure_table(structure: Structure) -> pd.DataFrame:
    """The mean and the standard deviation over the places of each learnt input, each with its own uncertainty."""
    count = 1 if structure.centres is None else len(structure.centres)
    centres, scatters = structure.scores(*structure.draw(count, np.random.default_rng(0)))
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    weights, left, rows = weights / weights.sum(), structure.shares_left(), {}
    for name in structure.learnt:
        column = structure.names.index(name)
        scores = (centres[:, [column]] + scatters[:, [column]] * nodes).clip(-_FARTHEST, _FARTHEST)
        values = structure.inputs.laws[name].from_standard(scores.ravel()).reshape(scores.shape)
        means, row = values @ weights, dict[str, float]()
        spreads = np.sqrt((values - means[:, None]) ** 2 @ weights) * scatters[:, column].any()
        for label, draws in (("mean", means), ("scatter", spreads)):
            lower, upper = np.quantile(draws, [0.025, 0.975])
            row |= {label: draws.mean(), f"{label}_std": draws.std(), f"{label}_lower": lower, f"{label}_upper": upper}
        rows[name] = row | {"reducible": left[name], "unit": structure.inputs.units.get(name, "")}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input")
