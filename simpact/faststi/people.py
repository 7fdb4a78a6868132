"""Reading and changing agents and their links. Nothing here sets an alarm."""

from simpact.engine.kernel import kernel
from simpact.engine.memory import lowest_bit
from simpact.engine.records import NONE, Indices
from simpact.faststi.fields import LAST_TICK
from simpact.faststi.state import AgentStore, FastStiState, PartnerLink

#: How many bits of each word of `FastStiState.marks` are used. The sign bit stays clear.
MARKS_PER_WORD = 63


@kernel(inline=True)
def age_of(people: AgentStore, who: int) -> int:
    """The age of a living agent, in minutes."""
    return int(people.agents[who].age_offset) + people.clock


@kernel(inline=True)
def _further_link(people: AgentStore, who: int, slot: int) -> PartnerLink:
    return people.further_links[who * (people.max_partners - 1) + slot - 1]


@kernel(inline=True)
def partner_at(people: AgentStore, who: int, slot: int) -> int:
    if slot == 0:
        return int(people.agents[who].partner)
    return int(_further_link(people, who, slot).partner)


@kernel(inline=True)
def timer_at(people: AgentStore, who: int, slot: int) -> int:
    if slot == 0:
        return int(people.agents[who].relchange)
    return int(_further_link(people, who, slot).relchange)


@kernel(inline=True)
def set_link(people: AgentStore, who: int, slot: int, partner: int, timer: int) -> None:
    if slot == 0:
        people.agents[who].partner = partner
        people.agents[who].relchange = timer
    else:
        link = _further_link(people, who, slot)
        link.partner = partner
        link.relchange = timer


@kernel(inline=True)
def slot_of(people: AgentStore, who: int, partner: int) -> int:
    """Which of an agent's links leads to this partner; NONE if none does."""
    for slot in range(people.agents[who].num_partners):
        if partner_at(people, who, slot) == partner:
            return slot
    return NONE


@kernel(inline=True)
def add_link(people: AgentStore, who: int, partner: int) -> int:
    """Add one side of a link, and return its slot. Its timer has yet to be set."""
    agent = people.agents[who]
    slot = int(agent.num_partners)
    set_link(people, who, slot, partner, agent.relchange)
    agent.num_partners += 1
    return slot


@kernel(inline=True)
def drop_link(people: AgentStore, who: int, partner: int) -> None:
    """Remove one side of a link. An agent who is left single keeps its timer."""
    agent = people.agents[who]
    if agent.num_partners == 1:
        agent.partner = NONE
    else:
        for slot in range(slot_of(people, who, partner) + 1, int(agent.num_partners)):
            next_partner = partner_at(people, who, slot)
            set_link(people, who, slot - 1, next_partner, timer_at(people, who, slot))
    agent.num_partners -= 1


@kernel
def add_agent(people: AgentStore, age: int) -> int:
    """Append a living single agent whose other fields are at their defaults."""
    who = people.count
    agent = people.agents[who]
    agent.age_offset = age - people.clock
    agent.place = people.alive
    agent.iter_death = LAST_TICK
    agent.partner = NONE
    people.ids[who] = people.next_id
    people.iter_cured[who] = LAST_TICK
    for slot in range(people.own_count):
        people.own[who * people.own_count + slot] = people.own_defaults[slot]
    people.living[people.alive] = who
    people.count += 1
    people.alive += 1
    people.next_id += 1
    return who


@kernel
def sort_by_place(state: FastStiState, chosen: Indices, count: int) -> None:
    """Sort the first `count` of some living agents by their position in the list of the living.

    A few are sorted by insertion. For more, their positions are set in a bit set, which is then
    read in order.
    """
    agents, living, marks = state.people.agents, state.people.living, state.marks
    if count * count < len(marks):
        for end in range(1, count):
            who, index = chosen[end], end
            while index > 0 and agents[chosen[index - 1]].place > agents[who].place:
                chosen[index] = chosen[index - 1]
                index -= 1
            chosen[index] = who
        return
    for index in range(count):
        place = int(agents[chosen[index]].place)
        marks[place // MARKS_PER_WORD] |= 1 << (place % MARKS_PER_WORD)
    index = word = 0
    while index < count:
        found = int(marks[word])
        marks[word] = 0
        while found:
            chosen[index] = living[word * MARKS_PER_WORD + lowest_bit(found)]
            index += 1
            found &= found - 1
        word += 1
