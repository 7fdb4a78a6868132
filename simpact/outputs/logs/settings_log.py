"""Reading the settings log."""

import contextlib
import csv
import io
import math

from simpact.config.schema import find_key
from simpact.outputs.resaved import SavedTable
from simpact.outputs.stored_file import StoredFile
from simpact.readers import Source

#: The time of each row, and its settings.
Stages = list[tuple[float, dict[str, str]]]

_HEADER = b'"t","'
#: Every settings log has these.
_HEADINGS = ("t", "population.simtime")
#: These say when the run ended.
_NUMBERS = ("population.simtime", "population.maxevents")


def read_settings(file: StoredFile) -> Stages:
    source = file.source()
    stages, content = _as_written(source.content), source.content
    if stages:
        file.check_ending(len(content), content, len(stages) + 1)
    else:
        stages = _resaved(file, source)
    if not stages:
        file.refuse("is no complete settings log: it has no row for the start of the run")
    file.check_rows(len(stages))
    return sorted(stages, key=lambda stage: stage[0])


def _as_written(content: bytes) -> Stages | None:
    """None if there is any doubt."""
    if not content.startswith(_HEADER):
        return None
    with contextlib.suppress(ValueError, csv.Error):
        text = io.StringIO(content.decode(errors="replace"), newline="")
        (_, *keys), *rows = filter(None, csv.reader(text))
        stages = [
            (float(time), {k: text for k, text in zip(keys, texts, strict=True) if text != "NA"})
            for time, *texts in rows
        ]
        numbers = [float(texts.get(key, 0)) for _, texts in stages for key in _NUMBERS]
        if not any(map(math.isnan, (*numbers, *(time for time, _ in stages)))):
            return stages
    return None


def _resaved(file: StoredFile, source: Source) -> Stages:
    table = SavedTable(file, _HEADINGS, source)
    (time_at,) = table.positions(["t"])
    headings = table.layout.header.cells if table.layout.header else ()
    keys = {at: _spelt(key) for at, key in enumerate(headings) if "." in key.strip(".")}
    return [
        (
            table.real(row.cells[time_at], "t", row.line),
            {
                key: _as_in_a_config(table, key, row.cells[at], row.line)
                for at, key in keys.items()
                if row.cells[at] not in ("NA", "")
            },
        )
        for row in table.body()
    ]


def _spelt(key: str) -> str:
    declared = find_key(key)
    return declared.name if declared else key


def _as_in_a_config(table: SavedTable, key: str, cell: str, line: int) -> str:
    declared = find_key(key)
    if key in _NUMBERS or ("," in cell and declared and declared.kind in (int, float)):
        return f"{table.real(cell, key, line):.15g}"
    return cell
