"""A market: all the pairs that share one formation hazard, and what every sampler asks of it."""

from enum import IntEnum

import numpy as np

from simpact.engine import queue
from simpact.engine.hazard import log_rate_at
from simpact.engine.kernel import kernel
from simpact.engine.lanes import LARGEST_EXPONENT, LaneFloats
from simpact.engine.queue import Queue
from simpact.engine.random import Stream
from simpact.engine.records import Index, Indices, Record, Table
from simpact.engine.structs import Struct
from simpact.errors import SimulationError
from simpact.formation.bounds import Terms
from simpact.formation.eyecap import Eyecap
from simpact.formation.formula import Formula, hazard_of_pair
from simpact.formation.lists import CandidateLists
from simpact.formation.matrix.sums import Matrix
from simpact.formation.pairs import Pairs
from simpact.formation.pool import Pool
from simpact.formation.profiles import Profile
from simpact.formation.tree import TreeBuilder
from simpact.population.population import PopulationState

#: A hazard may exceed its bound by this share, through rounding.
_TOLERANCE = 1e-6


class Sampler(IntEnum):
    PAIRS = 0
    ROWS = 1
    BLOCKS = 2
    MATRIX = 3


class MarketTimer(IntEnum):
    """A market's kinds of timer, counted from its `first_timer_kind`."""

    WINDOW = 0
    PROPOSAL = 1
    PAIR = 2


class Searcher(Record):
    """One person's state in the samplers that search, `rows` and `blocks`."""

    #: The serial number of their last search among all of the market's. A pair is owned by the one
    #: of its two people who has the higher number.
    search_number: int
    #: When they are expected to enter the market, so that a slot in the tree can be reserved.
    debut_time: float
    #: Their next proposal: the bound with which it was drawn, to whom it goes, and its timer.
    bound: float
    partner: Index
    timer: Index
    slot: Index
    #: How often they have searched. It gives the draw index of their random numbers.
    searches: Index
    must_search: bool


class SearchFrame(Record, padded=True):
    """A node or block on the stack of a depth-first search.

    For a node, a lane is one child. For a block, lane n is the sum of lane n of all its leaves.
    """

    #: The upper bounds of the children that have not been visited yet, and their sum.
    rates: LaneFloats
    rate: float
    #: The time of its latest arrival, counted from now.
    wait: float
    #: A node's index. For a block it is negative: the bitwise complement (~) of the index of its
    #: first leaf, and `leaf_count` is the number of its leaves.
    source: int
    leaf_count: int


class LeafRates(Record):
    rates: LaneFloats


class Search(Struct):
    """The working state of the search in progress."""

    who: int
    terms: Terms
    path: Table[SearchFrame]
    #: The bounds of the people in the block at the end of the path.
    block: Table[LeafRates]
    stream: Stream
    #: Those who get no proposal: the searcher, their partners, and those with whom they share a
    #: pair timer. The list is made when first needed, and until then its count is NONE.
    excluded: Indices
    excluded_count: int
    #: The most that a log hazard can rise in the rest of the window.
    rise: float
    #: The time from now to the earliest proposal so far, or else to the end of the window.
    wait: float


class Market(Struct):
    is_same_sex: bool
    is_casual: bool
    sampler: Sampler
    population: PopulationState
    queue: Queue
    first_timer_kind: int
    formula: Formula
    eyecap: Eyecap
    pairs: Pairs

    # The rest serves the fast samplers.
    matrix: Matrix
    #: Whether candidates are in `lists`, and not given by the eyecap's thresholds.
    uses_lists: bool
    lists: CandidateLists
    #: Whether ex-partners get a timer in `pairs`, because with `beta` their hazard depends on when
    #: they parted.
    remembers_partings: bool
    men: Pool
    women: Pool
    profiles: Table[Profile]
    searchers: Table[Searcher]
    search: Search
    search_count: int
    builder: TreeBuilder
    #: Set when a pool has run out of leaves or nodes.
    needs_capacity: bool

    window_timer: int
    window_start: float
    window_end: float
    window_length: float
    #: No window opens after this time.
    last_window: float
    #: The most that a log hazard can rise in a year, by time alone.
    rise_rate: float
    #: Nobody in the market was born before this.
    earliest_birth: float
    #: How many men have yet to make their first search of this window.
    pending_searches: int


@kernel
def pool_of(market: Market, women: bool) -> Pool:
    return market.women if women else market.men


@kernel
def sought_by(market: Market, is_woman: bool) -> Pool:
    return market.men if is_woman or market.is_same_sex else market.women


@kernel
def in_order(market: Market, who: int, other: int) -> tuple[int, int]:
    """Two people in the formula's order: the man first, or of two men the lower number."""
    is_second = who > other if market.is_same_sex else market.population.people[who].is_woman
    return (other, who) if is_second else (who, other)


@kernel
def log_hazard_at(market: Market, first: int, second: int, time: float) -> float:
    """The exact log hazard of two people who were never partners, in their present state."""
    people = market.population.people
    hazard, _ = hazard_of_pair(market.formula, people[first], people[second], np.nan, time)
    return log_rate_at(hazard, time)


@kernel
def log_hazard_now(market: Market, who: int, other: int) -> float:
    first, second = in_order(market, who, other)
    return log_hazard_at(market, first, second, market.queue.now)


@kernel
def refuse_hazard() -> None:
    raise SimulationError(
        "a formation hazard is NaN or has exploded: look for a positive numrel weight, "
        "or for huge eagerness"
    )


@kernel
def acceptance_probability(market: Market, who: int, other: int, bound: float) -> float:
    """The thinning probability, hazard / bound, of a proposal that was made at the rate `bound`."""
    log_rate = log_hazard_now(market, who, other)
    if not log_rate < LARGEST_EXPONENT - 1.0:
        refuse_hazard()
    acceptance = float(np.exp(log_rate)) / bound
    if acceptance > 1.0 + _TOLERANCE:
        raise SimulationError(
            "rounding has spoilt a formation hazard: look for huge terms that cancel out"
        )
    return acceptance


@kernel
def is_window_open(market: Market) -> bool:
    return market.queue.now < market.window_end


@kernel
def has_pairs(market: Market) -> bool:
    if market.is_same_sex:
        return market.men.members > 1
    return market.men.members > 0 and market.women.members > 0


@kernel
def close_window(market: Market) -> None:
    """End the window now. If another is needed, it opens before any other event fires."""
    market.window_end = -np.inf
    market.pending_searches = 0
    queue.set_time(market.queue, market.window_timer, market.queue.now)
