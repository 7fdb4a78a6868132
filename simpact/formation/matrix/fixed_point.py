"""An upper bound on a pair's hazard over a window, in 16-bit fixed point, for 32 pairs at a time.

In the usual formula, a log hazard is a weight for each of the two people, less a penalty for each
way in which they differ: age gaps, eagerness, partners and location. Logarithms are counted in
steps of 1 / `STEPS_PER_LOG`. Weights are rounded up, and penalties down. Clamping a birth time or a
difference to its range only makes a penalty smaller. So the result is an upper bound, and it is the
same in a pair's row as in its column.

At 12 bytes a person, both sides of a study-sized market fit in the processor's L1 cache.
"""

import math
from typing import NamedTuple

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.shorts import (
    LARGEST,
    SIGNED_LIMIT,
    STEPS_PER_DOUBLING,
    STEPS_PER_LOG,
    STEPS_TO_ONE,
    Shorts,
    SignedShorts,
    absolute_difference,
    exponential,
    filled,
    filled_signed,
    index_of_lane,
    load,
    load_signed,
    masked,
    maximum,
    minimum,
    multiply_high,
    saturating_add,
    saturating_subtract,
)
from simpact.engine.singles import WIDTH, Singles
from simpact.engine.structs import Struct
from simpact.formation.formula import Formula
from simpact.formation.matrix.layout import Chunk, Locations, Side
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
#: The sum of two weights up to this fits in 16 bits.
_MAX_WEIGHT = LARGEST // 2
#: Rounded traits can overstate each of four penalties by a step, and the distance by sqrt(2).
_MARGIN = 6
#: Subtract this from the sum of two stored weights to get the argument of `exponential`.
_ORIGIN = (
    2 * _WEIGHT_ZERO - STEPS_TO_ONE + STEPS_PER_DOUBLING * round(math.log2(USUAL_UNIT)) - _MARGIN
)
#: Birth times are stored in ticks, relative to that of someone aged `_MIDDLE_AGE`. In 16 bits they
#: reach 64 years to either side.
_TICKS_PER_YEAR = 512
_MIDDLE_AGE = 50.0
#: The steepest weight of an age gap that fits, about 2.8 a year.
STEEPEST_GAP = _TICKS_PER_YEAR / STEPS_PER_LOG * LARGEST / (LARGEST + 1)
_HALF_ROOT_TWO = int((LARGEST + 1) * math.sqrt(0.5))


class MatrixWindow(Struct):
    """The values that all the bounds of one window share."""

    start: float
    #: The most that time can add to a log hazard within the window.
    rise: float
    #: The rate a year that a bound of 1 stands for.
    unit: float
    #: Whether the formula and all the people fit. If not, bounds come from `double_precision`.
    is_fixed_point: bool
    has_distance: bool
    middle_x: float
    middle_y: float


class TraitVectors(NamedTuple):
    """The people of a chunk, one to a SIMD lane; or one person, repeated in every lane."""

    weight: Shorts
    partners: SignedShorts
    birth: SignedShorts
    target: SignedShorts
    gap_weight: Shorts
    eagerness: SignedShorts
    x: SignedShorts
    y: SignedShorts


class PartnerTerms(NamedTuple):
    """The two values of a slot that change with the person's number of partners.

    The weight may be too high for fixed point: see `fits`.
    """

    weight: int
    partners: int


@kernel(inline=True)
def _clamp(value: float) -> int:
    """Round down, and clamp to the unsigned 16-bit range. NaN becomes the largest value."""
    return int(max(value, 0.0)) if value < LARGEST else LARGEST


@kernel(inline=True)
def _clamp_signed(value: float) -> int:
    """The same for the signed 16-bit range."""
    return _clamp(value + SIGNED_LIMIT) - SIGNED_LIMIT


@kernel(inline=True)
def partner_terms_of(window: MatrixWindow, formula: Formula, profile: Profile) -> PartnerTerms:
    shared = (
        formula.baseline + formula.log_normaliser + formula.mean_age * window.start + window.rise
    )
    weight = profile.log_weight - formula.eagerness_distance * profile.eagerness + 0.5 * shared
    return PartnerTerms(
        _clamp(STEPS_PER_LOG * weight + (_WEIGHT_ZERO + 1)),
        _clamp_signed(STEPS_PER_LOG * -formula.numrel_distance * profile.partners),
    )


@kernel(inline=True)
def fits(partner_terms: PartnerTerms) -> bool:
    return partner_terms.weight <= _MAX_WEIGHT


