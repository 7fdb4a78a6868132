"""PrEP: eligible people without HIV start and stop it at constant hazards.

    stop:   stop.rate
    start:  start.rate, or with a coverage target c,  stop.rate * c / (1 - c)

For a target, everyone also holds a lot that is uniform between 0 and 1, and the eligible are on
PrEP exactly while their lot is below c. Starting draws a new lot below c, and stopping one above
it. That keeps the lots uniform, so the coverage is c at once, and among the newly eligible too.

PrEP also ends with eligibility, at diagnosis and at death. An infection alone does not end it.
"""

from enum import IntEnum, auto

import numpy as np

from simpact.engine import graph, queue, random
from simpact.engine.hazard import constant
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.errors import SimulationError
from simpact.events import hiv_transmission
from simpact.events.logged import Logged, PrepEnd
from simpact.events.state import Event, State, log
from simpact.parameters.sections.prevention import UNSET, Prep, RiskMatch
from simpact.parameters.sections.transmission import SeedingGender
from simpact.population.distributions import draw
from simpact.population.person import Person, Stage
from simpact.population.population import Population, repeats_main_partner

#: Starts and stops do not end a run, so they cease this many years after `population.simtime`.
_OVERTIME = 1.0


class _Occasion(IntEnum):
    """A person's occasions in the stream."""

    ADHERENCE = 0
    FIRST_LOT = auto()
    FIRST_WAIT = auto()


@kernel
def has_risk_criteria(params: Prep) -> bool:
    """Whether eligibility depends on partners."""
    return params.needs_msm or params.needs_diagnosed_partner or params.fewest_partners > 0


@kernel
def _is_at_risk(params: Prep, population: Population, who: int) -> bool:
    partners, is_msm, has_diagnosed_partner = 0, False, False
    link = population.network.first_link[who]
    while link != NONE:
        partner = population.people[population.network.links[link].neighbour]
        partners += not repeats_main_partner(population, graph.edge_of(link))
        is_msm |= not (partner.is_woman or population.people[who].is_woman)
        has_diagnosed_partner |= partner.was_diagnosed
        link = population.network.links[link].next
    has_enough = partners >= params.fewest_partners
    if params.match == RiskMatch.ALL:
        return (
            (is_msm or not params.needs_msm)
            and (has_diagnosed_partner or not params.needs_diagnosed_partner)
            and has_enough
        )
    return (
        (params.needs_msm and is_msm)
        or (params.needs_diagnosed_partner and has_diagnosed_partner)
        or (params.fewest_partners > 0 and has_enough)
    )


@kernel
def _obstacle(state: State, who: int) -> int:
    """What keeps a person from being on PrEP, as a `PrepEnd`; ONGOING if nothing does."""
    person, params, now = state.population.people[who], state.params.prep, state.queue.now
    if not params.enabled:
        return PrepEnd.PROGRAMME_CUT
    if person.was_diagnosed:
        return PrepEnd.DIAGNOSED
    excluded = SeedingGender.MALE if person.is_woman else SeedingGender.FEMALE
    is_of_age = person.birth_time + params.age_min <= now < person.birth_time + params.age_max
    if params.gender == excluded or not is_of_age:
        return PrepEnd.INELIGIBLE
    if has_risk_criteria(params) and not _is_at_risk(params, state.population, who):
        return PrepEnd.INELIGIBLE
    return PrepEnd.ONGOING


@kernel
def switching_rate(params: Prep, is_on_prep: bool) -> float:
    """The hazard with which an eligible person starts or stops."""
    if params.coverage == 1.0:
        return 0.0
    if is_on_prep:
        return params.stop_rate
    if params.coverage == UNSET:
        return params.start_rate
    return params.stop_rate * params.coverage / (1.0 - params.coverage)


@kernel
def _next_age_limit(params: Prep, person: Person, now: float) -> float:
    for age in (params.age_min, params.age_max):
        if person.birth_time + age > now:
            return person.birth_time + age
    return np.inf


@kernel
def log_episode(state: State, who: int, kind: int, end: int) -> None:
    entry = log(state, kind, who)
    entry.value, entry.extra = state.population.people[who].prep_start_time, end


