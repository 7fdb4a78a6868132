"""The `faststi` command, with the options of the original."""

import argparse
import contextlib
import re
import sys
from pathlib import Path
from typing import NoReturn

from simpact.cli.main import FAILED, exit_after, status_of
from simpact.cli.progress import ProgressBar, notice_of_compiling
from simpact.cli.stopping import stopping_on_signals
from simpact.errors import ConfigError, Problem
from simpact.outputs.folder import PARTIAL

#: One -c may hold several assignments, as well as several values for one key.
_NEXT_ASSIGNMENT = re.compile(r";(?=\s*\w+(?:@[^=;]*)?\s*=)")


def main() -> NoReturn:
    """The `faststi` executable."""
    exit_after(dispatch)


def dispatch(arguments: list[str]) -> int:
    """Carry out a command line, and return its exit status: like FastSTI's, 1 for any error."""
    return status_of(lambda: _carry_out(arguments), bad_input=FAILED)


def script() -> NoReturn:
    """``python -m faststi``, whose -c names the file."""
    parser = argparse.ArgumentParser("python -m faststi", description="Run a FastSTI model.")
    parser.add_argument("-c", "--config", required=True, metavar="FILE", help="the .ini file")
    parser.add_argument("-d", "--data_path", default="", metavar="DIR", help="a folder of datasets")

    def translated(arguments: list[str]) -> int:
        options = parser.parse_args(arguments)
        return dispatch([f"--file={options.config}", f"--data={options.data_path}"])

    exit_after(translated)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.print_usage(sys.stderr)
        raise ConfigError([Problem(message)])


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "faststi",
        description="Run a FastSTI model on simpact. "
        "Its output files are replaced, once the new ones are complete.",
    )
    add = parser.add_argument
    add("-f", "--file", metavar="FILE", help="the .ini file to run")
    add("-c", "--config", action="append", metavar="KEY=VALUE", help="set a key in every group")
    add("-p", "--print-default-config", action="store_true", help="list the keys and defaults")
    add("-t", "--test", action="store_true", help="check this installation on known answers")
    add("-m", "--valgrind-test", action="store_true", dest="test", help=argparse.SUPPRESS)
    add("-k", "--keep-test-files", action="store_true", help="keep the files that -t writes")
    add("--seed", type=int, default=0, metavar="N", help="0 by default, so a run repeats itself")
    add("--data", metavar="DIR", help="a folder of datasets, tried before $FSTI_DATA")
    add("--plugin", action="append", metavar="FILE.py", help="run this file, and use its plugin")
    return parser


def _carry_out(arguments: list[str]) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    if not (options.file or options.print_default_config or options.test):
        parser.error("nothing to do: give -f FILE, -p or -t")
    if options.print_default_config:
        from simpact.faststi.inputs.reference import default_lines
        from simpact.faststi.plugin import load_plugins

        print(*default_lines(load_plugins(options.plugin or ())), sep="\n")
    left = f"The run did not finish. Earlier files are untouched; any *{PARTIAL} can be deleted."
    with stopping_on_signals(left), notice_of_compiling():
        if options.test:
            from simpact.cli.faststi_check import self_check

            self_check(keeps_files=options.keep_test_files)
        if options.file:
            _run(options)


def _run(options: argparse.Namespace) -> None:
    from simpact.faststi.inputs.files import search_path
    from simpact.faststi.inputs.ini import Assignment
    from simpact.faststi.inputs.load import Loader
    from simpact.simulation.faststi.plan import FastStiPlan
    from simpact.simulation.seeds import choose_seed

    overrides = []
    for option in options.config or ():
        for assignment in _NEXT_ASSIGNMENT.split(option):
            key, equals, text = assignment.partition("=")
            if not equals:
                raise ConfigError([Problem(f"expected KEY=VALUE, not {assignment!r}", key="-c")])
            overrides.append(Assignment(key.strip(), text, "-c"))
    loader = Loader(
        options.file,
        overrides=overrides,
        plugins=options.plugin or (),
        folders=search_path(Path(options.file), working_folder_first=True, data=options.data),
    )
    plan = FastStiPlan(loader.model(), choose_seed(options.seed))
    for problem in plan.warnings:
        print(f"Warning: {problem}", file=sys.stderr)
    with contextlib.closing(ProgressBar()) as bar:
        plan.execute_in_place(bar)
