"""From bytes to lines and cells. A worksheet becomes lines too, so that all that follows is shared."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from uqdura.core.arguments import PathLike
from uqdura.core.errors import InputError, check_choice, check_count, warn
from uqdura.files.options import FileOptions
from uqdura.files.workbook import is_workbook, worksheet_text

LARGEST_FILE = 100 * 2**20
MOST_ROWS = 2_000_000
ONE_COLUMN = "\x1f"  # a delimiter that no file holds
START = 300_000  # bytes: more than any preamble
_PIECE = 2**16  # bytes split at once, so that a long file is never held as lines
_BATCH = 1000  # rows split at once: few enough to stay in the processor's cache
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"

Splitter: TypeAlias = str | Callable[[str], list[str]]
"""A delimiter, or a function from a line to its cells."""


def _without_lone_quotes(comment: re.Match[str]) -> str:
    left_open = comment[0].count('"') % 2 or re.search(r'[,;\t|] *"[^"]+$', comment[0])
    return comment[0].replace('"', " ") if left_open else comment[0]


@dataclass(frozen=True)
class Grid:
    """A file's text in UTF-8, with the delimiter if that is known already, and the worksheet if it came from one."""

    name: str
    content: bytes
    delimiter: str | None
    sheet: str | None = None

    @cached_property
    def start(self) -> str:
        """The text from which the layout is found."""
        return self.content[:START].decode(errors="ignore")

    def _pieces(self) -> Iterator[io.StringIO]:
        start = 0
        while start < len(self.content):
            end = self.content.find(b"\n", start + _PIECE) + 1 or len(self.content)
            piece, start = self.content[start:end].decode(), end
            if '"' in piece and ("#" in piece or "%" in piece):
                piece = re.sub(r"(?m)^[#%].*", _without_lone_quotes, piece)
            yield io.StringIO(piece.replace("\r\r\n", "\n"), newline=None)

    def lines(self, after: int = 0) -> Iterator[str]:
        return islice(chain.from_iterable(self._pieces()), after, None)

    def batches(self, splitter: Splitter, after: int = 0) -> Iterator[tuple[NDArray[np.int64], list[list[str]]]]:
        """The rows below line `after`, some at a time, with the number of the line on which each ends."""
        lines = self.lines(after)
        reader = (
            csv.reader(lines, delimiter=splitter, skipinitialspace=splitter != "\t")
            if isinstance(splitter, str)
            else map(splitter, lines)
        )
        done = 0
        try:
            while rows := list(islice(reader, _BATCH)):
                heights = np.ones(len(rows), np.int64)
                if getattr(reader, "line_num", 0) > done + len(rows):
                    heights += ["".join(row).count("\n") for row in rows]
                yield after + done + heights.cumsum(), rows
                done += int(heights.sum())
        except csv.Error:
            raise InputError(
                f"{self.name} has a cell without an end, below row {after + done}. Close its quotation mark."
            ) from None


def read_bytes(path: PathLike, largest: int = LARGEST_FILE) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(min(Path(path).stat().st_size or largest, largest) + 1)
    except (OSError, TypeError, ValueError) as error:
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
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def count_lines(content: bytes | memoryview) -> int:
    """`content.count(b"\\n")`, several times faster."""
    characters = np.frombuffer(content, np.uint8)
    pieces = (characters[at : at + _PIECE] for at in range(0, len(content), _PIECE))
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)


def _in_utf8(content: bytes, name: str, encoding: str | None) -> bytes:
    """Most long files are plain ASCII below their headings, and that part is left as it is."""
    cut = content.find(b"\n", START) + 1
    rest = np.frombuffer(content, np.uint8)[cut:]
    if encoding or not (cut and len(rest)) or rest.max() > 127 or b"\0" in content or b"\x1a" in content:
        return decode(content, name, encoding).encode(errors="replace")
    head = decode(content[:cut], name).encode()
    if head == content[:cut]:
        return content
    # The rest keeps its "\r\n", which `Grid` and pandas both take for the end of a line.
    return head + memoryview(content)[cut:]


def _unpacked(content: bytes, name: str) -> bytes:
    """Weather services deliver their tables gzipped."""
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged gzip file. Download it again.") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"{name} unpacks to over {LARGEST_FILE // 2**20} MB. Cut it to the part that is needed.")
    return content


def _check(options: FileOptions) -> None:
    for name in options:
        check_choice("option", name, FileOptions.__annotations__)
    if options.get("decimal") is not None:
        check_choice("decimal mark", options["decimal"], (".", ","))
    if options.get("header_row") is not None:
        check_count("header_row", options["header_row"], minimum=0)
    delimiter = options.get("delimiter")
    if delimiter is not None and not (isinstance(delimiter, str) and len(delimiter) == 1 and delimiter not in '"\r\n'):
        raise InputError(f'delimiter is one character, such as ";" or "\\t"; got {delimiter!r}.')


def read_grid(path: PathLike, options: FileOptions) -> Grid:
    """The file's text, once the options that all readers share are checked."""
    _check(options)
    content, name = read_bytes(path), Path(path).name
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content, name)
    delimiter, sheet = options.get("delimiter"), None
    if is_workbook(content):
        (sheet, text), delimiter = worksheet_text(content, name, options.get("sheet")), "\t"
        content = text.encode()
    else:
        content = _in_utf8(content, name, options.get("encoding"))
    if count_lines(content) > MOST_ROWS:
        raise InputError(f"{name} has over {MOST_ROWS:,} rows. Cut it, or average it over longer steps.")
    if declared := re.match(rb'"?sep=([\t !#-~])"?[;,\t]*\n', content, re.IGNORECASE):
        content, delimiter = content[declared.end() - 1 :], delimiter or declared[1].decode()
    if not re.search(rb'[^\s,;"]', content):
        raise InputError(f"{name} is empty.")
    return Grid(name, content, delimiter, sheet)