@kernel
def _start(state: State, who: int) -> None:
    log(state, Logged.PREP_START, who)
    person = state.population.people[who]
    person.is_on_prep, person.prep_start_time = True, state.queue.now
    hiv_transmission.schedule_all_of(state, who)


@kernel
def _stop(state: State, who: int, end: int) -> None:
    log(state, Logged.PREP_STOP, who)
    log_episode(state, who, Logged.PREP_ENDED, end)
    state.population.people[who].is_on_prep = False
    hiv_transmission.schedule_all_of(state, who)


@kernel
def review(state: State, who: int) -> None:
    """Start, stop or schedule a person's PrEP, after anything that bears on it has changed."""
    person, params = state.population.people[who], state.params.prep
    if person.prep_timer == NONE:
        return
    obstacle = _obstacle(state, who)
    may_switch = obstacle == PrepEnd.ONGOING
    has_place = person.prep_lot < params.coverage
    if person.is_on_prep and not may_switch:
        _stop(state, who, obstacle)
    elif person.is_on_prep and params.coverage != UNSET and not has_place:
        _stop(state, who, PrepEnd.PROGRAMME_CUT)
    elif not person.is_on_prep and may_switch and has_place and person.stage == Stage.UNINFECTED:
        _start(state, who)
    may_switch &= person.is_on_prep or person.stage == Stage.UNINFECTED
    rate = switching_rate(params, person.is_on_prep) if may_switch else 0.0
    person.prep_review_time = _next_age_limit(params, person, state.queue.now)
    hazard = constant(float(np.log(rate)))
    queue.set_hazard_until(state.queue, person.prep_timer, hazard, person.prep_review_time)


@kernel
def start_if_eligible(state: State, who: int) -> bool:
    """Start a person's PrEP out of turn, and say whether they could. Not with a coverage target."""
    person = state.population.people[who]
    is_free = not person.is_on_prep and person.stage == Stage.UNINFECTED
    if not is_free or _obstacle(state, who) != PrepEnd.ONGOING:
        return False
    _start(state, who)
    review(state, who)
    return True


@kernel
def _next_wait(state: State, who: int) -> float:
    person = state.population.people[who]
    occasion = _Occasion.FIRST_WAIT + person.prep_draws
    person.prep_draws += 1
    return random.exponential(random.restart(state.streams.prep, who, occasion))


@kernel
def adopt_parameters(state: State, who: int) -> None:
    """Bring a newcomer's PrEP, or anyone's after an intervention, in line with the parameters."""
    person, params, stream = state.population.people[who], state.params.prep, state.streams.prep
    if params.enabled:
        random.restart(stream, who, _Occasion.ADHERENCE)
        person.prep_adherence = draw(params.adherence, stream)
        if not 0.0 <= person.prep_adherence <= 1.0:
            raise SimulationError(
                "prep.adherence.dist gave a value outside 0 to 1: give it a min and a max"
            )
        if person.prep_timer == NONE:
            person.prep_lot = random.uniform(random.restart(stream, who, _Occasion.FIRST_LOT))
            wait = _next_wait(state, who)
            person.prep_timer = queue.add_lasting_timer(state.queue, Event.PREP, who, wait)
    review(state, who)


@kernel
def fire(state: State, who: int) -> None:
    """A person starts or stops by their hazard, or has reached an age limit."""
    person, coverage = state.population.people[who], state.params.prep.coverage
    if state.queue.now > state.params.population.simtime + _OVERTIME:
        queue.set_time(state.queue, person.prep_timer, np.inf)
        return
    if state.queue.now < person.prep_review_time:
        queue.renew(state.queue, person.prep_timer, _next_wait(state, who))
        if coverage != UNSET:
            low, high = (coverage, 1.0) if person.is_on_prep else (0.0, coverage)
            person.prep_lot = low + (high - low) * random.uniform(state.streams.prep)
        if person.is_on_prep:
            _stop(state, who, PrepEnd.STOPPED)
        else:
            _start(state, who)
    review(state, who)
