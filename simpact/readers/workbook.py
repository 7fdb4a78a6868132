"""Excel workbooks. A sheet becomes CSV text, with a line for each of its rows."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from contextlib import closing
from pathlib import PureWindowsPath
from typing import Any

from simpact.errors import ConfigError, Problem
from simpact.readers.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from simpact.readers.values import quote

_SHEET = re.compile(r"(.*\.xls[xm])\[([^\[\]/\\]+)\]", re.IGNORECASE | re.DOTALL)
_MOST_ROWS = 2**20
_EXTENSION = re.compile(r"\.xls[xm]$", re.IGNORECASE)


def split_sheet(name: str) -> tuple[str, str | None]:
    """Return the file and the sheet of ``book.xlsx[Sheet]``; for any other name, no sheet."""
    named = _SHEET.fullmatch(name)
    return (named[1], named[2]) if named else (name, None)


def name_of_copy(name: str) -> str:
    """Return the name, without its folder, under which to save what was read from a file."""
    file, sheet = split_sheet(name)
    ending = ".csv" if sheet is None else f"-{sheet}.csv"
    return _EXTENSION.sub(lambda _: ending, PureWindowsPath(file).name)


def is_workbook(content: bytes) -> bool:
    """Say whether a file is a zip archive that names a workbook among its parts."""
    return content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in content


def sheet_as_csv(name: str, content: bytes, sheet: str | None) -> tuple[str, bytes]:
    """Return a sheet, by default the first that is not hidden, after its name for messages.

    That is the file's `name`, with the sheet's if there was a choice. Numbers keep all their
    digits, however the sheet shows them.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise _SheetError(f"unpacks to over {MAX_WORKBOOK_BYTES // 2**20} MiB; use CSV")
        with warnings.catch_warnings():
            # They are about styles and extensions, which hold no values.
            warnings.simplefilter("ignore")
            title, rows = _values(content, sheet)
    except _SheetError as error:
        raise ConfigError([Problem(str(error), name)]) from None
    except ImportError:
        raise
    except Exception:  # A damaged file can make openpyxl raise nearly anything.
        message = "is a damaged workbook; save it again, or save the sheet as CSV"
        raise ConfigError([Problem(message, name)]) from None
    width = max(map(len, rows))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    name = f"{name}[{title}]" if title and sheet is None else name
    return name, text.getvalue().encode(errors="replace")


class _SheetError(Exception):
    """What is wrong with a workbook that is not damaged."""


def _values(content: bytes, sheet: str | None) -> tuple[str, list[list[str]]]:
    """Return what `_rows` does, down to the last row that is not empty."""
    title, rows = _rows(content, sheet, as_formulas=False)
    # A program other than a spreadsheet saves formulas without their results. Such a cell must
    # not pass for an empty one.
    if any(None in row for row in rows):
        for row, formulas in zip(rows, _rows(content, sheet, as_formulas=True)[1], strict=True):
            row[:] = [
                formula if cell is None else cell
                for cell, formula in zip(row, formulas, strict=True)
            ]
    texts = [[cell or "" for cell in row] for row in rows]
    for cells in texts:
        while cells and not cells[-1]:
            cells.pop()
    while texts and not texts[-1]:
        texts.pop()
    if not texts:
        which = "the first sheet" if sheet is None else "the sheet"
        raise _SheetError(f"{which} is empty; name another, as in book.xlsx[Sheet2]")
    _check_size(len(texts) * max(map(len, texts)))
    return title, [cells or [""] for cells in texts]


def _rows(
    content: bytes, sheet: str | None, *, as_formulas: bool
) -> tuple[str, list[list[str | None]]]:
    """Return the sheet's title, if it is one of several, and its rows."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=not as_formulas)
    with closing(book):
        chosen = _choose(book.worksheets, sheet)
        # Some programs state a wrong size, which would cut the sheet short.
        chosen.reset_dimensions()
        rows: list[list[str | None]] = []
        count = 0
        for row in chosen.iter_rows():
            count += len(row) or 1
            _check_size(count)
            if len(rows) == _MOST_ROWS:
                raise ValueError("a row below the last of any sheet")
            rows.append([_text(cell) for cell in row])
    return chosen.title if len(book.worksheets) > 1 else "", rows


def _check_size(cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise _SheetError(f"the sheet has over {MAX_SHEET_CELLS:,} cells; save the table as CSV")


def _choose(sheets: list[Any], wanted: str | None) -> Any:
    if wanted is None:
        return min(sheets, key=lambda sheet: sheet.sheet_state != "visible")
    for sheet in sheets:
        if sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    listing = ", ".join(quote(sheet.title) for sheet in sheets[:20])
    raise _SheetError(f"has no sheet {quote(wanted)}, only {listing}")


def _text(cell: Any) -> str | None:
    """Return None for a cell that holds nothing, not even an empty text."""
    value = cell.value
    if value is None:
        return None if cell.data_type == "n" else ""
    if cell.data_type == "f":
        return "=formula without a saved result"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return " ".join(str(value).split())
