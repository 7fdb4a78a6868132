import numpy as np

from simpact.engine import graph
from simpact.engine.graph import Graph
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE


@kernel
def fill(network, node, edges, neighbours):
    count = 0
    for edge, neighbour in graph.incident(network, node):
        edges[count], neighbours[count] = edge, neighbour
        count += 1
    return count


def links_of(network, node):
    found = np.zeros((2, network.edge_count), np.int64)
    edges, neighbours = found[:, : fill(network, node, *found)].tolist()
    assert neighbours == list(graph.neighbours(network, node))
    return zip(edges, neighbours, strict=True)


def neighbours_in_order(network, node):
    neighbour = NONE
    while (neighbour := graph.next_in_order(network, node, neighbour)[1]) != NONE:
        yield neighbour


def test_a_growing_graph_against_a_dict_of_edges():
    chance, network, edges, most = np.random.default_rng(1), Graph(), {}, 0
    for step in range(600):
        nodes = 3 + step // 60
        graph.reserve(network, nodes, len(edges) + 1)
        pair = tuple(chance.choice(nodes, 2, replace=False).tolist())
        known = [edge for edge, ends in edges.items() if set(ends) == set(pair)]
        if known:
            assert graph.ends(network, known[0]) == edges.pop(known[0])
            graph.remove_edge(network, known[0])
        else:
            edges[graph.add_edge(network, *pair)] = pair
        most = max(most, len(edges))
        assert (network.edge_count, network.used) == (len(edges), most)
        for node in pair:
            expected = [(edge, sum(ends) - node) for edge, ends in edges.items() if node in ends]
            assert sorted(links_of(network, node)) == sorted(expected)
            assert list(neighbours_in_order(network, node)) == sorted(n for _, n in expected)
