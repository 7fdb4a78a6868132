"""A buffer in which kernels compose ASCII text, eight characters at a time.

The `put_` kernels do not check for room: whoever writes lines asks `has_room` before each one.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, TypeVar

import numpy as np
import numpy.typing as npt

from simpact.engine.kernel import kernel
from simpact.engine.memory import write_packed
from simpact.engine.records import Record, Table, columns, new_table
from simpact.engine.structs import Struct

#: The most that may be put after one `has_room`. The longest number has about 330 characters.
LONGEST_LINE = 16_384
#: Small enough to stay in the processor's cache, large enough for few system calls.
_CAPACITY = 262_144
#: Digits of the exact decimal form of any float64; see `simpact.outputs.numbers`.
_SCRATCH_DIGITS = 800

COMMA = ord(",")
NEWLINE = ord("\n")

#: Fixed text for `put_label`: its length, then its characters, packed eight to an integer.
Label = npt.NDArray[np.int64]
Kind = TypeVar("Kind", bound=int)


class Text(Struct):
    characters: npt.NDArray[np.uint8]
    length: int
    scratch: npt.NDArray[np.uint8]


def new_text() -> Text:
    """An empty buffer."""
    return Text(
        characters=np.empty(_CAPACITY + LONGEST_LINE, np.uint8),
        scratch=np.empty(_SCRATCH_DIGITS, np.uint8),
    )


def take(text: Text) -> memoryview:
    """Empty the buffer. What it held is returned, and stays valid until something is put."""
    content = text.characters[: text.length].data
    text.length = 0
    return content


def label(characters: str, room: int = 0) -> Label:
    """Prepare fixed text, in an array with room for at least that many characters."""
    size = -(-max(len(characters), room) // 8) * 8
    packed = np.frombuffer(characters.encode("ascii").ljust(size, b"\0"), "<i8")
    return np.array([len(characters), *packed], np.int64)


def label_table(by_kind: Mapping[Kind, str], kinds: int) -> npt.NDArray[np.int64]:
    """A label for each of the kinds 0, 1, ..., which is empty if the kind is not given."""
    room = max(map(len, by_kind.values()))
    table = np.tile(label("", room), (kinds, 1))
    for kind, characters in by_kind.items():
        table[kind] = label(characters, room)
    return table


_LONGEST_PHRASE = 32


class Phrase(Record):
    """A label in a table that is made at run time."""

    label: Annotated[Label, np.dtype((np.int64, 1 + _LONGEST_PHRASE // 8))]


def phrases(texts: Sequence[str]) -> Table[Phrase]:
    if too_long := [text for text in texts if len(text) > _LONGEST_PHRASE]:
        raise ValueError(f"{too_long[0]!r} is longer than {_LONGEST_PHRASE} characters")
    table = new_table(Phrase, len(texts))
    for position, text in enumerate(texts):
        columns(table)["label"][position] = label(text, _LONGEST_PHRASE)
    return table


@kernel(inline=True)
def has_room(text: Text) -> bool:
    """Whether another line is sure to fit."""
    return text.length + LONGEST_LINE <= len(text.characters)


@kernel(inline=True)
def put_character(text: Text, code: int) -> None:
    length = text.length
    text.characters[np.uint64(length)] = code
    text.length = length + 1


@kernel(inline=True)
def put_packed(text: Text, packed: int, count: int) -> None:
    """Put the first `count` of eight characters that are packed in an integer, lowest first."""
    length = text.length
    write_packed(text.characters, length, packed)
    text.length = length + count


@kernel(inline=True)
def put_label(text: Text, label: Label) -> None:
    characters, length = text.characters, text.length
    for part in range(1, len(label)):
        write_packed(characters, length + 8 * (part - 1), label[np.uint64(part)])
    text.length = length + int(label[0])
