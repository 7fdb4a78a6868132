"""A file that a run wrote, which may since have been cut short, compressed or saved again."""

import contextlib
import gzip
import re
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple, NoReturn

from simpact.errors import ConfigError, MissingOutputError, Problem
from simpact.readers import Source
from simpact.readers.limits import MAX_FILE_BYTES

_GZIP = b"\x1f\x8b"
_START_BYTES = 4096
#: A real number with all its decimals, perhaps before a flag; or one that is not finite.
_WHOLE_ENDING = re.compile(rb"(\n|\.\d{10}(,[01])?| inf| nan)\Z")
#: What a log's name may end with once it has been saved again.
_OTHER_EXTENSIONS = (".xlsx", ".tsv", ".txt")


class StoredFile(NamedTuple):
    path: Path
    #: The rows, without any header, and the bytes that the run wrote; None if that is not known.
    rows: int | None = None
    size: int | None = None

    def refuse(self, message: str, line: int | None = None) -> NoReturn:
        raise ConfigError([Problem(message, str(self.path), line)]) from None

    @contextlib.contextmanager
    def open(self) -> Iterator[BufferedIOBase]:
        """Its bytes. Whether they are compressed is told from them, and not from the name."""
        try:
            with self.path.open("rb") as file:
                yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
        except FileNotFoundError:
            raise MissingOutputError(f"the run wrote {self.path.name}, which is missing") from None
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.refuse("is compressed, and is damaged or cut short")
        except OSError as error:
            self.refuse(f"cannot be read: {error.strerror}")

    def start(self) -> bytes:
        with self.open() as file:
            return file.read(_START_BYTES)

    def source(self) -> Source:
        """All of it; of a workbook, the first sheet."""
        parts, size = [], 0
        with self.open() as file:
            while part := file.read(2**18):
                parts.append(part)
                if (size := size + len(part)) > MAX_FILE_BYTES:
                    limit = f"{MAX_FILE_BYTES // 2**20:,} MiB"
                    self.refuse(f"is damaged or was saved again, and is over the limit of {limit}")
        return Source(str(self.path), b"".join(parts)).as_table()

    def check_rows(self, count: int) -> None:
        if self.rows is not None and count != self.rows:
            cause = "is cut short, or has lost rows" if count < self.rows else "has gained rows"
            self.refuse(
                f"has {count:,} rows, but the run wrote {self.rows:,}: "
                f"it {cause}, or is another run's"
            )

    def check_ending(self, size: int, ending: bytes, lines: int) -> None:
        """Of a file in the run's own format, in which a line without an end may lack digits."""
        if ending and not _WHOLE_ENDING.search(ending[-16:]) and size + 1 != self.size:
            self.refuse("the last line is cut short; if it is whole, add its line end", lines)


def is_file(path: Path) -> bool:
    """False also for a name that no file can have."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def files_in(folder: Path, pattern: str = "*") -> list[Path]:
    """In order; none if it cannot be read."""
    try:
        return sorted(filter(is_file, folder.glob(pattern)))
    except OSError:
        return []


def saved_as(path: Path) -> Path:
    """The path; or, if there is no such file, that of a compressed or converted one beside it."""
    if is_file(path) or not path.name:
        return path
    others = (Path(f"{path}.gz"), *map(path.with_suffix, _OTHER_EXTENSIONS))
    return next(filter(is_file, others), path)


def start_of(path: Path) -> str:
    """The first text of a file in any encoding, to tell what it is; none if it is unreadable."""
    try:
        start = StoredFile(path).start()
    except (ConfigError, MissingOutputError):
        return ""
    # Without its zero bytes, ASCII in a wide encoding is plain ASCII.
    return start.replace(b"\0", b"").decode("latin-1")
