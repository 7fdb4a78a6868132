"""The bound on a pair's hazard over a window, in 16-bit integers, for 32 pairs at a time.

In the usual formula, a log hazard is a weight for each of the two people, less a penalty for each
way in which they differ: age gaps, eagerness, partners and place. Weights are rounded up, and
penalties down. A birth time that is cut off at the end of its range only makes a penalty smaller.
So the result is an upper bound, and it is the same in a pair's row as in its column.

At 12 bytes a person, both sides of a study-sized market fit in the processor's fastest cache.
"""

import math
from typing import NamedTuple

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.shorts import (
    LARGEST,
    STEPS_PER_DOUBLING,
    STEPS_PER_LOG,
    STEPS_TO_ONE,
    Shorts,
    apart,
    exponential,
    filled,
    kept,
    load,
    maximum,
    minimum,
    minus,
    plus,
    share,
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

_MIDDLE = 2**15
#: A weight of 0 is stored as this. Weights then reach from -60 to 117.
_WEIGHT_ZERO = round(60 * STEPS_PER_LOG)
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
    partners: Shorts
    birth: Shorts
    target: Shorts
    gap_weight: Shorts
    eagerness: Shorts
    x: Shorts
    y: Shorts


class Standing(NamedTuple):
    """The two parts of a seat that depend on partners. The weight may be too high to fit."""

    weight: int
    partners: int


@kernel(inline=True)
def _cut_off(value: float) -> int:
    """Round down, into the range of a short. NaN becomes the largest."""
    return int(max(value, 0.0)) if value < LARGEST else LARGEST


@kernel(inline=True)
def standing_of(basis: Basis, formula: Formula, profile: Profile) -> Standing:
    shared = formula.baseline + formula.log_normaliser + formula.mean_age * basis.start + basis.rise
    weight = profile.log_weight - formula.eagerness_distance * profile.eagerness + 0.5 * shared
    return Standing(
        _cut_off(STEPS_PER_LOG * weight + (_WEIGHT_ZERO + 1)),
        _cut_off(STEPS_PER_LOG * -formula.numrel_distance * profile.partners),
    )


@kernel(inline=True)
def set_standing(side: Side, seat: int, standing: Standing) -> bool:
    """Says whether it fits."""
    bench, lane = side.benches[seat // WIDTH], seat % WIDTH
    bench.weight[lane], bench.partners[lane] = standing
    return standing.weight < _MIDDLE


@kernel(inline=True)
def set_traits(basis: Basis, formula: Formula, profile: Profile, side: Side, seat: int) -> bool:
    """Fill in the rest of a seat, and say whether it fits."""
    bench, lane = side.benches[seat // WIDTH], seat % WIDTH
    middle_birth = basis.start - _MIDDLE_AGE
    bench.birth[lane] = _cut_off(_TICKS_PER_YEAR * (profile.birth - middle_birth) + _MIDDLE)
    bench.target[lane] = _cut_off(_TICKS_PER_YEAR * (profile.target - middle_birth) + _MIDDLE)
    bench.gap_weight[lane] = _cut_off(profile.gap_weight * (-LARGEST / STEEPEST_GAP))
    eagerness = STEPS_PER_LOG * formula.eagerness_distance * profile.eagerness
    bench.eagerness[lane] = _cut_off(eagerness + _MIDDLE)
    fits = -STEEPEST_GAP <= profile.gap_weight <= 0.0 and abs(eagerness) < _MIDDLE
    fits &= basis.start <= profile.birth + formula.t_max and abs(profile.target) < np.inf
    if basis.has_distance:
        x = STEPS_PER_LOG * formula.distance * (profile.x - basis.middle_x)
        y = STEPS_PER_LOG * formula.distance * (profile.y - basis.middle_y)
        places = side.places[seat // WIDTH]
        places.x[lane], places.y[lane] = _cut_off(x + _MIDDLE), _cut_off(y + _MIDDLE)
        fits &= abs(x) < _MIDDLE and abs(y) < _MIDDLE
    return fits


@kernel(inline=True)
def everyone_on(bench: Bench, places: Places) -> People:
    return People(
        load(bench.weight),
        load(bench.partners),
        load(bench.birth),
        load(bench.target),
        load(bench.gap_weight),
        load(bench.eagerness),
        load(places.x),
        load(places.y),
    )


@kernel(inline=True)
def person_in(side: Side, seat: int) -> People:
    bench, places, lane = side.benches[seat // WIDTH], side.places[seat // WIDTH], seat % WIDTH
    return People(
        filled(bench.weight[lane]),
        filled(bench.partners[lane]),
        filled(bench.birth[lane]),
        filled(bench.target[lane]),
        filled(bench.gap_weight[lane]),
        filled(bench.eagerness[lane]),
        filled(places.x[lane]),
        filled(places.y[lane]),
    )


@kernel(inline=True)
def lasting_penalty(own: People, others: People, has_distance: bool) -> Shorts:
    """The penalties that do not depend on partners."""
    own_gap = share(apart(others.birth, own.target), own.gap_weight)
    other_gap = share(apart(own.birth, others.target), others.gap_weight)
    penalty = plus(plus(own_gap, other_gap), apart(own.eagerness, others.eagerness))
    if has_distance:
        # An octagon in place of the circle, which makes a distance up to 8% too short.
        east, north = apart(own.x, others.x), apart(own.y, others.y)
        diagonal = share(plus(east, north), filled(_HALF_ROOT_TWO))
        penalty = plus(penalty, maximum(maximum(east, north), diagonal))
    return plus(penalty, filled(_ORIGIN))


@kernel(inline=True)
def bounds(
    weight: Shorts, partners: Shorts, others: People, penalty: Shorts, lanes: int
) -> Singles:
    """One person's bounds with others, in the usual unit, and 0 outside these lanes."""
    steps = minus(minus(plus(weight, others.weight), penalty), apart(partners, others.partners))
    steps = maximum(minimum(steps, filled(_CEILING_STEPS)), filled(_FLOOR_STEPS))
    return exponential(kept(steps, lanes))
