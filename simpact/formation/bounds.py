"""Upper bounds on one person's hazards with others, from now until the end of the window.

For a leaf, the bound is the formula itself, for sixteen people in SIMD lanes, plus the most that it
can rise in the rest of the window. For a node it is the same in interval arithmetic: each term
takes the highest value that it has anywhere in a child's bounding box. A smaller box therefore
never has a higher bound.
"""

from simpact.engine.kernel import kernel
from simpact.engine.lanes import Lanes, exp_upper_bound, load, maximum, minimum, square_root
from simpact.engine.structs import Struct
from simpact.formation.formula import Formula, gap_drift, role_of
from simpact.formation.pool import Node
from simpact.formation.profiles import Leaf, Profile


class Terms(Struct):
    """The coefficients of the pair terms, for one searcher at one time."""

    #: The part of the log hazard that is the same for all of the searcher's candidates.
    base: float
    has_gaps: bool
    #: The usual case, which needs fewer terms: there is no `beta` or `numrel_gap`, an age gap never
    #: raises the hazard, and nobody is past `t_max`.
    is_fast_path: bool
    #: The log hazard changes by `slope` a year. The time that counts is `elapsed` since the start
    #: of the window, or the older person's birth time plus `stop_offset` if that is less, because
    #: time stops for a pair at `t_max`.
    slope: float
    elapsed: float
    stop_offset: float
    #: The weight of the later birth time.
    later_birth: float
    #: How fast each person's target, the birth time of their ideal partner, changes with time.
    own_drift: float
    other_drift: float
    #: The weights of P * (the partner's birth time - target), where P is the number of partners.
    #: The searcher's own P is already multiplied in.
    own_partner_gap: float
    other_partner_gap: float
    partner_distance: float
    lesser_eagerness: float
    eagerness_product: float
    distance: float


@kernel
def set_searcher(
    terms: Terms, formula: Formula, own: Profile, is_woman: bool, seeks_women: bool
) -> None:
    """Set the terms for the person who searches. Call `set_time` next."""
    own_role, other_role = role_of(formula, is_woman), role_of(formula, seeks_women)
    terms.base = formula.baseline + formula.log_normaliser + own.log_weight
    terms.slope = formula.mean_age + formula.beta
    terms.later_birth = -formula.beta
    terms.own_drift = own_role.direction * gap_drift(formula, own_role)
    terms.other_drift = other_role.direction * gap_drift(formula, other_role)
    terms.own_partner_gap = own_role.direction * own_role.numrel_gap * own.partners
    terms.other_partner_gap = other_role.direction * other_role.numrel_gap
    # The sign of `numrel_difference` depends on which of two men is first in the pair. That is not
    # known here, so take the sign that gives the higher hazard.
    terms.partner_distance = formula.numrel_distance + abs(formula.numrel_difference)
    terms.lesser_eagerness = -2.0 * formula.eagerness_distance
    terms.eagerness_product = formula.eagerness_product
    terms.distance = formula.distance
    terms.has_gaps, terms.is_fast_path = False, formula.beta == 0.0
    for role in (own_role, other_role):
        terms.has_gaps |= (role.gap_constant != 0.0) | (role.gap_at_debut != 0.0)
        terms.is_fast_path &= (max(role.gap_constant, role.gap_at_debut) <= 0) & (
            role.numrel_gap == 0
        )


@kernel
def set_time(
    terms: Terms, formula: Formula, window_start: float, now: float, earliest_birth: float
) -> None:
    terms.elapsed = now - window_start
    terms.stop_offset = formula.t_max - window_start
    terms.is_fast_path &= now <= earliest_birth + formula.t_max
    terms.base += terms.slope * (now if terms.is_fast_path else window_start)
    terms.base -= formula.beta * formula.debut_age


@kernel(inline=True)
def _elapsed(terms: Terms, own: Profile, birth: Lanes) -> Lanes:
    return minimum(minimum(birth, own.birth) + terms.stop_offset, terms.elapsed)


@kernel(inline=True)
def leaf_rates(terms: Terms, own: Profile, leaf: Leaf) -> Lanes:
    """An upper bound on the searcher's hazard with each person in a leaf."""
    log_rate = load(leaf.log_weight) + terms.base
    if terms.is_fast_path:
        if terms.has_gaps:
            own_gap = load(leaf.birth) - (own.target + terms.elapsed * terms.own_drift)
            other_gap = load(leaf.target) - (own.birth - terms.elapsed * terms.other_drift)
            log_rate += abs(own_gap) * own.gap_weight + abs(other_gap) * load(leaf.gap_weight)
    else:
        birth = load(leaf.birth)
        elapsed = _elapsed(terms, own, birth)
        own_gap = birth - own.target - elapsed * terms.own_drift
        other_gap = own.birth - load(leaf.target) - elapsed * terms.other_drift
        log_rate += elapsed * terms.slope + maximum(birth, own.birth) * terms.later_birth
        log_rate += abs(own_gap) * own.gap_weight + abs(other_gap) * load(leaf.gap_weight)
        if terms.own_partner_gap != 0.0 or terms.other_partner_gap != 0.0:
            log_rate += own_gap * terms.own_partner_gap
            log_rate += other_gap * load(leaf.partners) * terms.other_partner_gap
    if terms.partner_distance != 0.0:
        log_rate += abs(load(leaf.partners) - own.partners) * terms.partner_distance
    if terms.lesser_eagerness != 0.0:
        log_rate += minimum(load(leaf.eagerness), own.eagerness) * terms.lesser_eagerness
    if terms.eagerness_product != 0.0:
        eagerness = load(leaf.eagerness)
        weight = (eagerness + own.eagerness) * terms.eagerness_product
        log_rate += abs(eagerness - own.eagerness) * weight
    if terms.distance != 0.0:
        east, north = load(leaf.x) - own.x, load(leaf.y) - own.y
        log_rate += square_root(east * east + north * north) * terms.distance
    return exp_upper_bound(log_rate)


