"""Relocation: a person moves to a fresh draw from the location distribution.

    h(t) = exp(a + b * age)

Only the initial population moves, unless `corrections.newborn_relocation` is on.
"""

from simpact.engine import queue, random
from simpact.engine.hazard import Hazard
from simpact.engine.kernel import kernel
from simpact.engine.random import Stream
from simpact.engine.records import NONE
from simpact.events.logged import Logged
from simpact.events.state import Event, State, log
from simpact.formation import sampling
from simpact.parameters.sections.people import Relocation
from simpact.population import grid
from simpact.population.distributions import draw_point
from simpact.population.person import Person


@kernel
def hazard(params: Relocation, person: Person) -> Hazard:
    return Hazard(
        params.a - params.b * person.birth_time, params.b, person.birth_time + params.t_max
    )


@kernel
def schedule(state: State, who: int) -> None:
    person = state.population.people[who]
    if person.relocation_timer != NONE:
        queue.set_hazard(
            state.queue, person.relocation_timer, hazard(state.params.relocation, person)
        )


@kernel
def _next_stream(state: State, who: int) -> Stream:
    person = state.population.people[who]
    person.relocation_draws += 1
    return random.restart(state.streams.relocation, who, person.relocation_draws)


@kernel
def settle(state: State, who: int) -> None:
    """Log where a person now lives, and start their wait for the next move."""
    person = state.population.people[who]
    entry = log(state, Logged.LOCATION, who)
    entry.value, entry.extra = person.x, person.y
    if state.params.relocation.enabled:
        draw = random.exponential(_next_stream(state, who))
        person.relocation_timer = queue.add_hazard_timer(state.queue, Event.RELOCATION, who, draw)
        schedule(state, who)


@kernel
def fire(state: State, who: int) -> None:
    log(state, Logged.RELOCATION, who)
    population = state.population
    person = population.people[who]
    person.relocation_timer = queue.cancel(state.queue, person.relocation_timer)
    grid.remove(population.grid, who)
    person.x, person.y = draw_point(state.params.geography.location, _next_stream(state, who))
    grid.insert(population.grid, population.people, who)
    for market in state.markets:
        sampling.note_move(market, who)
    settle(state, who)
