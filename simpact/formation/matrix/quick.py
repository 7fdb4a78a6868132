"""The bound on a pair's hazard over a window, in 16-bit integers, for 32 pairs at a time.

In the usual formula, a log hazard is a weight for each of the two people, less a penalty for each
way in which they differ: age gaps, eagerness, partners and place. Weights are rounded up, and
penalties down. A birth time or a difference that is cut off at the end of its range only makes a
penalty smaller. So the result is an upper bound, and the same in a pair's row as in its column.

At 12 bytes a person, both sides of a study-sized market fit in the processor's fastest cache.
"""

import math
from typing import NamedTuple

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.shorts import (
    LARGEST,
    REACH,
    STEPS_PER_DOUBLING,
    STEPS_PER_LOG,
    STEPS_TO_ONE,
    Points,
    Shorts,
    apart,
    exponential,
    filled,
    filled_points,
    kept,
    load,
    load_points,
    maximum,
    minimum,
    minus,
    plus,
    share,
    slot_of,
)
from simpact.engine.singles import WIDTH, Singles
from simpact.engine.structs import Struct
from simpact.formation.formula import Formula
from simpact.formation.matrix.seating import Bench, Places, Side
from simpact.formation.profiles import Profile

#: The rate a year that a bound of 1 stands for, unless some hazard is huge.
USUAL_UNIT = 2.0**86
#: Bounds lie between these, which are then about 1e-12 and e^127 a year, so that their sums cannot
#: overflow.
FLOOR, CEILING = 2.0**-126, 2.0**97
_FLOOR_STEPS, _CEILING_STEPS = (
    STEPS_TO_ONE + STEPS_PER_DOUBLING * round(math.log2(bound)) for bound in (FLOOR, CEILING)
)

#: A weight of 0 is stored as this. Weights then reach from -60 to 117.
_WEIGHT_ZERO = round(60 * STEPS_PER_LOG)
#: Two weights up to this can be added.
_HEAVIEST = LARGEST // 2
#: Rounded traits can overstate each of four penalties by a step, and the distance by sqrt(2).
_MARGIN = 6
#: What two stored weights must lose to become the steps of their bound.
_ORIGIN = (
    2 * _WEIGHT_ZERO - STEPS_TO_ONE + STEPS_PER_DOUBLING * round(math.log2(USUAL_UNIT)) - _MARGIN
)
#: Birth times then reach 64 years to either side of that of someone of the middle age.
_TICKS_PER_YEAR = 512
_MIDDLE_AGE = 50.0
#: The steepest weight of an age gap that fits, about 2.8 a year.
STEEPEST_GAP = _TICKS_PER_YEAR / STEPS_PER_LOG * LARGEST / (LARGEST + 1)
_HALF_ROOT_TWO = int((LARGEST + 1) * math.sqrt(0.5))


class Basis(Struct):
    """What all the bounds of a window share."""

    start: float
    #: The most that time can add to a log hazard within the window.
    rise: float
    #: The rate a year that a bound of 1 stands for.
    unit: float
    #: Whether the formula and all the people fit. If not, bounds come from `general`.
    is_quick: bool
    has_distance: bool
    middle_x: float
    middle_y: float


class People(NamedTuple):
    """The people of a bench, or one person in every lane."""

    weight: Shorts
    partners: Points
    birth: Points
    target: Points
    gap_weight: Shorts
    eagerness: Points
    x: Points
    y: Points


class Standing(NamedTuple):
    """The two parts of a seat that depend on partners. The weight may be too high to fit."""

    weight: int
    partners: int


@kernel(inline=True)
def _cut_off(value: float) -> int:
    """Round down, into the range of a short. NaN becomes the largest."""
    return int(max(value, 0.0)) if value < LARGEST else LARGEST


@kernel(inline=True)
def _point(value: float) -> int:
    """The same for the range of a point."""
    return _cut_off(value + REACH) - REACH


@kernel(inline=True)
def standing_of(basis: Basis, formula: Formula, profile: Profile) -> Standing:
    shared = formula.baseline + formula.log_normaliser + formula.mean_age * basis.start + basis.rise
    weight = profile.log_weight - formula.eagerness_distance * profile.eagerness + 0.5 * shared
    return Standing(
        _cut_off(STEPS_PER_LOG * weight + (_WEIGHT_ZERO + 1)),
        _point(STEPS_PER_LOG * -formula.numrel_distance * profile.partners),
    )