@kernel(inline=True)
def set_partner_terms(side: Side, slot: int, partner_terms: PartnerTerms) -> None:
    chunk, index = side.chunks[slot // WIDTH], index_of_lane(slot % WIDTH)
    chunk.weight[index], chunk.partners[index] = partner_terms


@kernel(inline=True)
def max_increase(side: Side, slot: int, partner_terms: PartnerTerms) -> int:
    """The most steps that new partner terms add to a slot's bounds, before those are clamped."""
    chunk, index = side.chunks[slot // WIDTH], index_of_lane(slot % WIDTH)
    change_in_partners = abs(partner_terms.partners - int(chunk.partners[index]))
    return partner_terms.weight - int(chunk.weight[index]) + change_in_partners


@kernel(inline=True)
def set_traits(
    window: MatrixWindow, formula: Formula, profile: Profile, side: Side, slot: int
) -> bool:
    """Store the values of a slot that do not depend on partners, and say whether they fit."""
    chunk, index = side.chunks[slot // WIDTH], index_of_lane(slot % WIDTH)
    middle_birth = window.start - _MIDDLE_AGE
    chunk.birth[index] = _clamp_signed(_TICKS_PER_YEAR * (profile.birth - middle_birth))
    chunk.target[index] = _clamp_signed(_TICKS_PER_YEAR * (profile.target - middle_birth))
    chunk.gap_weight[index] = _clamp(profile.gap_weight * (-LARGEST / STEEPEST_GAP))
    eagerness = STEPS_PER_LOG * formula.eagerness_distance * profile.eagerness
    chunk.eagerness[index] = _clamp_signed(eagerness)
    is_in_range = -STEEPEST_GAP <= profile.gap_weight <= 0.0 and abs(eagerness) < SIGNED_LIMIT
    is_in_range &= window.start <= profile.birth + formula.t_max and abs(profile.target) < np.inf
    if window.has_distance:
        x = STEPS_PER_LOG * formula.distance * (profile.x - window.middle_x)
        y = STEPS_PER_LOG * formula.distance * (profile.y - window.middle_y)
        locations = side.locations[slot // WIDTH]
        locations.x[index], locations.y[index] = _clamp_signed(x), _clamp_signed(y)
        is_in_range &= abs(x) < SIGNED_LIMIT and abs(y) < SIGNED_LIMIT
    return is_in_range


@kernel(inline=True)
def load_chunk(chunk: Chunk, locations: Locations) -> TraitVectors:
    return TraitVectors(
        load(chunk.weight),
        load_signed(chunk.partners),
        load_signed(chunk.birth),
        load_signed(chunk.target),
        load(chunk.gap_weight),
        load_signed(chunk.eagerness),
        load_signed(locations.x),
        load_signed(locations.y),
    )


@kernel(inline=True)
def broadcast_slot(side: Side, slot: int) -> TraitVectors:
    chunk, locations = side.chunks[slot // WIDTH], side.locations[slot // WIDTH]
    index = index_of_lane(slot % WIDTH)
    return TraitVectors(
        filled(chunk.weight[index]),
        filled_signed(chunk.partners[index]),
        filled_signed(chunk.birth[index]),
        filled_signed(chunk.target[index]),
        filled(chunk.gap_weight[index]),
        filled_signed(chunk.eagerness[index]),
        filled_signed(locations.x[index]),
        filled_signed(locations.y[index]),
    )


@kernel(inline=True)
def trait_penalty(men: TraitVectors, women: TraitVectors, has_distance: bool) -> Shorts:
    """The sum of the penalties that do not depend on partners, plus `_ORIGIN`.

    Pass the men first for a column as well as for a row. A saturated `absolute_difference` can
    differ by one step when its arguments are swapped, and a row and a column must agree exactly.
    """
    his_gap = multiply_high(absolute_difference(women.birth, men.target), men.gap_weight)
    her_gap = multiply_high(absolute_difference(men.birth, women.target), women.gap_weight)
    penalty = saturating_add(
        saturating_add(his_gap, her_gap), absolute_difference(men.eagerness, women.eagerness)
    )
    if has_distance:
        # An octagon in place of the circle, which makes a distance up to 8% too short.
        east, north = absolute_difference(men.x, women.x), absolute_difference(men.y, women.y)
        diagonal = multiply_high(saturating_add(east, north), filled(_HALF_ROOT_TWO))
        penalty = saturating_add(penalty, maximum(maximum(east, north), diagonal))
    return saturating_add(penalty, filled(_ORIGIN))


@kernel(inline=True)
def bounds(men: TraitVectors, women: TraitVectors, penalty: Shorts, lanes: int) -> Singles:
    """Each pair's bound, in `USUAL_UNIT`, where the bit mask `lanes` is set; 0 elsewhere."""
    steps = saturating_subtract(saturating_add(men.weight, women.weight), penalty)
    steps = saturating_subtract(steps, absolute_difference(men.partners, women.partners))
    steps = maximum(minimum(steps, filled(_CEILING_STEPS)), filled(_FLOOR_STEPS))
    return exponential(masked(steps, lanes))