@kernel(inline=True)
def _max_product(factor: float | Lanes, low: Lanes, high: Lanes) -> Lanes:
    """The maximum of factor * v, for v between low and high."""
    return maximum(low * factor, high * factor)


@kernel(inline=True)
def _min_product(factor: float, low: Lanes, high: Lanes) -> Lanes:
    return minimum(low * factor, high * factor)


@kernel(inline=True)
def _min_abs(low: Lanes, high: Lanes) -> Lanes:
    """The minimum of |v|, for v between low and high."""
    return maximum(maximum(low, 0.0 - high), 0.0)


@kernel(inline=True)
def _max_abs(low: Lanes, high: Lanes) -> Lanes:
    return maximum(0.0 - low, high)


@kernel(inline=True)
def _max_abs_product(factor: float | Lanes, low: Lanes, high: Lanes) -> Lanes:
    """The maximum of factor * |v|, for v between low and high."""
    return _max_product(factor, _min_abs(low, high), _max_abs(low, high))


@kernel(inline=True)
def _distance_to(point: float, low: Lanes, high: Lanes) -> Lanes:
    return maximum(maximum(low - point, point - high), 0.0)


@kernel(inline=True)
def _max_gap_terms(terms: Terms, own: Profile, node: Node) -> Lanes:
    sought_birth = own.target + terms.elapsed * terms.own_drift
    sought_target = own.birth - terms.elapsed * terms.other_drift
    own_gap = _distance_to(sought_birth, load(node.birth_low), load(node.birth_high))
    other_gap = _distance_to(sought_target, load(node.target_low), load(node.target_high))
    return own_gap * own.gap_weight + other_gap * load(node.gap_weight_high)


@kernel(inline=True)
def _max_age_terms(terms: Terms, own: Profile, node: Node) -> Lanes:
    oldest, youngest = load(node.birth_low), load(node.birth_high)
    early, late = _elapsed(terms, own, oldest), _elapsed(terms, own, youngest)
    own_low = oldest - own.target - _max_product(terms.own_drift, early, late)
    own_high = youngest - own.target - _min_product(terms.own_drift, early, late)
    other_low = own.birth - load(node.target_high) - _max_product(terms.other_drift, early, late)
    other_high = own.birth - load(node.target_low) - _min_product(terms.other_drift, early, late)
    highest = (
        _max_product(terms.slope, early, late)
        + _max_product(terms.later_birth, maximum(oldest, own.birth), maximum(youngest, own.birth))
        + _max_abs_product(own.gap_weight, own_low, own_high)
        + _max_abs_product(load(node.gap_weight_high), other_low, other_high)
    )
    if terms.own_partner_gap != 0.0 or terms.other_partner_gap != 0.0:
        per_partner = _max_product(terms.other_partner_gap, other_low, other_high)
        highest += _max_product(per_partner, load(node.partners_low), load(node.partners_high))
        highest += _max_product(terms.own_partner_gap, own_low, own_high)
    return highest


@kernel(inline=True)
def _max_distance_term(terms: Terms, own: Profile, node: Node) -> Lanes:
    west, east = load(node.x_low) - own.x, load(node.x_high) - own.x
    south, north = load(node.y_low) - own.y, load(node.y_high) - own.y
    if terms.distance < 0.0:
        across, along = _min_abs(west, east), _min_abs(south, north)
    else:
        across, along = _max_abs(west, east), _max_abs(south, north)
    return square_root(across * across + along * along) * terms.distance


@kernel(inline=True)
def node_rates(terms: Terms, own: Profile, node: Node) -> Lanes:
    """For each child of a node, an upper bound on the sum of the `leaf_rates` below it."""
    log_rate = load(node.log_weight)
    if terms.lesser_eagerness > 0.0:
        lesser = minimum(load(node.eagerness_high), own.eagerness)
        log_rate = minimum(log_rate + lesser * terms.lesser_eagerness, load(node.log_eager_weight))
    elif terms.lesser_eagerness < 0.0:
        log_rate += minimum(load(node.eagerness_low), own.eagerness) * terms.lesser_eagerness
    log_rate += terms.base
    if not terms.is_fast_path:
        log_rate += _max_age_terms(terms, own, node)
    elif terms.has_gaps:
        log_rate += _max_gap_terms(terms, own, node)
    if terms.partner_distance != 0.0:
        low, high = load(node.partners_low) - own.partners, load(node.partners_high) - own.partners
        log_rate += _max_abs_product(terms.partner_distance, low, high)
    if terms.eagerness_product != 0.0:
        low, high = load(node.eagerness_low), load(node.eagerness_high)
        weight = _max_product(terms.eagerness_product, low + own.eagerness, high + own.eagerness)
        log_rate += _max_abs_product(weight, low - own.eagerness, high - own.eagerness)
    if terms.distance != 0.0:
        log_rate += _max_distance_term(terms, own, node)
    return exp_upper_bound(log_rate)
