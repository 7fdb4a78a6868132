"""The process: what it prints when a command fails, and how it ends."""

import contextlib
import gc
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from simpact.cli.stopping import Stopped
from simpact.errors import ConfigError, SimpactError

BAD_INPUT = 2
FAILED = 1


def main() -> NoReturn:
    """The `simpact` executable."""
    exit_after(dispatch)


def exit_after(command: Callable[[list[str]], int]) -> NoReturn:
    """Give this process's arguments to a command, and end with its status."""
    # Start-up makes many objects and no garbage, so collecting at the usual rate only costs time.
    gc.set_threshold(500_000)
    _prepare_streams()
    status = status_of(lambda: sys.exit(command(sys.argv[1:])))
    _drop_unwritten_output()
    # The last collection would take Numba apart, which takes longer than a small run does. It is
    # only needed to close files that a user's own code has left open.
    if not any(argument.startswith("--plugin") for argument in sys.argv):
        gc.freeze()
    sys.exit(status)


def dispatch(arguments: list[str]) -> int:
    """Carry out a command line, and return its exit status."""
    from simpact.cli.commands import app

    return status_of(lambda: app(arguments, prog_name="simpact"))


def status_of(command: Callable[[], object], bad_input: int = BAD_INPUT) -> int:
    """Run a command, explain any failure that was foreseen, and return the exit status."""
    status = 0
    try:
        try:
            command()
        except SystemExit as leaving:
            status = int(leaving.code or 0)
        if not status:
            # A full disk may only show now.
            sys.stdout.flush()
    except Stopped as stop:
        _report(stop, "")
        return stop.exit_status
    except SimpactError as error:
        _report(error, "Error: ")
        return bad_input if isinstance(error, ConfigError) else FAILED
    except MemoryError as error:
        _report(error, "Error: out of memory. ")
        return FAILED
    except BrokenPipeError:
        return FAILED  # as after `| head`, which needs no word
    except OSError as error:
        place = error.filename or "cannot write the output"
        _report(SimpactError(f"{place}: {error.strerror or error}"), "Error: ")
        return FAILED
    return status


def _report(error: BaseException, heading: str) -> None:
    with contextlib.suppress(OSError):
        print(f"{heading}{error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)


def _prepare_streams() -> None:
    """A stream may be closed. On Windows, one that goes to a file lacks most of Unicode."""
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper) and stream.encoding != "utf-8":
            stream.reconfigure(errors="backslashreplace")


def _drop_unwritten_output() -> None:
    """Python would try it again as it ends, complain in its own words, and change the status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
