"""`PySimpactCyan`, which runs in this process.

The names and the order of the arguments are Cyan's: R passes them by position.
"""

import contextlib
import os
import re
import secrets
import string
import sys
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from simpact.bundled import data_folder
from simpact.compat.cyan.completion import by_key, complete, config_lines, text_of
from simpact.compat.cyan.execution import TERMINATED, FatalError, FinishedRun, execute
from simpact.compat.cyan.inputs import RunInputs, claim_output_file
from simpact.config.arguments import AGE_FILE_KEY
from simpact.config.entries import Layer, ProblemReport
from simpact.errors import ConfigWarning
from simpact.readers import find_file

FilePath = str | os.PathLike[str]
Listing = list[tuple[int, str, Any]]

_PREFIX = "simpact-cyan"
_INSTALLED_DATA = ("/usr/share/simpact-cyan/", "/usr/local/share/simpact-cyan/")


class PySimpactCyan:
    """Runs simulations, and names their files as Simpact Cyan's class of this name does.

    Errors are plain exceptions.
    """

    def __init__(self) -> None:
        installed = (name for name in _INSTALLED_DATA if Path(name, "sa_2003.csv").is_file())
        self._data_folder = os.environ.get("SIMPACT_DATA_DIR") or next(
            installed, f"{data_folder()}{os.sep}"
        )
        print(f"Setting data directory to {self._data_folder}")

    def setSimpactDirectory(self, dirName: FilePath) -> None:
        """Only says that no executable is used."""
        print(f"simpact runs in this process, so it uses no executable in '{dirName}'")

    def setSimpactDataDirectory(self, dirName: FilePath) -> None:
        """Say what ``${SIMPACT_DATA_DIR}`` stands for, unless the environment does."""
        self._data_folder = os.fspath(dirName)

    def setSimulationPrefix(self, prefix: str) -> None:
        """Choose the model. There is only ``simpact-cyan``."""
        if not prefix:
            raise Exception("No valid simulation prefix specified")
        if prefix != _PREFIX:
            raise Exception(
                f"Unable to use specified prefix '{prefix}' (can't run '{prefix}-release')"
            )

    def getConfiguration(self, config: Any, show: bool = False) -> Listing:
        """Return the completed config as (number, key, value); a missing value is ``""``."""
        _, lines, listing = createConfigLines([], config, checkNone=False)
        if show:
            print("\n".join(lines))
        return listing

    def showConfiguration(self, config: Any) -> None:
        """Print the completed config, as a config file."""
        self.getConfiguration(config, show=True)

    def runDirect(
        self,
        configFile: FilePath,
        parallel: bool = False,
        opt: bool | str = True,
        release: bool = True,
        outputFile: FilePath | None = None,
        seed: int = -1,
        destDir: FilePath | None = None,
        quiet: bool = False,
    ) -> None:
        """Run a config file in `destDir`, which by default is the file's own folder."""
        folder = _absolute(destDir) if destDir else _absolute(configFile).parent
        inside = folder / configFile
        config = inside if inside.exists() else _absolute(configFile)
        output = folder / outputFile if outputFile else None
        _run(config, folder, output, opt, _whole_seed(seed), quiet)

    def run(
        self,
        config: Any,
        destDir: FilePath,
        agedist: Any = None,
        parallel: bool = False,
        opt: bool | str = True,
        release: bool = True,
        seed: int = -1,
        interventionConfig: Any = None,
        dryRun: bool = False,
        identifierFormat: str = "%T-%y-%m-%d-%H-%M-%S_%p_%r%r%r%r%r%r%r%r-",
        dataFiles: Any = None,
        quiet: bool = False,
    ) -> dict[str, Any]:
        """Write a run's inputs to `destDir` and run it. No argument is changed.

        Returns the names of its files, its ``id``, and unless it is a dry run, its
        ``simulationtime`` and ``eventsexecuted``. `parallel`, `opt` and `release` have no effect.
        """
        if not destDir:
            raise Exception("A destination directory must be specified")
        identifier, folder = _identifier(identifierFormat), _absolute(destDir)
        whole_seed = _whole_seed(seed)
        inputs = RunInputs(folder, identifier, self._data_folder)
        inputs.add(config, agedist, interventionConfig, dataFiles)
        if not quiet:
            if not folder.exists():
                print(f"Specified destination directory '{destDir}' does not exist, creating it")
            print(f"Using identifier '{identifier}'")
        folder.mkdir(parents=True, exist_ok=True)
        inputs.write(will_run_here=not dryRun)

        names = {value: name for value, name in inputs.tables.items() if _is_used(name, inputs)}
        names["agedistfile"] = _age_file(inputs, folder)
        totals: dict[str, Any] = {}
        if not dryRun:
            outcome = _run(inputs.config_file, folder, inputs.output_file, opt, whole_seed, quiet)
            names |= outcome.logs
            totals = {"simulationtime": outcome.time, "eventsexecuted": outcome.events}
        start = os.path.expanduser(destDir)  # noqa: PTH111 (keeps the caller's spelling)
        return {
            **{key: os.path.join(start, name) for key, name in names.items()},  # noqa: PTH118
            "configfile": str(inputs.config_file),
            "outputfile": str(inputs.output_file),
            "id": identifier,
            **totals,
        }


