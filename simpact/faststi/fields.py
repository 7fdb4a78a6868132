"""The fields of an agent, by the names that datasets, agent files and plugins use."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

#: The `iter_death` of the living, and the most ticks that a simulation can have.
LAST_TICK = 366_000
#: A timer is the tick at which a relationship or single spell ends. Later ones are clamped to this.
LATEST_TIMER = 2**31 - 3
#: How many partners an agent can have, unless a plugin allows more.
USUAL_MAX_PARTNERS = 3

MALE = 0
FEMALE = 1


class Field(IntEnum):
    SEX = 0
    SEX_PREFERRED = 1
    INFECTED = 2
    TREATED = 3
    RESISTANT = 4
    COINFECTED = 5
    RISK = 6
    CAUSE_OF_DEATH = 7
    AGE = 8
    ID = 9
    ITER_CURED = 10
    ITER_DEATH = 11
    NUM_PARTNERS = 12
    PARTNERS = 13
    RELCHANGE = 14
    #: 0 to 3 for MSM, MSW, WSM and WSW.
    ORIENTATION = 15
    #: 1 for those who prefer their own sex.
    SAME_SEX = 16
    #: Declared by a plugin.
    OWN = 17


class AgentColumn(NamedTuple):
    """A field, with the number of the link or of the plugin's field where there are several."""

    field: Field
    slot: int = 0


#: The fields that hold a number from 0 to 255.
BYTES = tuple(field.name.lower() for field in Field if field < Field.AGE)

_NAMED = {field.name.lower(): field for field in Field if field < Field.PARTNERS} | {
    "orientation": Field.ORIENTATION,
    "birthday": Field.AGE,
    "coinfection": Field.COINFECTED,
}
_OF_A_LINK = re.compile(r"(partners|relchange)_(\d{1,3})")


def find_column(name: str, own_fields: Sequence[str] = ()) -> AgentColumn | None:
    """The column with this name, if there is one."""
    if name in _NAMED:
        return AgentColumn(_NAMED[name])
    if name in own_fields:
        return AgentColumn(Field.OWN, own_fields.index(name))
    if link := _OF_A_LINK.fullmatch(name):
        return AgentColumn(Field[link[1].upper()], int(link[2]))
    return None


def column_names(own_fields: Sequence[str], max_partners: int) -> list[str]:
    """Every name that `find_column` knows, for agents with this many partners at most."""
    links = [f"{kind}_{slot}" for kind in ("partners", "relchange") for slot in range(max_partners)]
    return [*_NAMED, *links, *own_fields]


def bits(*fields: Field) -> int:
    """A set of fields as a bit mask. A computed field sets the bits of the fields that it reads."""
    sources = 1 << Field.SEX | 1 << Field.SEX_PREFERRED
    result = 0
    for field in fields:
        result |= sources if field in (Field.ORIENTATION, Field.SAME_SEX) else 1 << field
    return result
