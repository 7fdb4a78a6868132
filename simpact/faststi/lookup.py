"""Looking agents up in datasets.

For each key column, key = min(floor(field / divisor), largest); a negative field counts as 0.
"""

from simpact.engine.kernel import kernel
from simpact.engine.random import Stream, uniform
from simpact.faststi.fields import MALE, Field
from simpact.faststi.people import age_of, partner_at, timer_at
from simpact.faststi.state import AgentStore, LookupTable


class MissingDatasetError(Exception):
    """An event needed a dataset that is not set. That dataset's `was_missed` says which."""


@kernel(inline=True)
def require(dataset: LookupTable) -> None:
    if not dataset.is_set:
        dataset.was_missed = True
        raise MissingDatasetError


@kernel
def _rare_field(people: AgentStore, who: int, source: int, slot: int) -> int:
    agent = people.agents[who]
    if source == Field.OWN:
        return int(min(max(people.own[who * people.own_count + slot], 0.0), 2.0**62))
    if source == Field.NUM_PARTNERS:
        return int(agent.num_partners)
    if source == Field.ORIENTATION:
        return 2 * int(agent.sex != MALE) + int(agent.sex_preferred != MALE)
    if source == Field.SAME_SEX:
        return int(agent.sex == agent.sex_preferred)
    if source == Field.ID:
        return int(people.ids[who])
    if source == Field.ITER_CURED:
        return int(people.iter_cured[who])
    if source == Field.ITER_DEATH:
        return int(agent.iter_death)
    if source == Field.CAUSE_OF_DEATH:
        return int(agent.cause_of_death)
    if source == Field.RELCHANGE and (slot == 0 or slot < agent.num_partners):
        return timer_at(people, who, slot)
    if source == Field.PARTNERS and slot < agent.num_partners:
        return int(people.ids[partner_at(people, who, slot)])
    return 0


@kernel(inline=True)
def _field(people: AgentStore, who: int, source: int, slot: int) -> int:
    agent = people.agents[who]
    if source == Field.AGE:
        return age_of(people, who)
    if source == Field.SEX:
        return int(agent.sex)
    if source == Field.SEX_PREFERRED:
        return int(agent.sex_preferred)
    if source == Field.INFECTED:
        return int(agent.infected)
    if source == Field.TREATED:
        return int(agent.treated)
    if source == Field.RESISTANT:
        return int(agent.resistant)
    if source == Field.COINFECTED:
        return int(agent.coinfected)
    if source == Field.RISK:
        return int(agent.risk)
    return _rare_field(people, who, source, slot)


@kernel
def row_of_pair(dataset: LookupTable, people: AgentStore, who: int, partner: int) -> int:
    """The row for a living agent and a partner."""
    row = 0
    for index in range(len(dataset.keys)):
        key = dataset.keys[index]
        value = _field(people, partner if key.of_partner else who, key.source, key.slot)
        if key.divisor != 1:
            value //= int(key.divisor)
        row += min(value, int(key.largest)) * int(key.stride)
    return row


@kernel(inline=True)
def row_of(dataset: LookupTable, people: AgentStore, who: int) -> int:
    return row_of_pair(dataset, people, who, who)


@kernel(inline=True)
def values_of(dataset: LookupTable, people: AgentStore, who: int) -> int:
    """Where an agent's row starts in `dataset.values`."""
    require(dataset)
    return row_of(dataset, people, who) * dataset.width


@kernel
def draw_yes(dataset: LookupTable, people: AgentStore, who: int, stream: Stream) -> bool:
    """True with the probability in the first value column."""
    return bool(uniform(stream) < dataset.values[values_of(dataset, people, who)])


@kernel
def draw_level(dataset: LookupTable, people: AgentStore, who: int, stream: Stream) -> int:
    """The first value column, counting from 1, that exceeds one uniform; 0 if none does."""
    start = values_of(dataset, people, who)
    chance = uniform(stream)
    for column in range(dataset.width):
        if chance < dataset.values[start + column]:
            return column + 1
    return 0
