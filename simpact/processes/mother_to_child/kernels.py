"""HIV transmission from mother to child, all of it taken to happen at birth.

    odds = probability / (1 - probability) * oddsratio^(log10 V - 4.5)
    P(infection) = odds / (1 + odds) * (1 - art.efficacy, if she is on ART)

V is the mother's viral load at the birth. The child's survival time without treatment is drawn
from a distribution of its own; ART lengthens it by the same factor as an adult's.
"""

import numpy as np

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.engine.records import Record
from simpact.errors import SimulationError
from simpact.events import infection, progression
from simpact.events.hooks import Hooks
from simpact.events.state import State, log_pair
from simpact.events.viral_load import current_load
from simpact.population.distributions import draw
from simpact.population.stages import Route, Stage
from simpact.processes.mother_to_child import MotherToChild
from simpact.processes.reactions import Own, on

_REFERENCE_LOG_LOAD = 4.5


@kernel
def probability(params: MotherToChild, log_load: float, is_on_art: bool) -> float:
    untreated = params.probability
    if 0.0 < untreated < 1.0:
        ratio = float(np.power(params.odds_ratio, log_load - _REFERENCE_LOG_LOAD))
        untreated = 1.0 - (1.0 - untreated) / (1.0 - untreated + untreated * ratio)
    return untreated * (1.0 - params.art_efficacy * is_on_art)


@on(Hooks.birth)
def expose(state: State, own: Own[MotherToChild, Record], mother: int, child: int) -> None:
    """Settle whether a child who has just been born has HIV."""
    params, people = own.params, state.population.people
    woman = people[mother]
    if not params.enabled or woman.stage == Stage.UNINFECTED:
        return
    log_load = float(np.log10(current_load(state.params, woman)))
    stream = random.restart(own.stream, mother, woman.conception_draws)
    if random.uniform(stream) >= probability(params, log_load, woman.is_on_art):
        return
    entry = log_pair(state, own.entries.infection, mother, child)
    entry.value, entry.extra = log_load, woman.is_on_art
    survival = draw(params.survival, stream)
    if not 0.0 <= survival < np.inf:
        raise SimulationError(
            "mtct.survival.dist gave a negative or infinite time: give it a min and a max"
        )
    infection.give_hiv(state, child, mother, Route.BIRTH)
    progression.set_survival_time(state, child, survival)
