"""`_generate_agents`: `num_agents` agents enter.

    age           = floor(age_min + Beta(age_alpha, age_beta) * (age_max - age_min))
    male          with probability dataset_gen_sex
    prefers men   with probability dataset_gen_sex_preferred
    infected      = the first column of dataset_gen_infect that exceeds U, or 0
    treated       = likewise from dataset_gen_treated, if infected
    resistant     with probability dataset_gen_resistant, if treated

Fields are drawn in this order. A dataset that has a later field as a key finds 0 there.
"""

from simpact.engine.kernel import kernel
from simpact.engine.random import beta
from simpact.faststi.fields import FEMALE, MALE
from simpact.faststi.lookup import draw_level, draw_yes
from simpact.faststi.people import add_agent
from simpact.faststi.state import AgentStore, EntrantHealth, FastStiState

#: Agents enter in batches of this size, between which a run can pause.
_BATCH = 2**16


@kernel
def request_entrants(state: FastStiState, entrants: int) -> None:
    """Have the loop make room for this many agents, and repeat the next step until all are in."""
    state.entrants = entrants
    state.first_entrant = state.people.count


@kernel
def next_batch(state: FastStiState) -> int:
    batch = min(state.entrants, _BATCH)
    state.entrants -= batch
    return batch


@kernel
def draw_health(entry: EntrantHealth, people: AgentStore, who: int) -> None:
    agent = people.agents[who]
    agent.infected = draw_level(entry.infect, people, who, entry.stream)
    if agent.infected > 0:
        agent.treated = draw_level(entry.treated, people, who, entry.stream)
        if agent.treated > 0:
            agent.resistant = draw_yes(entry.resistant, people, who, entry.stream)


@kernel
def run(state: FastStiState) -> int:
    p, people, stream = state.parameters, state.people, state.generated.stream
    batch = next_batch(state)
    for _ in range(batch):
        share = beta(stream, p.age_alpha, p.age_beta)
        who = add_agent(people, int(p.age_min + share * (p.age_max - p.age_min)))
        agent = people.agents[who]
        agent.sex = MALE if draw_yes(state.gen_sex, people, who, stream) else FEMALE
        prefers_men = draw_yes(state.gen_sex_preferred, people, who, stream)
        agent.sex_preferred = MALE if prefers_men else FEMALE
        draw_health(state.generated, people, who)
        state.totals.initial_infections += int(agent.infected > 0)
    return batch
