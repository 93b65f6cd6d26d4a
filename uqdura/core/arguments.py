"""The named types of the arguments that recur throughout the public interface."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

import pandas as pd

from uqdura.core.limit_states import LimitStateLike
from uqdura.core.model import BaseModel
from uqdura.core.types import Design, InputsLike, Times

__all__ = ["Design", "InputsLike", "LimitStateLike", "ModelLike", "OnFailure", "PathLike", "TableLike", "Times"]

ModelLike: TypeAlias = BaseModel | Callable[..., Any]
"""A built-in model, a surrogate, a `Model`, a plain function or an `openturns.Function`."""

TableLike: TypeAlias = pd.DataFrame | Mapping[str, Any]
"""A DataFrame, or a mapping of column names to their values."""

PathLike: TypeAlias = str | os.PathLike[str]
"""The path of a file or a folder."""

OnFailure: TypeAlias = Literal["raise", "drop"]
"""Whether a failed run stops the analysis, or is left out and counted."""
