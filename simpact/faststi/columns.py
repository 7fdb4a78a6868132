"""One field of many agents at once, as a numpy array."""

from typing import Any

import numpy as np
import numpy.typing as npt

from simpact.engine.records import NONE, columns
from simpact.faststi.fields import MALE, AgentColumn, Field
from simpact.faststi.state import AgentStore, Integers

#: Positions in `AgentStore.agents`.
Who = npt.NDArray[np.intp] | slice


def stored(people: AgentStore, column: AgentColumn) -> npt.NDArray[Any]:
    """A view of a field as it is stored, for every agent. Writing to it changes the agents."""
    field, slot = column
    if field == Field.ID:
        return people.ids
    if field == Field.ITER_CURED:
        return people.iter_cured
    if field == Field.OWN:
        return people.own[slot :: people.own_count]
    name = {Field.AGE: "age_offset", Field.PARTNERS: "partner"}.get(field, field.name.lower())
    if slot > 0:
        return columns(people.further_links)[name][slot - 1 :: people.max_partners - 1]
    return columns(people.agents)[name]


def places(people: AgentStore) -> npt.NDArray[np.int32]:
    """Each agent's position among the living; NONE for the dead."""
    return columns(people.agents)["place"][: people.count]


def read(people: AgentStore, column: AgentColumn, who: Who) -> npt.NDArray[Any]:
    """A copy of a field. Ages are in minutes; a partner is a position in `AgentStore.agents`."""
    field, slot = column
    if field in (Field.ORIENTATION, Field.SAME_SEX):
        sex = read(people, AgentColumn(Field.SEX), who)
        preferred = read(people, AgentColumn(Field.SEX_PREFERRED), who)
        return orientation(sex, preferred, same_sex=field == Field.SAME_SEX)
    if field == Field.OWN:
        return np.array(stored(people, column)[who])
    if slot > 0:
        has_link = read(people, AgentColumn(Field.NUM_PARTNERS), who) > slot
        kept = stored(people, column)[who] if slot < people.max_partners else 0
        return np.where(has_link, kept, NONE if field == Field.PARTNERS else 0).astype(np.int64)
    values: Integers = stored(people, column)[who].astype(np.int64)
    if field == Field.AGE:
        values += people.clock * (places(people)[who] != NONE)
    return values


def orientation(sex: Integers, preferred: Integers, *, same_sex: bool) -> Integers:
    """0 to 3 for MSM, MSW, WSM and WSW; or only whether each prefers their own sex."""
    codes = sex == preferred if same_sex else 2 * (sex != MALE) + (preferred != MALE)
    return np.asarray(codes, np.int64)


def ids_of(people: AgentStore, agents: Integers) -> Integers:
    """The ids of some positions in `AgentStore.agents`; NONE stays NONE."""
    return np.where(agents == NONE, NONE, people.ids[agents])
