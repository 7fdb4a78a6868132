"""Small CSV tables with named columns, whose cells may be words."""

import csv
import hashlib
import io
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from simpact.errors import ConfigError, Problem
from simpact.readers import Source


class Records:
    """Blank lines, those that start with #, and empty columns without a name are skipped.

    `spell` turns a cell of the header into the name of its column.
    """

    def __init__(
        self, path: Path, needed: Collection[str], spell: Callable[[str], str] = str
    ) -> None:
        source = Source.read(path)
        self.name = source.name
        self.digest = hashlib.sha256(source.content).hexdigest()
        lines = ["" if line.startswith("#") else line for line in source.text().split("\n")]
        first = next(filter(str.strip, lines), "")
        reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=max(",;\t", key=first.count))
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise ConfigError([self.problem(str(error), reader.line_num)]) from None
        self._rows = [(line, cells) for line, cells in rows if any(cells)]
        if len(self._rows) < 2:
            raise ConfigError([self.problem("expected a header and at least one row")])
        line, header = self._rows.pop(0)
        self._header = [spell(name) for name in header]
        self.columns = list(filter(None, self._header))
        problems = [
            self.problem(f"expected one column named {name}", line)
            for name in dict.fromkeys([*needed, *self.columns])
            if self.columns.count(name) != 1
        ]
        problems += [
            self.problem(f"expected {len(header)} cells, not {len(cells)}", line)
            for line, cells in self._rows
            if len(cells) != len(header)
        ]
        problems = problems or [
            self.problem(f"{cells['']!r} is in a column without a name", line)
            for line, cells in self
            if "" in cells
        ]
        if problems:
            raise ConfigError(problems)

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line, and its cells that are not empty."""
        for line, cells in self._rows:
            yield line, {name: cell for name, cell in zip(self._header, cells, strict=True) if cell}

    def problem(self, message: str, line: int | None = None) -> Problem:
        return Problem(message, self.name, line)
