"""Numbers as C's printf writes them: `%d`, `%.Nf` and `%.Ng`. NaN is always `nan`, never `-nan`.

The fast path multiplies a number by a power of ten, and rounds that to an integer. The product has
a rounding error of its own, but that cannot take it across k + 0.5, which is an exact float. So the
result is right unless the product equals k + 0.5. Those rare cases, and very large or small
numbers, take a slow path through the exact decimal expansion.

"Packed" characters are up to eight ASCII codes in one integer, the first in its lowest byte.
"""

import math

import numpy as np

from simpact.engine.kernel import kernel
from simpact.outputs.text import Text, label, put_character, put_label, put_packed

_ZERO, _POINT, _MINUS, _PLUS, _EXPONENT = b"0.-+e"
_INFINITY = label("inf")
_NAN = label("nan")

#: Below ten to this power, k + 0.5 is an exact float for every integer k.
_FAST_PATH_DIGITS = 15
_POWERS_OF_TEN = 10 ** np.arange(19, dtype=np.int64)
#: `%g` writes numbers below ten to this power with an exponent.
_LOWEST_PLAIN_POWER = -4
#: The characters of 0000 to 9999, packed.
_FOUR_DIGITS = (
    (np.indices((10,) * 4, np.uint8).reshape(4, -1).T + _ZERO).copy().view("<u4").reshape(-1)
)
_UNDECIDED = -1


@kernel(inline=True)
def four_digits(number: int) -> int:
    """The characters of a number from 0000 to 9999, packed."""
    return int(np.int64(_FOUR_DIGITS[np.uint64(number)]))


