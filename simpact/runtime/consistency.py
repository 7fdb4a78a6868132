"""Checks that a restored state points only at what exists, since kernels do not check indices.

Each raises a `ValueError` that says what is wrong.
"""

from collections.abc import Mapping

import numpy as np

from simpact.engine.records import NONE, columns
from simpact.engine.snapshot import check_range
from simpact.events.process_timers import ProcessTimer
from simpact.events.state import State
from simpact.formation.candidates import Candidates
from simpact.formation.eyecap import ABSENT
from simpact.formation.market import Market

#: Fields that hold a person or NONE. Those that hold a timer have names that say so.
_PEOPLE = ("father", "mother", "infector", "expecting_with", "first", "second")


def check_model(state: State, process_timers: Mapping[str, ProcessTimer]) -> None:
    population, queue = state.population, state.queue
    check_range("queue.used", queue.used, 0, min(len(queue.timers), len(queue.times)))
    last_person, last_timer = population.count - 1, queue.used - 1
    check_range("queue.first_free", queue.first_free, NONE, last_timer)
    for name, table, used in (
        ("people", columns(population.people), population.count),
        ("relationships", columns(population.relationships), population.network.used),
    ):
        check_range(f"the number of {name}", used, 0, len(table))
        for field in table.dtype.names or ():
            if field in _PEOPLE or field.endswith("_timer"):
                highest = last_person if field in _PEOPLE else last_timer
                check_range(f"{name}.{field}", table[field][:used], NONE, highest)
    for roster in (population.men, population.women):
        check_range("the number of the living", roster.count, 0, len(roster.members))
        check_range("the list of the living", roster.members[: roster.count], 0, last_person)
    for name, timer in process_timers.items():
        for field in ("slot", "idle_slot"):
            check_range(name, columns(timer.waits)[field], NONE, last_timer)


def check_candidates(market: Market, candidates: Candidates) -> None:
    starts, others = candidates
    people = np.arange(market.population.count)
    if len(starts) != len(people) + 1 or starts[0] != 0 or starts[-1] != len(others):
        raise ValueError("its candidates are not those of its people")
    owners = np.repeat(people, np.diff(starts))
    check_range("a candidate", others, 0, owners - 1)
    if (market.eyecap.order[others] == ABSENT).any():
        raise ValueError("a candidate is not in the market")
