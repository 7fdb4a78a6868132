"""Who can meet whom, apart from how a sampler keeps that; and a new sampler that starts from it.

The eyecap's thresholds, and the pairs with timers of their own, are the model's state as they
stand. Candidates that are only in a sampler's lists or matrix have to be written out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from simpact.engine import queue
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE, Indices
from simpact.formation import eyecap, lists, sampling, setup
from simpact.formation.market import Market, MarketTimer, Sampler, close_window, pool_of
from simpact.formation.matrix import updates as matrix

Offsets = npt.NDArray[np.int64]


class Candidates(NamedTuple):
    """Each pair once: person i's with lower numbers are `others[starts[i] : starts[i + 1]]`.

    Current partners, and pairs with timers of their own, may or may not be listed.
    """

    starts: Offsets
    others: Indices


def are_in_sampler(market: Market) -> bool:
    """Whether only the sampler knows the candidates."""
    return market.uses_lists or (market.sampler == Sampler.MATRIX and market.eyecap.fraction < 1)


@kernel
def _list_lower(market: Market, starts: Offsets, others: Indices) -> None:
    """Fill `starts`, and as much of `others` as there is room for."""
    found, total = market.eyecap.picked, 0
    for who in range(market.population.count):
        count = 0
        if eyecap.is_present(market.eyecap, who):
            if market.uses_lists:
                count, _ = lists.gather(market.lists, who, found)
            else:
                count = matrix.list_open(market, who, found)
        for other in found[:count]:
            if other < who:
                if total < len(others):
                    others[total] = other
                total += 1
        starts[who + 1] = total


def candidates_of(market: Market) -> Candidates:
    """Those of a market for which `are_in_sampler` holds."""
    starts = np.zeros(market.population.count + 1, np.int64)
    _list_lower(market, starts, np.zeros(0, np.int32))
    others = np.zeros(starts[-1], np.int32)
    _list_lower(market, starts, others)
    return Candidates(starts, others)


@kernel
def _readmit(market: Market, first: int, starts: Offsets, others: Indices) -> int:
    """Bring people into the sampler in order, from `first` on; return how far there was room."""
    people, timers = market.population.people, market.queue
    for who in range(first, market.population.count):
        if not (setup.has_room(market) and queue.has_room_for_timers(timers, 1)):
            return who
        debut = people[who].debut_timer
        debut_time = people[who].debut_time if debut == NONE else timers.times[debut]
        sampling.note_arrival(market, who, debut_time)
        if not eyecap.is_present(market.eyecap, who):
            continue
        pool_of(market, people[who].is_woman).members += 1
        candidates = others[starts[who] : starts[who + 1]]
        if market.sampler == Sampler.MATRIX:
            matrix.readmit(market, who, candidates)
        elif market.sampler != Sampler.PAIRS:
            kind = market.first_timer_kind + MarketTimer.PROPOSAL
            market.searchers[who].timer = queue.add_timer(timers, kind, who, np.inf)
            if market.uses_lists:
                lists.add_pick(market.lists, who, candidates)
    if market.sampler != Sampler.PAIRS:
        close_window(market)
    return market.population.count


def rebuild(market: Market, candidates: Candidates | None, make_room: Callable[[], None]) -> None:
    """Fill a sampler that is empty, but has its own timers. It then opens a new window.

    Proposals are Poisson processes, which have no memory, so this leaves the law of the run as it
    was. The sampler's streams must not have been used before.
    """
    count, done = market.population.count, 0
    candidates = candidates or Candidates(np.zeros(count + 1, np.int64), np.zeros(0, np.int32))
    market.matrix.slots[:] = NONE
    while (done := _readmit(market, done, *candidates)) < count:
        make_room()
