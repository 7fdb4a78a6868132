"""One run's files in a folder that other runs may share.

A file is written under its name plus `.partial`, and is renamed when it is complete. Creating the
partial form of the run's marker file, which only one process can do, claims a number for the whole
set of files. The marker is renamed last, so a run is finished exactly when its marker exists.
"""

import contextlib
import itertools
import os
import time
from collections.abc import Callable, Iterable, Mapping
from io import BufferedWriter
from pathlib import Path
from typing import Self

from simpact.errors import ConfigError, Problem, SimulationError
from simpact.outputs.leftovers import remove_abandoned

MARKER = "output.txt"
PARTIAL = ".partial"
#: On Windows a virus scanner or an indexer holds a new file for a moment.
_SECONDS_BETWEEN_RENAMINGS = (0.05, 0.2, 0.75)


class OutputFolder:
    """The files of one run. Use it as a context manager around everything that can fail.

    `names` are all the files that the run may write, relative to the folder or absolute. If any is
    taken, they all get the first free number, as in `eventlog_1.csv`; with `renumber=False` that is
    a ConfigError instead.

    `inputs` is for files that name one another, and so depend on the number. Given a suffix, it
    returns their contents by their final names. They are written at once.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        names: Iterable[str],
        *,
        inputs: Callable[[str], Mapping[str, bytes]] = lambda _: {},
        marker: str = MARKER,
        renumber: bool = True,
    ) -> None:
        self.path = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 (never raises)
        self.marker = marker
        #: What the run's files have after the stem of their names: "", "_1", "_2" and so on.
        self.suffix = ""
        #: The content of each file that `inputs` gave.
        self.inputs: dict[Path, bytes] = {}
        self._unfinished: dict[Path, BufferedWriter] = {}
        self._paths: dict[tuple[str, str], Path] = {}
        self._published: list[Path] = []
        self._is_new = not os.path.lexists(self.path)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._claim(list(names), inputs, renumber)
            for input_path, content in self.inputs.items():
                self._write(input_path, content)
        except OSError as error:
            self._discard()
            reason = "it is a file" if self.path.is_file() else error.strerror
            problem = Problem(f"cannot be used as the output folder: {reason}", file=str(path))
            raise ConfigError([problem]) from None

    def numbered(self, name: str) -> str:
        """A name with this run's number."""
        return with_suffix(name, self.suffix)

    def path_of(self, name: str) -> Path:
        """Where a file is once it is complete."""
        if (name, self.suffix) not in self._paths:
            self._paths[name, self.suffix] = self.path / self.numbered(name)
        return self._paths[name, self.suffix]

    def open(self, name: str) -> BufferedWriter:
        """The stream that writes a file, which stays partial until `finish`."""
        path = self.path_of(name)
        return self._unfinished.get(path) or self._start(path)

    def write(self, name: str, content: bytes) -> None:
        """Write a file that is complete however the run ends, such as a copy of an input."""
        self._write(self.path_of(name), content)

    def finish(self, summary: str) -> None:
        """Give every file its final name; the marker, which holds the summary, comes last."""
        self.open(self.marker).write(summary.encode(errors="backslashreplace"))
        # A full disk may only show now, and must do so before anything is renamed.
        for stream in self._unfinished.values():
            stream.close()
        for path in reversed(list(self._unfinished)):
            self._publish(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        """If the run has failed, close its files and make the error say what was kept."""
        if error is None or not self._unfinished:
            return
        if isinstance(error, ConfigError):
            self._discard()
            return
        self._close()
        kept = describe_unfinished(self.path, self.suffix)
        if isinstance(error, OSError):
            place = error.filename or self.path
            raise SimulationError(f"cannot write to {place}: {error.strerror}\n{kept}") from error
        if isinstance(error, SimulationError):
            error.args = (f"{error}\n{kept}",)
        else:
            error.add_note(kept)

    def _claim(
        self, names: list[str], inputs: Callable[[str], Mapping[str, bytes]], renumber: bool
    ) -> None:
        present = set(os.listdir(self.path))  # noqa: PTH208 (a folder may hold very many runs)
        remove_abandoned(self.path, present)
        for number in itertools.count():
            self.suffix = f"_{number}" if number else ""
            if renumber and self.numbered(self.marker) in present:
                continue
            self.inputs = {self.path / name: data for name, data in inputs(self.suffix).items()}
            if (taken := self._try_to_claim([*map(self.path_of, names), *self.inputs])) is None:
                return
            if not renumber:
                raise ConfigError([Problem("already exists", file=taken)])

    def _try_to_claim(self, paths: list[Path]) -> str | None:
        """Claim the current number; or return a file that stands in the way."""
        marker = self.path_of(self.marker)
        try:
            self._start(marker)
        except FileExistsError as error:
            return str(error.filename)
        needed = (f"{path}{ending}" for path in paths if path != marker for ending in ("", PARTIAL))
        if taken := next(filter(os.path.lexists, (str(marker), *needed)), None):
            self._unfinished.pop(marker).close()
            Path(_partial(marker)).unlink()
        return taken

    def _start(self, path: Path) -> BufferedWriter:
        try:
            stream = open(_partial(path), "xb")  # noqa: PTH123, SIM115
        except FileNotFoundError:
            path.parent.mkdir(parents=True, exist_ok=True)
            stream = open(_partial(path), "xb")  # noqa: PTH123, SIM115
        self._unfinished[path] = stream
        return stream

    def _write(self, path: Path, content: bytes) -> None:
        self._start(path).write(content)
        self._publish(path)

    def _publish(self, path: Path) -> None:
        self._unfinished[path].close()
        if os.path.lexists(path):
            raise SimulationError(f"something else has made {path} during the run")
        rename_patiently(_partial(path), path)
        self._published.append(path)
        del self._unfinished[path]

    def _close(self) -> None:
        for stream in self._unfinished.values():
            with contextlib.suppress(OSError):
                stream.close()

    def _discard(self) -> None:
        self._close()
        unfinished = reversed(self._unfinished)
        with contextlib.suppress(OSError):
            for path in (*self._published, *(Path(_partial(p)) for p in unfinished)):
                path.unlink()
            if self._is_new:
                self.path.rmdir()


def with_suffix(name: str, suffix: str) -> str:
    """Put a suffix before a file name's extension."""
    stem, extension = os.path.splitext(name)  # noqa: PTH122 (Path would normalise the name)
    return f"{stem}{suffix}{extension}"


def rename_patiently(source: str | Path, target: str | Path) -> None:
    """Rename a file, over the target if there is one."""
    for pause in _SECONDS_BETWEEN_RENAMINGS:
        with contextlib.suppress(PermissionError):
            os.replace(source, target)  # noqa: PTH105 (making a Path takes as long)
            return
        time.sleep(pause)
    os.replace(source, target)  # noqa: PTH105


def _partial(path: Path) -> str:
    return f"{path}{PARTIAL}"


def describe_unfinished(folder: Path, suffix: str = "") -> str:
    """Tell the user what a run that was cut short has left."""
    partial = folder / (f"*{suffix}.*{PARTIAL}" if suffix else f"*{PARTIAL}")
    return (
        f"The run did not finish. What it had logged is kept in {partial}; "
        "earlier results are untouched."
    )
