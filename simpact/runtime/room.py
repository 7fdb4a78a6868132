"""Kernels cannot allocate. Before each event they check that any event fits; Python makes room."""

from simpact.engine import capacity, queue
from simpact.engine.kernel import kernel
from simpact.engine.records import enlarged
from simpact.events.state import State
from simpact.formation import setup
from simpact.population import population as people

#: The most timers or journal entries that one event of the core model adds: this many, and this
#: many for each partner of one of its people. Each process adds to both, by what it declares.
CORE_PER_EVENT = 16
CORE_PER_PARTNER = 2
#: The journal is handed over in chunks of about this many entries.
JOURNAL_CHUNK = 16_384
#: Births a year for each founder, in a population that grows as fast as most real ones have.
_USUAL_BIRTH_RATE = 0.025


@kernel
def has_room(state: State) -> bool:
    needed = state.room_per_event + state.room_per_partner * state.population.most_partners
    if state.journal.length + needed > len(state.journal.entries):
        return False
    for market in state.markets:
        if not setup.has_room(market):
            return False
        needed += setup.new_pairs_at_most(market)
    return people.has_room(state.population) and queue.has_room_for_timers(state.queue, needed)


def make_first_room(state: State, founders: int, years: float) -> None:
    """Make room for the first people, and for the births of an ordinary run of this length."""
    capacity.keep_freed_memory()
    everyone = founders * (1 + min(_USUAL_BIRTH_RATE * max(years, 0), 1))
    # An array that is enlarged gets half as much again to spare.
    people.make_room(state.population, max(founders, int(everyone / 1.5)) + 1)
    make_room(state, founders + 1)


def make_room(state: State, newcomers: int = 1) -> None:
    """Make `has_room` true, once the journal has been emptied."""
    population = state.population
    people.make_room(population, newcomers)
    needed = state.room_per_event + state.room_per_partner * population.most_partners
    state.journal.entries = enlarged(state.journal.entries, max(2 * needed, JOURNAL_CHUNK * 2 // 3))
    for market in state.markets:
        needed += setup.make_room(market)
    queue.reserve_timers(state.queue, needed + 3 * newcomers)
