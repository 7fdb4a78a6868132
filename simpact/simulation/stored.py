"""A `Result` from the files of an earlier run."""

import csv
import datetime
import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from simpact.analysis.faststi import Replicate, Reports
from simpact.analysis.history import History
from simpact.errors import ConfigError, Problem
from simpact.faststi.logged import Output
from simpact.outputs.cyan.logs import LogName
from simpact.outputs.faststi.tables import Segment, read_table
from simpact.outputs.folder import PARTIAL
from simpact.outputs.logs import finding
from simpact.outputs.logs.catalogue import LOGS
from simpact.outputs.logs.columns import FileColumns
from simpact.outputs.logs.tables import read_log
from simpact.simulation.result import Result

_RUNS_LISTED = 10
#: A line of a FastSTI report, among whatever else shares its file.
_REPORT_LINE = re.compile(
    rb"^.*?(?P<mark>[^\w.\n-])\d+(?P=mark)\d+(?P=mark)\d{4}-\d\d-\d\d(?P=mark)[^\d\n-].*(?P=mark).*\n",
    re.MULTILINE,
)
_DATED_CELL = re.compile(rb"\d([^\w.\n-])\d{4}-\d\d-\d\d\1")


def open_run(path: Path) -> Result:
    if not path.exists():
        _refuse(path, "there is no such folder or file")
    try:
        files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
    except OSError as error:
        _refuse(path, f"cannot be read: {error.strerror}")
    finished = [file for file in files if not file.name.endswith(PARTIAL)]
    runs = [file for file in finished if _is_person_log(file) or _is_results_file(file)]
    if len(runs) > 1:
        listing = "".join(f"\n  {run}" for run in runs[:_RUNS_LISTED])
        more = f"\n  and {len(runs) - _RUNS_LISTED:,} more" * (len(runs) > _RUNS_LISTED)
        _refuse(path, f"holds {len(runs):,} runs. To choose, give one of these:{listing}{more}")
    if not runs:
        unfinished = f"; *{PARTIAL} is from a run that has not finished" * (finished != files)
        _refuse(path, f"found no person log, and no results of a FastSTI model{unfinished}")
    return _continuous(runs[0]) if _is_person_log(runs[0]) else _faststi(runs[0])


def _refuse(path: Path, message: str) -> NoReturn:
    raise ConfigError([Problem(message, str(path))])


def _is_person_log(path: Path) -> bool:
    return finding.starts_with(path, finding.PERSONS_HEADER)


def _is_results_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(1024)
            if _REPORT_LINE.search(head):
                return True
            # Agents or partnerships that share the file may come before the first report.
            if not _DATED_CELL.search(head):
                return False
            return any(b"POP_ALIVE" in line and _REPORT_LINE.match(line) for line in file)
    except OSError:
        return False


def _continuous(persons: Path) -> Result:
    with persons.open("rb") as file:
        if not (file.readline() and file.readline()):
            _refuse(persons, "lists nobody: its run has not finished, or had no people")
    found = finding.find_run(persons)
    first = {log: paths[0] for log, paths in found.logs.items()}
    source = FileColumns({log: path for log, path in first.items() if log != LogName.PERIODIC})
    entries: dict[str, Any] = {LOGS[log].key: str(path) for log, path in first.items()}
    if found.settings_log:
        entries["logsettings"] = str(found.settings_log)
    if LogName.EVENTS in found.logs:
        entries["simulationtime"] = finding.last_event_time(first[LogName.EVENTS])
    entries["id"] = found.affixes.prefix + found.affixes.suffix
    settings = found.stages[0][1] if found.stages else {}
    program, seed = finding.origin(found.affixes)
    end = _end(settings, entries.get("simulationtime"), source, program)
    summary = {"Years": f"{end:g}", "Program": program, "Seed": seed, "Logs": persons.parent}
    return Result(
        entries,
        seed=seed,
        summary={topic: str(fact) for topic, fact in summary.items() if fact is not None},
        tables={log: partial(read_log, log, found.logs[log]) for log in found.logs},
        record=History(source, end, found.stages, seed, program),
    )


def _end(
    settings: dict[str, str], last_event: float | None, source: FileColumns, program: str | None
) -> float:
    """`simtime`; or, if the run may have stopped before it, the latest time that is on record."""
    simtime = float(settings.get("population.simtime", "inf"))
    # Unlike Cyan, simpact leaves no finished logs after a failure.
    is_whole = last_event is None or (program or "").startswith("simpact ")
    if is_whole and simtime < np.inf and float(settings.get("population.maxevents", -1)) <= 0:
        return simtime
    if last_event is None:
        times = np.concatenate(
            source.read(LogName.PERSONS, ["TOB", "TOD", "TODebut", "InfectTime"])
        )
        last_event = float(times.max(initial=0, where=times < np.inf))
    if last_event < simtime < np.inf and np.isfinite(source.read(LogName.PERSONS, ["TOD"])).all():
        return simtime  # nobody was left for an event to happen to
    return min(simtime, last_event)


def _faststi(path: Path) -> Result:
    """The file does not hold the start date, so the first report stands for it."""
    lines = list(_REPORT_LINE.finditer(path.read_bytes()))
    delimiter = lines[0]["mark"].decode()
    replicates: dict[int, Replicate] = {}
    rows = csv.reader((line[0].decode(errors="replace") for line in lines), delimiter=delimiter)
    try:
        for name, sim, _, date, _, _ in rows:
            if int(sim) not in replicates:
                replicates[int(sim)] = Replicate(name, datetime.date.fromisoformat(date))
    except ValueError as error:
        _refuse(path, f"is no results file of a FastSTI model: {error}")
    segments = [Segment(delimiter, b"".join(line[0] for line in lines))]
    replicates = dict(sorted(replicates.items()))
    names = [replicate.group for replicate in replicates.values()]
    sizes = list(Counter(names).items())
    starts = ", ".join(sorted({str(replicate.start) for replicate in replicates.values()}))
    return Result(
        {"results_file": str(path), "simulations": len(replicates)},
        seed=None,
        summary={"Simulations": f"{len(replicates):,}", "Time 0": f"{starts}, the first report"},
        tables={Output.RESULTS: partial(read_table, Output.RESULTS, segments, sizes, {})},
        record=Reports(segments, replicates),
    )
