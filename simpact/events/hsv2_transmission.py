"""The hazard of HSV2 transmission, in each couple of which only one has HSV2.

h(t) = exp(a_source + b * (t - the source's time of infection)
           + c * source is a man + d * source has HIV
           + e1 * b0_target + e2 * b2_target)
"""

from simpact.engine import queue, random
from simpact.engine.hazard import Hazard, scaled
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.events import protection
from simpact.events.state import Event, State
from simpact.parameters.sections.transmission import Hsv2Transmission
from simpact.population.person import Person, Stage


@kernel
def hazard(params: Hsv2Transmission, source: Person, target: Person) -> Hazard:
    a = (
        source.hsv2_infectiousness
        - params.b * source.hsv2_infection_time
        + params.c * (not source.is_woman)
        + params.d * (source.stage != Stage.UNINFECTED)
        + params.e1 * target.shared_susceptibility
        + params.e2 * target.hsv2_susceptibility
    )
    return Hazard(a, params.b, min(source.birth_time, target.birth_time) + params.t_max)


@kernel
def schedule(state: State, edge: int) -> None:
    """Start, change or cancel a relationship's transmission, as its state asks."""
    relationship, people = state.population.relationships[edge], state.population.people
    source, target = people[relationship.first], people[relationship.second]
    if source.has_hsv2 == target.has_hsv2:
        relationship.hsv2_timer = queue.cancel(state.queue, relationship.hsv2_timer)
        return
    if target.has_hsv2:
        source, target = target, source
    if relationship.hsv2_timer == NONE:
        stream = state.streams.hsv2_transmission
        draw = random.exponential(random.restart(stream, relationship.first, relationship.serial))
        relationship.hsv2_timer = queue.add_hazard_timer(
            state.queue, Event.HSV2_TRANSMISSION, edge, draw
        )
    rate = hazard(state.params.hsv2_transmission, source, target)
    rate = scaled(rate, protection.hsv2_term(state, relationship))
    queue.set_hazard(state.queue, relationship.hsv2_timer, rate)
