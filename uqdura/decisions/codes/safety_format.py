"""Partial factors and a margin: the designs that they give, and the search for the best."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from uqdura.core.errors import InputError
from uqdura.core.types import Array
from uqdura.decisions.codes.design_case import DesignCase

MARGIN = "margin"
_WIDEST = np.log(100.0)  # a factor lies between a hundredth and a hundred
# What a unit move of a parameter costs, in β. The first changes no fit; the second serves where many sets fit alike,
# so that sampling noise does not choose among them.
_LOOSE, _FIRM = 0.003, 0.05
_UNDETERMINED = 0.01  # a combination of parameters that moves β this little, beside the one that moves it most
_NO_DESIGN = 100.0  # stands for the miss of a case whose design equation has no solution


class SafetyFormat:
    """Its parameters are the factors' logarithms and the margin over a typical design."""

    def __init__(self, cases: Mapping[str, DesignCase], present: Mapping[str, float], fixed: Iterable[str]) -> None:
        self.cases, self.present, first = list(cases.values()), dict(present), next(iter(cases.values()))
        self.design, self.free = first.design, [name for name in present if name not in fixed]
        self.slopes = {name: self._slope(name) for name in {*present, self.design} - {MARGIN}}
        self._scale = float(np.mean([abs(case.required) for case in self.cases])) or 1.0

    def _slope(self, name: str) -> float:
        slopes = {case.slope(name) for case in self.cases if name in case.characteristic} - {0.0}
        if len(slopes) != 1:
            effect = "is safer in some cases and less safe in others" if slopes else "changes nothing"
            raise InputError(f"A larger {name} {effect}, so no factor on it can serve. Leave it out of factors.")
        return slopes.pop()

    def _values(self, parameters: Array) -> dict[str, float]:
        moved = zip(self.free, parameters, strict=True)
        return self.present | {
            name: float(
                self.present[name] + self._scale * step if name == MARGIN else self.present[name] * np.exp(step)
            )
            for name, step in moved
        }

    def designs(self, values: Mapping[str, float]) -> list[float]:
        multipliers = {name: value ** -self.slopes[name] for name, value in values.items() if name != MARGIN}
        return [case.mean_for(multipliers, self.slopes[self.design] * values[MARGIN]) for case in self.cases]

    def fit(self, weights: Array, penalty: float) -> tuple[dict[str, float], list[str]]:
        """The values that minimise Σ w·(1 + penalty if short)·(β − target)², and what to know of them."""

        def misses(parameters: Array, anchor: float) -> Array:
            pairs = zip(self.cases, self.designs(self._values(parameters)), strict=True)
            gaps = np.nan_to_num([case.smooth_beta(mean) - case.target for case, mean in pairs], nan=_NO_DESIGN)
            return np.append(np.sqrt(weights * (1 + penalty * (gaps < 0))) * gaps, anchor * parameters)

        if not self.free:
            return self.present, []
        bounds = np.array([np.inf if name == MARGIN else _WIDEST for name in self.free])
        search = partial(least_squares, misses, np.zeros(len(bounds)), "3-point", (-bounds, bounds), max_nfev=100)
        found, notes = search(args=[_LOOSE], ftol=1e-7), []
        strengths = np.linalg.svd(found.jac[: len(weights)], compute_uv=False)
        if np.count_nonzero(strengths > _UNDETERMINED * strengths[0]) < len(self.free):
            found = search(args=[_FIRM], ftol=1e-7)
            notes.append(
                f"These cases cannot tell {', '.join(self.free)} apart: other values fit about as well, and those "
                "nearest to the present ones are given. Hold some with fixed=, or add cases that differ more."
            )
        notes += ["The search for the factors has not converged. Start it from other factors."] * (not found.success)
        return self._values(found.x), notes
