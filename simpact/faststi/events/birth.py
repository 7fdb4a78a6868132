"""`_birth`: at ticks that `birth_event_every_n` divides, agents enter at `age_min`.

    entrants               ~ Poisson(birth_rate * number alive)
    male                   with probability prob_birth_male
    prefers the other sex  with probability prob_birth_msw (men) or prob_birth_wsm (women)

Infection, treatment and resistance follow as at generation, from the `dataset_birth_` tables.
"""

from simpact.engine.kernel import kernel
from simpact.engine.random import Stream, binomial, gamma, uniform
from simpact.faststi.events.generate import draw_health, next_batch, request_entrants
from simpact.faststi.fields import FEMALE, MALE
from simpact.faststi.people import add_agent
from simpact.faststi.state import FastStiState

#: A larger mean is clamped to this. Either gives more agents than a simulation may have.
_LARGEST_MEAN = 1e15


@kernel
def poisson(stream: Stream, mean: float) -> int:
    """A Poisson draw, in O(log mean) steps: the arrivals of a unit-rate process before `mean`.

    The time of the nth arrival has a gamma distribution. If it is past `mean`, the n - 1 earlier
    arrivals are uniform before it, so the number of those before `mean` is binomial.
    """
    arrivals = 0
    while mean > 0.0:
        rank = int(0.875 * mean) + 1
        time = gamma(stream, float(rank))
        if time >= mean:
            return arrivals + binomial(stream, rank - 1, mean / time)
        arrivals += rank
        mean -= time
    return arrivals


@kernel
def count(state: FastStiState) -> None:
    mean = min(state.parameters.birth_rate * state.people.alive, _LARGEST_MEAN)
    request_entrants(state, poisson(state.born.stream, mean))


@kernel
def run(state: FastStiState) -> int:
    p, people, stream = state.parameters, state.people, state.born.stream
    batch = next_batch(state)
    for _ in range(batch):
        who = add_agent(people, p.age_min)
        agent = people.agents[who]
        if uniform(stream) < p.prob_birth_male:
            agent.sex = MALE
            agent.sex_preferred = FEMALE if uniform(stream) < p.prob_birth_msw else MALE
        else:
            agent.sex = FEMALE
            agent.sex_preferred = MALE if uniform(stream) < p.prob_birth_wsm else FEMALE
        draw_health(state.born, people, who)
    return batch
