"""Builds a pool's tree, so that the hazard varies little within each bounding box.

People become points whose coordinates are in units of the log hazard. As in a k-d tree, a group of
points is split at the midpoint of its longest side, which soon sets outliers apart, until a node
has sixteen children. The tree only affects speed: any grouping gives the same distribution.
"""

from typing import Annotated

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.lanes import WIDTH
from simpact.engine.records import NONE, Floats, Index, Indices, Record, Table, enlarged, new_table
from simpact.engine.structs import Struct
from simpact.formation import pool as pools
from simpact.formation import profiles
from simpact.formation.formula import Formula, role_of
from simpact.formation.pool import BLOCK, Pool
from simpact.formation.profiles import Profile

_BIRTH, _TARGET, _EAGERNESS, _PARTNERS, _X, _Y = range(6)
_AXES = 6
_Coordinates = Annotated[Floats, np.dtype((np.float64, _AXES))]
#: A group whose sides are shorter than this is split into equal numbers of whole leaves, and not at
#: the midpoint, so that its leaves are full.
_SHORT_SIDE = 0.25
#: So are the groups deeper than this, which keeps the tree within `MOST_LEVELS`.
_MAX_MIDPOINT_DEPTH = 20
MOST_LEVELS = _MAX_MIDPOINT_DEPTH + 12
#: A group of at most this many people is not halved, even if its node has lanes to spare.
_SMALL_GROUP = 4 * WIDTH
#: A `t_max` above this stops time for hardly anybody.
LIFESPAN = 120.0


class Point(Record):
    coordinates: _Coordinates


class PointGroup(Record):
    """A range of `TreeBuilder.order`, and a box around its points."""

    start: Index
    stop: Index
    depth: Index
    low: _Coordinates
    high: _Coordinates


class TreeBuilder(Struct):
    #: The people to put in the tree, their points, and the indices of those in the tree's order.
    people: Indices
    points: Table[Point]
    order: Indices
    #: The group of each node, and the parts of the node that is being divided.
    groups: Table[PointGroup]
    parts: Table[PointGroup]
    scales: Floats


def new_builder() -> TreeBuilder:
    return TreeBuilder(parts=new_table(PointGroup, WIDTH), scales=np.zeros(_AXES))


def reserve(builder: TreeBuilder, people: int, nodes: int) -> None:
    builder.people = enlarged(builder.people, people)
    builder.points = enlarged(builder.points, people)
    builder.order = enlarged(builder.order, people)
    builder.groups = enlarged(builder.groups, nodes)


@kernel
def _gap_scale(formula: Formula, women: bool) -> float:
    role = role_of(formula, women)
    return abs(role.gap_constant) + abs(role.gap_at_debut) + abs(role.numrel_gap)


@kernel
def _set_scales(scales: Floats, formula: Formula, women: bool) -> None:
    scales[_BIRTH] = _gap_scale(formula, not women) + abs(formula.beta)
    if formula.t_max < LIFESPAN:
        scales[_BIRTH] += abs(formula.mean_age + formula.beta)
    scales[_TARGET] = _gap_scale(formula, women)
    scales[_EAGERNESS] = 2 * (abs(formula.eagerness_distance) + abs(formula.eagerness_product))
    scales[_PARTNERS] = abs(formula.numrel_distance) + abs(formula.numrel_difference)
    scales[_X] = scales[_Y] = abs(formula.distance)


@kernel
def _make_points(builder: TreeBuilder, everyone: Table[Profile], count: int) -> None:
    """Make the points, and the root's group."""
    scales, root = builder.scales, builder.groups[0]
    root.start, root.stop, root.depth = 0, count, 0
    for axis in range(_AXES):
        root.low[axis], root.high[axis] = np.inf, -np.inf
    for position in range(count):
        profile, coordinates = (
            everyone[builder.people[position]],
            builder.points[position].coordinates,
        )
        coordinates[_BIRTH] = scales[_BIRTH] * profile.birth
        coordinates[_TARGET] = scales[_TARGET] * profile.target
        coordinates[_EAGERNESS] = scales[_EAGERNESS] * profile.eagerness
        coordinates[_PARTNERS] = scales[_PARTNERS] * profile.partners
        coordinates[_X] = scales[_X] * profile.x
        coordinates[_Y] = scales[_Y] * profile.y
        builder.order[position] = position
        for axis in range(_AXES):
            root.low[axis] = min(root.low[axis], coordinates[axis])
            root.high[axis] = max(root.high[axis], coordinates[axis])


