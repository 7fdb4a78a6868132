"""Condoms. A couple protects a share u of its acts, and a condom removes a share e of the risk:

    hazard with condoms = hazard * (1 - u * e)
    P(a condom was used | infection) = u * (1 - e) / (1 - u * e)

u is the first of these that is set and fits the couple: `use.diagnosed`, `use.casual.msm`,
`use.casual`, `use.msm`, `use`.
"""

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.events.state import State
from simpact.parameters.sections.prevention import UNSET, Condom
from simpact.population.person import Person
from simpact.population.population import Relationship


@kernel
def use(params: Condom, first: Person, second: Person, is_casual: bool) -> float:
    """u in the formulas."""
    if not params.enabled:
        return 0.0
    if params.use_diagnosed != UNSET and (first.was_diagnosed or second.was_diagnosed):
        return params.use_diagnosed
    are_men = not (first.is_woman or second.is_woman)
    if params.use_casual_msm != UNSET and is_casual and are_men:
        return params.use_casual_msm
    if params.use_casual != UNSET and is_casual:
        return params.use_casual
    return params.use_msm if params.use_msm != UNSET and are_men else params.use


@kernel
def _use_in(state: State, relationship: Relationship) -> float:
    people = state.population.people
    first, second = people[relationship.first], people[relationship.second]
    return use(state.params.condom, first, second, relationship.is_casual)


@kernel
def risk_left(state: State, relationship: Relationship, efficacy: float) -> float:
    """1 - u * e. An efficacy that is not set is that against HIV."""
    if efficacy == UNSET:
        efficacy = state.params.condom.efficacy
    return 1.0 - _use_in(state, relationship) * efficacy


@kernel
def draw_use_at_infection(state: State, relationship: Relationship, target: int) -> bool:
    """Whether the act that has just passed on HIV was a protected one."""
    share, efficacy = _use_in(state, relationship), state.params.condom.efficacy
    chance = random.uniform(random.restart(state.streams.condom, target, 0))
    return chance * (1.0 - share * efficacy) < share * (1.0 - efficacy)
