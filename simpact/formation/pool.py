"""The people of one sex in a market, stored in leaves of sixteen, one to a SIMD lane.

If the sampler has a tree, the first leaves belong to it, in blocks of a few leaves. For each of up
to sixteen children, a node holds the total weight of the people below and a bounding box around
their profiles. The remaining leaves are the overflow: they hold the people who are not in the tree,
and every search reads them all.

A person's slot is leaf * 16 + lane. The parent position of a block or node is likewise the parent's
index * 16 + the lane that it has in that parent.
"""

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.lanes import (
    EXP_EXCESS,
    WIDTH,
    LaneFloats,
    LaneIndices,
    Lanes,
    exp_upper_bound,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    total,
)
from simpact.engine.records import NONE, Floats, Index, Indices, Record, Table
from simpact.engine.structs import Struct
from simpact.formation import profiles
from simpact.formation.profiles import Leaf, Profile

#: A node's log weights may be too high by up to twice this. Most small changes then stay within the
#: margin, and need not be passed up the tree.
_WEIGHT_MARGIN = 0.02
#: The most leaves in a block. Reading this many in sequence is faster than another tree level.
BLOCK = 8


class Node(Record, padded=True):
    log_weight: LaneFloats
    #: The same with each weight times exp(`Pool.eager_weight` * eagerness). This is the exact total
    #: for a searcher who is more eager than anyone below, and an upper bound for any other.
    log_eager_weight: LaneFloats
    #: A child node's index. For a block it is negative: the bitwise complement (~) of the index of
    #: its first leaf, and `leaf_count` is the number of its leaves.
    child: LaneIndices
    leaf_count: LaneIndices
    birth_low: LaneFloats
    birth_high: LaneFloats
    target_low: LaneFloats
    target_high: LaneFloats
    gap_weight_high: LaneFloats
    eagerness_low: LaneFloats
    eagerness_high: LaneFloats
    partners_low: LaneFloats
    partners_high: LaneFloats
    x_low: LaneFloats
    x_high: LaneFloats
    y_low: LaneFloats
    y_high: LaneFloats
    parent_position: Index
    child_count: Index


class Pool(Struct):
    are_women: bool
    #: How many are in the market.
    members: int
    leaves: Table[Leaf]
    leaf_parent_positions: Indices
    tree_leaves: int
    nodes: Table[Node]
    node_count: int
    #: The next free slot in the overflow leaves, and the slot at which those count as full.
    next_slot: int
    slot_limit: int
    #: Whether a pair term depends on the numbers of partners. The boxes' ranges of partners must
    #: then be kept up to date.
    tracks_partner_range: bool
    #: The weight of the lesser eagerness of a pair, where that is positive.
    eager_weight: float


@kernel
def leaf_count(pool: Pool) -> int:
    return (pool.next_slot + WIDTH - 1) // WIDTH


