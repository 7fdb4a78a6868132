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
from simpact.formation.tree import Builder
from simpact.population.population import Population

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


class Seeker(Record):
    """One person's standing with a fast sampler."""

    #: The number of their last search, counting everyone's. The later searcher owns a pair.
    turn: int
    #: When they are expected in the market, so that a seat can be kept for them.
    debut_time: float
    #: Their next proposal: the bound with which it was drawn, to whom it goes, and its timer.
    bound: float
    partner: Index
    timer: Index
    seat: Index
    searches: Index
    must_search: bool


class Frame(Record, padded=True):
    """A node or block on the path of a search. In a block, a lane stands for that of each leaf."""

    #: The bounds of the children that have not been opened yet, and their sum.
    rates: LaneFloats
    rate: float
    #: How far from now its arrivals have been drawn.
    wait: float
    #: A node's number; or for a block, ~number of its first leaf, and how many leaves it has.
    source: int
    leaf_count: int


class LeafRates(Record):
    rates: LaneFloats


class Search(Struct):
    """The search that is going on."""

    who: int
    terms: Terms
    path: Table[Frame]
    #: The bounds of the people in the block at the end of the path.
    block: Table[LeafRates]
    stream: Stream
    #: The seeker, their partners, and those with whom they share a timer. NONE until needed.
    excluded: Indices
    excluded_count: int
    #: The most that a log hazard can rise in the rest of the window.
    slack: float
    #: The time from now to the earliest proposal so far, or else to the end of the window.
    wait: float


class Market(Struct):
    is_same_sex: bool
    is_casual: bool
    sampler: Sampler
    population: Population
    queue: Queue
    first_timer_kind: int
    formula: Formula
    eyecap: Eyecap
    pairs: Pairs

    # The rest serves the fast samplers.
    matrix: Matrix
    #: Whether candidates are in `lists`, and not given by the eyecap's thresholds.
    is_listed: bool
    lists: CandidateLists
    #: Whether ex-partners go into `pairs` because their t_ref matters.
    remembers_partings: bool
    men: Pool
    women: Pool
    profiles: Table[Profile]
    seekers: Table[Seeker]
    search: Search
    turns: int
    builder: Builder
    #: Set when a pool has run out of leaves or nodes.
    is_cramped: bool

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
    #: How many seekers are still to make the first search of this window.
    waiting: int


@kernel
def pool_of(market: Market, women: bool) -> Pool:
    return market.women if women else market.men


@kernel
def sought_by(market: Market, is_woman: bool) -> Pool:
    return market.men if is_woman or market.is_same_sex else market.women


@kernel
def in_order(market: Market, who: int, other: int) -> tuple[int, int]:
    """Two people with the man first, or of two men the one who came first."""
    is_second = who > other if market.is_same_sex else market.population.people[who].is_woman
    return (other, who) if is_second else (who, other)


@kernel
def log_hazard_at(market: Market, first: int, second: int, time: float) -> float:
    """The true log hazard of a pair without a history, if its people were as they are now."""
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
def chance_of(market: Market, who: int, other: int, bound: float) -> float:
    """The probability of accepting a proposal that was made at this rate."""
    log_rate = log_hazard_now(market, who, other)
    if not log_rate < LARGEST_EXPONENT - 1.0:
        refuse_hazard()
    chance = float(np.exp(log_rate)) / bound
    if chance > 1.0 + _TOLERANCE:
        raise SimulationError(
            "rounding has spoilt a formation hazard: look for huge terms that cancel out"
        )
    return chance


@kernel
def is_open(market: Market) -> bool:
    return market.queue.now < market.window_end


@kernel
def has_pairs(market: Market) -> bool:
    if market.is_same_sex:
        return market.men.members > 1
    return market.men.members > 0 and market.women.members > 0


@kernel
def close_window(market: Market) -> None:
    """End the window now. The next opens before anything else happens, if it is of any use."""
    market.window_end = -np.inf
    market.waiting = 0
    queue.set_time(market.queue, market.window_timer, market.queue.now)
