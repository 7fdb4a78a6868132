"""Transmission trees and networks, as other libraries read them."""

import dendropy
import networkx as nx
import numpy as np
import pytest

import simpact
from simpact.analysis.trees import Infections, newick


def test_the_edge_table(tiny):
    assert tiny.transmissions().to_numpy().tolist() == [
        [1, -1, 1, "seed", 1, 0, 3, "treatment"],
        [2, 1, 3, "partner", 1, 1, 10, "end"],
        [3, 1, 4, "partner", 1, 1, 7, "treatment"],
        [6, 2, 6, "partner", 1, 2, 10, "end"],
        [7, 2, 7, "mother", 1, 2, 10, "end"],
    ]
    assert tiny.transmissions(6, sampling="diagnosis").sampling_time.tolist() == [2.5, 5, 6, 6]
    assert tiny.transmissions(sampling=None).sampled_at[2] == "death"
    assert tiny.transmissions(0.5).empty


def test_newick_by_hand(tiny):
    """Person 1 is sampled at 2.5, and goes on to infect persons 2 and 3 at times 3 and 4."""
    assert tiny.newick(5.5, sampling="diagnosis") == {1: "(1|2.5:0,(2|5:2,3|5.5:2.5):0.5):1.5;"}
    assert tiny.newick(2) == {1: "(1|2:1);"}
    assert tiny.newick(0.5) == {}


def test_dendropy_reads_every_tree(in_memory):
    table = in_memory.transmissions().set_index("person")
    after_sampling = 0
    for seed, text in in_memory.newick().items():
        tree = dendropy.Tree.get(data=text, schema="newick", rooting="force-rooted")
        members = table[table.tree == seed]
        for node in tree.preorder_node_iter():
            start = node.parent_node.time if node.parent_node else table.time[seed]
            if len(members) == 1 and not node.parent_node:
                assert (len(node.child_nodes()), node.edge_length) == (1, None)
                node.time = start
                continue
            node.time = start + node.edge_length
            assert node.edge_length >= 0
            assert len(node.child_nodes()) in (0, 2)
        tips = {int(tip.taxon.label.split("|")[0]): tip for tip in tree.leaf_node_iter()}
        assert tips.keys() == set(members.index)
        for person, row in members.iterrows():
            assert tips[person].time == pytest.approx(row.sampling_time)
            assert float(tips[person].taxon.label.split("|")[1]) == row.sampling_time
            if person != seed:
                donors = {tips[row.infector], *tips[row.infector].ancestor_iter()}
                split = next(node for node in tips[person].ancestor_iter() if node in donors)
                sampled = table.sampling_time[row.infector]
                assert split.time == pytest.approx(min(row.time, sampled))
                assert row.generation == table.generation[row.infector] + 1
                after_sampling += sampled < row.time
    assert after_sampling > 0


def test_a_chain_deeper_than_pythons_stack():
    people = np.arange(1, 5001)
    infectors = np.where(people > 1, people - 1, -1)
    chain = Infections(people, infectors, 1.0 * people, None, None, None, people + 2.0, None)
    assert newick(chain)[1].count("|") == 5000


def test_the_network_by_hand(tiny):
    assert set(tiny.network(4)) == {1, 2, 3, 4, 6, 8}
    assert set(tiny.network(4).edges) == {(1, 3), (3, 4)}
    recent = tiny.network(6, recall=2)
    assert recent.edges[1, 2] == {"met": 1, "current": True}
    assert recent.edges[3, 4] == {"met": 0.5, "current": False}
    assert recent.nodes[4] == {"sex": "man", "age": 30, "alive": False, "hiv": False, "hsv2": False}


def test_graphml(in_memory, tmp_path):
    path = in_memory.write_graphml(tmp_path / "network.graphml", 8)
    graph, again = in_memory.network(8), nx.read_graphml(path, node_type=int)
    assert (again.nodes, again.adj) == (graph.nodes, graph.adj)
    degrees = in_memory.degree_distribution(8, ages=None)
    assert nx.degree_histogram(again)[1:] == degrees.people.tolist()[1:]
    content = path.read_bytes()
    with pytest.raises(simpact.ConfigError, match="already exists"):
        in_memory.write_graphml(path, 9)
    assert path.read_bytes() == content
