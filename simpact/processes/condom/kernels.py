"""Condoms. A couple protects a share u of its acts, and a condom removes a share e of the risk:

    hazard with condoms = hazard * (1 - u * e)
    P(a condom was used | infection) = u * (1 - e) / (1 - u * e)

u is the first of these that is set and fits the couple: `use.diagnosed`, `use.casual.msm`,
`use.casual`, `use.msm`, `use`.
"""

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.events import conception, relationships
from simpact.events.hooks import ActOutcome, Hooks
from simpact.events.state import State
from simpact.parameters.shares import UNSET
from simpact.population.person import Person
from simpact.processes.condom import Condom, CondomRow
from simpact.processes.reactions import Own, on

OwnData = Own[Condom, CondomRow]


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
def _use_in(state: State, params: Condom, edge: int) -> float:
    couple, people = state.population.relationships[edge], state.population.people
    return use(params, people[couple.first], people[couple.second], couple.is_casual)


@kernel
def efficacy(params: Condom, outcome: int) -> float:
    """e in the formulas. One that is not set is that against HIV."""
    if outcome == ActOutcome.HSV2 and params.hsv2_efficacy != UNSET:
        return params.hsv2_efficacy
    if outcome == ActOutcome.CONCEPTION and params.conception_efficacy != UNSET:
        return params.conception_efficacy
    return params.efficacy


@on(Hooks.act_protection)
def protect(state: State, own: OwnData, factor: float, edge: int, outcome: int) -> float:
    return factor * (1.0 - _use_in(state, own.params, edge) * efficacy(own.params, outcome))


@on(Hooks.hiv_transmission)
def draw_use_at_infection(state: State, own: OwnData, edge: int, target: int) -> None:
    share, removed = _use_in(state, own.params, edge), own.params.efficacy
    chance = random.uniform(random.restart(own.stream, target, 0))
    own.people[target].used_at_infection = chance * (1.0 - share * removed) < share * (
        1.0 - removed
    )


@on(Hooks.diagnosis)
def follow_diagnosis(state: State, own: OwnData, who: int) -> None:
    if own.params.use_diagnosed != UNSET:
        relationships.reschedule(state, who)
        conception.schedule_all_of(state, who)
