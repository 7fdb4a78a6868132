"""Where output goes: to files, to memory, or to a spool until earlier simulations are written."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Set
from pathlib import Path
from typing import IO

from simpact.errors import ConfigError, Problem, SimulationError
from simpact.faststi.inputs.parameters import GroupSettings
from simpact.faststi.logged import Output
from simpact.outputs.drafts import new_draft, replace_with_drafts
from simpact.outputs.faststi.formats import Destination, LineRole, Sink
from simpact.outputs.faststi.tables import Segment, Span
from simpact.outputs.folder import OutputFolder
from simpact.outputs.manifest import Written

KEYS = {
    Output.RESULTS: "results_file",
    Output.AGENTS: "agents_output_file",
    Output.PARTNERSHIPS: "partnerships_file",
}
_UNTOUCHED = "The run did not finish. Earlier results are untouched."
_COPY_OF_PRINTED = "stdout.csv"
#: A simulation that has to wait keeps this much in memory, and the rest in a temporary file.
_SPOOLED_BYTES = 2**23


def file_names(settings: GroupSettings) -> dict[Output, str]:
    """The outputs that go to files. The others go to standard output."""
    names = {output: getattr(settings, key).replace("\\", "/") for output, key in KEYS.items()}
    return {
        output: os.path.normpath(name)
        for output, name in names.items()
        if name not in ("", "/dev/stdout")
    }


def print_lines(lines: bytes) -> None:
    if buffer := getattr(sys.stdout, "buffer", None):
        sys.stdout.flush()
        buffer.write(lines)
        buffer.flush()
    else:
        sys.stdout.write(lines.decode())


class InMemory:
    """Keeps the rows of the tables, and writes nothing."""

    def __init__(self) -> None:
        self.segments: dict[Output, list[Segment]] = {output: [] for output in Output}

    def write(self, label: Destination, lines: bytes) -> None:
        if label.role == LineRole.ROWS:
            self.segments[label.output].append(Segment(label.delimiter, lines))


class StreamSink:
    """Writes each output to its stream, or else to standard output. Outputs may share a stream."""

    def __init__(self, streams: Mapping[Output, IO[bytes]]) -> None:
        self.streams = streams

    def write(self, label: Destination, lines: bytes) -> None:
        if label.output in self.streams:
            self.streams[label.output].write(lines)
        else:
            print_lines(lines)


def names_in_folder(names: Mapping[Output, str], written: Set[Output]) -> dict[Output, str]:
    """The files of a run that has a folder. What goes to standard output is kept there too."""
    files = {output: name for output, name in names.items() if not is_device(name)}
    return files | {output: _COPY_OF_PRINTED for output in Output if output in written - {*names}}


class InFolder:
    """Writes to the files of a folder, and remembers where the rows of each table are."""

    def __init__(
        self, folder: OutputFolder, files: Mapping[Output, str], names: Mapping[Output, str]
    ) -> None:
        self._files = {output: folder.open(name) for output, name in files.items()}
        self._paths = {output: folder.path_of(name) for output, name in files.items()}
        self._names = files
        #: None once a plugin has written rows of its own, which may look like those of a report.
        self._report_lines: int | None = 0
        self._named = names.keys() & files.keys()
        devices = {output: Path(names[output]) for output in names.keys() - files.keys()}
        self._others = StreamSink({output: path.open("wb", 0) for output, path in devices.items()})
        self.segments: dict[Output, list[Segment]] = {
            output: [] for output in Output if output not in devices
        }

    def write(self, label: Destination, lines: bytes) -> None:
        output = label.output
        if output not in self._named:
            self._others.write(label, lines)
        if file := self._files.get(output):
            if label.role == LineRole.ROWS:
                span = Span(self._paths[output], file.tell(), len(lines))
                self.segments[output].append(Segment(label.delimiter, span))
            file.write(lines)
            if output == Output.RESULTS and self._report_lines is not None:
                if label.role == LineRole.ROWS:
                    self._report_lines += lines.count(b"\n")
                elif label.role == LineRole.OTHER:
                    self._report_lines = None

    def finish(self) -> dict[str, list[Written]]:
        """Complete `segments`, and return the files for the manifest."""
        sizes = {output: file.tell() for output, file in self._files.items()}
        for output, size in sizes.items():
            self.segments[output] = [
                Segment(delimiter, span._replace(file_size=size))
                for delimiter, span in self.segments[output]
                if isinstance(span, Span)
            ]
        rows = {Output.RESULTS: self._report_lines}
        return {
            KEYS[output]: [Written(self._names[output], rows.get(output), size)]
            for output, size in sizes.items()
        }

    def close(self) -> None:
        for stream in self._others.streams.values():
            stream.close()


class Spool:
    """Holds a simulation's lines until they can be passed on."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SPOOLED_BYTES)  # noqa: SIM115
        self._pieces: list[tuple[Destination, int]] = []

    def write(self, label: Destination, lines: bytes) -> None:
        self._file.write(lines)
        self._pieces.append((label, len(lines)))

    def replay(self, sink: Sink, is_wanted: Callable[[Destination], bool] = lambda _: True) -> None:
        self._file.seek(0)
        for label, size in self._pieces:
            lines = self._file.read(size)
            if is_wanted(label):
                sink.write(label, lines)

    def close(self) -> None:
        self._file.close()


def is_device(name: str) -> bool:
    """Whether a name is that of something like /dev/null or a pipe, to be written to as it is."""
    path = Path(name)
    with contextlib.suppress(OSError):
        return path.is_absolute() and path.exists() and not (path.is_file() or path.is_dir())
    return False


@contextlib.contextmanager
def replacing(names: Mapping[Output, str]) -> Iterator[Sink]:
    """Write to temporary files. They replace the named ones on success, and are deleted if not."""
    targets = {output: Path(os.path.realpath(name)) for output, name in names.items()}
    drafts: dict[Path, Path] = {}
    streams: dict[Path, IO[bytes]] = {}
    try:
        with contextlib.ExitStack() as stack:
            for output, target in targets.items():
                if target not in streams:
                    path = Path(names[output])
                    if not is_device(str(path.absolute())):
                        path = drafts[target] = new_draft(target)
                    streams[target] = stack.enter_context(_open(path, target, KEYS[output]))
            yield StreamSink({output: streams[target] for output, target in targets.items()})
        finished, drafts = drafts, {}
    except OSError as error:
        raise SimulationError(f"cannot write the output: {error.strerror}\n{_UNTOUCHED}") from error
    except BaseException as error:
        if not isinstance(error, ConfigError):
            error.add_note(_UNTOUCHED)
        raise
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
    replace_with_drafts(finished)


def _open(path: Path, target: Path, key: str) -> IO[bytes]:
    try:
        return (target if target.is_dir() else path).open("wb")
    except OSError as error:
        raise ConfigError([Problem(f"cannot write {target}: {error.strerror}", key=key)]) from None
