"""Logs as pandas tables. Importing this module imports pandas."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from simpact.outputs.cyan.logs import EVENT_DETAILS, ROW_FORMATS, LogName
from simpact.outputs.logs.catalogue import LOGS
from simpact.outputs.logs.columns import ColumnSource

#: The fields that only some lines of the event log have: up to two labelled values.
_DETAILS = {"label1": str, "value1": float, "label2": str, "value2": float}
#: From pandas 3.1 on, numbers are always read exactly.
_IS_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _IS_OLD_PANDAS else {}


def read_log(log: str, parts: Sequence[Path | BinaryIO]) -> pd.DataFrame:
    """The table of a log. Only the periodic log can have no file, or several."""
    tables = [_read_part(log, part) for part in parts]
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


def _read_part(log: str, part: Path | BinaryIO) -> pd.DataFrame:
    if log != LogName.EVENTS:
        # However large a value, a declared log must equal the table that `table_from` makes.
        options = {} if log in ROW_FORMATS else _EXACT
        return pd.read_csv(part, dtype=LOGS[log].types, skipinitialspace=True, **options)
    columns = {**LOGS[log].types, **_DETAILS}
    table = pd.read_csv(part, names=list(columns), dtype=columns, skipinitialspace=True)
    for name in EVENT_DETAILS:
        second = table["value2"].where(table["label2"] == name)
        table[name] = table["value1"].where(table["label1"] == name, second)
    return table.drop(columns=list(_DETAILS))
