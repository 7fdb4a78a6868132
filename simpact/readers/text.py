"""From a file's bytes to text, whatever program saved it."""

import codecs
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from simpact.errors import ConfigError, Problem
from simpact.readers.limits import MAX_FILE_BYTES, MAX_SETTINGS_BYTES
from simpact.readers.workbook import is_workbook, sheet_as_csv, split_sheet

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet workbook, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "a document, or a workbook that is in the old format or has a password",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "a rich-text document",
    b"%PDF-": "a PDF document",
}
_UNUSUAL_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_READ_BYTES = 2**16
_START_BYTES = 2**20


@dataclass(frozen=True)
class Source:
    """The contents of an input, and the name by which messages refer to it.

    Attributes:
        is_stored: Whether it comes from a checkpoint. Its run has accepted it, so a check that an
            earlier release lacked must not refuse it.
    """

    name: str
    content: bytes = field(repr=False)
    is_stored: bool = False

    @classmethod
    def read(cls, path: str | Path, *, max_bytes: int = MAX_FILE_BYTES) -> Self:
        """Read a file, or raise a `ConfigError` that says why it cannot be read.

        Of a workbook, the content is one sheet as CSV: the first, or that of ``book.xlsx[Sheet]``.
        """
        file, sheet = (path, None) if os.path.lexists(path) else split_sheet(str(path))
        whole = cls._read(Path(file), max_bytes)
        return replace(whole, name=str(Path(path))).as_table(sheet)

    @classmethod
    def read_start(cls, path: str | Path) -> Self:
        """Read enough whole lines of a text file of any size for `find_layout`."""
        try:
            with Path(path).open("rb") as file:
                start = cls(str(path), file.read(_START_BYTES))
        except (OSError, ValueError) as error:
            raise _unreadable(path, error) from None
        if len(start.content) < _START_BYTES:
            return start
        # A cut at a multiple of four bytes suits the wide encodings, and a line end the others.
        end = max(map(start.content.rfind, b"\r\n"))
        end = end - end % 4 if start._wide_encoding() else end
        return replace(start, content=start.content[:end]) if end > 0 else start

    def as_table(self, sheet: str | None = None) -> Self:
        """Return a workbook's sheet as CSV, and anything else as it is."""
        if is_workbook(self.content):
            name, content = sheet_as_csv(self.name, self.content, sheet)
            return replace(self, name=name, content=content)
        if sheet is not None:
            raise self.error("is not an .xlsx workbook, so it has no sheets")
        return self

    @classmethod
    def _read(cls, path: Path, max_bytes: int) -> Self:
        try:
            size = path.stat().st_size
            parts = []
            if size <= max_bytes:
                # A pipe has no size, so the count goes on while reading.
                with path.open("rb") as file:
                    expected, size = size, 0
                    while size <= max_bytes and (part := file.read(expected + _READ_BYTES)):
                        parts.append(part)
                        size += len(part)
        except (OSError, ValueError) as error:
            raise _unreadable(path, error) from None
        if size > max_bytes:
            message = f"is larger than the limit of {max_bytes / 2**20:g} MiB"
            raise ConfigError([Problem(message, str(path))])
        return cls(str(path), b"".join(parts))

    def error(self, message: str, line: int | None = None) -> ConfigError:
        """Return the error for one fault in this input."""
        return ConfigError([Problem(message, self.name, line)])

    def refuse(self, message: str, line: int | None = None) -> None:
        """Raise the error for a fault that an earlier release let through, unless `is_stored`."""
        if not self.is_stored:
            raise self.error(message, line)

    def text(self) -> str:
        """Return the text, with ``\\n`` for every line end and a plain space for every space.

        Bytes that are not Unicode are taken for Windows' western code page. All code pages agree
        on keys and numbers, so a wrong choice can only affect comments, labels and file names.
        """
        for signature, kind in _NOT_TEXT.items():
            if self.content.startswith(signature):
                raise self.error(f"is {kind}; save it as plain text (a table as CSV)")
        text = self._decode().rstrip("\x00\x1a")
        if "\x00" in text:
            raise self.error("is not a text file")
        if "\r" in text:
            # Python's csv module, used carelessly on Windows, doubles the carriage return.
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not text.isascii():
            text = _INVISIBLE.sub("", _UNUSUAL_SPACES.sub(" ", text))
        return text

    def encoding(self) -> str:
        """Return the name of the codec that reads the content and skips any byte-order mark."""
        if wide := self._wide_encoding():
            return wide
        try:
            self.content.decode("utf-8")
        except UnicodeDecodeError:
            return "cp1252"
        return "utf-8-sig"

    def _decode(self) -> str:
        encoding = self._wide_encoding()
        if encoding:
            try:
                return self.content.decode(encoding)
            except UnicodeDecodeError:
                raise self.error(f"is not valid {encoding.upper()} text") from None
        content = self.content.removeprefix(codecs.BOM_UTF8)
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            return content.decode("cp1252", errors="replace")

    def _wide_encoding(self) -> str | None:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.content.startswith(mark):
                return encoding
        # Without a mark, UTF-16 shows in the zero bytes that pad every ASCII character.
        start = self.content[:1024]
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(even - odd) > len(start) / 4:
            return "utf-16-be" if even > odd else "utf-16-le"
        return None


def _unreadable(path: str | Path, error: Exception) -> ConfigError:
    reason = getattr(error, "strerror", None) or "no file can have this name"
    return ConfigError([Problem(f"cannot be read: {reason}", str(path))])


def read_lines(path: str | Path) -> list[str]:
    """Return the lines of a file of settings."""
    return Source._read(Path(path), MAX_SETTINGS_BYTES).text().split("\n")
