"""The formation hazard of a pair. All six types in a config are cases of this one formula:

    ln h(t) = baseline + ln F
            + sum over both people of  numrel * P + numrel_gap * P * g + w * |g| + numrel_other * Q
            + numrel_distance * |P1 - P2| + numrel_difference * (P1 - P2)
            + mean_age * (A1 + A2) / 2
            + eagerness_sum * (E1 + E2) + eagerness_distance * |E1 - E2|
            + eagerness_product * (E1 + E2) * |E1 - E2|
            + distance * |R1 - R2|
            + beta * (t - t_ref)

    g = direction * (own age - the other's age) - preferred gap - gap_growth * own age
    w = gap_constant + gap_at_debut * exp(gap_decay * (own age - debut age))

P counts partners in this network (main or casual) and Q those in the other. A is age, E is
eagerness and R is location. F is 2 / (N * eyecap fraction). With a reference year, g and w use the
ages in that year. Time stops when the older person reaches `t_max`.
"""

import numpy as np

from simpact.engine.hazard import Hazard
from simpact.engine.kernel import kernel
from simpact.engine.structs import Struct
from simpact.population.person import Person, partners_in


class Role(Struct):
    """The coefficients that belong to one of the two people."""

    numrel: float
    numrel_gap: float
    gap_constant: float
    gap_at_debut: float
    gap_decay: float
    gap_growth: float
    #: 1 for a man and -1 for a woman, as the age gap of a couple is the man's age minus hers.
    direction: float


class Formula(Struct):
    baseline: float
    #: The roles of the man and the woman. Between men they are one and the same.
    first: Role
    second: Role
    numrel_distance: float
    #: Only between men; otherwise it is part of each role's `numrel`.
    numrel_difference: float
    numrel_other: float
    mean_age: float
    eagerness_sum: float
    eagerness_distance: float
    eagerness_product: float
    distance: float
    beta: float
    t_max: float
    debut_age: float

    #: Whether every term that depends on both people, age gaps aside, is a penalty: an absolute
    #: difference between the two, with a weight of at most 0.
    has_only_penalties: bool
    is_casual: bool
    uses_same_sex_eagerness: bool
    uses_same_sex_gaps: bool
    #: If set, everyone prefers `common_gap`.
    has_common_gap: bool
    common_gap: float
    uses_reference_year: bool
    longest_reference_lag: float

    #: ln F and the reference year. They change only at the events that synchronise them.
    log_normaliser: float
    reference_year: float


@kernel
def role_of(formula: Formula, women: bool) -> Role:
    return formula.second if women else formula.first


@kernel
def eagerness_of(formula: Formula, person: Person) -> float:
    return person.same_sex_eagerness if formula.uses_same_sex_eagerness else person.eagerness


@kernel
def preferred_gap(formula: Formula, person: Person, time: float) -> float:
    """The age gap that a person prefers at a time, or in the reference year if there is one."""
    gap = person.same_sex_age_gap if formula.uses_same_sex_gaps else person.age_gap
    if formula.has_common_gap:
        gap = formula.common_gap
    age = (formula.reference_year if formula.uses_reference_year else time) - person.birth_time
    return gap + role_of(formula, person.is_woman).gap_growth * age


@kernel
def gap_drift(formula: Formula, role: Role) -> float:
    """How fast `preferred_gap` grows with time."""
    return 0.0 if formula.uses_reference_year else role.gap_growth


@kernel
def gap_weight(formula: Formula, person: Person) -> float:
    """w in the formula."""
    role = role_of(formula, person.is_woman)
    if role.gap_at_debut == 0.0:
        return role.gap_constant
    years_active = formula.reference_year - person.birth_time - formula.debut_age
    return role.gap_constant + role.gap_at_debut * float(np.exp(role.gap_decay * years_active))


@kernel
def _personal_terms(
    formula: Formula, own: Person, other: Person, time: float
) -> tuple[float, float, float]:
    """One person's terms as a + b * t, and the next time at which their g changes sign."""
    role = role_of(formula, own.is_woman)
    gap = role.direction * (other.birth_time - own.birth_time) - preferred_gap(formula, own, 0.0)
    weight = gap_weight(formula, own)
    partner_terms = partners_in(own, formula.is_casual) * (role.numrel + role.numrel_gap * gap)
    partner_terms += formula.numrel_other * partners_in(own, not formula.is_casual)
    drift = gap_drift(formula, role)
    if drift == 0.0:
        return partner_terms + weight * abs(gap), 0.0, np.inf
    # |g| = |drift| * |t - break_time|
    break_time = gap / drift
    slope = weight * abs(drift)
    if time < break_time:
        return partner_terms + slope * break_time, -slope, break_time
    return partner_terms - slope * break_time, slope, np.inf


@kernel
def hazard_of_pair(
    formula: Formula, first: Person, second: Person, parted: float, now: float
) -> tuple[Hazard, float]:
    """The hazard from now on, and the time until which it keeps that form.

    `parted` is when their last relationship ended. It is NaN if they were never partners, and then
    t_ref is when the younger one reached the debut age.
    """
    t_max = min(first.birth_time, second.birth_time) + formula.t_max
    first_a, first_b, first_break = _personal_terms(formula, first, second, min(now, t_max))
    second_a, second_b, second_break = _personal_terms(formula, second, first, min(now, t_max))
    t_ref = parted
    if np.isnan(parted):
        t_ref = max(first.birth_time, second.birth_time) + formula.debut_age
    extra_partners = partners_in(first, formula.is_casual) - partners_in(second, formula.is_casual)
    eagerness = eagerness_of(formula, first) + eagerness_of(formula, second)
    mismatch = abs(eagerness_of(formula, first) - eagerness_of(formula, second))
    east, north = first.x - second.x, first.y - second.y
    a = (
        formula.baseline
        + formula.log_normaliser
        + first_a
        + second_a
        + formula.numrel_distance * abs(extra_partners)
        + formula.numrel_difference * extra_partners
        - formula.mean_age * 0.5 * (first.birth_time + second.birth_time)
        + formula.eagerness_sum * eagerness
        + (formula.eagerness_distance + formula.eagerness_product * eagerness) * mismatch
        + formula.distance * float(np.sqrt(east * east + north * north))
        - formula.beta * t_ref
    )
    b = formula.mean_age + formula.beta + first_b + second_b
    break_time = min(first_break, second_break)
    return Hazard(a, b, t_max), break_time if break_time < t_max else np.inf
