"""Numbers in table cells, where a comma or a point may mark decimals or thousands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from simpact.readers.values import quote, to_number

_PLAIN = re.compile(r"\d+(\.\d+)?", re.ASCII)
_SIGN = "[+\u2212-]?"
_DECIMAL_COMMA = re.compile(rf"{_SIGN}\d+,\d+([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}([.,])\d{{3}}", re.ASCII)
_GROUPED = re.compile(
    rf"(?P<whole>{_SIGN}[1-9]\d{{0,2}}(?P<mark>[., '\u2019])\d{{3}}((?P=mark)\d{{3}})*)"
    r"((?!(?P=mark))(?P<point>[.,])(?P<decimals>\d+))?",
    re.ASCII,
)


def is_numeric(cell: str) -> bool:
    """Say whether a cell is a number in any notation."""
    return to_number(cell) is not None or bool(
        _DECIMAL_COMMA.fullmatch(cell) or _GROUPED.fullmatch(cell)
    )


def why_no_number(cell: str) -> str:
    """Explain a cell that could not be read."""
    if not cell:
        return "expected a number, but the cell is empty"
    if is_numeric(cell):
        return (
            f"{quote(cell)} is ambiguous: the mark may be for decimals or for thousands; "
            "use a decimal point throughout, and no thousands separator"
        )
    return f"expected a number, not {quote(cell)}"


def _looks_grouped(rows: Sequence[Sequence[str]]) -> bool:
    """Say whether a column mixes cells like ``950`` and ``1.500``, with no other use of a point."""
    pointed = [(column, cell) for row in rows for column, cell in enumerate(row) if "." in cell]
    if not all(_EITHER.fullmatch(cell) or to_number(cell) is None for _, cell in pointed):
        return False
    columns = {column for column, cell in pointed if _EITHER.fullmatch(cell)}
    return any(
        column in columns and cell.isdigit() and cell.strip("0")
        for row in rows
        for column, cell in enumerate(row)
    )


@dataclass(frozen=True)
class Notation:
    """What a table's unambiguous cells show about cells such as ``1,500`` and ``1.500``."""

    decimal_comma: bool = False
    doubtful_point: bool = False
    thousands_marks: frozenset[str] = frozenset()

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], *, trusts_points: bool) -> Self:
        """Gather the evidence. If `trusts_points`, only a decimal comma casts doubt on a point."""
        decimal_comma, thousands_marks = False, set()
        for cell in {cell for row in rows for cell in row if not _PLAIN.fullmatch(cell)}:
            if to_number(cell) is not None or _EITHER.fullmatch(cell):
                continue
            if grouped := _GROUPED.fullmatch(cell):
                thousands_marks.add(grouped["mark"])
                decimal_comma |= grouped["point"] == ","
            elif _DECIMAL_COMMA.fullmatch(cell):
                decimal_comma = True
        doubtful_point = decimal_comma or (not trusts_points and _looks_grouped(rows))
        return cls(decimal_comma, doubtful_point, frozenset(thousands_marks))

    def parse(self, cell: str) -> float:
        """Return the cell's number, or raise a `ValueError` that says why it has none."""
        number = self.read(cell)
        if number is None:
            raise ValueError(why_no_number(cell))
        return number

    def read(self, cell: str) -> float | None:
        """Return the cell's number, or None if it has none or could have two."""
        if either := _EITHER.fullmatch(cell):
            mark = either[1]
            marks_decimals = self.decimal_comma if mark == "," else not self.doubtful_point
            if mark in self.thousands_marks:
                conflict = mark == "," and self.decimal_comma
                return None if conflict else to_number(cell.replace(mark, ""))
            return to_number(cell.replace(",", ".")) if marks_decimals else None
        if (number := to_number(cell)) is not None:
            return number
        if grouped := _GROUPED.fullmatch(cell):
            whole = grouped["whole"].replace(grouped["mark"], "")
            return to_number(f"{whole}.{grouped['decimals'] or ''}")
        return to_number(cell.replace(",", ".")) if _DECIMAL_COMMA.fullmatch(cell) else None
