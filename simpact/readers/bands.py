"""Bands of age, as censuses and surveys label them: ``15-19``, ``[15,20)``, ``<1``, ``65+``."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from simpact.readers.labels import words
from simpact.readers.values import quote

_AGE = r"(\d{1,3}(?:\.\d+)?)"
_INTERVAL = re.compile(
    rf"[\[(\]] ?{_AGE} ?[,:;-] ?(?:{_AGE}|\+?inf\w*|\u221e|) ?([\])\[])", re.ASCII | re.IGNORECASE
)
_MARKS = str.maketrans({"\u2265": ">=", "\u2264": "<=", **dict.fromkeys("\u2013\u2014\u2212", "-")})
#: They say nothing. A month is not among them, so that ``0-11 months`` is refused.
_FILLERS = frozenset(
    words(
        "age ages aged year years yr yrs y old of and or than to from an ans et ou de à año años "
        "o ano anos e anni jahr jahre bis und jaar tot t m en лет год года и до"
    )
)
_ONWARDS = frozenset(words("over above older plus more más mais più mehr älter ouder старше"))
_BELOW = frozenset(words("under less below moins menos menor menores unter"))
_DATE = re.compile(r"\d\d?[-./ ]+[^\W\d]{3}\.?|[^\W\d]{3}[-./ ]+\d\d|\d+[-./]\d+[-./]\d+")


class Band(NamedTuple):
    """The ages that a label names.

    Attributes:
        low: The first age.
        high: Infinite for an open band, and None for a single number.
        is_exact: Whether the band is known to end at `high`. If not, `ends` decides between that
            and a year later: ``0-4`` is followed by ``5-9``, but ``0-5`` by ``5-10``.
    """

    low: float
    high: float | None = None
    is_exact: bool = False


def parse_band(label: str) -> Band:
    """Read a label, or raise a `ValueError` that says what was expected."""
    text = label.translate(_MARKS).strip().lstrip("'")
    if interval := _INTERVAL.fullmatch(text):
        low, high, bracket = interval.groups()
        return Band(float(low), float(high or math.inf), bracket != "]" or text[0] != "[")
    said = set(words(text)) - _FILLERS
    marks = re.sub(rf"{_AGE}|[^\W\d]|\s", "", text)
    is_below = (marks in ("", "<", "-<") and said <= _BELOW) and bool(said or marks)
    match [float(age) for age in re.findall(_AGE, text, re.ASCII)]:
        case [age] if not (said or marks):
            return Band(age)
        case [age] if is_below:
            return Band(0, age, is_exact=True)
        case [age] if marks == "<=" and not said:
            return Band(0, age)
        case [age] if marks in ("", "+", ">=", ">", "&") and said <= _ONWARDS:
            return Band(age, math.inf)
        case [low, high] if is_below:
            return Band(low, high, is_exact=True)
        case [low, high] if marks in ("", "-", "--") and not said:
            return Band(low, high)
    message = f"expected a number or a band such as 15-19, [15,20) or 65+, not {quote(label)}"
    if _DATE.fullmatch(text):
        message += "; a spreadsheet has made a date of it: type it as text, as in '5-9"
    raise ValueError(message)


def ends(bands: Sequence[Band]) -> list[float | None]:
    """Return the age at which each of some bands, in rising order, is over.

    A single number ends where the next band starts, so the last one has no end.
    """
    # An upper end is a completed year, unless the table shows otherwise.
    extra = 0 if any(one.high == other.low != one.low for one, other in pairwise(bands)) else 1
    found: list[float | None] = []
    for band, start in zip(bands, [*(band.low for band in bands[1:]), None], strict=True):
        if band.high is None:
            found.append(start)
        elif band.is_exact or start == band.high:
            found.append(band.high)
        else:
            found.append(band.high + (1 if start == band.high + 1 else extra))
    return found
