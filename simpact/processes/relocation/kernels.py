"""Relocation: a person moves to a fresh draw from the location distribution.

    h(t) = exp(a + b * age)

Only the initial population moves, unless `corrections.newborn_relocation` is on.
"""

from simpact.engine import random
from simpact.engine.hazard import Hazard
from simpact.engine.kernel import kernel
from simpact.engine.random import Stream
from simpact.engine.records import NONE
from simpact.events import arrival
from simpact.events import process_timers as timers
from simpact.events.hooks import Hooks
from simpact.events.state import State, log
from simpact.formation import sampling
from simpact.population import grid
from simpact.population.distributions import draw_point
from simpact.population.person import Person
from simpact.processes.reactions import Own, on, on_timer
from simpact.processes.relocation import Relocation, RelocationRow

OwnData = Own[Relocation, RelocationRow]


@kernel
def hazard(params: Relocation, person: Person) -> Hazard:
    return Hazard(
        params.a - params.b * person.birth_time, params.b, person.birth_time + params.t_max
    )


@on(Hooks.new_parameters)
def schedule(state: State, own: OwnData, who: int) -> None:
    timers.set_hazard(own.timers.move, who, hazard(own.params, state.population.people[who]))


@kernel
def _next_stream(own: OwnData, who: int) -> Stream:
    own.people[who].draws += 1
    return random.restart(own.stream, who, own.people[who].draws)


@kernel
def _await_move(state: State, own: OwnData, who: int) -> None:
    if own.params.enabled:
        timers.start_with(own.timers.move, who, random.exponential(_next_stream(own, who)))
        schedule(state, own, who)


@on(Hooks.entry)
def enter(state: State, own: OwnData, who: int) -> None:
    if state.population.people[who].mother != NONE:
        if not state.params.corrections.newborn_relocation:
            return
        arrival.log_location(state, who)
    _await_move(state, own, who)


@on_timer("move")
def move(state: State, own: OwnData, who: int) -> None:
    log(state, own.entries.move, who)
    timers.cancel(own.timers.move, who)
    population = state.population
    person = population.people[who]
    grid.remove(population.grid, who)
    person.x, person.y = draw_point(state.params.geography.location, _next_stream(own, who))
    grid.insert(population.grid, population.people, who)
    for market in state.markets:
        sampling.note_move(market, who)
    arrival.log_location(state, who)
    _await_move(state, own, who)
