"""Running with checkpoints."""

import itertools
import math
import os
from pathlib import Path

from simpact.cli.quoting import command_line
from simpact.cli.stopping import Stopped
from simpact.errors import ConfigError, Problem
from simpact.outputs.folder import with_suffix
from simpact.simulation.plans import Progress
from simpact.simulation.result import Result
from simpact.simulation.simulation import Simulation, has_died_out, keeping_logs

_NAME = "checkpoint.simpact"
_SHORTEST_INTERVAL = 0.001
_PROGRESS_STEPS = 100


def finish(simulation: Simulation, outdir: Path, years: float | None, progress: Progress) -> Result:
    """Run to the end. With `years`, keep one new file in the folder as the latest checkpoint."""
    end = simulation.end_time
    if years is not None:
        if not _SHORTEST_INTERVAL <= years < math.inf:
            message = f"expected {_SHORTEST_INTERVAL} years or more, not {years:g}"
            raise ConfigError([Problem(message, key="--checkpoint-every")])
        path = _save_first(simulation, outdir)
        try:
            for count in itertools.count(math.floor(simulation.time / years) + 1):
                if count * years >= end or simulation.is_over or has_died_out(simulation):
                    break
                _advance(simulation, count * years, progress)
                simulation.save(path, overwrite=True)
            return finish(simulation, outdir, None, progress)
        except Stopped as stop:
            stop.add_note(f"To go on: {command_line('resume', path)}")
            raise
    if end < math.inf:
        _advance(simulation, end, progress)
    return simulation.finish()


def _advance(simulation: Simulation, until: float, progress: Progress) -> None:
    step = simulation.end_time / _PROGRESS_STEPS
    while simulation.time < until and not simulation.is_over:
        is_last = simulation.time + step >= until
        with keeping_logs(simulation):
            simulation.advance(until if is_last else simulation.time + step)
        progress(simulation.time, simulation.end_time)
        if is_last:
            return


def _save_first(simulation: Simulation, outdir: Path) -> Path:
    """Save under the first name that is free."""
    folder = Path(os.path.expanduser(outdir))  # noqa: PTH111 (never raises)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = Problem(f"cannot be used as the output folder: {error.strerror}", str(outdir))
        raise ConfigError([problem]) from None
    path, numbers = folder / _NAME, itertools.count(1)
    while True:
        try:
            if not os.path.lexists(path):
                simulation.save(path)
                return path
        except ConfigError:
            if not os.path.lexists(path):
                raise
        path = folder / with_suffix(_NAME, f"_{next(numbers)}")