@kernel
def add_to_overflow(pool: Pool, who: int, profile: Profile) -> int:
    slot = pool.next_slot
    pool.next_slot += 1
    leaf = pool.leaves[slot // WIDTH]
    if slot % WIDTH == 0:
        profiles.pad(leaf, 1, profile)
    profiles.put(leaf, slot % WIDTH, who, profile)
    return slot


@kernel
def _log_total(log_weights: Floats) -> float:
    """An upper bound on ln(sum(exp)), with the margin that makes a node cover its children."""
    peak = largest(load(log_weights))
    if peak == -np.inf:
        return peak
    return peak + float(np.log(total(exp_upper_bound(load(log_weights) - peak)))) + EXP_EXCESS


@kernel(inline=True)
def _tilted(leaf: Leaf, tilt: float) -> Lanes:
    return load(leaf.log_weight) + load(leaf.eagerness) * tilt


@kernel
def _log_block_total(pool: Pool, parent: Node, lane: int, tilt: float) -> float:
    """`_log_total` for a block, with each weight times exp(tilt * eagerness)."""
    leaves, first = pool.leaves, ~parent.child[lane]
    others = range(first + 1, first + parent.leaf_count[lane])
    peaks = _tilted(leaves[first], tilt)
    for leaf in others:
        peaks = maximum(peaks, _tilted(leaves[leaf], tilt))
    peak = largest(peaks)
    if peak == -np.inf:
        return peak
    sums = exp_upper_bound(_tilted(leaves[first], tilt) - peak)
    for leaf in others:
        sums += exp_upper_bound(_tilted(leaves[leaf], tilt) - peak)
    return peak + float(np.log(total(sums))) + EXP_EXCESS


@kernel
def _cover(totals: Floats, lane: int, weight: float) -> bool:
    """Keep a lane's total just above a log weight, and say whether it had to change."""
    if weight <= totals[lane] <= weight + 2 * _WEIGHT_MARGIN:
        return False
    totals[lane] = weight + _WEIGHT_MARGIN
    return True


@kernel
def _update_weights(pool: Pool, parent: Node, lane: int) -> bool:
    """Bring a lane's weights up to date with its child, and say whether they had to change."""
    child = parent.child[lane]
    if child < 0:
        weight = eager = _log_block_total(pool, parent, lane, 0.0)
        if pool.eager_weight > 0.0:
            eager = _log_block_total(pool, parent, lane, pool.eager_weight)
    else:
        weight = eager = _log_total(pool.nodes[child].log_weight)
        if pool.eager_weight > 0.0:
            eager = _log_total(pool.nodes[child].log_eager_weight)
    return _cover(parent.log_weight, lane, weight) | _cover(parent.log_eager_weight, lane, eager)


@kernel
def _update_partner_range(pool: Pool, parent: Node, lane: int) -> bool:
    """Bring a lane's range of partners up to date, and say whether it had to change."""
    child = parent.child[lane]
    if child < 0:
        lows = highs = load(pool.leaves[~child].partners)
        for leaf in range(~child + 1, ~child + parent.leaf_count[lane]):
            lows = minimum(lows, load(pool.leaves[leaf].partners))
            highs = maximum(highs, load(pool.leaves[leaf].partners))
    else:
        lows, highs = load(pool.nodes[child].partners_low), load(pool.nodes[child].partners_high)
    low, high = smallest(lows), largest(highs)
    changed = low != parent.partners_low[lane] or high != parent.partners_high[lane]
    parent.partners_low[lane], parent.partners_high[lane] = low, high
    return bool(changed)


@kernel
def update_slot(pool: Pool, slot: int, profile: Profile) -> None:
    """Store a change of weight or partners, and pass it up the tree as far as it has an effect."""
    position = slot // WIDTH
    leaf = pool.leaves[position]
    leaf.log_weight[slot % WIDTH] = profile.log_weight
    if pool.tracks_partner_range:
        leaf.partners[slot % WIDTH] = profile.partners
    parent_position = pool.leaf_parent_positions[position] if position < pool.tree_leaves else NONE
    while parent_position != NONE:
        parent = pool.nodes[parent_position // WIDTH]
        changed = _update_weights(pool, parent, parent_position % WIDTH)
        if pool.tracks_partner_range:
            changed |= _update_partner_range(pool, parent, parent_position % WIDTH)
        parent_position = parent.parent_position if changed else NONE


@kernel(inline=True)
def _extend_range(lows: Floats, highs: Floats, lane: int, values: Floats, is_first: bool) -> None:
    """Extend one dimension of a box to contain some values. `is_first` discards its old range."""
    low, high = smallest(load(values)), largest(load(values))
    lows[lane] = low if is_first else min(low, lows[lane])
    highs[lane] = high if is_first else max(high, highs[lane])


@kernel
def _enclose_leaf(parent: Node, lane: int, leaf: Leaf, is_first: bool) -> None:
    _extend_range(parent.birth_low, parent.birth_high, lane, leaf.birth, is_first)
    _extend_range(parent.target_low, parent.target_high, lane, leaf.target, is_first)
    _extend_range(parent.eagerness_low, parent.eagerness_high, lane, leaf.eagerness, is_first)
    _extend_range(parent.x_low, parent.x_high, lane, leaf.x, is_first)
    _extend_range(parent.y_low, parent.y_high, lane, leaf.y, is_first)
    weight = largest(load(leaf.gap_weight))
    parent.gap_weight_high[lane] = weight if is_first else max(weight, parent.gap_weight_high[lane])


@kernel
def _enclose_node(parent: Node, lane: int, node: Node) -> None:
    parent.birth_low[lane] = smallest(load(node.birth_low))
    parent.birth_high[lane] = largest(load(node.birth_high))
    parent.target_low[lane] = smallest(load(node.target_low))
    parent.target_high[lane] = largest(load(node.target_high))
    parent.gap_weight_high[lane] = largest(load(node.gap_weight_high))
    parent.eagerness_low[lane] = smallest(load(node.eagerness_low))
    parent.eagerness_high[lane] = largest(load(node.eagerness_high))
    parent.x_low[lane] = smallest(load(node.x_low))
    parent.x_high[lane] = largest(load(node.x_high))
    parent.y_low[lane] = smallest(load(node.y_low))
    parent.y_high[lane] = largest(load(node.y_high))


@kernel
def _copy_first_box(node: Node, lane: int) -> None:
    node.birth_low[lane], node.birth_high[lane] = node.birth_low[0], node.birth_high[0]
    node.target_low[lane], node.target_high[lane] = node.target_low[0], node.target_high[0]
    node.gap_weight_high[lane] = node.gap_weight_high[0]
    node.eagerness_low[lane] = node.eagerness_low[0]
    node.eagerness_high[lane] = node.eagerness_high[0]
    node.partners_low[lane], node.partners_high[lane] = node.partners_low[0], node.partners_high[0]
    node.x_low[lane], node.x_high[lane] = node.x_low[0], node.x_high[0]
    node.y_low[lane], node.y_high[lane] = node.y_low[0], node.y_high[0]


@kernel
def enclose_children(pool: Pool) -> None:
    """Work out every node's weights and boxes. A child has a higher number than its parent."""
    for position in range(pool.node_count - 1, -1, -1):
        node = pool.nodes[position]
        for lane in range(WIDTH):
            child = node.child[lane]
            node.log_weight[lane] = node.log_eager_weight[lane] = -np.inf
            if lane >= node.child_count:
                _copy_first_box(node, lane)
                continue
            _update_weights(pool, node, lane)
            _update_partner_range(pool, node, lane)
            if child >= 0:
                _enclose_node(node, lane, pool.nodes[child])
            for offset in range(node.leaf_count[lane]):
                _enclose_leaf(node, lane, pool.leaves[~child + offset], offset == 0)
