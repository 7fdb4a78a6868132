"""A person comes into the population, at the start or by birth, and gets their lifelong traits."""

from enum import IntEnum, auto

import numpy as np

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.engine.random import Stream
from simpact.engine.records import NONE
from simpact.events import debut, mortality, prevention, relocation
from simpact.events.state import State
from simpact.formation import sampling
from simpact.parameters.distributions import Distribution
from simpact.parameters.sections.people import Traits
from simpact.population import population as people
from simpact.population.distributions import draw, draw_point
from simpact.population.person import Person


class _Trait(IntEnum):
    """Each trait has random numbers of its own. Add new ones at the end."""

    AGE = 0
    LIFESPAN = auto()
    LOCATION = auto()
    EAGERNESS = auto()
    SAME_SEX_EAGERNESS = auto()
    AGE_GAP = auto()
    SAME_SEX_AGE_GAP = auto()
    ART_ACCEPTANCE = auto()
    SURVIVAL = auto()
    SHARED_SUSCEPTIBILITY = auto()
    HIV_SUSCEPTIBILITY = auto()
    HSV2_SUSCEPTIBILITY = auto()
    HSV2_INFECTIOUSNESS = auto()


@kernel
def _stream(state: State, who: int, trait: int) -> Stream:
    return random.restart(state.streams.traits, who, trait)


@kernel
def _draw(state: State, who: int, trait: int, law: Distribution) -> float:
    return draw(law, _stream(state, who, trait))


@kernel
def _clear_history(person: Person) -> None:
    """A new row is all zeros; this sets the fields for which zero means something."""
    person.father = person.mother = person.expecting_with = NONE
    person.infector = person.hsv2_infector = NONE
    person.debut_time = person.death_time = person.art_start_time = np.inf
    person.infection_time = person.aids_death_time = person.hsv2_infection_time = np.inf
    person.prep_start_time = person.circumcision_time = np.inf
    person.debut_timer = person.relocation_timer = person.birth_timer = NONE
    person.stage_timer = person.aids_death_timer = person.care_timer = NONE
    person.prep_timer = person.circumcision_timer = NONE


@kernel
def _draw_preferences(state: State, who: int, traits: Traits) -> None:
    person = state.population.people[who]
    if traits.joint:
        stream = _stream(state, who, _Trait.EAGERNESS)
        person.eagerness, person.same_sex_eagerness = draw_point(traits.joint_eagerness, stream)
    else:
        person.eagerness = _draw(state, who, _Trait.EAGERNESS, traits.eagerness)
        law = traits.same_sex_eagerness
        person.same_sex_eagerness = _draw(state, who, _Trait.SAME_SEX_EAGERNESS, law)
    person.age_gap = _draw(state, who, _Trait.AGE_GAP, traits.age_gap)
    person.same_sex_age_gap = _draw(state, who, _Trait.SAME_SEX_AGE_GAP, traits.same_sex_age_gap)


@kernel
def _draw_biology(state: State, who: int) -> None:
    person, params = state.population.people[who], state.params
    hiv, hsv2 = params.hiv_transmission, params.hsv2_transmission
    acceptance = params.monitoring.accept_threshold
    person.art_acceptance = _draw(state, who, _Trait.ART_ACCEPTANCE, acceptance)
    person.survival_log_offset = _draw(state, who, _Trait.SURVIVAL, params.survival.log_offset)
    person.shared_susceptibility = _draw(state, who, _Trait.SHARED_SUSCEPTIBILITY, hiv.b0)
    person.hiv_susceptibility = _draw(state, who, _Trait.HIV_SUSCEPTIBILITY, hiv.b1)
    person.hsv2_susceptibility = _draw(state, who, _Trait.HSV2_SUSCEPTIBILITY, hsv2.b2)
    person.hsv2_infectiousness = _draw(state, who, _Trait.HSV2_INFECTIOUSNESS, hsv2.a)


@kernel
def _add(state: State, is_woman: bool, birth_time: float) -> int:
    population, params = state.population, state.params
    who = population.count
    population.count += 1
    person = population.people[who]
    person.is_woman = is_woman
    person.birth_time = birth_time
    _clear_history(person)
    person.x, person.y = draw_point(params.geography.location, _stream(state, who, _Trait.LOCATION))
    _draw_preferences(state, who, params.woman_traits if is_woman else params.man_traits)
    _draw_biology(state, who)
    people.add_living(population, who)
    for market in state.markets:
        sampling.note_arrival(market, who, birth_time + params.debut.debutage)
    mortality.schedule(state, who, _stream(state, who, _Trait.LIFESPAN))
    return who


@kernel
def add_founder(state: State) -> None:
    """Add the next person of the initial population: first all men, then all women."""
    who, params = state.population.count, state.params.population
    is_woman = who >= params.nummen
    age = _draw(state, who, _Trait.AGE, params.women_ages if is_woman else params.men_ages)
    _add(state, is_woman, 0.0 - age)
    if age > state.params.debut.debutage:
        state.population.people[who].debut_time = 0.0
    else:
        debut.schedule(state, who)
    relocation.settle(state, who)
    prevention.adopt_parameters(state, who, False)


@kernel
def add_newborn(state: State, is_woman: bool, mother: int, father: int) -> int:
    who = _add(state, is_woman, state.queue.now)
    child = state.population.people[who]
    child.mother, child.father = mother, father
    debut.schedule(state, who)
    return who
