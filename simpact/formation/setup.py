"""Making markets, and keeping room in their arrays."""

import math
from collections.abc import Sequence
from itertools import product

from simpact.engine import queue as timers
from simpact.engine import random
from simpact.engine.graph import Graph
from simpact.engine.kernel import kernel
from simpact.engine.lanes import WIDTH
from simpact.engine.queue import Queue
from simpact.engine.random import new_stream
from simpact.engine.records import NONE, enlarged, new_table
from simpact.errors import ConfigError, Problem
from simpact.formation import eyecap, lists, pairs, tree
from simpact.formation.bounds import Terms
from simpact.formation.choice import choose_sampler, keeps_lists
from simpact.formation.eyecap import Eyecap
from simpact.formation.formula import Formula
from simpact.formation.lists import CandidateLists
from simpact.formation.market import (
    LeafRates,
    Market,
    MarketTimer,
    Sampler,
    Search,
    SearchFrame,
    close_window,
)
from simpact.formation.matrix import sums
from simpact.formation.matrix.double_precision import LEAVES_PER_CHUNK
from simpact.formation.pairs import Pairs
from simpact.formation.pool import BLOCK, Pool
from simpact.formation.translation import formula_of
from simpact.parameters.core import CoreConfig
from simpact.population.population import PopulationState

_LONGEST_WINDOW = 2.0
#: The most that time alone may add to a log hazard within a window.
_RISE_PER_WINDOW = 1.0
#: However fast hazards fall with time, that does not make a window shorter than this.
_SHORTEST_FALLING_WINDOW = 0.05
#: A run ends with the first event after `simtime`. The samplers look for a formation for at most
#: this many years past it.
_MAX_YEARS_PAST_END = 1000.0
_HOW_TO_PREPARE = "plan such an intervention from the start, if need be for a time after the end"


def main_sampler(config: CoreConfig) -> Sampler:
    """The sampler of the main network between men and women."""
    return choose_sampler(config, formula_of(config, same_sex=False))


def _has_casual(configs: Sequence[CoreConfig]) -> bool:
    return any(config.casual.enabled for config in configs)


def market_name(casual: bool, same_sex: bool) -> str:
    """The name of a market in its random streams, and in checkpoints."""
    return "casual " * casual + ("msm" if same_sex else "mixed")


def new_markets(
    configs: Sequence[CoreConfig],
    seed: int,
    population: PopulationState,
    queue: Queue,
    first_kind: int,
) -> list[Market]:
    """The markets of a run that goes through these configs. Call `set_formula` for each next."""
    config = configs[0]
    fraction = config.population.eyecap_fraction
    markets = []
    networks = (False, True)[: 1 + (_has_casual(configs))] if fraction > 0 else ()
    for casual, same_sex in product(networks, (False, True)[: 1 + config.population.msm]):
        name = market_name(casual, same_sex)
        formula = formula_of(config, same_sex, casual)
        sampler = choose_sampler(config, formula, same_sex)
        betas = (formula_of(later, same_sex, casual).beta for later in configs)
        markets.append(
            Market(
                is_same_sex=same_sex,
                is_casual=casual,
                sampler=sampler,
                population=population,
                queue=queue,
                first_timer_kind=first_kind,
                formula=formula,
                eyecap=Eyecap(fraction=fraction, stream=new_stream(seed, f"{name} picks")),
                pairs=Pairs(
                    formula=formula,
                    population=population,
                    queue=queue,
                    timer_kind=first_kind + MarketTimer.PAIR,
                    stream=new_stream(seed, f"{name} pairs"),
                    graph=Graph(),
                ),
                matrix=sums.new_matrix(new_stream(seed, f"{name} proposals")),
                uses_lists=keeps_lists(config, sampler),
                lists=CandidateLists(),
                remembers_partings=any(betas),
                men=Pool(),
                women=Pool(are_women=True),
                search=Search(
                    terms=Terms(),
                    path=new_table(SearchFrame, tree.MOST_LEVELS + 1),
                    block=new_table(LeafRates, BLOCK),
                    stream=new_stream(seed, f"{name} searches"),
                ),
                builder=tree.new_builder(),
                window_timer=NONE,
                window_end=-math.inf,
                last_window=max(config.population.simtime, 0) + _MAX_YEARS_PAST_END,
            )
        )
        first_kind += len(MarketTimer)
    return markets


def check_ready(markets: Sequence[Market], configs: Sequence[CoreConfig]) -> None:
    """Refuse configs for which `new_markets` would have made other markets than these."""
    if markets and _has_casual(configs) and not any(m.is_casual for m in markets):
        message = f"this run has no casual network to switch on; {_HOW_TO_PREPARE}"
        raise ConfigError([Problem(message, "update", key="casual.enabled")])
    for market in markets:
        betas = (formula_of(later, market.is_same_sex, market.is_casual).beta for later in configs)
        if any(betas) and not market.remembers_partings:
            message = (
                "a formation beta other than 0 needs the times at which couples parted, which this "
                f"run has not kept; {_HOW_TO_PREPARE}"
            )
            raise ConfigError([Problem(message, "update")])


@kernel
def add_timers(market: Market) -> None:
    """Add the market's own timers. Call this before any person has a timer.

    Ties are broken by slot index, so the window's timer then fires before any other timer of its
    market that is due at the same time.
    """
    kind = market.first_timer_kind + MarketTimer.WINDOW
    market.window_timer = timers.add_timer(market.queue, kind, NONE, math.inf)
    if market.sampler == Sampler.MATRIX:
        kind = market.first_timer_kind + MarketTimer.PROPOSAL
        market.matrix.timer = timers.add_timer(market.queue, kind, NONE, math.inf)
        market.matrix.remaining = random.exponential(market.matrix.stream)


