"""From the text after ``key =`` to a checked value, and back."""

import datetime
import difflib
import os
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from simpact.faststi.inputs.parameters import (
    MATCH_DISTANCES,
    MINUTES,
    NO_OP,
    OUTPUT_KEYS,
    Declaration,
    Events,
)
from simpact.faststi.limits import MOST_EVENTS_IN_A_LIST
from simpact.faststi.plugin import Extensions
from simpact.faststi.steps import EVENT_ALIASES, EVENTS
from simpact.faststi.units import describe_period, parse_period
from simpact.parameters.declaration import Interval
from simpact.readers import (
    bare_value,
    parse_boolean,
    parse_choice,
    parse_integer,
    parse_real,
    quote,
)

Warn = Callable[[str], None]

_QUOTES = "\"'\u201c\u201e\u2018"
_STREAMS = {**dict.fromkeys(OUTPUT_KEYS, "stdout"), "agents_input_file": "stdin"}
_DELIMITERS = ";,\t |:!$%&*/<=>?@\\^~"
#: A simulation can last 4,083 years, and dates have four digits.
_LAST_START_YEAR = 5900


def parse_value(declaration: Declaration, text: str, extensions: Extensions, warn: Warn) -> Any:
    """Read a key's value, or raise a `ValueError` that says what was expected."""
    if declaration.name == "csv_delimiter":
        return _parse_delimiter(text)
    is_list = declaration.kind in (Events, datetime.date)
    items = _split(text, is_list, warn)
    if sheet := re.search(r"\.xls[xm]#(\w.*)", text, re.IGNORECASE):
        warn(f"# starts a comment, so the first sheet is read; write [{sheet[1]}] to name another")
    if declaration.name in _STREAMS:
        return "" if not items or items[0] == _STREAMS[declaration.name] else items[0]
    if not items:
        raise ValueError("expected a value after the = sign")
    if declaration.kind is Events:
        return _parse_events(items, extensions)
    if declaration.kind is datetime.date:
        return _parse_date(items)
    if declaration.name == "match_distance":
        return parse_choice(items[0], (*MATCH_DISTANCES, *extensions.distances))
    if declaration.kind is str:
        return NO_OP if declaration.values and items[0].lower() == NO_OP else items[0]
    if declaration.kind is bool:
        return _parse_switch(items[0])
    return _parse_number(declaration, items[0])


def _split(text: str, is_list: bool, warn: Warn) -> list[str]:
    """The items between semicolons, each without its comment and its quotes."""
    text = text.strip()
    if text[:1] in _QUOTES and (inner := bare_value(text))[:1] not in _QUOTES:
        return _split(inner, is_list, warn) if is_list else [inner]
    items = [item for item in map(bare_value, text.split(";")) if item]
    in_comment = [item for item in map(bare_value, text.partition("#")[2].split(";")[1:]) if item]
    if in_comment and (is_list or len(in_comment) == len(items)):
        warn(f"a comment ends at the next semicolon, so {quote(in_comment[0])} is still in force")
    if not is_list and len(items) - len(in_comment) > 1:
        warn(f"only the first value, {quote(items[0])}, is used; write a group for each value")
    return items


def _parse_number(declaration: Declaration, item: str) -> float:
    is_period = declaration.parameter.unit == MINUTES
    is_whole = declaration.kind is int
    number = (parse_period if is_period else parse_integer if is_whole else parse_real)(item)
    allowed = Interval.parse(declaration.parameter.within)
    if number not in allowed:
        unit = " (in minutes)" if is_period else ""
        raise ValueError(f"expected {allowed.describe(whole=is_whole)}{unit}, not {quote(item)}")
    return number


def _parse_switch(item: str) -> bool:
    try:
        return parse_integer(item) != 0
    except ValueError:
        return parse_boolean(item)


def _parse_delimiter(text: str) -> str:
    text = text.strip()
    if len(text) >= 3 and text[0] == text[2] and text[0] in _QUOTES:
        delimiter = text[1]
    elif bare_value(text).lower() in ("tab", "\\t"):
        delimiter = "\t"
    else:
        delimiter = text[:1]
    if not delimiter or delimiter not in _DELIMITERS:
        raise ValueError(f"expected a comma, a semicolon, tab or a like mark, not {quote(text)}")
    return delimiter


def _parse_date(items: list[str]) -> datetime.date:
    parts = items[0].split("-") if re.fullmatch(r"\d{4}-\d\d?-\d\d?", items[0]) else items[:3]
    try:
        year, month, day = map(parse_integer, parts)
        if year <= _LAST_START_YEAR:
            return datetime.date(year, month, day)
    except (ValueError, OverflowError):
        pass
    raise ValueError(
        f"expected a date as year; month; day, up to {_LAST_START_YEAR}, "
        f"not {quote('; '.join(items))}"
    )


def _parse_events(items: list[str], extensions: Extensions) -> Events:
    if len(items) > MOST_EVENTS_IN_A_LIST:
        raise ValueError(f"a list can have at most {MOST_EVENTS_IN_A_LIST} events")
    known = EVENT_ALIASES | {name.lower(): name for name in (*EVENTS, *extensions.events)}
    faults = [
        f"unknown event {quote(item)}"
        + (suggestion(item, known) or "; an event of your own needs its plugin")
        for item in items
        if item.lower() not in known
    ]
    if faults:
        raise ValueError(" ".join(faults[:3]))
    return Events(known[item.lower()] for item in items if item.lower() != NO_OP)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known name, if one is near."""
    near = difflib.get_close_matches(name.lower()[:100], list(known), n=1, cutoff=0.7)
    return f"; did you mean {near[0]}?" if near else ""


def to_text(value: Any) -> str:
    """Write a Python value as it would stand in an .ini file."""
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, os.PathLike):
        return f'"{os.fspath(value)}"'
    if isinstance(value, datetime.date):
        return f"{value.year}; {value.month}; {value.day}"
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(map(to_text, value)) or NO_OP
    return NO_OP if value is None else str(value)


def describe_value(declaration: Declaration, value: Any) -> str:
    """Write a value for people to read; `parse_value` reads it back."""
    return describe_period(value) if declaration.parameter.unit == MINUTES else to_text(value)
