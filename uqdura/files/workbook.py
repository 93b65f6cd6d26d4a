"""A worksheet of an xlsx, xls or ods workbook, as lines of cells between tabs."""

import csv
import io
import re
import zipfile
from typing import Any

from uqdura.core.errors import InputError, check_choice, warn
from uqdura.files.numbers import looks_numeric

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LARGEST_UNPACKED = 500 * 2**20
_PERCENT_FORMATS = {b"9", b"10"}  # the built-in 0% and 0.00%
_XLS_PERCENT_FORMAT = re.compile(rb"\xe0\x00\x14\x00..[\x09\x0a]\x00[\x00-\x03]", re.S)  # the format record of a cell


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def _attribute(tag: bytes, name: bytes) -> bytes:
    match = re.search(rb"\s" + name + rb'="([^"]*)"', tag)
    return match[1] if match else b""


def _percent_styles(styles: bytes) -> set[bytes]:
    """The numbers of an xlsx's cell styles that show a percentage."""
    formats = _PERCENT_FORMATS | {
        _attribute(tag, b"numFmtId")
        for tag in re.findall(rb"<(?:\w+:)?numFmt\s[^>]*>", styles)
        if b"%" in re.sub(rb"&quot;.*?&quot;|[\\_*].", b"", _attribute(tag, b"formatCode"))
    }
    cells = re.search(rb"cellXfs\b.*cellXfs>", styles, re.S)
    tags = re.findall(rb"<(?:\w+:)?xf\b[^>]*>", cells[0]) if cells else []
    return {b"%d" % number for number, tag in enumerate(tags) if _attribute(tag, b"numFmtId") in formats}


def _as_shown(content: bytes, name: str) -> bytes:
    """The workbook with its percentages and errors as text. Calamine gives 0.7 for 70 %, and nothing for #DIV/0!."""

    def xlsx_cell(match: re.Match[bytes]) -> bytes:
        tag, formula, value = match.groups()
        if _attribute(tag, b"s") not in percent or _attribute(tag, b"t") not in (b"", b"n"):
            return match[0]
        return tag.replace(b' t="n"', b"") + b' t="str"' + formula + b"%.15e%%" % (100 * float(value))

    def ods_cell(match: re.Match[bytes]) -> bytes:
        shown = b' office:string-value="%.15e%%"' % (100 * float(_attribute(match[0], b"office:value")))
        return re.sub(rb'\soffice:value="[^"]*"', shown, match[0]).replace(b'"percentage"', b'"string"')

    book, result = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    if sum(item.file_size for item in book.infolist()) > _LARGEST_UNPACKED:
        raise InputError(f"{name} unpacks to over {_LARGEST_UNPACKED // 2**20} MB. Cut it to what is needed.")
    parts = book.namelist()
    if not any(part.startswith("xl/") or part == "content.xml" for part in parts):
        raise InputError(f"{name} is an archive, not a workbook. Unpack it, and give the table that it holds.")
    percent = _percent_styles(book.read("xl/styles.xml")) if "xl/styles.xml" in parts else set()
    with zipfile.ZipFile(result, "w") as copy:
        for part in parts:
            data = book.read(part)
            if part == "content.xml":
                data = re.sub(rb'<table:table-cell\s[^>]*office:value-type="percentage"[^>]*>', ods_cell, data)
            elif re.fullmatch(r"xl/worksheets/[^/]*\.xml", part):
                data = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', data)
                cell = rb"(<(?:\w+:)?c\s[^>]*(?<!/))(>(?:<f\b[^>]*/>|<f\b[^<]*</f>)?<(?:\w+:)?v>)([^<]+)"
                data = re.sub(cell, xlsx_cell, data) if percent else data
            copy.writestr(part, data)
    return result.getvalue()


def _cell_text(value: Any) -> str:
    if isinstance(value, float):  # the exponent marks a true number, whose point cannot group thousands
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.16e}"
    return " ".join(str(value).split())


def _sheets(content: bytes, name: str, sheet: str | None) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(
            io.BytesIO(_as_shown(content, name) if content.startswith(_ZIP) else content)
        )
        titles = [check_choice("sheet", sheet, book.sheet_names)] if sheet else book.sheet_names
        return {
            title: [list(map(_cell_text, row)) for row in book.get_sheet_by_name(title).to_python(False)]
            for title in titles
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage fails in the zip or XML layer, or as a panic, which is no Exception
        raise InputError(
            f"{name} is not a readable workbook ({str(error)[:80]}). Save it again without a password, or as CSV."
        ) from None


def worksheet_text(content: bytes, name: str, sheet: str | None) -> tuple[str, str]:
    """The title and the text of the sheet that was asked for, or of the only one that holds a table."""
    sheets = _sheets(content, name, sheet)
    tables = [
        title
        for title, rows in sheets.items()
        if sum(any(map(looks_numeric, row)) for row in rows if sum(map(bool, row)) > 1) > 1
    ] or [title for title, rows in sheets.items() if any(any(map(looks_numeric, row)) for row in rows)]
    if len(tables) > 1:
        raise InputError(f"{name} has tables on the sheets {', '.join(map(repr, tables))}. Choose one with sheet=.")
    if not tables:
        raise InputError(f"{name} holds no number{f' on the sheet {sheet!r}' if sheet else ''}. Check the file.")
    if content.startswith(_OLE) and _XLS_PERCENT_FORMAT.search(content):
        warn(f"{name} has cells formatted as percentages, and an .xls gives 0.7 for 70 %. Save it as .xlsx to read 70.")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(sheets[tables[0]])
    return tables[0], text.getvalue()