def _rise_rate(formula: Formula) -> float:
    """The most that a log hazard can rise in a year, by time alone."""
    slope = formula.mean_age + formula.beta
    if not formula.uses_reference_year:
        slope += sum(abs(r.gap_constant * r.gap_growth) for r in (formula.first, formula.second))
    return max(slope, 0.0)


def set_formula(market: Market, config: CoreConfig) -> None:
    """Give a market its hazard. Call `synchronise` next."""
    formula = formula_of(config, market.is_same_sex, market.is_casual)
    market.formula = market.pairs.formula = formula
    partner_terms = (formula.numrel_distance, formula.numrel_difference)
    gap_terms = (formula.first.numrel_gap, formula.second.numrel_gap)
    market.men.tracks_partner_range = market.women.tracks_partner_range = any(
        partner_terms + gap_terms
    )
    market.men.eager_weight = market.women.eager_weight = max(-2 * formula.eagerness_distance, 0)

    # Each synchronisation closes the window, so a longer window would only loosen the bounds.
    lengths = [_LONGEST_WINDOW, config.sync_population.interval]
    if formula.uses_reference_year:
        lengths.append(config.sync_reference_year.interval)
    market.rise_rate = _rise_rate(formula)
    if market.rise_rate > 0:
        lengths.append(_RISE_PER_WINDOW / market.rise_rate)
    fall_rate = -formula.mean_age - formula.beta
    if market.sampler == Sampler.MATRIX and fall_rate > 0:
        # The matrix keeps its bounds from the start of the window, so they grow loose as hazards
        # fall.
        lengths.append(max(_RISE_PER_WINDOW / fall_rate, _SHORTEST_FALLING_WINDOW))
    market.window_length = min(length for length in lengths if length > 0)


def synchronise(market: Market, config: CoreConfig, people: int, reference_year: float) -> None:
    """Set the hazard's N and reference year. Call `sampling.reschedule_pairs` next."""
    formula = market.formula
    formula.reference_year = reference_year
    # Only the last event comes after `simtime`, and no hazard is needed once it has fired.
    if reference_year + formula.longest_reference_lag >= config.population.simtime:
        formula.longest_reference_lag = math.inf
    # With nobody alive there are no pairs, and never will be.
    formula.log_normaliser = -math.log(max(people, 1) / 2 * market.eyecap.fraction)
    if market.sampler != Sampler.PAIRS:
        close_window(market)


def formation_differs(old: CoreConfig, new: CoreConfig) -> bool:
    """Whether an intervention changes anything that `set_formula` reads."""
    sections = ("formation", "formation_msm", "debut", "corrections")
    casual = ("casual", "casual_formation", "casual_formation_msm")
    syncs = ("sync_population", "sync_reference_year")
    return any(getattr(old, name) != getattr(new, name) for name in sections + casual + syncs)


@kernel
def new_pairs_at_most(market: Market) -> int:
    """How many pairs one event can add."""
    population = market.population
    return 1 + (population.men.count + population.women.count) * (market.sampler == Sampler.PAIRS)


@kernel
def has_room(market: Market) -> bool:
    """Whether any one event fits, as far as this market's own arrays go."""
    living = market.population.men.count + market.population.women.count
    if market.needs_capacity or (market.uses_lists and not lists.has_room(market.lists, living)):
        return False
    if market.sampler == Sampler.MATRIX and not sums.has_room(market.matrix):
        return False
    return pairs.has_room(market.pairs, new_pairs_at_most(market))


def make_room(market: Market) -> int:
    """Make `has_room` true, and return how many timers the new pairs of one event may need."""
    people = len(market.population.people)
    living = market.population.men.count + market.population.women.count
    eyecap.reserve(market.eyecap, people)
    new_pairs = 1 + (people if market.sampler == Sampler.PAIRS else WIDTH)
    pairs.make_room(market.pairs, new_pairs)
    if market.sampler == Sampler.PAIRS:
        return new_pairs
    market.profiles = enlarged(market.profiles, people)
    if market.sampler == Sampler.MATRIX:
        sums.make_room(market.matrix, market.population)
        for pool, side in ((market.men, market.matrix.men), (market.women, market.matrix.women)):
            pool.leaves = enlarged(pool.leaves, LEAVES_PER_CHUNK * len(side.chunks))
        return new_pairs
    market.searchers = enlarged(market.searchers, people)
    market.search.excluded = enlarged(market.search.excluded, people)
    if market.uses_lists:
        lists.make_room(market.lists, people, living)
    for pool in (market.men, market.women):
        leaves = people // WIDTH + WIDTH * BLOCK
        if market.needs_capacity:
            leaves = max(leaves, len(pool.leaves) + 1)
        pool.leaves = enlarged(pool.leaves, leaves)
        pool.leaf_parent_positions = enlarged(pool.leaf_parent_positions, len(pool.leaves))
        if market.sampler == Sampler.BLOCKS:
            pool.nodes = enlarged(pool.nodes, len(pool.leaves) // 16 + WIDTH)
    tree.reserve(market.builder, people, max(len(market.men.nodes), len(market.women.nodes)))
    market.needs_capacity = False
    return new_pairs
