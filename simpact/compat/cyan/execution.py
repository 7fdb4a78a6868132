"""One run of a config file, with the files and the messages of Cyan's executable."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import simpact
from simpact.config import Config, Scenario, load
from simpact.engine.forking import delaying_forks
from simpact.errors import ConfigError, Problem, SimpactError
from simpact.outputs.folder import MARKER, PARTIAL, OutputFolder
from simpact.simulation.plans import no_progress
from simpact.simulation.seeds import choose_seed

#: The last line of every run that fails.
TERMINATED = "UNEXPECTED TERMINATION OF PROGRAM!"

_SEED_VARIABLE = "MNRM_DEBUG_SEED"
#: Calibration scripts look for these words, to tell an impossible model from a broken script.
_NAN = "NaN detected in internal event time calculation"
_LOG_TITLES = {
    "logevents": "event",
    "logpersons": "person",
    "logrelations": "relationship",
    "logtreatments": "treatment",
    "logviralloadhiv": "HIV viral load",
}

#: Takes one line of what the executable prints.
Say = Callable[[str], None]


class FatalError(SimpactError):
    """The run has failed. The text is the line that followed ``FATAL ERROR:``."""


class FinishedRun(NamedTuple):
    """A finished run. `logs` has the name of each log that was written, by the end of its key."""

    logs: dict[str, str]
    time: float
    events: int
    warnings: tuple[Problem, ...]


def execute(
    config_file: Path, folder: Path, say: Say, *, algorithm: str, seed: int | None = None
) -> FinishedRun:
    """Run a config file as if `folder` were the working directory.

    Raises:
        FatalError: For any failure that was foreseen.
    """
    with _failing_as_cyan(say):
        if algorithm not in ("opt", "simple"):
            raise SimpactError(f"The algorithm must be opt or simple, not {algorithm!r}")
        with delaying_forks():
            scenario = load(config_file, folder=folder)
        seed = _announce(scenario, seed, say)
        return _simulate(scenario, seed, folder, say)


@contextlib.contextmanager
def _failing_as_cyan(say: Say) -> Iterator[None]:
    try:
        yield
    except (SimpactError, MemoryError) as error:
        cause, *details = (str(error) or "Out of memory").splitlines()
        if isinstance(error, ConfigError) and details:
            cause, details = "; ".join(map(str, error.problems)), [cause, *details]
        if re.search(r"\bNaN\b|'(?i:nan)'|partners at once", cause):
            cause = f"{_NAN}: {cause}"
        for line in (*details, "FATAL ERROR:", cause, "", "", TERMINATED):
            say(line)
        raise FatalError(cause) from error


def _announce(scenario: Scenario, seed: int | None, say: Say) -> int:
    """Choose the seed, and say the opening lines."""
    origin = "the caller"
    if seed is None and (text := os.environ.get(_SEED_VARIABLE, "").strip()):
        try:
            seed, origin = int(text), _SEED_VARIABLE
        except ValueError:
            problem = Problem(f"expected a whole number, not {text!r}", key=_SEED_VARIABLE)
            raise ConfigError([problem]) from None
    if seed is None:
        seed = choose_seed(None, scenario.seed)
        origin = "/dev/urandom" if scenario.seed is None else "simulation.seed"
    else:
        seed %= 2**32
    say(f"# read seed from {origin}")
    say("# Rng engine splitmix64")
    say(f"# Using seed {seed}")
    say("# Performing extra check on read configuration parameters")
    for problem in scenario.warnings:
        say(f"# WARNING: {problem}")
    say("# mNRM: using advanced algorithm")
    say("# Release version")
    say(f"# Simpact version is: {simpact.__version__}")
    return seed


def _simulate(scenario: Scenario, seed: int, path: Path, say: Say) -> FinishedRun:
    with delaying_forks():
        from simpact.simulation.continuous.plan import ContinuousPlan

        plan = ContinuousPlan(scenario, seed)
    names = plan.names(path)
    _refuse_existing_logs(scenario.config, names, path)
    # These runs have no file but their logs, so the first of those marks a finished run.
    marker, files = next(iter(names), MARKER), plan.names(path)
    folder = OutputFolder(path, files, marker=marker, renumber=False) if files else None
    with folder or contextlib.nullcontext():
        simulation = plan.start(folder)
        written = simulation.write_logs(no_progress)
        if folder:
            folder.finish("")

    model, population = simulation.model, scenario.config.population
    before, after = population.nummen + population.numwomen, model.living_count
    if model.time <= population.simtime and model.events_executed != population.maxevents:
        say("# Error running simulation: No next scheduled event found: No event found")
    say(f"# Current simulation time is {model.time:g}")
    say(f"# Number of events executed is {model.events_executed}")
    say(f"# Started with {before} people, ending with {after} (difference is {after - before})")
    given = {str(folder.path_of(name)): name for name in names} if folder else {}
    logs = {key: given[full] for key, full in written.items()}
    return FinishedRun(logs, float(f"{model.time:g}"), model.events_executed, scenario.warnings)


def _refuse_existing_logs(config: Config, names: list[str], folder: Path) -> None:
    for log, name in vars(config.logs).items():
        title = _LOG_TITLES.get(log, log.removeprefix("log"))
        for taken in (name, name + PARTIAL) if name in names else ():
            if os.path.lexists(folder / taken):
                raise SimpactError(
                    f"Unable to open {title} log file: Specified log file {taken} already exists"
                )
