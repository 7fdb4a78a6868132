"""The three files as pandas tables, and the means of each group's reports."""

import csv
import functools
import io
import itertools
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simpact.errors import ConfigError, Problem
from simpact.faststi.logged import Output
from simpact.outputs.faststi.formats import COLUMNS, DATE_COLUMNS, NO_DATE, unmarked_text

if TYPE_CHECKING:
    from pandas import DataFrame

_WORD_COLUMNS = ("name", "description", "desc")
_DATE = r"\d{4}-\d\d-\d\d"
_RESULTS_HEADER = re.compile(r"\W".join(COLUMNS[Output.RESULTS]) + r"\s*")
#: The end of a report's line. Lines of agents and partnerships do not match, because they have an
#: integer where a report has its description.
_REPORT_LINE_END = re.compile(rf"(\W)\d+\1\d+\1{_DATE}\1(?!\d)(\w+)\1[\w.+-]*$")


class Span(NamedTuple):
    path: Path
    start: int
    size: int


class Segment(NamedTuple):
    """Some rows of a table: their text, or where in a file it is."""

    delimiter: str
    content: bytes | Span


def read_table(
    output: Output,
    segments: Sequence[Segment],
    groups: Sequence[tuple[str, int]],
    own_fields: Mapping[str, float],
) -> "DataFrame":
    """The rows of one output, given each group's name and number of simulations."""
    import pandas as pd

    kinds: dict[str, Any] = {
        name: "category" if name in (*DATE_COLUMNS, *_WORD_COLUMNS) else np.int64
        for name in COLUMNS[output]
    }
    if output == Output.RESULTS:
        kinds["value"] = np.float64
    elif output == Output.AGENTS:
        kinds |= {name: float if isinstance(d, float) else int for name, d in own_fields.items()}

    parts = []
    for delimiter, run in itertools.groupby(segments or [Segment(";", b"")], lambda s: s.delimiter):
        part = pd.read_csv(
            io.BytesIO(b"".join(text_of(segment.content) for segment in run)),
            sep=delimiter,
            names=list(kinds),
            dtype=kinds,
            keep_default_na=False,
            na_values={"value": ["nan", "-nan"]},
        )
        for name in kinds.keys() & DATE_COLUMNS:
            dates = [text.replace(NO_DATE, "NaT") for text in part[name].cat.categories]
            part[name] = np.array(dates, "datetime64[s]")[part[name].cat.codes]
        parts.append(part)
    table = pd.concat(parts, ignore_index=True)

    if "name" in kinds:
        # Take the names from the groups, as `not_a_formula` may have changed those in the file.
        names, sizes = zip(*groups, strict=True)
        codes = np.repeat(np.arange(len(names)), sizes)[table["sim"]]
        table["name"] = pd.Categorical.from_codes(codes, names)
    return table.astype(dict.fromkeys(kinds.keys() & _WORD_COLUMNS, str))


def text_of(content: bytes | Span) -> bytes:
    if isinstance(content, bytes):
        return content
    with content.path.open("rb") as file:
        file.seek(content.start)
        return file.read(content.size)


def read_results_file(path: str | os.PathLike[str], delimiter: str) -> "DataFrame":
    """The reports in a file that other outputs may share. See `results_table`."""
    with Path(path).open(encoding="utf-8-sig", errors="replace") as file:
        lines = file.readlines()
    if any(_is_of_usual_report(line) for line in lines):
        lines = list(filter(_delimiter_of, lines))
    elif len(set(map(len, filter(None, csv.reader(lines, delimiter=delimiter))))) > 1:
        message = "its rows differ in length: give the results a file of their own"
        raise ConfigError([Problem(message, os.fspath(path))])
    return results_table(lines, delimiter)


def results_table(lines: Sequence[str], delimiter: str) -> "DataFrame":
    """Results, with any number of headers. `delimiter` is for a plugin's own columns."""
    import pandas as pd

    def parsed(lines: Iterable[str], separator: str, names: Sequence[str] | None) -> "DataFrame":
        return pd.read_csv(
            io.StringIO("".join(lines)),
            sep=separator,
            names=names,
            dtype={"name": str},
            keep_default_na=False,
            na_values={"value": ["nan", "-nan"]},
        )

    usual = COLUMNS[Output.RESULTS]
    rows = [line for line in lines if not _RESULTS_HEADER.fullmatch(line)]
    if not rows or not all(map(_delimiter_of, rows)):
        has_header = lines and not re.search(_DATE, lines[0])
        return parsed(lines, delimiter, None if has_header else usual)

    # Each group can have its own delimiter.
    parts = [
        parsed(run, separator, usual) for separator, run in itertools.groupby(rows, _delimiter_of)
    ]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(name=table["name"].map(functools.cache(unmarked_text)))


def _delimiter_of(line: str) -> str:
    """The delimiter of a line of a report; nothing for any other line."""
    found = _REPORT_LINE_END.search(line)
    return found[1] if found else ""


def _is_of_usual_report(line: str) -> bool:
    found = _REPORT_LINE_END.search(line)
    return found is not None and found[2] == "INFECT_RATE_ALIVE"


def group_means(results: "DataFrame", level: float) -> "DataFrame":
    """For each group, report and description: the mean over simulations, with Student's interval.

    Reports are told apart by their number, since several may bear one date.
    """
    from scipy import stats

    if not 0 < level < 1:
        raise ValueError(f"the level of an interval is between 0 and 1, not {level}")
    report = results.groupby(["sim", "description"], sort=False).cumcount()
    keys = ["name", "report", "date", "description"]
    values = results.assign(report=report).groupby(keys, sort=False)["value"]
    table = values.agg(simulations="count", mean="mean", sd="std").reset_index()
    count = table["simulations"]
    margin = stats.t.ppf((1 + level) / 2, count - 1) * table["sd"] / np.sqrt(count)
    return table.assign(low=table["mean"] - margin, high=table["mean"] + margin)
