"""The kinds of field in Cyan's logs. Each is put with the comma that follows it.

Times, ages and IDs are most of the logs. They are short, so they are put without any branch that a
processor would fail to predict. `simpact.outputs.numbers` does the rest.
"""

import math

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.memory import lowest_bit, write_packed
from simpact.engine.records import NONE
from simpact.outputs.numbers import eight_digits, four_digits, put_fixed, put_integer, split
from simpact.outputs.text import COMMA, NEWLINE, Text, label, put_character, put_label, put_packed

_ZERO, _POINT, _MINUS = b"0.-"
_ZEROS = int.from_bytes(b"0" * 8, "little")
_NO_ID = int.from_bytes(b"-1,", "little")
_INFINITY = label(f"{math.inf:10f},")
_MINUS_INFINITY = label(f"{-math.inf:10f},")
_NAN = label(f"{math.nan:10f},")

#: Below these, a real number has four digits before its point, and an ID fits in seven.
_SHORT_REAL = 9999.0
_SHORT_ID = 10**7


@kernel(inline=True)
def _leading_zeros(packed: int, digits: int) -> int:
    """How many of a number's packed digits are zeros that can be left out."""
    return lowest_bit((packed ^ _ZEROS) | 1 << 8 * (digits - 1)) >> 3


@kernel
def _put_any_real(text: Text, value: float) -> None:
    if math.isfinite(value):
        put_fixed(text, value, 10)
        put_character(text, COMMA)
    elif math.isnan(value):
        put_label(text, _NAN)
    elif value > 0:
        put_label(text, _INFINITY)
    else:
        put_label(text, _MINUS_INFINITY)


@kernel(inline=True)
def _put_short_real(text: Text, is_negative: bool, rounded: int) -> None:
    """Put a number of up to fourteen digits, with a point before the last ten."""
    first_six, last_eight = split(rounded, 10**8)
    whole, two_decimals = split(first_six, 100)
    middle, last = split(last_eight, 10_000)
    digits = four_digits(whole)
    zeros = _leading_zeros(digits, 4)
    characters, place = text.characters, text.length
    characters[np.uint64(place)] = _MINUS
    place += int(is_negative)
    write_packed(characters, place, digits >> 8 * zeros)
    place += 4 - zeros
    start = _POINT | four_digits(two_decimals) >> 16 << 8
    write_packed(characters, place, start | four_digits(middle) << 24)
    write_packed(characters, place + 7, four_digits(last) | COMMA << 32)
    text.length = place + 12


@kernel(inline=True)
def put_real(text: Text, value: float) -> None:
    """C's `%10.10f`, whose width only matters for what is not finite."""
    if abs(value) < _SHORT_REAL:
        # Neither step can round past a half of the last digit, only onto one.
        raised = abs(value) * 1e10 + 0.5
        rounded = int(raised)
        if rounded != raised:
            _put_short_real(text, math.copysign(1.0, value) < 0, rounded)
            return
    _put_any_real(text, value)


@kernel
def put_whole(text: Text, number: int) -> None:
    put_integer(text, number)
    put_character(text, COMMA)


@kernel(inline=True)
def put_flag(text: Text, is_set: bool) -> None:
    put_packed(text, _ZERO + int(is_set) | COMMA << 8, 2)


@kernel(inline=True)
def repeat_id(text: Text, who: int, times: int) -> None:
    """IDs count from 1, and nobody is -1."""
    if who + 1 >= _SHORT_ID:
        for _ in range(times):
            put_whole(text, who + 1)
        return
    digits = eight_digits(int(who) + 1) >> 8
    zeros = _leading_zeros(digits, 7)
    packed, count = (digits | COMMA << 56) >> 8 * zeros, 8 - zeros
    if who == NONE:
        packed, count = _NO_ID, 3
    for _ in range(times):
        put_packed(text, packed, count)


@kernel(inline=True)
def put_id(text: Text, who: int) -> None:
    repeat_id(text, who, 1)


@kernel(inline=True)
def end_row(text: Text) -> None:
    """Replace the last field's comma."""
    text.length -= 1
    put_character(text, NEWLINE)
