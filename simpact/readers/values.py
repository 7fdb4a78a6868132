"""Single values, as people and their scripts write them after ``key =``.

Each ``parse_`` function raises a `ValueError` whose text says what was expected.
"""

import math
import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.ASCII | re.IGNORECASE)
_HEXADECIMAL = re.compile(r"[+-]?0x[0-9a-f]+(\.[0-9a-f]*)?(p[+-]?\d{1,3})?", re.ASCII | re.I)
_WITH_COMMAS = re.compile(r"[+-]?[\d.]+(,\d+)+(\.\d+)?(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_QUOTED = re.compile(
    r"""(?:"([^"]*)"|'([^']*)'|[\u201c\u201e]([^\u201c\u201d]*)[\u201c\u201d]"""
    r"""|\u2018([^\u2019]*)\u2019)\s*(?:#.*)?"""
)
_OPENING_QUOTES = "\"'\u201c\u201e\u2018"
_HASH_AFTER_SPACE = re.compile(r"(?<!\S)#")
_HAS_EXTENSION = re.compile(r"\.\w+$")
# Typeset minus signs, and the full-width forms that East Asian keyboards type.
_TO_ASCII = {0x2212: "-", 0x2013: "-", **{0xFEE0 + code: chr(code) for code in range(33, 127)}}
_BOOLEANS = {
    **dict.fromkeys(("yes", "true", "on", "y", "t", "1"), True),
    **dict.fromkeys(("no", "false", "off", "n", "f", "0"), False),
}
_LARGEST_INTEGER = 2**63 - 1


def bare_value(text: str) -> str:
    """Return a number, a list or a word without its quotes and without the comment after it."""
    text = text.strip()
    unquoted = _unquote(text)
    return (text.partition("#")[0] if unquoted is None else unquoted).strip()


def bare_name(text: str) -> str:
    """Return a file name without its quotes and without the comment after it.

    A name may contain ``#``, as in ``run #2.csv``. So a comment starts only after a space, and
    only if a space follows too or the name already has its extension.
    """
    text = text.strip()
    unquoted = _unquote(text)
    if unquoted is not None:
        return unquoted
    for mark in _HASH_AFTER_SPACE.finditer(text):
        name, following = text[: mark.start()].rstrip(), text[mark.end() : mark.end() + 1]
        if not name or following in " \t#" or _HAS_EXTENSION.search(name[-32:]):
            return name
    return text


def _unquote(text: str) -> str | None:
    match = _QUOTED.fullmatch(text) if text[:1] in _OPENING_QUOTES else None
    return match[match.lastindex or 0] if match else None


def to_number(text: str) -> float | None:
    """Return the number that `text` spells, or None. NaN is not a number."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if _DECIMAL.fullmatch(text) or _INFINITY.fullmatch(text):
        return float(text)
    if _HEXADECIMAL.fullmatch(text):
        try:
            return float.fromhex(text)
        except OverflowError:
            return None
    return None


def parse_real(text: str) -> float:
    """Read a number, which may be infinite."""
    number = to_number(text.strip())
    if number is None:
        raise _not_a("number", text)
    return number


def parse_integer(text: str) -> int:
    """Read a whole number that fits in 64 bits. It may be written ``100.0`` or ``1e+05``."""
    digits = text.strip().translate(_TO_ASCII)
    if not _DECIMAL.fullmatch(digits):
        raise _not_a("whole number", text)
    try:
        number = Decimal(digits)
    except InvalidOperation:
        number = Decimal(math.inf)
    if number.copy_abs() > _LARGEST_INTEGER:
        raise ValueError(f"expected a whole number of at most 18 digits, not {quote(text)}")
    if number != number.to_integral_value():
        raise _not_a("whole number", text)
    return int(number)


def parse_reals(text: str) -> tuple[float, ...]:
    """Read numbers that are separated by commas."""
    numbers = [to_number(item.strip()) for item in text.split(",")]
    if None in numbers:
        raise ValueError(f"expected numbers separated by commas, not {quote(text)}")
    return tuple(number for number in numbers if number is not None)


def parse_boolean(text: str) -> bool:
    """Read ``yes`` or ``no``, or one of their synonyms, in any letter case."""
    try:
        return _BOOLEANS[text.strip().lower()]
    except KeyError:
        raise ValueError(f"expected yes or no, not {quote(text)}") from None


def parse_choice(text: str, choices: Iterable[str]) -> str:
    """Return the one of `choices` that `text` spells, in any letter case."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    try:
        return by_lower_case[text.strip().lower()]
    except KeyError:
        listing = ", ".join(by_lower_case.values())
        raise ValueError(f"expected one of {listing}, not {quote(text)}") from None


def quote(text: str) -> str:
    """Show a user's text in a message, cut short if it is long."""
    if not text:
        return "an empty value"
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _not_a(kind: str, text: str) -> ValueError:
    message = f"expected a {kind}, not {quote(text)}"
    if _WITH_COMMAS.fullmatch(text.strip()):
        message += "; a comma is ambiguous here: use a decimal point, and no thousands separator"
    return ValueError(message)
