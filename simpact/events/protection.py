"""What the network and prevention multiply a couple's hazards by, as terms of the log hazard.

A factor of 1 adds exactly 0, so a measure without efficacy leaves every pending event where it is.
"""

import numpy as np

from simpact.engine.hooks import adjust
from simpact.engine.kernel import kernel
from simpact.events.hooks import ActOutcome
from simpact.events.state import State


@kernel(inline=True)
def _log(factor: float) -> float:
    return 0.0 if factor == 1.0 else float(np.log(factor))


@kernel(inline=True)
def couple_term(state: State, edge: int, outcome: int, casual_factor: float) -> float:
    """For an `ActOutcome`: the couple's protected acts, and that factor if they are casual."""
    factor = adjust(state.hooks.act_protection, state, 1.0, edge, outcome)
    return _log(
        factor * casual_factor if state.population.relationships[edge].is_casual else factor
    )


@kernel(inline=True)
def hiv_term(state: State, edge: int, source: int, target: int) -> float:
    shared = couple_term(state, edge, ActOutcome.HIV, state.params.casual.hiv_factor)
    return shared + _log(adjust(state.hooks.hiv_protection, state, 1.0, source, target))
