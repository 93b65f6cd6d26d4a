"""Type aliases shared by the whole package. Those that need its classes are in `arguments`."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Columns: TypeAlias = Mapping[str, Array]
"""Named arrays whose first axis runs over samples."""

Times: TypeAlias = float | Iterable[float] | Array
"""One age or several, in years."""

InputsLike: TypeAlias = Mapping[str, object]
"""`Inputs`, or a mapping of names to laws, numbers and `(number, unit)` pairs."""

Design: TypeAlias = Literal["random", "lhs", "latin-hypercube", "sobol"]
"""How samples are laid out."""

MaybeNone: TypeAlias = Any
"""Marks a field that is None only when the caller chose a method without it, so that using it needs no check."""
