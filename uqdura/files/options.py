"""The options that every reader takes."""

from collections.abc import Mapping
from typing import Literal, TypedDict


class FileOptions(TypedDict, total=False):
    """How a file is laid out, where a reader's own finding is wrong or the file leaves it open.

    Attributes:
        encoding: The code page of a text file, such as `"cp1250"`.
        delimiter: The one character between cells; `" "` for columns aligned with spaces.
        decimal: The decimal mark.
        sheet: The name of the worksheet.
        header_row: The row of the headings, counted from 1; 0 for a file that has none.
        where: The rows to keep, by heading and value, such as `{"station": "PORT"}`.
    """

    encoding: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    sheet: str | None
    header_row: int | None
    where: Mapping[str, str | float] | None
