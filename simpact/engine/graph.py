"""An undirected graph in which edges come and go in constant time.

Edges are numbered, so that other tables can hold their data. Each has two links, one in the list
of each of its ends. A kernel walks such a list, newest edge first, like this:

    for edge, neighbour in incident(graph, node):
        ...
"""

from collections.abc import Callable, Iterator
from typing import cast

from simpact.engine.iteration import linked_list
from simpact.engine.kernel import kernel
from simpact.engine.records import (
    NONE,
    Index,
    Indices,
    Record,
    Table,
    columns,
    enlarged,
    enlarged_with,
)
from simpact.engine.structs import Struct


class Link(Record):
    neighbour: Index
    next: Index
    previous: Index


class Graph(Struct):
    first_link: Indices
    links: Table[Link]
    edge_count: int
    #: How many edge numbers have ever been used. The rest of them form a list from `first_free`.
    used: int
    first_free: int


def reserve(graph: Graph, nodes: int, edges: int) -> None:
    """Make room for that many nodes and edges in all."""
    graph.first_link = enlarged_with(graph.first_link, nodes, NONE)
    graph.links = enlarged(graph.links, 2 * edges)


def neighbours(graph: Graph, node: int) -> Iterator[int]:
    """Like `incident`, for Python."""
    links, link = columns(graph.links), graph.first_link[node]
    while link != NONE:
        yield int(links["neighbour"][link])
        link = links["next"][link]


@kernel
def edge_of(link: int) -> int:
    return link >> 1


@kernel(inline=True)
def _first_link(graph: Graph, node: int) -> int:
    return int(graph.first_link[node])


@kernel(inline=True)
def _follow(graph: Graph, link: int) -> tuple[tuple[int, int], int]:
    record = graph.links[link]
    return (edge_of(link), record.neighbour), record.next


#: Each edge of a node, with its other end. The loop may remove the edge that it is at.
incident = cast(
    Callable[[Graph, int], Iterator[tuple[int, int]]], linked_list(_first_link, _follow)
)


@kernel
def ends(graph: Graph, edge: int) -> tuple[int, int]:
    """The two nodes, in the order in which `add_edge` got them."""
    return graph.links[2 * edge + 1].neighbour, graph.links[2 * edge].neighbour


@kernel
def _attach(graph: Graph, link: int, node: int, neighbour: int) -> None:
    record = graph.links[link]
    record.neighbour = neighbour
    record.next = graph.first_link[node]
    record.previous = NONE
    if record.next != NONE:
        graph.links[record.next].previous = link
    graph.first_link[node] = link


@kernel
def _detach(graph: Graph, link: int, node: int) -> None:
    record = graph.links[link]
    if record.previous == NONE:
        graph.first_link[node] = record.next
    else:
        graph.links[record.previous].next = record.next
    if record.next != NONE:
        graph.links[record.next].previous = record.previous


@kernel
def add_edge(graph: Graph, first: int, second: int) -> int:
    """Join two nodes. The caller makes sure that there is room."""
    if graph.edge_count == graph.used:
        edge = graph.used
        graph.used += 1
    else:
        edge = graph.first_free
        graph.first_free = graph.links[2 * edge].next
    graph.edge_count += 1
    _attach(graph, 2 * edge, first, second)
    _attach(graph, 2 * edge + 1, second, first)
    return edge


@kernel
def remove_edge(graph: Graph, edge: int) -> None:
    first, second = ends(graph, edge)
    _detach(graph, 2 * edge, first)
    _detach(graph, 2 * edge + 1, second)
    graph.links[2 * edge].next = graph.first_free
    graph.first_free = edge
    graph.edge_count -= 1


@kernel
def edge_between(graph: Graph, node: int, other: int) -> int:
    """The newest edge that joins two nodes, or NONE."""
    for edge, neighbour in incident(graph, node):
        if neighbour == other:
            return edge
    return NONE


@kernel
def next_in_order(graph: Graph, node: int, after: int) -> tuple[int, int]:
    """A node's lowest neighbour above `after`, as (edge, neighbour); or NONE twice."""
    best_edge = best = NONE
    for edge, neighbour in incident(graph, node):
        if neighbour > after and (best == NONE or neighbour < best):
            best_edge, best = edge, neighbour
    return best_edge, best
