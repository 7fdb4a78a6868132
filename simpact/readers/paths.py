"""Finding the file that a setting names."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

from simpact.readers.workbook import split_sheet

_SHEET_HINT = re.compile(r"(.*\.xls[xm])[#:!/ ]+(.+)", re.IGNORECASE)


def find_file(name: str, folders: Iterable[Path]) -> Path:
    """Return the file called `name`, from the first of `folders` that has it.

    The path keeps the sheet of ``book.xlsx[Sheet]``, which `Source.read` understands.

    Raises:
        FileNotFoundError: With a message that says where it was looked for.
    """
    folders = list(dict.fromkeys(folders))
    for folder in folders:
        for spelling in _spellings(name):
            if _is_file(folder / spelling) or _is_file(folder / split_sheet(spelling)[0]):
                return folder / spelling

    if not name:
        raise FileNotFoundError("expected a file name, not an empty value")
    message = f"cannot find the file '{name}'"
    foreign = PureWindowsPath(name)
    if not (foreign.drive or foreign.root):
        places = dict.fromkeys(str(folder.absolute()) for folder in folders)
        message += f" in {' or '.join(places)}"
    if sheet := _SHEET_HINT.fullmatch(name[:4096]):
        message += f"; a sheet is named as in '{sheet[1]}[{sheet[2]}]'"
    for folder in folders:
        if _is_file(folder / foreign.name):
            message += f"; did you mean '{foreign.name}', which is in {folder.absolute()}?"
            break
    raise FileNotFoundError(message)


def _spellings(name: str) -> Iterator[str]:
    """Yield the name as it is, then as another operating system may have meant it."""
    yield name
    name = os.path.expanduser(name.replace("\\", "/").replace("\0", ""))  # noqa: PTH111
    yield name
    # macOS and Windows store accents differently.
    yield unicodedata.normalize("NFC", name)
    yield unicodedata.normalize("NFD", name)


def _is_file(path: Path) -> bool:
    try:
        return path.exists() and not path.is_dir()
    except (OSError, ValueError):
        return False
