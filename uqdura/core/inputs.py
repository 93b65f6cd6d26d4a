"""The joint law of a model's inputs."""

import html
import numbers
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from uqdura.core.declarations import InputSpec
from uqdura.core.designs import resolve_seed, standard_points, stream
from uqdura.core.errors import InputError, check_choice, check_count, check_number, unknown
from uqdura.core.law import Law
from uqdura.core.law_exchange import foreign_law, law_from_dict
from uqdura.core.nataf import cholesky_factor
from uqdura.core.types import Array, Columns

if TYPE_CHECKING:
    import pandas as pd

Correlation = Mapping[tuple[str, str], float]


def _read_value(name: str, value: Any) -> tuple[Law | float, str | None]:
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
    """Named laws and constants, with Pearson correlations between them in physical space (Nataf).

    >>> Inputs({"cover": LogNormal(mean=30, std=8, unit="mm"), "curing_time": 3})
    """

    correlation: dict[tuple[str, str], float]

    def __init__(self, mapping: Mapping[str, Any], correlation: Correlation | None = None) -> None:
        if not isinstance(mapping, Mapping) or not all(isinstance(name, str) for name in mapping):
            raise InputError('Inputs takes a mapping of names to laws or numbers: {"cover": uq.Normal(...)}.')
        if isinstance(mapping, Inputs):
            correlation = mapping.correlation if correlation is None else correlation
            mapping = mapping.as_written()
        read = {name: _read_value(name, value) for name, value in mapping.items()}
        self._values = {name: value for name, (value, _) in read.items()}
        self.groups: dict[str, list[str]] = {}
        self._declared: Mapping[str, InputSpec] | None = None
        self.units = {name: unit for name, (_, unit) in read.items() if unit is not None}
        self.laws = {name: value for name, value in self._values.items() if isinstance(value, Law)}
        self.constants = {name: value for name, value in self._values.items() if not isinstance(value, Law)}
        self.correlation = self._read_correlation(correlation or {})
        self.cholesky = cholesky_factor(self.laws, self.correlation) if self.correlation else None

    def _read_correlation(self, correlation: Correlation) -> dict[tuple[str, str], float]:
        if not isinstance(correlation, Mapping):
            raise InputError('Give correlation as a mapping of pairs: {("a", "b"): 0.7}.')
        pairs: dict[tuple[str, str], float] = {}
        for pair, value in correlation.items():
            if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
                raise InputError(f'A correlation joins two different inputs, as ("a", "b"); got {pair!r}.')
            for name in pair:
                if check_choice("input", name, self) in self.constants:
                    raise InputError(f"Input {name!r} is a constant. Give it a law or drop its correlation.")
            rho = check_number(f"The correlation of {pair}", value)
            if not -1 < rho < 1:
                raise InputError(f"The correlation of {pair} must lie strictly between -1 and 1; got {rho}.")
            if pairs.pop((pair[1], pair[0]), rho) != rho:
                raise InputError(f"The correlation of {pair} is given twice with different values. Keep one.")
            pairs[pair] = rho
        return {pair: rho for pair, rho in pairs.items() if rho}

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
        return isinstance(other, Inputs) and self.to_dict() == other.to_dict()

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
                spec.check_typical(scale * value.median + shift)
                values[name] = value if value.unit == unit else value.rescaled(scale, shift, unit)
            else:
                spec.check_typical(scale * value + shift)
                values[name] = (scale * value + shift, unit) if unit else value
        converted = Inputs(values, self.correlation)
        converted._declared = specs
        return converted

    def replace(self, **changes: Any) -> "Inputs":
        """A copy with other laws or values. An input made constant loses its correlations."""
        for name in changes:
            check_choice("input", name, self._declared or self)
        return self._like(correlated_as(self, {**self.as_written(), **changes}))

    def with_correlation(self, correlation: Correlation) -> "Inputs":
        """A copy with these correlations in place of the present ones."""
        return self._like(Inputs(self, correlation))

    def _like(self, other: "Inputs") -> "Inputs":
        return other if self._declared is None else other.declared_as(self._declared)

    def from_standard(self, u: Array) -> dict[str, Array]:
        """Physical columns, constants included, for rows of independent standard normal values."""
        z = u.T
        if self.cholesky is not None:
            # Term by term, not through BLAS, whose rounding depends on the number of rows.
            z = np.array([sum(row[j] * u[:, j] for j in np.flatnonzero(row)) for row in self.cholesky])
        drawn = {name: law.from_standard(row) for (name, law), row in zip(self.laws.items(), z, strict=True)}
        return {name: drawn[name] if name in drawn else np.full(len(u), self._values[name]) for name in self}

    def to_standard(self, columns: Columns) -> Array:
        """The inverse of `from_standard`."""
        z = np.column_stack([law.to_standard(np.asarray(columns[name])) for name, law in self.laws.items()])
        return z if self.cholesky is None else np.linalg.solve(self.cholesky, z.T).T

    def sample(self, n: int, *, design: str = "random", seed: int | None = None) -> "pd.DataFrame":
        """`n` draws from a `"random"`, `"lhs"` (Latin hypercube) or `"sobol"` design."""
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

    def to_dict(self) -> dict[str, Any]:
        """The inputs as plain data, which `from_dict` reads back."""
        values = {
            name: value.to_dict() if isinstance(value, Law) else {"value": value, "unit": self.units.get(name)}
            for name, value in self.items()
        }
        return {"values": values, "correlation": [[*pair, rho] for pair, rho in self.correlation.items()]}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Inputs":
        values = {name: value_from_dict(item) for name, item in data["values"].items()}
        return Inputs(values, {(a, b): rho for a, b, rho in data["correlation"]})

    def __repr__(self) -> str:
        lines = "".join(f"    {name!r}: {value!r},\n" for name, value in self.as_written().items())
        return f"Inputs({{\n{lines}}}" + (f", correlation={self.correlation})" if self.correlation else ")")

    def _repr_html_(self) -> str:
        note = f"<p>Correlation: {html.escape(str(self.correlation))}</p>" if self.correlation else ""
        return self.to_frame().to_html(float_format="{:.4g}".format) + note


def value_from_dict(item: Mapping[str, Any]) -> Any:
    """A law or a constant from its plain-data form."""
    if "value" not in item:
        return law_from_dict(item)
    return (item["value"], item["unit"]) if item.get("unit") else item["value"]


def correlated_as(original: Inputs, values: Mapping[str, Any]) -> Inputs:
    """These values, with the correlations of `original` between those that are still laws."""
    changed = Inputs(values)
    kept = {pair: rho for pair, rho in original.correlation.items() if set(pair) <= set(changed.laws)}
    return Inputs(changed, kept)


def as_inputs(inputs: Any) -> Inputs:
    """`inputs` as `Inputs`, from a plain mapping if need be."""
    if hasattr(inputs, "prior"):
        raise InputError(
            "This method needs laws, and a posterior is a prior with its likelihood. It serves reliability_curve with "
            'method="auto" or "monte-carlo"; otherwise pass posterior.sample(n) to run_model, or use posterior.prior.'
        )
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)