@kernel(inline=True)
def fits(standing: Standing) -> bool:
    return standing.weight <= _HEAVIEST


@kernel(inline=True)
def set_standing(side: Side, seat: int, standing: Standing) -> None:
    bench, slot = side.benches[seat // WIDTH], slot_of(seat % WIDTH)
    bench.weight[slot], bench.partners[slot] = standing


@kernel(inline=True)
def steps_gained(side: Side, seat: int, standing: Standing) -> int:
    """The most that a new standing adds to a seat's bounds, but for `FLOOR` and `CEILING`."""
    bench, slot = side.benches[seat // WIDTH], slot_of(seat % WIDTH)
    change_in_partners = abs(standing.partners - int(bench.partners[slot]))
    return standing.weight - int(bench.weight[slot]) + change_in_partners


@kernel(inline=True)
def set_traits(basis: Basis, formula: Formula, profile: Profile, side: Side, seat: int) -> bool:
    """Fill in the rest of a seat, and say whether it fits."""
    bench, slot = side.benches[seat // WIDTH], slot_of(seat % WIDTH)
    middle_birth = basis.start - _MIDDLE_AGE
    bench.birth[slot] = _point(_TICKS_PER_YEAR * (profile.birth - middle_birth))
    bench.target[slot] = _point(_TICKS_PER_YEAR * (profile.target - middle_birth))
    bench.gap_weight[slot] = _cut_off(profile.gap_weight * (-LARGEST / STEEPEST_GAP))
    eagerness = STEPS_PER_LOG * formula.eagerness_distance * profile.eagerness
    bench.eagerness[slot] = _point(eagerness)
    is_in_range = -STEEPEST_GAP <= profile.gap_weight <= 0.0 and abs(eagerness) < REACH
    is_in_range &= basis.start <= profile.birth + formula.t_max and abs(profile.target) < np.inf
    if basis.has_distance:
        x = STEPS_PER_LOG * formula.distance * (profile.x - basis.middle_x)
        y = STEPS_PER_LOG * formula.distance * (profile.y - basis.middle_y)
        places = side.places[seat // WIDTH]
        places.x[slot], places.y[slot] = _point(x), _point(y)
        is_in_range &= abs(x) < REACH and abs(y) < REACH
    return is_in_range


@kernel(inline=True)
def everyone_on(bench: Bench, places: Places) -> People:
    return People(
        load(bench.weight),
        load_points(bench.partners),
        load_points(bench.birth),
        load_points(bench.target),
        load(bench.gap_weight),
        load_points(bench.eagerness),
        load_points(places.x),
        load_points(places.y),
    )


@kernel(inline=True)
def person_in(side: Side, seat: int) -> People:
    bench, places = side.benches[seat // WIDTH], side.places[seat // WIDTH]
    slot = slot_of(seat % WIDTH)
    return People(
        filled(bench.weight[slot]),
        filled_points(bench.partners[slot]),
        filled_points(bench.birth[slot]),
        filled_points(bench.target[slot]),
        filled(bench.gap_weight[slot]),
        filled_points(bench.eagerness[slot]),
        filled_points(places.x[slot]),
        filled_points(places.y[slot]),
    )


@kernel(inline=True)
def lasting_penalty(men: People, women: People, has_distance: bool) -> Shorts:
    """The penalties that do not depend on partners.

    Men come first in a column too, as `apart` can be a step less the other way round.
    """
    his_gap = share(apart(women.birth, men.target), men.gap_weight)
    her_gap = share(apart(men.birth, women.target), women.gap_weight)
    penalty = plus(plus(his_gap, her_gap), apart(men.eagerness, women.eagerness))
    if has_distance:
        # An octagon in place of the circle, which makes a distance up to 8% too short.
        east, north = apart(men.x, women.x), apart(men.y, women.y)
        diagonal = share(plus(east, north), filled(_HALF_ROOT_TWO))
        penalty = plus(penalty, maximum(maximum(east, north), diagonal))
    return plus(penalty, filled(_ORIGIN))


@kernel(inline=True)
def bounds(men: People, women: People, penalty: Shorts, lanes: int) -> Singles:
    """The bound of the pair in each of these lanes, in the usual unit; and 0 in the others."""
    steps = minus(plus(men.weight, women.weight), penalty)
    steps = minus(steps, apart(men.partners, women.partners))
    steps = maximum(minimum(steps, filled(_CEILING_STEPS)), filled(_FLOOR_STEPS))
    return exponential(kept(steps, lanes))