@kernel
def _partition(builder: TreeBuilder, lower: PointGroup, upper: PointGroup, axis: int) -> int:
    """Partition a group at an axis's midpoint, and fit both parts' boxes along that axis.

    Returns the position in `order` at which the upper part starts.
    """
    order, points = builder.order, builder.points
    middle = 0.5 * (lower.low[axis] + lower.high[axis])
    lower_end, upper_start = -np.inf, np.inf
    border = lower.start
    for position in range(lower.start, lower.stop):
        item = order[position]
        value = points[item].coordinates[axis]
        is_lower = value < middle
        order[position] = order[border]
        order[border] = item
        border += is_lower
        lower_end = max(lower_end, value if is_lower else -np.inf)
        upper_start = min(upper_start, np.inf if is_lower else value)
    lower.high[axis], upper.low[axis] = lower_end, upper_start
    return border


@kernel
def _halve(builder: TreeBuilder, part: int, spare: int) -> None:
    """Split `parts[part]` in two, and put the upper half in `parts[spare]`."""
    lower, upper = builder.parts[part], builder.parts[spare]
    while True:
        builder.parts[spare] = lower
        axis = 0
        for other in range(1, _AXES):
            if lower.high[other] - lower.low[other] > lower.high[axis] - lower.low[axis]:
                axis = other
        side = lower.high[axis] - lower.low[axis]
        rounding = 1e-9 * abs(lower.high[axis])
        if lower.depth > _MAX_MIDPOINT_DEPTH or not _SHORT_SIDE + rounding < side < np.inf:
            leaves = (lower.stop - lower.start + WIDTH - 1) // WIDTH
            border = lower.start + leaves // 2 * WIDTH
            break
        border = _partition(builder, lower, upper, axis)
        if border == lower.start:
            builder.parts[part] = upper
        elif border < lower.stop:
            break
    lower.stop = upper.start = border


@kernel
def _divide(builder: TreeBuilder, node: int) -> int:
    """Cut a node's group into `parts`, and return their number."""
    parts = builder.parts
    parts[0] = builder.groups[node]
    parts[0].depth += 1
    for count in range(1, WIDTH):
        largest = 0
        for part in range(1, count):
            if parts[part].stop - parts[part].start > parts[largest].stop - parts[largest].start:
                largest = part
        if parts[largest].stop - parts[largest].start <= _SMALL_GROUP:
            return count
        _halve(builder, largest, count)
    return WIDTH


@kernel
def _add_leaf(builder: TreeBuilder, pool: Pool, everyone: Table[Profile], points: Indices) -> None:
    leaf = pool.leaves[pool.tree_leaves]
    pool.tree_leaves += 1
    for lane in range(len(points)):
        who = builder.people[points[lane]]
        profiles.put(leaf, lane, who, everyone[who])
    profiles.pad(leaf, len(points), everyone[leaf.who[0]])


@kernel
def build(
    builder: TreeBuilder, pool: Pool, formula: Formula, everyone: Table[Profile], count: int
) -> bool:
    """Make a tree of the first `count` of `builder.people`. False if the pool lacks capacity."""
    _set_scales(builder.scales, formula, pool.are_women)
    _make_points(builder, everyone, count)
    pool.tree_leaves, pool.node_count = 0, 1
    pool.nodes[0].parent_position = NONE
    position = 0
    while position < pool.node_count:
        leaves, nodes = pool.tree_leaves + WIDTH * BLOCK, pool.node_count + WIDTH
        if leaves > len(pool.leaves) or nodes > len(pool.nodes):
            return False
        node = pool.nodes[position]
        node.child_count = _divide(builder, position)
        for lane in range(node.child_count):
            part = builder.parts[lane]
            node.leaf_count[lane] = 0
            if part.stop - part.start <= WIDTH * BLOCK:
                node.child[lane] = ~pool.tree_leaves
                for start in range(part.start, part.stop, WIDTH):
                    node.leaf_count[lane] += 1
                    pool.leaf_parent_positions[pool.tree_leaves] = position * WIDTH + lane
                    points = builder.order[start : min(start + WIDTH, part.stop)]
                    _add_leaf(builder, pool, everyone, points)
            else:
                node.child[lane] = pool.node_count
                pool.nodes[pool.node_count].parent_position = position * WIDTH + lane
                builder.groups[pool.node_count] = part
                pool.node_count += 1
        position += 1
    pools.enclose_children(pool)
    return True
