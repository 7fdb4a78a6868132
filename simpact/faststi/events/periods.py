"""How long relationships and single spells last, and `_initial_rel`.

    timer = tick + floor(scale * (-log U)^(1 / shape))

A single agent takes scale and shape from `dataset_single_period`. A couple draws once, with the
means of its two rows of `dataset_rel_period`. A spell ends at the first tick after its timer.

`_initial_rel` puts everybody part of the way through a spell. A single agent draws a timer and
multiplies it by U. Each member of a couple multiplies the couple's timer by U, so twice in all.
"""

from simpact.engine.kernel import kernel
from simpact.engine.random import exponential, uniform
from simpact.faststi.fields import LATEST_TIMER
from simpact.faststi.lookup import values_of
from simpact.faststi.people import partner_at, set_link, slot_of, timer_at
from simpact.faststi.schedule import LINKS, fields_changed
from simpact.faststi.state import FastStiState

_SCALE = 0
_SHAPE = 1


@kernel(inline=True)
def _draw_timer(state: FastStiState, scale: float, shape: float) -> int:
    if scale == 0.0:
        return state.tick
    ticks = scale * exponential(state.period_stream) ** (1.0 / shape)
    return min(state.tick + int(min(ticks, float(LATEST_TIMER))), LATEST_TIMER)


@kernel
def single_timer(state: FastStiState, who: int) -> int:
    values = state.single_period.values
    row = values_of(state.single_period, state.people, who)
    return _draw_timer(state, values[row + _SCALE], values[row + _SHAPE])


@kernel
def couple_timer(state: FastStiState, first: int, second: int) -> int:
    values = state.rel_period.values
    one = values_of(state.rel_period, state.people, first)
    other = values_of(state.rel_period, state.people, second)
    scale = (values[one + _SCALE] + values[other + _SCALE]) / 2.0
    shape = (values[one + _SHAPE] + values[other + _SHAPE]) / 2.0
    return _draw_timer(state, scale, shape)


@kernel
def run_initial(state: FastStiState) -> int:
    people = state.people
    for place in range(people.alive):
        who = people.living[place]
        agent = people.agents[who]
        if agent.num_partners == 0:
            agent.relchange = int(single_timer(state, who) * uniform(state.period_stream))
        for slot in range(agent.num_partners):
            partner = partner_at(people, who, slot)
            timer = int(timer_at(people, who, slot) * uniform(state.period_stream))
            set_link(people, who, slot, partner, timer)
            set_link(people, partner, slot_of(people, partner, who), who, timer)
    for place in range(people.alive):
        fields_changed(state, people.living[place], LINKS)
    return people.alive
