"""Diagnosis: someone with HIV comes into care, for the first time or after dropping out.

    h(t) = exp(baseline + agefactor * age + genderfactor * is a woman
               + diagpartnersfactor * partners who were ever diagnosed
               + isdiagnosedfactor * was diagnosed before
               + HSV2factor * has HSV2
               + beta * (t - t_infection))

The first monitoring visit follows within an hour.
"""

from simpact.engine import graph, queue, random
from simpact.engine.hazard import Hazard
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.events import care, prevention
from simpact.events.logged import Logged
from simpact.events.state import Event, State, log
from simpact.parameters.sections.care import Diagnosis
from simpact.population.person import Person
from simpact.population.population import Population, repeats_main_partner

_HOUR = 1 / (365 * 24)


@kernel
def hazard(params: Diagnosis, person: Person, diagnosed_partners: int) -> Hazard:
    a = (
        params.baseline
        - params.agefactor * person.birth_time
        + params.genderfactor * person.is_woman
        + params.diagpartnersfactor * diagnosed_partners
        + params.isdiagnosedfactor * person.was_diagnosed
        + params.hsv2factor * person.has_hsv2
        - params.beta * person.infection_time
    )
    return Hazard(a, params.agefactor + params.beta, person.birth_time + params.t_max)


@kernel
def _diagnosed_partners(population: Population, who: int) -> int:
    count = 0
    link = population.network.first_link[who]
    while link != NONE:
        if population.people[population.network.links[link].neighbour].was_diagnosed:
            count += not repeats_main_partner(population, graph.edge_of(link))
        link = population.network.links[link].next
    return count


@kernel
def schedule(state: State, who: int) -> None:
    person, params = state.population.people[who], state.params.diagnosis
    if person.awaits_diagnosis:
        count = _diagnosed_partners(state.population, who) if params.diagpartnersfactor else 0
        queue.set_hazard(state.queue, person.care_timer, hazard(params, person, count))


@kernel
def start(state: State, who: int) -> None:
    person = state.population.people[who]
    draw = random.exponential(care.next_stream(state, who))
    queue.cancel(state.queue, person.care_timer)
    person.care_timer = queue.add_hazard_timer(state.queue, Event.DIAGNOSIS, who, draw)
    person.awaits_diagnosis = True
    schedule(state, who)


@kernel
def fire(state: State, who: int) -> None:
    log(state, Logged.DIAGNOSIS, who)
    person, network = state.population.people[who], state.population.network
    person.awaits_diagnosis = False
    person.was_diagnosed = True
    link = network.first_link[who]
    while link != NONE:
        schedule(state, network.links[link].neighbour)
        link = network.links[link].next
    prevention.note_diagnosis(state, who)
    care.book(state, who, Event.MONITORING, _HOUR * random.uniform(care.next_stream(state, who)))
