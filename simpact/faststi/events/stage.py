"""`_stage`: infection, treatment and resistance progress.

An infected agent's row of `dataset_infect_stage` has three pairs (p, increment), for the fields
infected, treated and resistant. Independently for each,

    field = (field + trunc(increment)) mod 256,   with probability p.

The row is found before any of them changes. Reaching infected = 0 is a cure.
"""

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.random import Stream, uniform
from simpact.engine.records import Floats
from simpact.faststi.fields import Field, bits
from simpact.faststi.lookup import values_of
from simpact.faststi.schedule import fields_changed, select_successes
from simpact.faststi.state import FastStiState

_CHANGES = bits(Field.INFECTED, Field.TREATED, Field.RESISTANT)
_PAIRS = 3


def prepared(values: Floats) -> tuple[Floats, Floats]:
    """A dataset's rows, with p = 0 wherever the increment is 0; and their columns of p alone."""
    rows = values[:, : 2 * _PAIRS].copy()
    chances, increments = rows[:, 0::2], rows[:, 1::2]
    increments[:] = np.trunc(increments) % 256
    chances[:] = np.where(increments == 0, 0.0, chances.clip(0.0, 1.0))
    return rows, chances


@kernel
def _draw_successes(
    stream: Stream, first: float, second: float, third: float
) -> tuple[bool, bool, bool]:
    """Three independent trials with these probabilities, given that at least one succeeds."""
    second_or_third = second + (1.0 - second) * third
    if uniform(stream) * (first + (1.0 - first) * second_or_third) < first:
        return True, uniform(stream) < second, uniform(stream) < third
    if uniform(stream) * second_or_third < second:
        return False, True, uniform(stream) < third
    return False, False, True


@kernel
def run(state: FastStiState) -> int:
    risk = state.stage
    count = select_successes(state, risk)
    for index in range(count):
        who = state.selected[index]
        agent = state.people.agents[who]
        start = values_of(risk.dataset, state.people, who)
        row = risk.dataset.values[start : start + 2 * _PAIRS]
        p_infected, infected_step, p_treated, treated_step, p_resistant, resistant_step = row
        successes = _draw_successes(risk.stream, p_infected, p_treated, p_resistant)
        progresses, is_treated, resists = successes
        if progresses:
            agent.infected = (int(agent.infected) + int(infected_step)) % 256
        if is_treated:
            agent.treated = (int(agent.treated) + int(treated_step)) % 256
        if resists:
            agent.resistant = (int(agent.resistant) + int(resistant_step)) % 256
        fields_changed(state, who, _CHANGES)
    return count
