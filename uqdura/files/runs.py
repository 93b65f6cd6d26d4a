"""Tables of existing runs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError
from uqdura.files.measurements import read_measurements
from uqdura.files.options import FileOptions
from uqdura.runs.runs import Runs
from uqdura.runs.table import runs_from_table


def read_runs(
    path: PathLike,
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    **options: Unpack[FileOptions],
) -> Runs:
    """Runs from a table, in wide layout (`depth_10`, `depth_50`) or long layout (a `time` column).

    Headings become lower-case names with underscores, and a unit in brackets is kept.

    Args:
        path: A text file or a workbook, such as a COMSOL table or a Dakota tabular file.
        inputs: The names of the inputs; by default, the columns that are not outputs.
        outputs: The names of the outputs; by default, the columns that change with age. A table without ages is
            split later, by the inputs given to `fit_surrogate`.
        columns: Other names for headings, such as `{"time": "Age", "depth_10": "Xc10"}`.
        units: The unit of each name whose heading has none. Ages without one are in years.
        **options: `encoding`, `delimiter`, `decimal`, `sheet` and `header_row`, where the reader's finding is wrong.

    Returns:
        The runs, with their ages in years. One with an empty output is marked as failed.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> _ = Path("runs.csv").write_text("porosity,depth_10,depth_50\\n0.12,5,11\\n0.15,7,16")
        >>> runs = uq.read_runs("runs.csv")
        >>> list(runs.inputs), runs.times.tolist()
        (['porosity'], [10.0, 50.0])
    """
    frame = read_measurements(path, columns=columns, units=units, names=[*(inputs or ()), *(outputs or ())], **options)
    try:
        return runs_from_table(frame, inputs=inputs, outputs=outputs)
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from None
