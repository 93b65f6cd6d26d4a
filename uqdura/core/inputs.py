"""The joint law of a model's inputs."""

import html
import numbers
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from uqdura.core.console import printable
from uqdura.core.declarations import InputSpec
from uqdura.core.dependence import Correlation, Dependence, Scores
from uqdura.core.designs import resolve_seed, standard_points, stream
from uqdura.core.errors import InputError, check_choice, check_count, check_number, unknown, warn
from uqdura.core.foreign import foreign_law
from uqdura.core.law import Law
from uqdura.core.law_exchange import law_from_dict
from uqdura.core.openturns_laws import openturns_law
from uqdura.core.types import Array, Columns, Design, InputsLike

if TYPE_CHECKING:
    import pandas as pd


def read_value(name: str, value: Any) -> tuple[Law | float, str | None]:
    """A law or a constant, with its unit. A constant takes its unit as `(3.5, "cm")` or from pint."""
    if isinstance(value, Law):
        return value, value.unit
    if isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], str):
        number, unit = value
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        number, unit = value.magnitude, str(value.units)
    elif isinstance(value, numbers.Real):
        number, unit = value, None
    else:
        return foreign_law(name, value), None
    return check_number(f"Input {name!r}", number), unit


class Inputs(Mapping[str, "Law | float"]):
    """Named laws and constants, and how the laws depend on one another.

    Args:
        mapping: By name, a law, a number in the model's unit, a `(number, unit)` pair, or a univariate OpenTURNS,
            SciPy or chaospy distribution.
        correlation: Pearson's correlations in physical space (Nataf), by pair or as a labelled matrix.
        rank_correlation: Spearman's, in the same forms. They hold whatever the laws.
        copula: An OpenTURNS copula over the random inputs in order, or copulas by the inputs that each joins,
            as `{("a", "b"): copula}`.

    Attributes:
        laws: The random inputs.
        constants: The fixed ones.
        units: The unit of each input that has one.

    Examples:
        >>> import uqdura as uq
        >>> laws = {"cover": uq.LogNormal(mean=30, std=8, unit="mm"), "rate": uq.Normal(mean=3, std=0.5), "delay": 1}
        >>> uq.Inputs(laws, rank_correlation={("cover", "rate"): -0.3}).sample(100, seed=0).shape
        (100, 3)
    """

    dependence: Dependence

    def __init__(
        self,
        mapping: InputsLike,
        correlation: "Correlation | None" = None,
        *,
        rank_correlation: "Correlation | None" = None,
        copula: Any = None,
    ) -> None:
        if hasattr(mapping, "prior"):
            mapping = as_inputs(mapping)
        if not isinstance(mapping, Mapping) or not all(isinstance(name, str) for name in mapping):
            raise InputError('Inputs takes a mapping of names to laws or numbers: {"cover": uq.Normal(...)}.')
        written = mapping.as_written() if isinstance(mapping, Inputs) else mapping
        read = {name: read_value(name, value) for name, value in written.items()}
        self._values = {name: value for name, (value, _) in read.items()}
        self.groups: dict[str, list[str]] = {}
        self._declared: Mapping[str, InputSpec] | None = None
        self.units = {name: unit for name, (_, unit) in read.items() if unit is not None}
        self.laws = {name: value for name, value in self._values.items() if isinstance(value, Law)}
        self.constants = {name: value for name, value in self._values.items() if not isinstance(value, Law)}
        if isinstance(mapping, Inputs) and all(each is None for each in (correlation, rank_correlation, copula)):
            self._join(mapping.dependence)
        else:
            self._join(Dependence.read(self._values, correlation, rank_correlation, copula))

    def _join(self, dependence: Dependence) -> "Inputs":
        """Give newly built inputs their dependence."""
        self.dependence, self.scores = dependence, Scores(self.laws, dependence)
        return self

    @property
    def correlation(self) -> dict[tuple[str, str], float]:
        """Pearson's correlations, as stated."""
        return self.dependence.pearson

    @property
    def rank_correlation(self) -> dict[tuple[str, str], float]:
        """Spearman's correlations, as stated."""
        return self.dependence.spearman

    @property
    def cholesky(self) -> Array | None:
        return self.scores.cholesky

    def __getitem__(self, name: str) -> Law | float:
        if name not in self._values:
            raise unknown("input", name, self._values)
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inputs) and (self._plain(), self.dependence) == (other._plain(), other.dependence)

    @property
    def dimension(self) -> int:
        """The number of random inputs."""
        return len(self.laws)

    def as_written(self) -> dict[str, Any]:
        """The values in the form that the constructor takes, constants with their units."""
        return {
            name: (value, self.units[name]) if name in self.constants and name in self.units else value
            for name, value in self._values.items()
        }

    def declared_as(self, specs: Mapping[str, InputSpec]) -> "Inputs":
        """These inputs converted to a model's units and checked against its names and ranges."""
        values: dict[str, Any] = {}
        for name, value in self._values.items():
            spec = specs[check_choice("input", name, specs)]
            scale, shift = spec.conversion_from(self.units.get(name))
            unit = spec.unit or self.units.get(name)
            if isinstance(value, Law):
                values[name] = value if value.unit == unit else value.rescaled(scale, shift, unit)
                spec.check_law(values[name])
            else:
                spec.check_typical(scale * value + shift)
                values[name] = (scale * value + shift, unit) if unit else value
        converted = correlated_as(self, values)
        converted._declared = specs
        return converted

    def replace(self, **changes: object) -> "Inputs":
        """A copy with other laws or values, by name. An input made constant loses its correlations."""
        for name in changes:
            check_choice("input", name, self._declared or self)
        return self._like(correlated_as(self, {**self.as_written(), **changes}))

    def with_correlation(
        self,
        correlation: "Correlation | None" = None,
        *,
        rank_correlation: "Correlation | None" = None,
        copula: Any = None,
    ) -> "Inputs":
        """A copy with this dependence in place of the present one. The arguments are the constructor's."""
        return self._like(Inputs(self, correlation, rank_correlation=rank_correlation, copula=copula))

    def _like(self, other: "Inputs") -> "Inputs":
        return other if self._declared is None else other.declared_as(self._declared)

    def from_standard(self, u: Array) -> dict[str, Array]:
        """Physical columns, constants included, for rows of independent standard normal values."""
        return self.from_scores(self.scores(u))

    def from_scores(self, z: Array) -> dict[str, Array]:
        """The same for rows of each law's own normal score Φ⁻¹(F(x))."""
        drawn = {name: law.from_standard(row) for (name, law), row in zip(self.laws.items(), z.T, strict=True)}
        return {name: drawn[name] if name in drawn else np.full(len(z), self._values[name]) for name in self}

    def to_standard(self, columns: Columns) -> Array:
        """The inverse of `from_standard`."""
        z = np.column_stack([law.to_standard(np.asarray(columns[name])) for name, law in self.laws.items()])
        return self.scores.inverse(z)

    def to_openturns(self) -> Any:
        """The joint law of the random inputs, as an OpenTURNS distribution."""
        import openturns as ot

        marginals = [openturns_law(law) for law in self.laws.values()]
        joint = ot.JointDistribution(marginals, self.scores.to_openturns(self.dimension))
        joint.setDescription(list(self.laws))
        return joint

    def sample(self, n: int, *, design: Design = "random", seed: int | None = None) -> "pd.DataFrame":
        """Draws, one to a row.

        Args:
            n: How many.
            design: "random", "lhs" (Latin hypercube) or "sobol".
            seed: Makes them repeatable; by default one is drawn, and kept in the table's `attrs`.
        """
        import pandas as pd

        n, seed = check_count("n", n, maximum=10**8), resolve_seed(seed)
        frame = pd.DataFrame(self.from_standard(standard_points(n, self.dimension, design, stream(seed, "sample"))))
        frame.attrs.update(units=dict(self.units), seed=seed)
        return frame

    def means(self) -> "pd.Series":
        """The mean of every input."""
        import pandas as pd

        means = {name: value.mean if isinstance(value, Law) else value for name, value in self.items()}
        series = pd.Series(means, dtype=float)
        series.attrs["units"] = dict(self.units)
        return series

    def to_frame(self) -> "pd.DataFrame":
        """One row per input: its law, mean, standard deviation and unit."""
        import pandas as pd

        table = pd.DataFrame({"mean": self.means()}).rename_axis("input")
        table.insert(0, "law", [repr(self.laws[name]) if name in self.laws else "constant" for name in self])
        table["std"] = [self.laws[name].std if name in self.laws else 0.0 for name in self]
        table["unit"] = [self.units.get(name, "") for name in self]
        return table

    def _plain(self) -> dict[str, Any]:
        return {
            name: value.to_dict() if isinstance(value, Law) else {"value": value, "unit": self.units.get(name)}
            for name, value in self.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """The inputs as plain data, which `from_dict` reads back."""
        return {"values": self._plain(), **self.dependence.to_dict()}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Inputs":
        """The inputs that `to_dict` wrote."""
        values = {name: value_from_dict(item) for name, item in data["values"].items()}
        return Inputs(values)._join(Dependence.from_dict(data))

    def __repr__(self) -> str:
        lines = "".join(f"    {name!r}: {value!r},\n" for name, value in self.as_written().items())
        return printable(f"Inputs({{\n{lines}}}" + (f", {self.dependence})" if self.dependence else ")"))

    def _repr_html_(self) -> str:
        note = f"<p>{html.escape(str(self.dependence))}</p>" if self.dependence else ""
        return self.to_frame().to_html(float_format="{:.4g}".format) + note


def value_from_dict(item: Mapping[str, Any]) -> Any:
    """A law or a constant from its plain-data form."""
    if "value" not in item:
        return law_from_dict(item)
    return (item["value"], item["unit"]) if item.get("unit") else item["value"]


def declaration_of(inputs: Inputs, name: str) -> InputSpec | None:
    """How the model that completed these inputs, if any did, declares one of them."""
    return (inputs._declared or {}).get(name)


def typical_draws(inputs: Inputs, count: int = 1000) -> Columns:
    """The same draws every time, so that a warning does not come and go."""
    return inputs.from_standard(np.random.default_rng(0).standard_normal((count, inputs.dimension)))


def part_of(inputs: Inputs, values: Mapping[str, Any]) -> Inputs:
    """Some of these inputs, which remember their dependence and the declarations that completed them."""
    part = correlated_as(inputs, values)
    part._declared = inputs._declared
    return part


def correlated_as(original: Inputs, values: Mapping[str, Any]) -> Inputs:
    """These values, with the dependence of `original` between those that are still laws."""
    return joined(values, original.dependence)


def joined(values: Mapping[str, Any], dependence: Dependence) -> Inputs:
    """These values, with that dependence between those that are laws."""
    changed = Inputs(values)
    return changed._join(dependence.among(changed.laws))


def as_inputs(inputs: Any) -> Inputs:
    """`inputs` as `Inputs`, from a plain mapping or a posterior if need be."""
    if hasattr(inputs, "prior"):
        for note in inputs.inputs.dependence.notes:
            warn(note)
        inputs = inputs.inputs
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)
