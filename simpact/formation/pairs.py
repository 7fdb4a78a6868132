"""Candidate pairs that each have a timer of their own.

With every candidate pair kept here, this is the plain reference sampler. The fast samplers keep
only the pairs that have a history here: ex-partners whose hazard or candidacy differs from a
stranger's.
"""

from simpact.engine import graph, queue, random
from simpact.engine.graph import Graph
from simpact.engine.kernel import kernel
from simpact.engine.queue import Queue
from simpact.engine.random import Stream
from simpact.engine.records import NONE, Index, Record, Table, enlarged
from simpact.engine.structs import Struct
from simpact.formation.formula import Formula, hazard_of_pair
from simpact.population.population import PopulationState


class Pair(Record):
    timer: Index
    #: When their last relationship ended, or NaN.
    parted: float


class Pairs(Struct):
    formula: Formula
    population: PopulationState
    queue: Queue
    timer_kind: int
    stream: Stream
    graph: Graph
    records: Table[Pair]


@kernel
def has_room(pairs: Pairs, count: int) -> bool:
    return pairs.graph.used + count <= len(pairs.records)


def make_room(pairs: Pairs, count: int) -> None:
    pairs.records = enlarged(pairs.records, pairs.graph.used + count)
    graph.reserve(pairs.graph, len(pairs.population.people), len(pairs.records))


@kernel
def schedule(pairs: Pairs, edge: int) -> None:
    pair = pairs.records[edge]
    first, second = graph.ends(pairs.graph, edge)
    people = pairs.population.people
    hazard, until = hazard_of_pair(
        pairs.formula, people[first], people[second], pair.parted, pairs.queue.now
    )
    queue.set_hazard_until(pairs.queue, pair.timer, hazard, until)


@kernel
def add(pairs: Pairs, first: int, second: int, parted: float) -> None:
    edge = graph.add_edge(pairs.graph, first, second)
    pair = pairs.records[edge]
    pair.parted = parted
    draw = random.exponential(pairs.stream)
    pair.timer = queue.add_hazard_timer(pairs.queue, pairs.timer_kind, edge, draw)
    schedule(pairs, edge)


@kernel
def remove(pairs: Pairs, edge: int) -> None:
    queue.cancel(pairs.queue, pairs.records[edge].timer)
    graph.remove_edge(pairs.graph, edge)


@kernel
def remove_all_of(pairs: Pairs, who: int) -> None:
    for edge, _ in graph.incident(pairs.graph, who):
        remove(pairs, edge)


@kernel
def schedule_all_of(pairs: Pairs, who: int) -> None:
    if pairs.graph.edge_count == 0:
        return
    for edge, _ in graph.incident(pairs.graph, who):
        schedule(pairs, edge)


@kernel
def fire(pairs: Pairs, edge: int) -> tuple[int, int]:
    """The two people who pair now; or NONE twice if only the hazard's form has changed."""
    if queue.is_at_breakpoint(pairs.queue, pairs.records[edge].timer):
        schedule(pairs, edge)
        return NONE, NONE
    first, second = graph.ends(pairs.graph, edge)
    remove(pairs, edge)
    return first, second
