"""`_read_agents`: the agents of `agents_input_file` enter, alive and with their links.

No period is drawn: a timer that the file does not give is 0. If agents are there already, the
file's ids are shifted to follow theirs. A second read replaces everybody, and does not add to
the totals of initial infections and matches again.
"""

import numpy as np

from simpact.engine.records import NONE, columns, enlarged
from simpact.faststi import build
from simpact.faststi.columns import places, stored
from simpact.faststi.fields import LAST_TICK, AgentColumn, Field
from simpact.faststi.inputs.agent_file import AgentFile
from simpact.faststi.logged import JournalKind
from simpact.faststi.state import FastStiState, Integers


def run(state: FastStiState, file: AgentFile) -> None:
    if state.has_read_agents:
        build.remove_everybody(state)
    people, count = state.people, len(file.ids)
    start = people.count
    build.reserve(state, start + count)
    people.count += count

    partners = np.where(file.partners == NONE, NONE, start + file.partners)
    fields = {
        AgentColumn(Field.ITER_CURED): LAST_TICK,
        AgentColumn(Field.ITER_DEATH): LAST_TICK,
        **{AgentColumn(Field.OWN, slot): value for slot, value in enumerate(people.own_defaults)},
        **file.columns,
        AgentColumn(Field.ID): people.next_id + file.ids,
        AgentColumn(Field.AGE): file.columns.get(AgentColumn(Field.AGE), 0) - people.clock,
        AgentColumn(Field.NUM_PARTNERS): (partners != NONE).sum(axis=1),
    }
    for slot in range(partners.shape[1]):
        fields[AgentColumn(Field.PARTNERS, slot)] = partners[:, slot]
        fields[AgentColumn(Field.RELCHANGE, slot)] = file.timers[:, slot]
    for column, values in fields.items():
        stored(people, column)[start : people.count] = values

    new_places = np.arange(people.alive, people.alive + count)
    people.living[new_places] = start + file.file_order
    places(people)[start + file.file_order] = new_places
    people.alive += count
    people.next_id += int(file.ids[-1]) + 1

    if not state.has_read_agents:
        state.has_read_agents = True
        infected = file.columns.get(AgentColumn(Field.INFECTED), 0)
        state.totals.initial_infections += int(np.count_nonzero(infected))
        first, slots = np.nonzero(file.partners > np.arange(count)[:, None])
        _count_couples(state, start + first, partners[first, slots])


def _count_couples(state: FastStiState, first: Integers, second: Integers) -> None:
    state.totals.initial_matches += len(first)
    journal = state.journal
    if journal.wanted[JournalKind.INITIAL_MATCH]:
        journal.entries = enlarged(journal.entries, journal.length + len(first) + 1)
        entries = columns(journal.entries)[journal.length : journal.length + len(first)]
        entries["time"], entries["kind"] = state.tick, JournalKind.INITIAL_MATCH
        entries["first"], entries["second"] = first, second
        journal.length += len(first)
