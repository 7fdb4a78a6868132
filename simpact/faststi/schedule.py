"""Each agent's alarms: when each event next happens to them, so that no event scans everybody.

The number of calls until the first success of an event that has probability p at each call is
geometric. It is drawn as

    1 + floor(E / h),   where h = -log(1 - p) and E is exponential with mean 1.

That waiting time is memoryless, so it is drawn again whenever a field that p depends on changes.
Whoever changes a field of a living agent must call `fields_changed`.
"""

from simpact.engine.alarms import NEVER, list_due, set_alarm
from simpact.engine.kernel import kernel
from simpact.engine.random import exponential
from simpact.faststi.fields import Field, bits
from simpact.faststi.lookup import require, row_of, row_of_pair
from simpact.faststi.people import age_of, partner_at, timer_at
from simpact.faststi.state import FastStiState, Risk

LINKS = bits(Field.NUM_PARTNERS, Field.PARTNERS, Field.RELCHANGE)
AGE = bits(Field.AGE)
EVERY_FIELD = bits(*Field)


@kernel(inline=True)
def _set_hazard(risk: Risk, who: int, hazard: float) -> None:
    call = NEVER
    if hazard > 0.0:
        call = int(min(risk.calls + 1.0 + exponential(risk.stream) / hazard, float(NEVER)))
    set_alarm(risk.alarms, who, call)


@kernel
def _schedule_risk(state: FastStiState, risk: Risk, who: int, is_at_risk: bool) -> None:
    hazard = risk.hazards[row_of(risk.dataset, state.people, who)] if is_at_risk else 0.0
    _set_hazard(risk, who, hazard)


@kernel
def hazard_from(state: FastStiState, who: int, slot: int) -> float:
    """The hazard of infection that one link brings to an uninfected agent."""
    partner = partner_at(state.people, who, slot)
    if state.people.agents[partner].infected == 0:
        return 0.0
    risk = state.infection
    return float(risk.hazards[row_of_pair(risk.dataset, state.people, who, partner)])


@kernel
def _schedule_infection(state: FastStiState, who: int) -> None:
    agent = state.people.agents[who]
    hazard = 0.0
    if agent.infected == 0:
        for slot in range(agent.num_partners):
            hazard += hazard_from(state, who, slot)
    _set_hazard(state.infection, who, hazard)


@kernel
def _schedule_age_band(state: FastStiState, who: int) -> None:
    """Set an alarm for when an agent next ages into another row of any risk's dataset."""
    age, step = age_of(state.people, who), state.parameters.time_step
    ageing = NEVER
    for index in range(len(state.age_keys)):
        key = state.age_keys[index]
        band = age // int(key.divisor)
        if band < key.largest:
            minutes = (band + 1) * int(key.divisor) - age
            ageing = min(ageing, state.people.ageings + (minutes + step - 1) // step)
    set_alarm(state.birthdays, who, ageing)


@kernel(inline=True)
def _schedule_timers(state: FastStiState, who: int) -> None:
    agent = state.people.agents[who]
    timer = int(agent.relchange)
    for slot in range(1, int(agent.num_partners)):
        timer = min(timer, timer_at(state.people, who, slot))
    is_single = agent.num_partners == 0
    set_alarm(state.seeking, who, timer + 1 if is_single else NEVER)
    set_alarm(state.parting, who, NEVER if is_single else timer + 1)


@kernel
def _schedule_risks(state: FastStiState, who: int, fields: int) -> None:
    agent = state.people.agents[who]
    if fields & state.death.fields:
        _schedule_risk(state, state.death, who, True)
    if fields & state.stage.fields:
        _schedule_risk(state, state.stage, who, agent.infected > 0)
    if fields & state.coinfection.fields:
        _schedule_risk(state, state.coinfection, who, agent.coinfected == 0)
    if fields & state.infection.fields:
        _schedule_infection(state, who)
        for slot in range(agent.num_partners):
            _schedule_infection(state, partner_at(state.people, who, slot))
    if fields & state.watched & AGE:
        _schedule_age_band(state, who)


@kernel(inline=True)
def fields_changed(state: FastStiState, who: int, fields: int) -> None:
    """Set again every alarm that depends on these fields, given as bits, of a living agent."""
    if fields & LINKS:
        _schedule_timers(state, who)
    if fields & state.watched:
        _schedule_risks(state, who, fields)


@kernel(inline=True)
def link_changed(state: FastStiState, first: int, second: int) -> None:
    """Set the alarms of two agents whose link has begun or ended."""
    fields_changed(state, first, LINKS)
    fields_changed(state, second, LINKS)
    first_is_infected = state.people.agents[first].infected > 0
    if first_is_infected != (state.people.agents[second].infected > 0) and state.infection.fields:
        _schedule_infection(state, second if first_is_infected else first)


@kernel
def cancel_alarms(state: FastStiState, who: int) -> None:
    for risk in (state.death, state.stage, state.coinfection, state.infection):
        set_alarm(risk.alarms, who, NEVER)
    for alarms in (state.seeking, state.parting, state.birthdays):
        set_alarm(alarms, who, NEVER)


@kernel
def select_successes(state: FastStiState, risk: Risk) -> int:
    """Make one call of a risk: put those for whom it succeeds in `state.selected`, and count them.

    A risk whose dataset is not set has probability 1. So it succeeds as soon as anybody is at risk,
    and the missing dataset is reported then.
    """
    risk.calls += 1
    count = list_due(risk.alarms, state.people.count, risk.calls, state.selected)
    if count > 0:
        require(risk.dataset)
    return count
