"""Male circumcision, which lasts for life.

    h(t) = uptake.rates[i], from the age uptake.ages[i] to the next of those ages

A share of males is circumcised already when this is first enabled, and a share of boys at birth.
"""

import numpy as np

from simpact.engine import queue, random
from simpact.engine.hazard import constant
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.events import hiv_transmission
from simpact.events.logged import Logged
from simpact.events.state import Event, State, log
from simpact.parameters.sections.prevention import UNSET, Circumcision


@kernel
def uptake(params: Circumcision, birth_time: float, now: float) -> tuple[float, float]:
    """The hazard now, and the time at which it next changes."""
    rate = 0.0
    if params.enabled:
        for band in range(len(params.ages)):
            if birth_time + params.ages[band] > now:
                return rate, birth_time + params.ages[band]
            rate = params.rates[band]
    return rate, np.inf


@kernel
def _circumcise(state: State, who: int, kind: int) -> None:
    log(state, kind, who)
    person = state.population.people[who]
    person.circumcision_time = state.queue.now
    queue.set_time(state.queue, person.circumcision_timer, np.inf)
    hiv_transmission.schedule_all_of(state, who)


@kernel
def _share_circumcised_already(state: State, is_newborn: bool) -> float:
    params = state.params.circumcision
    if not params.enabled:
        return 0.0
    has_own_share = is_newborn and params.birth_prevalence != UNSET
    return params.birth_prevalence if has_own_share else params.prevalence


@kernel
def schedule(state: State, who: int, is_newborn: bool) -> None:
    """Bring a newcomer's hazard, or anyone's after an intervention, in line with the parameters."""
    person, params = state.population.people[who], state.params.circumcision
    state.circumcision_has_begun |= params.enabled
    if person.is_woman or not state.circumcision_has_begun:
        return
    if person.circumcision_timer == NONE:
        stream = random.restart(state.streams.circumcision, who, 0)
        chance, wait = random.uniform(stream), random.exponential(stream)
        timer = queue.add_lasting_timer(state.queue, Event.CIRCUMCISION, who, wait)
        person.circumcision_timer = timer
        if chance < _share_circumcised_already(state, is_newborn):
            _circumcise(state, who, Logged.ALREADY_CIRCUMCISED)
    if person.circumcision_time == np.inf:
        rate, until = uptake(params, person.birth_time, state.queue.now)
        person.circumcision_review_time = until
        hazard = constant(float(np.log(rate)))
        queue.set_hazard_until(state.queue, person.circumcision_timer, hazard, until)


@kernel
def fire(state: State, who: int) -> None:
    """A man is circumcised, or has reached an age at which the hazard changes."""
    if state.queue.now < state.population.people[who].circumcision_review_time:
        _circumcise(state, who, Logged.CIRCUMCISION)
    else:
        schedule(state, who, False)
