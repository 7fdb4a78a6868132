"""The columns of the three files, and the pieces in which they are written."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple, Protocol

from simpact.faststi.logged import Output
from simpact.faststi.plugin import Extensions

COLUMNS = {
    Output.RESULTS: ("name", "sim", "num", "date", "description", "value"),
    Output.AGENTS: (
        *("sim", "date", "id", "age", "sex", "sex_preferred", "risk"),
        *("infected", "treated", "resistant", "iter_death", "partner", "change_date"),
    ),
    Output.PARTNERSHIPS: ("name", "sim", "num", "date", "agent_1", "agent_2", "desc"),
}
DATE_COLUMNS = ("date", "iter_death", "change_date")
#: Written for a date that is 2^31 minutes or more after the start.
NO_DATE = "0000-00-00"


class LineRole(Enum):
    HEADER = auto()
    #: Rows with the file's usual columns.
    ROWS = auto()
    OTHER = auto()


class Destination(NamedTuple):
    """Which file some lines belong to, their role in it, and their delimiter."""

    output: Output
    role: LineRole
    delimiter: str


class Sink(Protocol):
    def write(self, label: Destination, lines: bytes) -> None: ...


def not_a_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def unmarked_text(cell: str) -> str:
    """The inverse of `not_a_formula`."""
    return cell[1:] if not_a_formula(cell[1:]) == cell else cell


def text_cell(text: str, delimiter: str) -> str:
    """A user's text as one cell, which a spreadsheet will not take for a formula."""
    text = not_a_formula(text)
    if any(special in text for special in (delimiter, '"', "\n", "\r")):
        return '"' + text.replace('"', '""') + '"'
    return text


def line_of(cells: Iterable[object], delimiter: str) -> str:
    return (
        delimiter.join(
            text_cell(cell, delimiter) if isinstance(cell, str) else str(cell) for cell in cells
        )
        + "\n"
    )


def header_line(output: Output, extensions: Extensions, delimiter: str) -> bytes:
    names = COLUMNS[output]
    if writer := extensions.writers.get(output):
        names = writer.header
    elif output == Output.AGENTS:
        names += tuple(extensions.fields)
    return line_of(names, delimiter).encode()