@kernel(inline=True)
def split(number: int, unit: int) -> tuple[int, int]:
    """`divmod` for a number that is not negative. Unsigned division is faster."""
    high = int(np.int64(np.uint64(number) // np.uint64(unit)))
    return high, number - high * unit


@kernel(inline=True)
def eight_digits(number: int) -> int:
    """The characters of a number below 10^8, with leading zeros, packed."""
    high, low = split(number, 10_000)
    return four_digits(high) | four_digits(low) << 32


@kernel(inline=True)
def _put_eight_digits(text: Text, number: int, count: int) -> None:
    """Put a number that is below 10^count with that many digits, from one to eight."""
    put_packed(text, eight_digits(number) >> (8 * (8 - count)), count)


@kernel(inline=True)
def _put_digits(text: Text, number: int, count: int) -> None:
    """Put a number that is below 10^count with that many digits, from one to sixteen."""
    if count > 8:
        high, low = split(number, 10**8)
        _put_eight_digits(text, high, count - 8)
        _put_eight_digits(text, low, 8)
    else:
        _put_eight_digits(text, number, count)


@kernel
def _put_long_natural(text: Text, number: int) -> None:
    count = 1
    while count < len(_POWERS_OF_TEN) and number >= _POWERS_OF_TEN[count]:
        count += 1
    if count > 16:
        _put_eight_digits(text, number // 10**16, count - 16)
        number, count = number % 10**16, 16
    _put_digits(text, number, count)


@kernel(inline=True)
def _put_natural(text: Text, number: int) -> None:
    if number < 10_000:
        count = 1 + int(number >= 10) + int(number >= 100) + int(number >= 1000)
        put_packed(text, four_digits(number) >> (8 * (4 - count)), count)
    else:
        _put_long_natural(text, number)


@kernel
def put_integer(text: Text, number: int) -> None:
    """`%d`, for a magnitude below 2^63."""
    if number < 0:
        put_character(text, _MINUS)
    _put_natural(text, abs(int(number)))


@kernel(inline=True)
def _put_sign(text: Text, value: float) -> None:
    if math.copysign(1.0, value) < 0 and not math.isnan(value):
        put_character(text, _MINUS)


@kernel(inline=True)
def _round_fast(magnitude: float, decimals: int) -> int:
    """The integer nearest to magnitude * 10^decimals, which is at most 10^15; or _UNDECIDED."""
    scaled = magnitude * float(_POWERS_OF_TEN[decimals])
    whole = int(scaled)
    rest = scaled - whole
    return _UNDECIDED if rest == 0.5 else whole + int(rest > 0.5)


@kernel
def _expand(text: Text, magnitude: float) -> tuple[int, int]:
    """Write all the digits of a finite number in the scratch space, the last one first.

    Returns how many there are, and the power of ten of that last one.
    """
    fraction, exponent = math.frexp(magnitude)
    carry, twos = int(fraction * 2.0**53), exponent - 53
    while twos < 0 and carry % 2 == 0:
        carry, twos = carry // 2, twos + 1
    # Dividing by two is multiplying by five and moving the decimal point one place.
    base, multiplications = (2, twos) if twos > 0 else (5, -twos)
    digits, count = text.scratch, 0
    while True:
        while carry > 0:
            digits[count] = carry % 10
            carry //= 10
            count += 1
        if multiplications == 0:
            return count, min(twos, 0)
        step = min(multiplications, 24)
        # Numba 0.62 takes an integer's power through a float, which cannot hold 5^24.
        factor = 1
        for _ in range(step):
            factor *= base
        multiplications -= step
        for place in range(count):
            carry += int(digits[place]) * factor
            digits[place] = carry % 10
            carry //= 10


@kernel
def _digit(text: Text, count: int, place: int) -> int:
    return int(text.scratch[place]) if 0 <= place < count else 0


@kernel
def _round_expansion(text: Text, count: int, kept: int) -> int:
    """Round half to even, keeping the places from `kept` up; return the new count of digits."""
    is_past_half = False
    for place in range(min(kept - 1, count)):
        is_past_half |= text.scratch[place] != 0
    first_dropped = _digit(text, count, kept - 1)
    is_odd = _digit(text, count, kept) % 2 == 1
    if first_dropped < 5 or (first_dropped == 5 and not is_past_half and not is_odd):
        return count
    place = kept
    while _digit(text, count, place) == 9:
        text.scratch[place] = 0
        place += 1
    text.scratch[place] = _digit(text, count, place) + 1
    return max(count, place + 1)


@kernel
def _put_expansion(text: Text, count: int, units: int, decimals: int) -> None:
    """Put the digits in the scratch space, with a point after the place `units`."""
    for place in range(max(count - 1, units), units - decimals - 1, -1):
        if place == units - 1:
            put_character(text, _POINT)
        put_character(text, _ZERO + _digit(text, count, place))


@kernel
def _put_not_finite(text: Text, magnitude: float) -> None:
    put_label(text, _NAN if math.isnan(magnitude) else _INFINITY)


@kernel
def _put_fixed_slowly(text: Text, magnitude: float, decimals: int) -> None:
    if not math.isfinite(magnitude):
        _put_not_finite(text, magnitude)
        return
    count, last_power = _expand(text, magnitude)
    count = _round_expansion(text, count, -last_power - decimals)
    _put_expansion(text, count, -last_power, decimals)


@kernel(inline=True)
def _put_decimals(text: Text, digits: int, count: int) -> None:
    put_character(text, _POINT)
    _put_digits(text, digits, count)


@kernel(inline=True)
def put_fixed(text: Text, value: float, decimals: int) -> None:
    """`%.Nf`. This is inlined: call it from one small kernel for each number of decimals."""
    _put_sign(text, value)
    magnitude = abs(value)
    if magnitude < 10.0**_FAST_PATH_DIGITS and 0 < decimals <= _FAST_PATH_DIGITS:
        whole = int(magnitude)
        fraction = _round_fast(magnitude - whole, decimals)
        # A carry into the whole part has its own branch. The processor can then predict it, and
        # write the whole part without waiting for the rounding.
        if fraction == _POWERS_OF_TEN[decimals]:
            _put_long_natural(text, whole + 1)
            _put_decimals(text, 0, decimals)
            return
        if fraction != _UNDECIDED:
            _put_natural(text, whole)
            _put_decimals(text, fraction, decimals)
            return
    _put_fixed_slowly(text, magnitude, decimals)


@kernel
def _drop_trailing_zeros(text: Text) -> None:
    """Shorten the number that was just put, which has a point."""
    while text.characters[text.length - 1] == _ZERO:
        text.length -= 1
    if text.characters[text.length - 1] == _POINT:
        text.length -= 1


@kernel
def _put_general_slowly(text: Text, magnitude: float, precision: int) -> None:
    count, last_power = _expand(text, magnitude)
    count = _round_expansion(text, count, count - precision)
    power = last_power + count - 1
    is_plain = _LOWEST_PLAIN_POWER <= power < precision
    decimals = precision - 1 - power if is_plain else precision - 1
    _put_expansion(text, count, -last_power if is_plain else count - 1, decimals)
    if decimals > 0:
        _drop_trailing_zeros(text)
    if not is_plain:
        put_character(text, _EXPONENT)
        put_character(text, _MINUS if power < 0 else _PLUS)
        _put_eight_digits(text, abs(power), 2 if abs(power) < 100 else 3)


@kernel
def put_general(text: Text, value: float, precision: int) -> None:
    """`%.Ng`, for N of 1 or more. Plain `%g` has a precision of 6."""
    _put_sign(text, value)
    magnitude = abs(value)
    if not math.isfinite(magnitude):
        _put_not_finite(text, magnitude)
    elif magnitude == 0:
        put_character(text, _ZERO)
    elif precision <= _FAST_PATH_DIGITS and 1 <= magnitude < _POWERS_OF_TEN[precision - 1]:
        decimals = precision - 1
        while magnitude >= _POWERS_OF_TEN[precision - decimals]:
            decimals -= 1
        put_fixed(text, magnitude, decimals)
        _drop_trailing_zeros(text)
    else:
        _put_general_slowly(text, magnitude, precision)
