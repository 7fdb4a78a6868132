"""What the other events tell PrEP, condoms and circumcision."""

import numpy as np

from simpact.engine import graph, queue
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.events import circumcision, conception, hiv_transmission, hsv2_transmission, prep
from simpact.events.logged import Logged, PrepEnd
from simpact.events.state import State
from simpact.parameters.sections.prevention import UNSET


@kernel
def adopt_parameters(state: State, who: int, is_newborn: bool) -> None:
    """A person is new, or the parameters are. Call this before scheduling their transmissions."""
    if state.is_extended:
        circumcision.schedule(state, who, is_newborn)
        prep.adopt_parameters(state, who)


@kernel(inline=True)
def note_partners(state: State, who: int) -> None:
    """A person has gained or lost a partner."""
    if state.is_extended and prep.has_risk_criteria(state.params.prep):
        prep.review(state, who)


@kernel
def note_infection(state: State, who: int) -> None:
    if state.is_extended:
        person = state.population.people[who]
        person.infected_on_prep = person.is_on_prep
        prep.review(state, who)


@kernel
def note_diagnosis(state: State, who: int) -> None:
    if not state.is_extended:
        return
    prep.review(state, who)
    network = state.population.network
    link = network.first_link[who]
    while link != NONE:
        if state.params.prep.needs_diagnosed_partner:
            prep.review(state, network.links[link].neighbour)
        if state.params.condom.use_diagnosed != UNSET:
            hiv_transmission.schedule(state, graph.edge_of(link))
            hsv2_transmission.schedule(state, graph.edge_of(link))
            conception.schedule(state, graph.edge_of(link))
        link = network.links[link].next


@kernel
def note_death(state: State, who: int) -> None:
    if not state.is_extended:
        return
    person = state.population.people[who]
    if person.is_on_prep:
        prep.log_episode(state, who, Logged.PREP_ENDED, PrepEnd.DIED)
    for timer in (person.prep_timer, person.circumcision_timer):
        if timer != NONE:
            queue.set_time(state.queue, timer, np.inf)
    person.prep_timer = person.circumcision_timer = NONE


@kernel
def log_open(state: State, who: int) -> None:
    """At the end of a run, log a person's episode of PrEP."""
    if state.is_extended and state.population.people[who].is_on_prep:
        prep.log_episode(state, who, Logged.PREP_STILL_OPEN, PrepEnd.ONGOING)
