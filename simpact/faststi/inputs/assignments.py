"""Reading assignments, from whatever source, into the values that they put in force."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from simpact.errors import Problem
from simpact.faststi.inputs.ini import Assignment
from simpact.faststi.inputs.parameters import (
    DECLARATIONS,
    NO_EFFECT,
    NO_OP,
    Declaration,
    ValueColumns,
    normal_key,
)
from simpact.faststi.inputs.values import parse_value, suggestion, to_text
from simpact.faststi.plugin import Extensions
from simpact.faststi.units import YEAR, parse_period
from simpact.parameters.declaration import UNBOUNDED, Parameter
from simpact.readers import bare_value, quote


class Slot(NamedTuple):
    """A key, and the minute from which an intervention sets it; None for the start."""

    name: str
    minute: int | None = None


@dataclass(frozen=True)
class SourcedValue:
    """A value and its origin. None withdraws an earlier group's intervention."""

    value: Any
    origin: Assignment


GroupLayer = dict[Slot, SourcedValue]
#: Dicts of settings that each have a time: one, or a list or a dict of them.
Interventions = Iterable[Mapping[str, Any]] | Mapping[Any, Any]


def declarations_with(extensions: Extensions) -> dict[str, Declaration]:
    """The built-in keys and those of the plugins."""
    own = Parameter("Added by a plugin.", within=UNBOUNDED)
    parameters = {
        name: Declaration(name, type(default), default, own)
        for name, default in extensions.parameters.items()
    }
    datasets = {
        name: Declaration(name, str, NO_OP, own, ValueColumns(needed))
        for name, needed in extensions.datasets.items()
    }
    return DECLARATIONS | parameters | datasets


def from_mapping(changes: Mapping[str, Any], source: str) -> list[Assignment]:
    return [Assignment(str(key), to_text(value), source) for key, value in changes.items()]


def from_interventions(interventions: Interventions, problems: list[Problem]) -> list[Assignment]:
    """The assignments of dicts such as ``{"time": 5, "match_k": 1}``, with time in years."""
    if isinstance(interventions, Mapping):
        is_single = "time" in interventions
        interventions = [interventions] if is_single else list(interventions.values())
    assignments = []
    for number, changes in enumerate(interventions, 1):
        source = f"intervention {number}"
        years = changes.get("time") if isinstance(changes, Mapping) else None
        is_number = isinstance(years, numbers.Real) and not isinstance(years, bool)
        if years is None or not is_number or not 0 <= years < math.inf:
            problems.append(Problem("expected a dict whose time is 0 years or more", source))
            continue
        minute = minute_of(years)
        timed = {f"{key}@{minute} MINUTES": changes[key] for key in changes if key != "time"}
        assignments += from_mapping(timed, source)
    return assignments


def minute_of(years: float) -> int:
    return min(math.floor(Decimal(repr(float(years))) * YEAR), 10**17)


def read_layer(
    assignments: Iterable[Assignment],
    extensions: Extensions,
    problems: list[Problem],
    warnings: list[Problem],
) -> GroupLayer:
    """Check the assignments of one group or one call. The last for a key wins."""
    declarations = declarations_with(extensions)
    layer: GroupLayer = {}
    for assignment in assignments:
        notes: list[str] = []
        try:
            slot = _parse_slot(assignment.key, declarations)
            declaration = declarations[slot.name]
            if slot.minute is not None and not bare_value(assignment.text):
                value = None
            else:
                value = parse_value(declaration, assignment.text, extensions, notes.append)
        except ValueError as error:
            problems.append(assignment.problem(str(error)))
            continue
        if slot in layer and layer[slot].value != value and (line := layer[slot].origin.line):
            notes.append(f"replaces the value on line {line}")
        if declaration.parameter.meaning == NO_EFFECT and value != declaration.default:
            notes.append("has no effect, as in FastSTI")
        warnings += map(assignment.problem, notes)
        layer[slot] = SourcedValue(value, assignment)
    return layer


def _parse_slot(key: str, declarations: Mapping[str, Declaration]) -> Slot:
    """Read ``key`` or ``key@time``."""
    written, at, time = key.partition("@")
    name = normal_key(written)
    if name not in declarations:
        hint = suggestion(name, declarations) or "; `faststi -p` lists the keys"
        raise ValueError(f"unknown key{hint}")
    if not at:
        return Slot(name)
    if declarations[name].parameter.start_only:
        raise ValueError("an intervention cannot change this key")
    if not time.strip()[-1:].isalpha():
        raise ValueError(f"expected a time with its unit, as in {name}@5 YEARS, not {quote(time)}")
    return Slot(name, parse_period(time))
