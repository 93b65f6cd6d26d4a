"""What a model declares about its inputs and outputs."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from uqdura.core.errors import InputError
from uqdura.core.law import Law
from uqdura.core.types import Array
from uqdura.core.units import DENSITY_PER_PPM, PASCALS_PER_PPM, ZERO_CELSIUS, basis_of, conversion

_SLIPS: dict[str, list[tuple[float, float, str]]] = {
    "K": [(1, ZERO_CELSIUS, "degrees Celsius (°C)")],
    "%": [(100, 0, "a fraction")],
    "% of binder": [(100, 0, "a fraction")],
    "-": [(0.01, 0, "a percentage")],
    "mm": [(1e3, 0, "metres")],
    "m": [(1e-6, 0, "micrometres"), (1e-3, 0, "millimetres")],
    "m²/s": [(1e-12, 0, "a multiple of 1e-12 m²/s"), (1e-4, 0, "cm²/s")],
    "(m²/s)/(kg/m³)": [(1e-11, 0, "a multiple of 1e-11")],
    "kg/m³": [(DENSITY_PER_PPM, 0, "ppm")],
    "Pa": [(PASCALS_PER_PPM, 0, "ppm"), (1e6, 0, "MPa")],
    "MPa": [(1e-6, 0, "Pa")],
}


@dataclass(frozen=True)
class InputSpec:
    """One input of a model.

    `range` is where its typical value must lie; it catches unit slips. `guard` is what tail draws are
    clipped to before the solver sees them. `difference` marks an amplitude or a shift, which converts
    between temperature scales without their offset. Without a `default` the input is required. `reducible` is
    the share of its variance that the whole structure has in common; the rest differs from place to place.
    A `constituent` of the binder can be a share of nothing else, so a bare % will do for it.
    An error factor is `held_at_median` wherever one value stands for its law, so that the forecast is the median one.
    """

    name: str
    unit: str | None = None
    _: KW_ONLY
    symbol: str = ""
    description: str = ""
    range: tuple[float, float] = (-np.inf, np.inf)
    guard: tuple[float, float] | None = None
    default: float | Law | None = None
    source: str = ""
    difference: bool = False
    reducible: float | None = None
    constituent: bool = False
    held_at_median: bool = False

    def held(self, value: float | Law) -> float:
        """The one number that stands for this input where it does not vary: a law's mean, unless declared otherwise."""
        if not isinstance(value, Law):
            return value
        return value.median if self.held_at_median else value.mean

    @property
    def placeholder(self) -> float:
        """A value within the range, to stand in until the true one is known."""
        return float(np.clip(1.0, *self.range))

    def conversion_from(self, unit: str | None) -> tuple[float, float]:
        """`(scale, shift)` from `unit` to the declared unit."""
        bare = self.constituent and unit is not None and basis_of(unit) is None
        scale, shift = conversion(unit, "%" if bare else self.unit, self.name)
        return scale, 0.0 if self.difference else shift

    def check_typical(self, value: float) -> None:
        """Refuse a constant, or the median of a law, that lies outside the range."""
        lower, upper = self.range
        if lower <= value <= upper:
            return
        remedy = "Check the value and its unit"
        for scale, shift, reading in _SLIPS.get(self.unit or "", []):
            if value and lower <= scale * value + shift <= upper:
                remedy = f"It looks like {reading}: write {scale * value + shift:g}, or state the unit"
                break
        unit = "" if self.unit in (None, "-") else f" {self.unit}"
        raise InputError(
            f"Input {self.name!r} is {value:g}{unit}, outside its physical range of "
            f"{lower:g} to {upper:g}{unit}. {remedy}."
        )

    def check_law(self, law: Law) -> None:
        """Refuse a law in the declared unit whose median is out of range, or whose scatter must be in another unit."""
        self.check_typical(law.median)
        lower, upper = self.range
        below, above = law.from_standard(np.array([-1.0, 1.0]))
        if above - below > 2 * (upper - lower) or (lower > 0 and below < -2 * law.median):
            raise InputError(
                f"Input {self.name!r} has a standard deviation of {law.std:g} about a mean of {law.mean:g}, which "
                f"puts much of it outside its physical range of {lower:g} to {upper:g}. Give both in one unit."
            )

    def check_values(self, values: Array) -> None:
        """Refuse a column whose median is out of range, or with a value too far out to be a tail draw."""
        lower, upper = self.range
        self.check_typical(float(np.median(values)))
        width = upper - lower
        for value in (float(values.min()), float(values.max())):
            if not lower - width <= value <= upper + 3 * width:
                self.check_typical(value)


@dataclass(frozen=True)
class OutputSpec:
    """One output of a model.

    `dims` are its axes after the sample: `("time",)`, `()` for one value per run, or
    `("time", "position")` for a profile. `independent_of` lists the inputs that cannot change it, so
    that one surrogate serves all their values. An output that may be infinite is not `finite`.
    """

    name: str
    unit: str | None = None
    _: KW_ONLY
    description: str = ""
    dims: tuple[str, ...] = ("time",)
    independent_of: tuple[str, ...] = ()
    finite: bool = True
