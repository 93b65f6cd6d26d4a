"""A catalogue model in which a test result, if given, takes the place of an estimate."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from uqdura.core.errors import InputError, check_choice
from uqdura.core.inputs import Inputs, as_inputs, correlated_as, declaration_of
from uqdura.core.laws import LogNormal
from uqdura.core.published_model import PublishedModel
from uqdura.core.types import Array, Columns, InputsLike
from uqdura.models.climate import Climate
from uqdura.models.mixes.cements import ADDITIONS
from uqdura.models.mixes.description import set_by_cement

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = 256  # tell to about 2 points what share of the inputs' law lies outside the tested range


def error_law(log_std: float) -> LogNormal:
    """The lognormal factor of median 1 whose logarithm has that standard deviation."""
    return LogNormal(mean=np.exp(log_std**2 / 2), cov=np.sqrt(np.expm1(log_std**2)), unit="-")


class MixModel(PublishedModel):
    """The `optional` inputs have no default: its solver sees them only when they are given."""

    optional: ClassVar[tuple[str, ...]]

    def __init__(
        self, name: str, solver: Callable[[Columns, Array], dict[str, Array]], climate: Climate, **declarations: Any
    ) -> None:
        super().__init__(
            name,
            solver,
            source="Fitted to measurements: see the manual's page Against measurements",
            batch_size=512 if climate.has_trend or climate.has_seasons else None,
            **declarations,
        )
        self.climate = climate

    @abstractmethod
    def sample_cautions(self, columns: Columns) -> list[str]:
        """What a user should know about these samples. Those far outside the evidence are refused."""

    def defaults_for(self, given: Mapping[str, Any]) -> dict[str, Any]:
        specs = self.specs_for(given)
        for name in given:
            check_choice(f"input of {self.name}", name, specs)
        left_out = [spec for name, spec in specs.items() if name not in given and name not in self.optional]
        if missing := [f"{spec.name} ({spec.unit})" for spec in left_out if spec.default is None]:
            raise InputError(f"{self.name} has no default for: {', '.join(missing)}. Add them to the inputs.")
        return {spec.name: spec.default for spec in left_out}

    def reconciled(self, given: Inputs) -> Inputs:
        """A stated cement replaces the shares that another model filled in, as in its case or its solution."""
        if "cement" not in self.options:
            return given
        shares = {
            name: self.inputs[name].default
            for name in ADDITIONS
            if name in given and set_by_cement(declaration_of(given, name), given[name])
            if given[name] != self.inputs[name].default
        }
        return correlated_as(given, {**given.as_written(), **shares}) if shares else given

    def anchored(self, given: Inputs) -> Inputs:
        return self.reconciled(given)

    def bind(self, inputs: InputsLike) -> tuple[Inputs, dict[str, Any]]:
        return super().bind(self.reconciled(as_inputs(inputs)))

    def evaluate(self, columns: Columns, times: Array | None) -> dict[str, Array]:
        assert times is not None
        return self._solver(self.stand_ins.guarded(columns), times)

    def cautions(self, inputs: Inputs) -> list[str]:
        draws = np.random.default_rng(0).standard_normal((_DRAWS // 2, inputs.dimension))
        mirrored = np.concatenate([draws, -draws])  # so that the median of the draws is that of each law
        return self.sample_cautions(inputs.from_standard(mirrored))

    def to_frame(self) -> "pd.DataFrame":
        frame = super().to_frame()
        frame.loc[list(self.optional), "default"] = "optional"
        frame.loc["water_binder_ratio", "default"] = "required, unless tests replace it"
        return frame
