"""Tables of existing runs."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from uqdura.core.errors import InputError
from uqdura.files.measurements import read_measurements
from uqdura.runs.runs import Runs
from uqdura.runs.table import runs_from_table


def read_runs(
    path: str | os.PathLike[str],
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    **options: Any,
) -> Runs:
    """Runs from a table, in wide layout (`depth_10`, `depth_50`) or long layout (a `time` column).

    Headings become lower-case names with underscores, and a unit in brackets is kept.

    inputs, outputs: which names are which. By default the outputs are those that change with age; a table without
        ages is split later, by the inputs given to `fit_surrogate`.
    columns: other names for headings, such as {"time": "Age", "depth_10": "Xc10"}.
    options: encoding, delimiter, decimal, sheet, header_row.
    """
    frame = read_measurements(path, columns=columns, units=units, names=[*(inputs or ()), *(outputs or ())], **options)
    try:
        return runs_from_table(frame, inputs=inputs, outputs=outputs)
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from None