def createConfigLines(
    executable: Iterable[str],
    inputConfig: Any,
    checkNone: bool = True,
    ignoreKeys: Iterable[str] = (),
) -> tuple[dict[str, Any], list[str], Listing]:
    """Return the completed config as a dict, as lines, and as `getConfiguration` lists it.

    `executable` and `ignoreKeys` have no effect.
    """
    settings = complete(by_key(inputConfig), require_all=checkNone)
    listing = [
        (number, name, "" if value is None else value)
        for number, (name, value) in enumerate(settings.items(), 1)
    ]
    return settings, config_lines(settings), listing


def main() -> None:
    """Read ``key = value`` lines from standard input, and print the complete config."""
    lines = (line.partition("=") for line in map(str.strip, sys.stdin) if line[:1] not in "#")
    given = {name.strip(): value.strip() for name, _, value in lines}
    print("\n".join(createConfigLines([], given, checkNone=False)[1]))


def _run(
    config: Path, folder: Path, output: Path | None, opt: object, seed: int | None, quiet: bool
) -> FinishedRun:
    algorithm = {"True": "opt", "False": "simple"}.get(str(opt), str(opt))
    if output:
        claim_output_file(output)

    def say(line: str) -> None:
        if output:
            # A full disk is reported by the logs, and must not hide that report.
            with contextlib.suppress(OSError), output.open("ab") as file:
                file.write(f"{line}\n".encode(errors="backslashreplace"))
        if not quiet:
            print(line)

    if not quiet:
        print(f"Results will be stored in directory '{folder}'")
    try:
        outcome = execute(config, folder, say, algorithm=algorithm, seed=seed)
    except FatalError as error:
        raise Exception(str(error)) from error.__cause__
    except BaseException:
        say(TERMINATED)
        raise
    for problem in outcome.warnings if quiet else ():
        warnings.warn(str(problem), ConfigWarning, stacklevel=3)
    return outcome


def _absolute(path: FilePath) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111 (never raise)


def _whole_seed(seed: Any) -> int | None:
    """None for a negative seed. R passes whole numbers as floats."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if seed is None or float(seed) < 0:
            return None
        if float(seed).is_integer():
            return int(seed)
    raise Exception(f"The seed must be a whole number, not {seed!r}")


def _identifier(pattern: str) -> str:
    now = time.gmtime()
    fields = {code: time.strftime(f"%{code}", now) for code in "mdHMS"}
    fields |= {"T": _PREFIX, "y": str(now.tm_year), "p": str(os.getpid()), "%": "%"}

    def fill(field: re.Match[str]) -> str:
        # Not `random`: a seeded script would repeat its letters, and lose its own numbers.
        return fields.get(field[1]) or secrets.choice(string.ascii_letters + string.digits)

    identifier = re.sub("%([TymdHMSpr%])", fill, pattern or "")
    if not identifier:
        raise Exception("The specified identifier format leads to an empty identifier")
    return identifier


def _is_used(file_name: str, inputs: RunInputs) -> bool:
    return any(isinstance(value, str) and value == file_name for value in inputs.settings.values())


def _age_file(inputs: RunInputs, folder: Path) -> str:
    """The age table's name, relative to the folder or absolute."""
    layer = Layer(ProblemReport(), None, (folder, Path.cwd()), inputs.variables)
    entry = layer.entry(text_of(AGE_FILE_KEY, inputs.settings[AGE_FILE_KEY]))
    with contextlib.suppress(FileNotFoundError):
        if (found := find_file(entry.text, entry.folders)) != folder / entry.text:
            return str(found)
    return entry.text
