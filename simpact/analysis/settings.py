"""The settings that make a run what it is: those that differ from the defaults."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

from simpact.analysis.history import SettingsPeriod
from simpact.config.schema import find_key

#: These only say where files are, or are shown in another way.
_LEFT_OUT = ("logsystem.outfile.", "periodiclogging.outfile.", "intervention.", "simulation.seed")


class ChangedSetting(NamedTuple):
    key: str
    value: str
    #: Empty if there was no value.
    before: str


def from_defaults(settings: Mapping[str, str]) -> list[ChangedSetting]:
    return list(_changes({}, settings))


def by_interventions(stages: Sequence[SettingsPeriod]) -> list[tuple[float, ChangedSetting]]:
    return [
        (time, change)
        for (_, before), (time, after) in itertools.pairwise(stages)
        for change in _changes(before, after)
    ]


def _changes(before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[ChangedSetting]:
    for name, text in sorted(item for item in after.items() if item[1] != before.get(item[0])):
        key = find_key(name)
        earlier = before.get(name, (key.default if key else None) or "")
        if not name.startswith(_LEFT_OUT) and _meaning(name, text) != _meaning(name, earlier):
            yield ChangedSetting(name, _shown(name, text), _shown(name, earlier))


def _shown(name: str, text: str) -> str:
    """A file by its name alone, since a report is passed on to others."""
    key = find_key(name)
    if key and key.parameter.input_file:
        return PureWindowsPath(text.rpartition("}")[2]).name
    return text


def _meaning(name: str, text: str) -> object:
    """The same for ``1`` and ``1.0``."""
    if key := find_key(name):
        with contextlib.suppress(ValueError):
            return key.parse(_shown(name, text))[0]
    return text
