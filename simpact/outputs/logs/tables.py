"""Logs as pandas tables. Importing this module imports pandas."""

from collections.abc import Sequence
from typing import BinaryIO

import pandas as pd

from simpact.outputs.logs import parsing
from simpact.outputs.logs.catalogue import LOGS
from simpact.outputs.logs.columns import ColumnSource
from simpact.outputs.stored_file import StoredFile


def read_log(log: str, parts: Sequence[StoredFile | BinaryIO]) -> pd.DataFrame:
    """The table of a log. Only the periodic log can have no file, or several."""
    tables = [
        parsing.read_table(log, part) if isinstance(part, StoredFile) else parsing.parse(log, part)
        for part in parts
    ]
    if len(tables) == 1:
        return tables[0]
    if not tables:
        columns = LOGS[log].types
        return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})
    return pd.concat(tables).sort_values("Time", kind="stable", ignore_index=True)


def table_from(log: str, source: ColumnSource) -> pd.DataFrame:
    """The same, of a log whose columns are all declared, with no text in between."""
    types = LOGS[log].types
    return pd.DataFrame(dict(zip(types, source.read(log, list(types)), strict=True))).astype(types)
