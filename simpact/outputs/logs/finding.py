"""Finding the files of a finished run, simpact's or Simpact Cyan's, and what they say about it."""

import csv
import os
import re
from dataclasses import dataclass
from pathlib import Path

from simpact.errors import ConfigError, Problem
from simpact.outputs.cyan.logs import LogName
from simpact.outputs.folder import with_suffix
from simpact.outputs.logs.catalogue import LOGS

#: The time of each row of the settings log, and its settings.
Stages = list[tuple[float, dict[str, str]]]

PERSONS_HEADER = b'"ID","Gender","TOB","TOD",'
SETTINGS_HEADER = b'"t","'

_USUAL_NAMES = {name: log.file.removesuffix(".csv") for name, log in LOGS.items()}
_LAST_LINE_BYTES = 4096


@dataclass(frozen=True)
class Affixes:
    """What surrounds the usual names of one run's files."""

    folder: Path
    prefix: str
    suffix: str

    def path(self, stem: str, extension: str = ".csv") -> Path:
        return self.folder / f"{self.prefix}{stem}{self.suffix}{extension}"


@dataclass(frozen=True)
class FoundRun:
    affixes: Affixes
    #: Only the periodic log can have several files.
    logs: dict[str, list[Path]]
    settings_log: Path | None
    stages: Stages


def starts_with(path: Path, header: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(header)) == header
    except OSError:
        return False


def find_run(persons: Path) -> FoundRun:
    """The logs that go with a person log.

    They are those that its settings log names; or, if there is none or the files have been renamed,
    those with the usual names and the same prefix and number.
    """
    affixes = _affixes(persons, _USUAL_NAMES[LogName.PERSONS])
    usual = affixes.path("settingslog") if affixes else None
    if usual and usual.is_file():
        candidates = [usual]
    else:
        files = sorted(filter(Path.is_file, persons.parent.iterdir()))
        candidates = [path for path in files if starts_with(path, SETTINGS_HEADER)]

    for path in candidates:
        stages = read_settings(path)
        own = (
            affixes
            or _affixes(path, "settingslog")
            or Affixes(path.parent, "", _number(path, stages))
        )
        logs = _existing({log: _named(path, stages, log, own) for log in _USUAL_NAMES})
        if any(map(persons.samefile, logs.get(LogName.PERSONS, ()))):
            return FoundRun(own, logs, path, stages)
    if affixes is None:
        return FoundRun(
            Affixes(persons.parent, f"{persons.stem}-", ""), {LogName.PERSONS: [persons]}, None, []
        )
    logs = _existing({log: [affixes.path(stem)] for log, stem in _USUAL_NAMES.items()})
    settings = usual if usual in candidates else None
    return FoundRun(affixes, logs, settings, read_settings(settings) if settings else [])


def _affixes(path: Path, stem: str) -> Affixes | None:
    match = re.fullmatch(rf"(.*){stem}(.*)\.csv", path.name)
    return Affixes(path.parent, match[1], match[2]) if match else None


def _existing(logs: dict[str, list[Path]]) -> dict[str, list[Path]]:
    return {log: found for log in logs if (found := list(filter(Path.is_file, logs[log])))}


def _number(settings_log: Path, stages: Stages) -> str:
    """What was added to the run's names because they were taken."""
    name = Path(stages[0][1].get("logsystem.outfile.logsettings", ""))
    added = settings_log.stem.removeprefix(name.stem)
    return added if re.fullmatch(r"_\d+", added) else ""


def _named(settings_log: Path, stages: Stages, log: str, affixes: Affixes) -> list[Path]:
    """The files that the settings give a log; its usual one if they do not mention it."""
    ending = f".outfile.{LOGS[log].key}"
    names = [text for _, texts in stages for key, text in texts.items() if key.endswith(ending)]
    if not names:
        return [affixes.path(_USUAL_NAMES[log])]
    number = _number(settings_log, stages)
    return [
        settings_log.parent / with_suffix(name, number) for name in dict.fromkeys(names) if name
    ]


def read_settings(path: Path) -> Stages:
    try:
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            (_, *keys), first, *later = filter(None, csv.reader(file))
        return [
            (
                float(time),
                {key: text for key, text in zip(keys, texts, strict=True) if text != "NA"},
            )
            for time, *texts in (first, *later)
        ]
    except (OSError, ValueError, csv.Error) as error:
        raise ConfigError([Problem(f"is no complete settings log: {error}", str(path))]) from None


def last_event_time(path: Path) -> float:
    """From the end of the event log; 0 if it is empty."""
    try:
        with path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _LAST_LINE_BYTES, 0))
            lines = file.read().splitlines()
        return float(lines[-1].partition(b",")[0]) if lines else 0.0
    except (OSError, ValueError):
        raise ConfigError([Problem("does not end with an event", str(path))]) from None


def origin(affixes: Affixes) -> tuple[str | None, int | None]:
    """The program and the seed: in simpact's config, or in what Cyan printed."""
    config, printed = (_text(affixes.path(stem, ".txt")) for stem in ("config", "output"))
    own = re.search(r"\A# .* one run of (simpact \S+)\. ", config)
    cyan = re.search(r"^# Simpact version is: (\S+)", printed, re.MULTILINE)
    seed = re.search(r"^(?:# Using seed|Seed) +(\d+)\s*$", printed, re.MULTILINE)
    program = own[1] if own else cyan and f"Simpact Cyan {cyan[1]}"
    return program, int(seed[1]) if seed else None


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
