"""Logs as pandas tables. Importing this module imports pandas."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from simpact.outputs.cyan.logs import EVENT_DETAILS, LAYOUTS, Log

#: The fields that only some lines of the event log have: up to two labelled values.
_DETAILS = {"label1": str, "value1": float, "label2": str, "value2": float}


def read_log(log: Log, parts: Sequence[Path | BinaryIO]) -> pd.DataFrame:
    """The table of a log. Only the periodic log can have no file, or several."""
    tables = [_read_part(log, part) for part in parts]
    if len(tables) == 1:
        return tables[0]
    if not tables:
        columns = LAYOUTS[log].columns
        return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})
    return pd.concat(tables).sort_values("Time", kind="stable", ignore_index=True)


def _read_part(log: Log, part: Path | BinaryIO) -> pd.DataFrame:
    if log is not Log.EVENTS:
        return pd.read_csv(part, dtype=dict(LAYOUTS[log].columns), skipinitialspace=True)
    columns = {**LAYOUTS[log].columns, **_DETAILS}
    table = pd.read_csv(part, names=list(columns), dtype=columns, skipinitialspace=True)
    for name in EVENT_DETAILS:
        second = table["value2"].where(table["label2"] == name)
        table[name] = table["value1"].where(table["label1"] == name, second)
    return table.drop(columns=list(_DETAILS))
