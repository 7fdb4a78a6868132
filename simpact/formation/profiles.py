"""What the fast samplers know of each person, alone and in leaves of sixteen.

The formula is rearranged so that little is left to compute for a pair. With b for birth time:

    g = direction * (the other's b - own target)
    eagerness_distance * |E1 - E2| = eagerness_distance * (E1 + E2 - 2 * min(E1, E2))

and every term of one person alone goes into their `log_weight`.
"""

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.lanes import WIDTH, LaneFloats, LaneIndices
from simpact.engine.records import NONE, Record
from simpact.engine.words import LaneWords
from simpact.formation.formula import Formula, eagerness_of, gap_weight, preferred_gap, role_of
from simpact.population.person import Person, partners_in

#: The two parts of the eagerness term (see above) can cancel. This share of the term is added to
#: the log weight, so that rounding cannot take a bound below the hazard.
_ROUNDING = 2.0**-50


class Profile(Record):
    #: Minus infinity for someone who is not in the market.
    log_weight: float
    birth: float
    #: The birth time of the ideal partner, at the start of the window.
    target: float
    gap_weight: float
    eagerness: float
    partners: float
    x: float
    y: float


class Leaf(Record):
    """The profiles of up to sixteen people, one to a SIMD lane.

    An unused lane has a real person's profile, so that it does not widen a bounding box, but a log
    weight of minus infinity.
    """

    log_weight: LaneFloats
    birth: LaneFloats
    target: LaneFloats
    gap_weight: LaneFloats
    eagerness: LaneFloats
    partners: LaneFloats
    x: LaneFloats
    y: LaneFloats
    who: LaneIndices
    #: Their latest picks, where those are given by thresholds (see `eyecap`).
    pick_key: LaneWords
    pick_threshold: LaneWords
    pick_order: LaneIndices


@kernel
def update_weight(profile: Profile, formula: Formula, person: Person) -> None:
    """Bring the parts that depend on the number of partners up to date."""
    partners = partners_in(person, formula.is_casual)
    profile.partners = partners
    profile.log_weight = (
        role_of(formula, person.is_woman).numrel * partners
        + formula.numrel_other * partners_in(person, not formula.is_casual)
        + (formula.eagerness_sum + formula.eagerness_distance) * profile.eagerness
        + _ROUNDING * abs(formula.eagerness_distance * profile.eagerness)
        - 0.5 * formula.mean_age * profile.birth
    )


@kernel
def set_profile(profile: Profile, formula: Formula, person: Person, window_start: float) -> None:
    direction = role_of(formula, person.is_woman).direction
    profile.birth = person.birth_time
    profile.target = person.birth_time + direction * preferred_gap(formula, person, window_start)
    profile.gap_weight = gap_weight(formula, person)
    profile.eagerness = eagerness_of(formula, person)
    profile.x = person.x
    profile.y = person.y
    update_weight(profile, formula, person)


@kernel
def put(leaf: Leaf, lane: int, who: int, profile: Profile) -> None:
    leaf.who[lane] = who
    leaf.log_weight[lane] = profile.log_weight
    leaf.birth[lane] = profile.birth
    leaf.target[lane] = profile.target
    leaf.gap_weight[lane] = profile.gap_weight
    leaf.eagerness[lane] = profile.eagerness
    leaf.partners[lane] = profile.partners
    leaf.x[lane] = profile.x
    leaf.y[lane] = profile.y


@kernel
def pad(leaf: Leaf, used: int, profile: Profile) -> None:
    """Mark all lanes but the first `used` as unused."""
    for lane in range(used, WIDTH):
        put(leaf, lane, NONE, profile)
        leaf.log_weight[lane] = -np.inf
