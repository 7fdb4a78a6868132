"""`_death`: each living agent dies with probability `dataset_mortality`.

The fields of the dead stay as they were. A partner who is left single keeps the couple's timer, and
no breakup is counted. In the list of the living, the last agent moves into the gap.
"""

from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.faststi.lookup import draw_yes
from simpact.faststi.people import age_of, drop_link, partner_at, sort_by_place
from simpact.faststi.schedule import cancel_alarms, link_changed, select_successes
from simpact.faststi.state import FastStiState


@kernel
def kill(state: FastStiState, who: int) -> None:
    people = state.people
    agent = people.agents[who]
    while agent.num_partners > 0:
        partner = partner_at(people, who, agent.num_partners - 1)
        drop_link(people, who, partner)
        drop_link(people, partner, who)
        link_changed(state, who, partner)
    cancel_alarms(state, who)

    people.alive -= 1
    last = people.living[people.alive]
    people.living[agent.place] = last
    people.agents[last].place = agent.place
    agent.age_offset = age_of(people, who)
    agent.place = NONE
    agent.iter_death = state.tick


@kernel
def _try_each(state: FastStiState) -> int:
    """Draw for each agent in turn, as one death can change a partner's probability in this call."""
    people, risk = state.people, state.death
    place = 0
    while place < people.alive:
        if draw_yes(risk.dataset, people, people.living[place], risk.stream):
            kill(state, people.living[place])
        else:
            place += 1
    return people.count


@kernel
def run(state: FastStiState) -> int:
    if state.deaths_interact:
        return _try_each(state)
    count = select_successes(state, state.death)
    sort_by_place(state, state.selected, count)
    agents, dying = state.people.agents, state.selected
    first, end = 0, count
    while first < end:
        place = agents[dying[first]].place
        kill(state, dying[first])
        first += 1
        # Keep the order of a scan like `_try_each`, in which the agent who moves into the gap is
        # next.
        while first < end and agents[dying[end - 1]].place == place:
            end -= 1
            kill(state, dying[end])
    return count
