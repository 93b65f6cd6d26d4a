"""From a file to rows of cells: its encoding, its delimiter, or its worksheet."""

import codecs
import csv
import io
import os
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uqdura.core.errors import InputError, check_choice, warn
from uqdura.files.numbers import looks_numeric

LARGEST_FILE = 100 * 2**20
MOST_ROWS = 2_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, as trimmed text, by their number in the file. `delimiter` is None for a workbook."""

    name: str
    rows: dict[int, list[str]]
    delimiter: str | None


def read_bytes(path: str | os.PathLike[str], largest: int = LARGEST_FILE) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(largest + 1)
    except (OSError, TypeError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', 'it is no path')}. Check the path."
        ) from None
    if len(content) > largest:
        raise InputError(f"{path} is over the limit of {largest // 2**20} MB. Cut it to the part that is needed.")
    return content


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Text by its byte-order mark; otherwise UTF-16 if every other byte is empty, UTF-8, or Windows' Western page."""
    start = content[:400]
    wide = (
        "utf-16-le"
        if start[1::2].count(0) > len(start) // 4
        else "utf-16-be"
        if start[::2].count(0) > len(start) // 4
        else None
    )
    known = encoding or next((codec for mark, codec in _MARKS if content.startswith(mark)), wide)
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f'Unknown encoding {encoding!r}. Give one such as "utf-8", "cp1250" or "cp1256".') from None
    except UnicodeDecodeError as error:
        if known:
            raise InputError(f"{name} is not valid {known} at byte {error.start}. Save it again as UTF-8.") from None
        text = content.decode("cp1252", errors="replace")
        # Western text has lone accents. Runs of them are another script, or UTF-8 with a stray byte.
        if garbled := re.search(r"[^\x00-\x7f]{3,}|[ÃÂ][^\x00-\x7f]", text):
            warn(
                f"{name} is not UTF-8, and as Western text line {text.count(chr(10), 0, garbled.start()) + 1} holds "
                f"{garbled[0][:12]!r}. Numbers are unaffected; for the names, save it as UTF-8 or give encoding=."
            )
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV or as .xlsx.")
    return text.translate(_INVISIBLE).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _split(text: str, delimiter: str) -> Any:
    source = (
        re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ").replace("\xa0", " ") if delimiter == " " else text
    )
    return csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=delimiter != "\t")


def _guess_delimiter(text: str) -> str:
    """The first, in an order that puts the decimal comma last, that splits most lines into cells with a number."""
    sample, scores = "\n".join(text[:300_000].split("\n")[:400]), {}
    for delimiter in "\t;|, ":
        try:
            scores[delimiter] = sum(len(row) > 1 and any(map(looks_numeric, row)) for row in _split(sample, delimiter))
        except csv.Error:
            scores[delimiter] = 0
    best = max(scores[delimiter] for delimiter in "\t;|,")
    if best < 0.3 * scores[" "]:
        return " "
    return next(delimiter for delimiter in "\t;|," if scores[delimiter] >= 0.7 * best) if best else ","


def _worksheet(content: bytes, name: str, sheet: str | None) -> list[list[str]]:
    import openpyxl

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist()) > 5 * LARGEST_FILE:
            raise InputError(f"{name} unpacks to over {5 * LARGEST_FILE // 2**20} MB. Cut it to what is needed.")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        found = {}
        for title in (
            [check_choice("sheet", sheet, book.sheetnames)] if sheet else [each.title for each in book.worksheets]
        ):
            book[title].reset_dimensions()
            found[title] = [[_cell_text(cell) for cell in row] for row in book[title].iter_rows()]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or openpyxl layer
        raise InputError(f"{name} is not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from None
    tables = [
        title
        for title, rows in found.items()
        if sum(any(map(looks_numeric, row)) for row in rows if sum(map(bool, row)) > 1) > 1
    ]
    if len(tables) > 1:
        raise InputError(f"{name} has tables on the sheets {', '.join(map(repr, tables))}. Choose one with sheet=.")
    return found[tables[0] if tables else next(iter(found))]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell shown as 70 % holds 0.7. The exponent marks a true number, whose point cannot group thousands.
        percent = "%" in re.sub(r'".*?"|\\.', "", cell.number_format or "")
        return f"{value * 100:.15e}%" if percent else str(int(value)) if value == int(value) else f"{value:.16e}"
    return "" if value is None else str(value)


def read_grid(
    path: str | os.PathLike[str], encoding: str | None = None, delimiter: str | None = None, sheet: str | None = None
) -> Grid:
    content, name = read_bytes(path), Path(path).name
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls or a protected workbook. Save it as .xlsx or as CSV.")
    if content.startswith(b"PK\x03\x04"):
        numbered, delimiter = list(enumerate(_worksheet(content, name, sheet), 1)), None
    else:
        text = decode(content, name, encoding)
        if text.count("\n") > MOST_ROWS:
            raise InputError(f"{name} has over {MOST_ROWS:,} rows. Cut it, or average it over longer steps.")
        if declared := re.match(r'"?sep=(.)"?[;,\t]*\n', text, re.IGNORECASE):
            text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
        if delimiter is not None and len(delimiter) != 1:
            raise InputError(f'delimiter is one character, such as ";" or "\\t"; got {delimiter!r}.')
        delimiter = delimiter or _guess_delimiter(text)
        reader = _split(text, delimiter)
        try:
            numbered = [(reader.line_num, row) for row in reader]
        except csv.Error as error:
            raise InputError(f"{name}, row {reader.line_num}: {error}. Look for a quotation mark left open.") from None
    rows = {}
    for number, row in numbered:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows[number] = cells
    if not rows:
        raise InputError(f"{name} is empty.")
    margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in rows.values())
    return Grid(name, {number: cells[margin:] for number, cells in rows.items()}, delimiter)
