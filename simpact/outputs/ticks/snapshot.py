"""The networks at the end of a tick, as objects of R's `network` package."""

import numpy as np

from simpact.engine.graph import Graph, incident
from simpact.engine.kernel import kernel
from simpact.engine.records import Floats, Indices, columns
from simpact.outputs.ticks import rds
from simpact.outputs.ticks.replay import Replay, cd4_count, infectivity

_OFF_IN_A_SIMPLE_GRAPH = ("directed", "hyper", "loops", "multiple", "bipartite")


@kernel
def _examine(replay: Replay, people: Indices, time: float, cd4: Floats, hazards: Floats) -> None:
    """Fill in the CD4 count and the infectivity of those who have HIV."""
    for place in range(len(people)):
        if replay.statuses[people[place]].is_infected:
            cd4[place] = cd4_count(replay, people[place], time)
            hazards[place] = infectivity(replay, people[place])


def vertices(replay: Replay, living: Indices, time: float, healthy_cd4: Floats) -> bytes:
    """The list of the attributes of each of the living."""
    people, status = columns(replay.people), columns(replay.statuses)[living]
    birth_time = people["birth_time"][living]
    cd4, hazards = healthy_cd4.copy(), np.zeros(len(living))
    _examine(replay, living, time, cd4, hazards)
    infection_tick, art_tick = (
        status[name].astype(float) for name in ("infection_tick", "art_start_tick")
    )
    of_everyone = {
        "na": np.zeros(len(living), bool),
        "vertex.names": np.arange(1, len(living) + 1),
        "c++_id": living + 1,
        "age": time - birth_time,
        "cd4.count.today": cd4,
        "circum.status": status["is_circumcised"],
        "gender": people["is_woman"][living].astype(int),
        "prep.status": status["is_on_prep"],
    }
    with_hiv = of_everyone | {
        "infectivity": hazards,
        "art.covered": status["was_diagnosed"],
        "art.status": status["is_on_art"],
        "inf.status": status["is_infected"],
        "time.since.infection": replay.tick - infection_tick,
        "time.of.infection": infection_tick,
        "age.at.infection": people["infection_time"][living] - birth_time,
        "viral.load.today": status["viral_load"],
    }
    on_art = with_hiv | {
        "time.since.art.initiation": replay.tick - art_tick,
        "time.of.art.initiation": art_tick,
        "vl.art.traj.slope": status["load_before_art"] - status["load_after_art"],
        "cd4_at_art_init": status["cd4_before_art"],
        "vl.at.art.initiation": status["load_before_art"],
    }
    lists = np.empty(len(living), object)
    for attributes, group in (
        (of_everyone, ~status["is_infected"]),
        (with_hiv, status["is_infected"] & ~status["is_on_art"]),
        (on_art, status["is_on_art"]),
    ):
        fields = {name: values[group] for name, values in attributes.items()}
        lists[group] = np.array(rds.named_lists(int(group.sum()), fields), object)
    return rds.plain_list(lists.tolist())


@kernel
def _list_edges(edges: Graph, living: Indices, lower: Indices, higher: Indices) -> None:
    """Fill in the two people of each edge."""
    count = 0
    for place in range(len(living)):
        for _, partner in incident(edges, living[place]):
            if partner > living[place]:
                lower[count], higher[count] = living[place], partner
                count += 1


def _edges_of_each(ends: Indices, size: int) -> bytes:
    """For each vertex, the numbers of the edges that have it as this one of their ends."""
    numbers = np.argsort(ends, kind="stable") + 1
    return rds.plain_list(rds.vectors(numbers, np.bincount(ends, minlength=size)))


def network(edges: Graph, living: Indices, attributes: bytes) -> bytes:
    """The `network` object, given the `vertices`. R counts vertices and edges from 1."""
    ends = np.empty((2, edges.edge_count), np.int32)
    _list_edges(edges, living, ends[0], ends[1])
    tails, heads = np.searchsorted(living, ends).astype(np.int32)
    settings = {
        "n": rds.scalar(len(living)),
        **dict.fromkeys(_OFF_IN_A_SIMPLE_GRAPH, rds.scalar(False)),
        "mnext": rds.scalar(edges.edge_count + 1),
    }
    is_known = rds.named_list({"na": rds.scalar(False)})
    edge_lists = rds.named_lists(len(tails), {"atl": is_known, "inl": heads + 1, "outl": tails + 1})
    elements = {
        "gal": rds.named_list(settings),
        "val": attributes,
        "oel": _edges_of_each(tails, len(living)),
        "iel": _edges_of_each(heads, len(living)),
        "mel": rds.plain_list(edge_lists),
    }
    return rds.named_list(elements, "network")
