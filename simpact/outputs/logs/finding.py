"""Finding the logs of a run that has no manifest: Simpact Cyan's, or that of simpact 0.1.0."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from simpact.config import load
from simpact.errors import ConfigError
from simpact.outputs.cyan.logs import LogName
from simpact.outputs.folder import with_suffix
from simpact.outputs.logs.catalogue import LOGS
from simpact.outputs.logs.settings_log import Stages, read_settings
from simpact.outputs.printed import OWN_CONFIG
from simpact.outputs.stored_file import StoredFile, files_in, is_file, saved_as, start_of

_USUAL_NAMES = {name: log.file.removesuffix(".csv") for name, log in LOGS.items()}
_SETTINGS_HEADER = re.compile(r'"t","|.*\bt\W+[a-z0-9]+\.[a-z]')
_EXTENSION = r"\.(?:csv|csv\.gz|xlsx|tsv|txt)"


@dataclass(frozen=True)
class Affixes:
    """What surrounds the usual names of one run's files."""

    folder: Path
    prefix: str
    suffix: str

    def path(self, stem: str, extension: str = ".csv") -> Path:
        path = self.folder / f"{self.prefix}{stem}{self.suffix}{extension}"
        return saved_as(path) if extension == ".csv" else path


@dataclass(frozen=True)
class FoundRun:
    affixes: Affixes
    #: Only the periodic log can have several files.
    logs: dict[str, list[Path]]
    settings_log: Path | None
    stages: Stages


def find_run(persons: Path, folders: list[Path]) -> FoundRun:
    """The logs that go with a person log, whose run wrote to one of these folders.

    They are those that its settings name; or, if there are none or the files have been renamed,
    those with the usual names and the same prefix and number.
    """
    affixes = affixes_of(persons, _USUAL_NAMES[LogName.PERSONS])
    usual = affixes.path("settingslog") if affixes else None
    if affixes and usual and is_file(usual):
        stages = read_settings(StoredFile(usual))
        runs = iter([_as_named(affixes, _number(usual, stages), usual, stages)])
    else:
        usual, stages = None, _configured(affixes.path("config", ".txt")) if affixes else []
        runs = (run for folder in folders for run in runs_with_settings(folder, affixes))
    for run in runs:
        if any(map(persons.samefile, run.logs.get(LogName.PERSONS, ()))):
            return run
    if affixes is None:
        affixes = Affixes(persons.parent, f"{persons.stem}-", "")
        return FoundRun(affixes, {LogName.PERSONS: [persons]}, None, [])
    logs = _existing({log: [affixes.path(stem)] for log, stem in _USUAL_NAMES.items()})
    return FoundRun(affixes, logs | {LogName.PERSONS: [persons]}, usual, stages)


def runs_with_settings(folder: Path, affixes: Affixes | None = None) -> Iterator[FoundRun]:
    """One for each settings log in the folder, and then for each config that simpact wrote."""
    files = files_in(folder)
    for path in files:
        if _SETTINGS_HEADER.match(start_of(path)[:99]) and "config" not in path.name:
            # One that is damaged may be another run's.
            with contextlib.suppress(ConfigError):
                stages = read_settings(StoredFile(path))
                number = _number(path, stages)
                own = affixes if affixes and affixes.folder == folder else None
                own = own or affixes_of(path, "settingslog") or Affixes(folder, "", number)
                yield _as_named(own, number, path, stages)
    for path in files:
        if (own := affixes_of(path, "config")) and not own.prefix and (stages := _configured(path)):
            yield _as_named(own, own.suffix, None, stages)


def _configured(config: Path) -> Stages:
    """What the settings log would hold, by the config that simpact wrote; or else nothing."""
    if OWN_CONFIG.match(start_of(config)):
        with contextlib.suppress(ConfigError):
            scenario = load(config)
            later = ((step.time, dict(step.settings)) for step in scenario.interventions)
            return [(0.0, dict(scenario.settings)), *later]
    return []


def affixes_of(path: Path, stem: str) -> Affixes | None:
    match = re.fullmatch(rf"(.*){stem}(.*){_EXTENSION}", path.name)
    return Affixes(path.parent, match[1], match[2]) if match else None


def _as_named(affixes: Affixes, number: str, settings_log: Path | None, stages: Stages) -> FoundRun:
    """Each log has the files that the settings give it; its usual one if they do not mention it."""
    logs = {}
    for log, stem in _USUAL_NAMES.items():
        keys = [f"{prefix}.outfile.{LOGS[log].key}" for prefix in ("logsystem", "periodiclogging")]
        names = dict.fromkeys(texts[key] for _, texts in stages for key in keys if key in texts)
        named = [saved_as(affixes.folder / with_suffix(name, number)) for name in names if name]
        logs[log] = named if names else [affixes.path(stem)]
    return FoundRun(affixes, _existing(logs), settings_log, stages)


def _existing(logs: dict[str, list[Path]]) -> dict[str, list[Path]]:
    return {log: found for log in logs if (found := list(filter(is_file, logs[log])))}


def _number(settings_log: Path, stages: Stages) -> str:
    """What was added to the run's names because they were taken."""
    name = Path(stages[0][1].get("logsystem.outfile.logsettings", ""))
    added = settings_log.stem.removeprefix(name.stem)
    return added if re.fullmatch(r"_\d+", added) else ""
