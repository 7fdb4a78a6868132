"""`_report`: the state of the population, and the running totals.

Ages are summarised in minutes, and then floored to whole years. The dead are all who have died so
far, with their age at death. A summary of nobody is NaN.
"""

import math

from simpact.engine.journal import append
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE, Indices
from simpact.faststi.logged import JournalKind, Line
from simpact.faststi.state import FastStiState
from simpact.faststi.units import YEAR

_OLDEST = 2**31 - 1


@kernel
def _write(state: FastStiState, line: int, value: float) -> None:
    append(state.journal, float(state.tick), JournalKind.REPORT, line, NONE).value = value


@kernel
def _youngest_oldest_mean(ages: Indices) -> tuple[float, float, float]:
    if len(ages) == 0:
        return math.nan, math.nan, math.nan
    youngest, oldest, total = _OLDEST, 0, 0
    for index in range(len(ages)):
        age = int(ages[index])
        youngest, oldest, total = min(youngest, age), max(oldest, age), total + age
    return float(youngest // YEAR), float(oldest // YEAR), float(total // len(ages) // YEAR)


@kernel
def _median_reaches(ages: Indices, threshold: int) -> bool:
    """Whether the median age is at least `threshold`."""
    younger = 0
    for index in range(len(ages)):
        younger += int(ages[index] < threshold)
    if 2 * younger != len(ages):
        return 2 * younger < len(ages)
    below, above = 0, _OLDEST
    for index in range(len(ages)):
        age = int(ages[index])
        if age < threshold:
            below = max(below, age)
        else:
            above = min(above, age)
    return below + above >= 2 * threshold


@kernel
def _median(ages: Indices, youngest: float, oldest: float) -> float:
    """The median age in whole years, found by bisection, which needs no sorting."""
    if len(ages) == 0:
        return math.nan
    low, high = int(youngest), int(oldest)
    while low < high:
        middle = (low + high + 1) // 2
        if _median_reaches(ages, middle * YEAR):
            low = middle
        else:
            high = middle - 1
    return float(low)


@kernel
def run(state: FastStiState) -> int:
    people, totals = state.people, state.totals
    agents, ages, clock = people.agents, state.selected, people.clock
    alive = dead = infected_alive = infected_dead = links = 0
    for who in range(people.count):
        agent = agents[who]
        if agent.place != NONE:
            ages[alive] = agent.age_offset + clock
            alive += 1
            infected_alive += int(agent.infected > 0)
            links += int(agent.num_partners)
        else:
            ages[people.alive + dead] = agent.age_offset
            dead += 1
            infected_dead += int(agent.infected > 0)

    youngest, oldest, mean = _youngest_oldest_mean(ages[:alive])
    _write(state, Line.MIN_AGE_ALIVE, youngest)
    _write(state, Line.MAX_AGE_ALIVE, oldest)
    _write(state, Line.MEAN_AGE_ALIVE, mean)
    _write(state, Line.MEDIAN_AGE_ALIVE, _median(ages[:alive], youngest, oldest))
    _write(state, Line.INFECT_RATE_ALIVE, infected_alive / alive if alive else math.nan)
    _write(state, Line.POP_ALIVE, float(alive))
    _write(state, Line.NUM_PARTNERS, links / 2)
    youngest, oldest, mean = _youngest_oldest_mean(ages[alive : people.count])
    _write(state, Line.MIN_AGE_DEAD, youngest)
    _write(state, Line.MAX_AGE_DEAD, oldest)
    _write(state, Line.MEAN_AGE_DEAD, mean)
    _write(state, Line.INFECT_RATE_DEAD, infected_dead / dead if dead else math.nan)
    _write(state, Line.POP_DEAD, float(dead))
    _write(state, Line.INITIAL_INFECTIONS, float(totals.initial_infections))
    _write(state, Line.SIMULATION_INFECTIONS, float(totals.simulation_infections))
    _write(state, Line.INITIAL_MATCHES, float(totals.initial_matches))
    _write(state, Line.SIMULATION_MATCHES, float(totals.simulation_matches))
    _write(state, Line.BREAKUPS, float(totals.breakups))
    # Compiled code has no clock: whoever reads the journal fills this in.
    _write(state, Line.TIME_TAKEN, 0.0)
    return people.count // 16
