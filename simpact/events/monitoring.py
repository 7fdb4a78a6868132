"""Monitoring: a visit at which ART may start.

ART is offered if the CD4 count is below the threshold, or the person was treated before. They
accept with their personal probability. Otherwise the next visit follows after an interval that is
piecewise linear in the CD4 count.
"""

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.events import care, progression, treatment
from simpact.events.logged import Logged
from simpact.events.state import Event, State, log
from simpact.parameters.sections.care import Monitoring


@kernel
def interval(params: Monitoring, cd4: float) -> float:
    knots, times = params.cd4s, params.times
    if cd4 < knots[0]:
        return params.left
    if len(knots) == 1 and cd4 == knots[0]:
        return times[0]
    for upper in range(1, len(knots)):
        if cd4 < knots[upper]:
            share = (cd4 - knots[upper - 1]) / (knots[upper] - knots[upper - 1])
            return times[upper - 1] + share * (times[upper] - times[upper - 1])
    return params.right


@kernel
def fire(state: State, who: int) -> None:
    person, params = state.population.people[who], state.params.monitoring
    cd4 = progression.cd4_count(person, state.queue.now)
    log(state, Logged.MONITORING, who).value = cd4
    is_offered = person.was_treated or cd4 < params.cd4_threshold
    if is_offered and random.uniform(care.next_stream(state, who)) < person.art_acceptance:
        treatment.start(state, who)
    else:
        care.schedule_step(state, who, Event.MONITORING, interval(params, cd4))
