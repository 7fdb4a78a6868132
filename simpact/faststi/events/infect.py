"""`_infect`: each link from an infected to an uninfected agent passes on the infection.

    P(infected in one call) = 1 - product over infected partners of (1 - dataset_infect)

The new case is in `initial_infect_stage`, and can infect others from the next call on.
"""

from simpact.engine.journal import append
from simpact.engine.kernel import kernel
from simpact.engine.random import uniform
from simpact.faststi.fields import Field, bits
from simpact.faststi.logged import JournalKind
from simpact.faststi.people import partner_at, sort_by_place
from simpact.faststi.schedule import fields_changed, hazard_from, select_successes
from simpact.faststi.state import FastStiState

_CHANGES = bits(Field.INFECTED)


@kernel
def _draw_source(state: FastStiState, who: int) -> int:
    """One of an agent's partners, in proportion to the hazard that each brings."""
    source, total = 0, 0.0
    for slot in range(state.people.agents[who].num_partners):
        hazard = hazard_from(state, who, slot)
        total += hazard
        if uniform(state.source_stream) * total < hazard:
            source = slot
    return partner_at(state.people, who, source)


@kernel
def run(state: FastStiState) -> int:
    count = select_successes(state, state.infection)
    sort_by_place(state, state.selected, count)
    for index in range(count):
        who = state.selected[index]
        append(
            state.journal, float(state.tick), JournalKind.INFECTION, who, _draw_source(state, who)
        )
    for index in range(count):
        who = state.selected[index]
        state.people.agents[who].infected = state.parameters.initial_infect_stage
        fields_changed(state, who, _CHANGES)
    state.totals.simulation_infections += count
    return count
