"""`_rkpm` with a plugin's distance. The rules are those of `simpact.faststi.events.match`.

The distance gets a record for each of two agents. A plain function gets all `match_k` candidates at
once, as an array of records; a Numba function is called for each pair, from compiled code.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import numpy.typing as npt

from simpact.engine.records import NONE
from simpact.faststi import columns, edits
from simpact.faststi.agents import Agents, Array
from simpact.faststi.fields import BYTES
from simpact.faststi.plugin import Extensions
from simpact.faststi.state import EditKind, FastStiState

DistanceFunction = Callable[[Any, Any], Any]
PartnerSearch = Callable[[Array, npt.NDArray[np.bool_], int, float], Array]


def run(state: FastStiState, extensions: Extensions, distance: DistanceFunction) -> None:
    pool, parameters = state.pool, state.parameters
    if pool.length < 2:
        return
    pool.length -= pool.length % 2
    who = pool.members[: pool.length].astype(np.intp)
    agents = Agents(state, extensions, who, writable=False)
    names = ("id", "age", *BYTES, "iter_cured", *extensions.fields)
    fields = {name: getattr(agents, name) for name in names}
    layout = [(name, values.dtype) for name, values in fields.items()]
    members = np.rec.fromarrays(list(fields.values()), layout)
    is_free = (agents.num_partners == 0) & (columns.places(state.people)[who] != NONE)
    search = _search_with(distance)
    chosen = search(members, is_free, parameters.match_k, parameters.max_match_distance)
    searchers = np.flatnonzero(chosen != NONE)
    edits.submit(state, EditKind.PAIR, who[searchers], who[chosen[searchers]])


@functools.lru_cache(maxsize=16)
def _search_with(distance: DistanceFunction) -> PartnerSearch:
    if not hasattr(distance, "py_func"):
        return _searching(distance)

    def distances(searcher: Any, window: Array) -> Array:
        found = np.empty(len(window))
        for position in range(len(window)):
            found[position] = distance(searcher, window[position])
        return found

    # Not `kernel`, whose cache on disk would not notice a change to the user's code.
    compiled = numba.njit(nogil=True)
    search: PartnerSearch = compiled(_searching(compiled(distances)))
    return search


def _searching(distances: DistanceFunction) -> PartnerSearch:
    def search(members: Array, is_free: npt.NDArray[np.bool_], k: int, limit: float) -> Array:
        chosen = np.full(len(members), NONE)
        for searcher in range(len(members) - 1):
            if is_free[searcher] and k > 0:
                start = searcher + 1
                found = distances(members[searcher], members[start : start + k])
                found = np.where(is_free[start : start + k] & (found < limit), found, np.inf)
                nearest = int(np.argmin(found))
                if found[nearest] < np.inf:
                    chosen[searcher] = start + nearest
                    is_free[start + nearest] = False
        return chosen

    return search
