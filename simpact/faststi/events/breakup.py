"""`_breakup`: a link ends once the timer of either member is below the tick.

Each member who is left with no partner draws a single period.
"""

from simpact.engine.alarms import list_due, prefetch_alarm
from simpact.engine.journal import append
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.faststi.events.periods import single_timer
from simpact.faststi.logged import JournalKind
from simpact.faststi.people import drop_link, partner_at, slot_of, sort_by_place, timer_at
from simpact.faststi.schedule import link_changed
from simpact.faststi.state import FastStiState


@kernel
def part(state: FastStiState, first: int, second: int) -> None:
    people = state.people
    drop_link(people, first, second)
    drop_link(people, second, first)
    for who in (first, second):
        if people.agents[who].num_partners == 0:
            people.agents[who].relchange = single_timer(state, who)
    link_changed(state, first, second)
    state.totals.breakups += 1


@kernel
def record(state: FastStiState, first: int, second: int) -> None:
    append(state.journal, float(state.tick), JournalKind.BREAKUP, first, second)


@kernel
def _record_all(state: FastStiState) -> None:
    """Log the breakups that are due, in the order of the list of the living.

    Each is logged once. Of two members whose timers have passed, the earlier is named first.
    """
    people = state.people
    count = list_due(state.parting, people.count, state.tick, state.selected)
    sort_by_place(state, state.selected, count)
    for index in range(count):
        who = state.selected[index]
        for slot in range(people.agents[who].num_partners):
            partner = partner_at(people, who, slot)
            is_recorded = (
                people.agents[partner].place < people.agents[who].place
                and timer_at(people, partner, slot_of(people, partner, who)) < state.tick
            )
            if timer_at(people, who, slot) < state.tick and not is_recorded:
                record(state, who, partner)


@kernel
def run(state: FastStiState) -> int:
    people = state.people
    # Numba 0.62 takes no member of an enum as an index.
    if state.journal.wanted[JournalKind.BREAKUP.value]:
        _record_all(state)
    count = list_due(state.parting, people.count, state.tick, state.selected)
    for index in range(count):
        prefetch(people.agents, state.selected[index])
        prefetch_alarm(state.seeking, state.selected[index])
    for index in range(count):
        who = state.selected[index]
        slot = 0
        while slot < people.agents[who].num_partners:
            if timer_at(people, who, slot) < state.tick:
                part(state, who, partner_at(people, who, slot))
            else:
                slot += 1
    return count
