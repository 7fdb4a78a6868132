"""Which run a path means. A run is known by its person log, or by its results file."""

import contextlib
import re
from pathlib import Path
from typing import NamedTuple, NoReturn

from simpact.errors import ConfigError, Problem, SimpactError
from simpact.faststi.logged import Output
from simpact.outputs.cyan.logs import LogName
from simpact.outputs.faststi.formats import COLUMNS
from simpact.outputs.faststi.results_file import DATED_CELL, REPORT_LINES, USUAL_DESCRIPTION
from simpact.outputs.folder import PARTIAL
from simpact.outputs.logs import finding
from simpact.outputs.manifest import Manifest
from simpact.outputs.stored_file import StoredFile, files_in, is_file, start_of

PERSONS_KEY, RESULTS_KEY = "logpersons", "results_file"

_RUNS_LISTED = 10
#: How far below its run's folder a log is looked for.
_DEEPEST = 4
_PERSONS_HEADER = '"ID","Gender","TOB","TOD",'
_PERSONS_HEADING = re.compile(r"\b(TODebut|InfectOrigID\W+InfectType)\b", re.IGNORECASE)
_RESULTS_HEADINGS = re.compile(r"\W+".join(COLUMNS[Output.RESULTS]))
_MARKER = re.compile(r".*output(.*)\.txt", re.DOTALL)


class Located(NamedTuple):
    #: `PERSONS_KEY` or `RESULTS_KEY`.
    key: str
    path: Path
    #: The file that holds the manifest, and that; None if the run has none.
    marker: Path | None = None
    manifest: Manifest | None = None


def locate(path: Path) -> Located:
    """The one run of a folder, or the run of a file."""
    if is_file(path):
        files, runs = [path], _runs_of_file(path)
    else:
        try:
            files = sorted(filter(is_file, path.iterdir()))
        except (FileNotFoundError, ValueError):
            _refuse(path, "there is no such folder or file")
        except OSError as error:
            _refuse(path, f"cannot be read: {error.strerror}")
        runs = _runs_in(path, [file for file in files if not file.name.endswith(PARTIAL)])
    if len(runs) > 1:
        listing = "".join(f"\n  {run.path}" for run in runs[:_RUNS_LISTED])
        more = f"\n  and {len(runs) - _RUNS_LISTED:,} more" * (len(runs) > _RUNS_LISTED)
        _refuse(path, f"holds {len(runs):,} runs. To choose, give one of these:{listing}{more}")
    if not runs:
        has_partial = any(file.name.endswith(PARTIAL) for file in files)
        unfinished = f"; *{PARTIAL} is from a run that has not finished" * has_partial
        _refuse(path, f"found no person log, and no results of a FastSTI model{unfinished}")
    return runs[0]


def folders_of(log: Path) -> list[Path]:
    """Those to which its run may have written, the nearest first."""
    return list(log.parents[:_DEEPEST])


def _refuse(path: Path, message: str) -> NoReturn:
    raise ConfigError([Problem(message, str(path))])


def _runs_of_file(path: Path) -> list[Located]:
    if path.name.endswith(PARTIAL):
        return []
    if _MARKER.fullmatch(path.name) and (run := _with_manifest(path)):
        return [run]
    for folder in folders_of(path):
        for marker in files_in(folder, "*output*.txt"):
            # A folder may hold very many runs.
            if (match := _MARKER.fullmatch(marker.name)) and match[1] in path.name:
                run = _with_manifest(marker)
                if run and path.with_suffix("") == run.path.with_suffix(""):
                    return [run._replace(path=path)]
    key = _kind_as_written(path) or _kind_as_saved(path)
    return [Located(key, path)] if key else []


def _runs_in(folder: Path, files: list[Path]) -> list[Located]:
    markers = (file for file in files if _MARKER.fullmatch(file.name))
    listed = {run.path: run for run in map(_with_manifest, markers) if run}
    runs = {path: run for path, run in listed.items() if is_file(path)}
    for file in files:
        if file not in runs and (key := _kind_as_written(file) or _kind_by_name(file)):
            runs[file] = Located(key, file)
    # What follows is slower, and could mistake a table that someone made from the logs.
    if not runs:
        runs = {file: Located(key, file) for file in files if (key := _kind_as_saved(file))}
    if not runs and not listed:
        named = (run.logs.get(LogName.PERSONS, ()) for run in finding.runs_with_settings(folder))
        runs = {path: Located(PERSONS_KEY, path) for paths in named for path in paths}
    if not runs and len(listed) == 1:
        _refuse(next(iter(listed)), "is missing, though the run wrote it")
    return [runs[path] for path in sorted(runs)]


def _with_manifest(marker: Path) -> Located | None:
    if manifest := Manifest.read(marker):
        files = manifest.stored(marker)
        for key in files.keys() & {PERSONS_KEY, RESULTS_KEY}:
            return Located(key, files[key][0].path, marker, manifest)
    return None


def _kind_as_written(path: Path) -> str | None:
    if path.name.endswith(".gz") and is_file(path.with_suffix("")):
        return None
    start = start_of(path)
    if start.startswith(_PERSONS_HEADER):
        return PERSONS_KEY
    if not DATED_CELL.search(start):
        return None
    if REPORT_LINES.search(start):
        return RESULTS_KEY
    # Agents or partnerships that share the file may come before the first report.
    with contextlib.suppress(SimpactError), StoredFile(path).open() as file:
        lines = (line.decode("latin-1") for line in file if b"POP_ALIVE" in line)
        return RESULTS_KEY if any(map(REPORT_LINES.match, lines)) else None
    return None


def _kind_by_name(path: Path) -> str | None:
    """Of a person log that was saved again, unless the original is beside it."""
    affixes = finding.affixes_of(path, "personlog")
    if affixes and re.fullmatch(r"(_\d+)?", affixes.suffix) and affixes.path("personlog") == path:
        return PERSONS_KEY
    return None


def _kind_as_saved(path: Path) -> str | None:
    start = start_of(path)
    if path.suffix.lower() == ".xlsx":
        with contextlib.suppress(SimpactError):
            start = StoredFile(path).source().content[:4096].decode("latin-1")
    if _PERSONS_HEADING.search(start):
        return PERSONS_KEY
    has_results = USUAL_DESCRIPTION.search(start) or _RESULTS_HEADINGS.search(start)
    return RESULTS_KEY if has_results else _kind_by_name(path)
