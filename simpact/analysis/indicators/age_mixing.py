"""Age mixing between men and women, as a survey of recent partners would find it."""

import math
from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

import numpy as np

from simpact.analysis import query
from simpact.analysis.estimate import UNDEFINED, Estimate, around
from simpact.analysis.history import History
from simpact.analysis.indicators import mixed_model
from simpact.analysis.indicators.partnerships import couples
from simpact.analysis.query import Group
from simpact.outputs.logs.columns import Values

#: The own age at which the intercept is given.
REFERENCE_AGE = 15
#: A survey asks about this many years, and this many partners.
RECALL, MOST = 0.5, 3


class AgeMixing(NamedTuple):
    """In years, but for the slope. Ages are those at which the two first became partners.

    Attributes:
        aad: The average age difference: the man's age minus the woman's.
        sdad: The standard deviation of that difference.
        slope: The rise in the partner's age for each year of one's own.
        intercept: The partner's age for someone of 15.
        bsd: The standard deviation between people, around that line.
        wsd: The standard deviation among the partners of one person.
    """

    aad: Estimate
    sdad: Estimate
    slope: Estimate
    intercept: Estimate
    bsd: Estimate
    wsd: Estimate


class Answers(NamedTuple):
    """One row for each partner that someone reports."""

    who: Values
    own_age: Values
    partner_age: Values
    gap: Values


def survey(
    history: History, time: float, group: Group, recall: float, only_new: bool, most: int | None
) -> Answers:
    """Each person reports their `most` latest partners: current ones first, the newest first."""
    query.one_of("sex", group.sex, ("men", "women"))
    if most is not None and not (isinstance(most, Integral) and most > 0):
        query.refuse("most", "a positive whole number or None", most)
    people, found = history.people, couples(history, time, recall, only_new)
    who, partner = (found.first, found.second)[:: 1 if group.sex == "men" else -1]
    rows = np.flatnonzero(people.alive(time, group)[who] & people.is_woman[found.second])
    rows = rows[np.lexsort((-found.met[rows], -found.parted[rows], who[rows]))]
    if most is not None:
        rows = rows[np.arange(len(rows)) - np.searchsorted(who[rows], who[rows]) < most]
    own_age, partner_age = (found.met[rows] - people.birth[each[rows]] for each in (who, partner))
    gap = people.birth[found.second[rows]] - people.birth[found.first[rows]]
    return Answers(who[rows], own_age, partner_age, gap)


def _error_of_mean(who: Values, values: Values) -> float:
    """Allows for the likeness of one person's answers."""
    totals = np.bincount(np.unique(who, return_inverse=True)[1], values - values.mean())
    if len(totals) < 2:
        return math.nan
    return math.sqrt((totals**2).sum() * len(totals) / (len(totals) - 1)) / len(values)


def summarise(answers: Answers) -> AgeMixing:
    who, gap = answers.who, answers.gap
    aad = around(gap.mean(), _error_of_mean(who, gap)) if len(gap) else UNDEFINED
    sdad = UNDEFINED
    if len(gap) > 1:
        error = _error_of_mean(who, (gap - gap.mean()) ** 2)
        sdad = mixed_model.standard_deviation(gap.var(ddof=1), error)
    line = mixed_model.fit(who, answers.own_age - REFERENCE_AGE, answers.partner_age)
    return AgeMixing(aad, sdad, line.slope, line.intercept, line.between, line.within)


def measure(field: str) -> Callable[..., Estimate]:
    """The indicator that is one field of `AgeMixing`."""

    def compute(
        history: History,
        time: float,
        group: Group,
        recall: float = RECALL,
        only_new: bool = False,
        most: int | None = MOST,
    ) -> Estimate:
        mixing = summarise(survey(history, time, group, recall, only_new, most))
        return mixing[mixing._fields.index(field)]

    return compute
