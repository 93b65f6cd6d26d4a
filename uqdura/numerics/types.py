"""The array alias of this package, which imports nothing else of ours."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
